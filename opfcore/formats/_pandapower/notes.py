"""Notes on what is left out, and on what is read otherwise than pandapower's ``runopp`` does."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from opfcore.formats._pandapower.branches import Branch, rated_voltages
from opfcore.formats._pandapower.grid import DEFAULT_BAND, Grid
from opfcore.formats._pandapower.options import option_notes
from opfcore.formats._pandapower.support import column, flag, named
from opfcore.formats._pandapower.switches import Switchgear

#: A table, the rows of it that are affected, and a sentence with a place for their names.
_Findings = Iterator[tuple[str, Any, str]]


def notes(net: Any, grid: Grid, gear: Switchgear, branches: Sequence[Branch]) -> Iterator[str]:
    findings = [*_left_out(net), *_costs(net), *_limits(net, branches), *_loads(net, grid)]
    if len(net.poly_cost) or len(net.pwl_cost):
        findings += _assumed_by_runopp(net, grid)
    for kind, chosen, sentence in findings:
        if np.any(chosen):
            yield sentence.format(named(net, kind, np.asarray(chosen)))
    if gear.only_open_points and any(
        link.on_loop and not link.closed for link in gear.links.values()
    ):
        yield (
            "The switch table holds only the open points, so a feeder plan takes every line and "
            "transformer to have a switch. If they do not, add the real switches to the table."
        )
    yield from option_notes(net)


def _running(table: Any) -> Any:
    return flag(table, "in_service")


def _left_out(net: Any) -> _Findings:
    yield "controller", _running(net.controller), "The actions of {} are left out."
    for kind in ("poly_cost", "pwl_cost"):
        yield kind, net[kind].et == "dcline", "The DC line costs in {} are left out."
    yield "dcline", _running(net.dcline), "The flow of {} is fixed, not dispatched."
    for kind in ("gen", "sgen"):
        curved = flag(net[kind], "reactive_capability_curve") & _running(net[kind])
        yield kind, curved, "The capability curves of {} are left out."


def _costs(net: Any) -> _Findings:
    poly, pieces = net.poly_cost, net.pwl_cost
    consumers = ["load", "storage"]
    even = poly[["cp2_eur_per_mw2", "cp0_eur", "cq2_eur_per_mvar2", "cq0_eur"]].any(axis=1)
    yield (
        "poly_cost",
        poly.et.isin(consumers) & even,
        "The costs in {} are taken as written, in the power consumed. runopp reverses the sign of "
        "their quadratic and constant terms.",
    )
    slopes = [[piece[2] for piece in points] for points in pieces.points]
    bent = np.array([len(set(curve)) > 1 for curve in slopes], dtype=bool)
    falling = np.array([any(a > b for a, b in pairwise(curve)) for curve in slopes], dtype=bool)
    yield (
        "pwl_cost",
        pieces.et.isin(consumers) & bent,
        "The pieces of {} are taken as written, in the power consumed. runopp takes their ranges "
        "to be of power generated.",
    )
    yield (
        "pwl_cost",
        ~pieces.et.isin(consumers) & falling,
        "The pieces of {} are taken as written, though their slope falls. runopp takes the highest "
        "of their lines.",
    )
    dropped = flag(poly, "cp0_eur") | flag(poly, "cq0_eur") | flag(poly, "cq1_eur_per_mvar")
    yield (
        "poly_cost",
        dropped & (len(pieces) > 0),
        "All terms of {} count. Beside piecewise costs, runopp keeps only cp1_eur_per_mw.",
    )
    priced = poly[["cq1_eur_per_mvar", "cq2_eur_per_mvar2"]].any(axis=None)
    yield (
        "poly_cost",
        flag(poly, "cq0_eur") & (pieces.empty and not priced),
        "The cq0_eur of {} counts. runopp drops it when reactive power has no other price.",
    )


def _limits(net: Any, branches: Sequence[Branch]) -> _Findings:
    gen = net.gen
    fixed, slack = ~flag(gen, "controllable", default=True) & _running(gen), flag(gen, "slack")
    yield (
        "gen",
        fixed & ~slack & (column(gen, "scaling", 1) != 1) & flag(gen, "p_mw"),
        "The output of {} is fixed at p_mw times scaling, as in runpp. runopp fixes it at p_mw.",
    )
    yield "gen", fixed & slack, "The output of {} is free, as it is a slack. runopp fixes it."
    for kind in ("trafo", "trafo3w"):
        rated = [b for b in branches if b.element.table == kind and b.rating]
        power = [b.element.id for b in rated if not b.current_limited]
        other = [b.element.id for b in rated if {*rated_voltages(net, b.element)} - {0, 1}]
        yield (
            kind,
            net[kind].index.isin(power),
            "The loading of {} is limited in MVA, as trafo_loading asks. runopp limits current.",
        )
        yield (
            kind,
            net[kind].index.isin(set(other) - set(power)),
            "The current limit of {} follows its rated voltages, as loading_percent does in runpp. "
            "runopp takes the voltages of its buses.",
        )


def _voltage_dependent(table: Any, grid: Grid) -> Any:
    """The elements in service on buses whose load depends on voltage."""
    shares = grid.bus["constant_current"] + grid.bus["constant_impedance"]
    return (shares[grid.rows(table.bus)] > 0) & _running(table)


def _loads(net: Any, grid: Grid) -> _Findings:
    """runpp gives all the power at a bus the plain mean of its loads' voltage dependence."""
    loads, rows = net.load, grid.rows(net.load.bus)
    averaged = np.zeros(len(loads), dtype=bool)
    for part, share in (("i", "constant_current"), ("z", "constant_impedance")):
        own = [column(loads, f"const_{part}_{power}_percent", 0) / 100 for power in "pq"]
        averaged |= ~np.isclose(own, grid.bus[share][rows]).any(axis=0)
    for kind in ("load", "sgen", "storage", "motor", "ward", "xward"):
        table = net[kind]
        dependent, free = _voltage_dependent(table, grid), flag(table, "controllable")
        yield (
            kind,
            dependent & ~free & (averaged if kind == "load" else True),
            "As in runpp, {} takes on the mean voltage dependence of the loads at its bus.",
        )
        yield (
            kind,
            dependent & free,
            "The power of {} does not depend on voltage, as it is controllable. In runpp it does.",
        )


def _assumed_by_runopp(net: Any, grid: Grid) -> _Findings:
    """Differences that matter only in a network that is prepared for an optimal power flow."""
    unset = np.isnan(column(net.bus, "min_vm_pu", np.nan) + column(net.bus, "max_vm_pu", np.nan))
    movable = (grid.bus["vm_min"] != grid.bus["vm_max"])[: len(net.bus)]
    low, high = DEFAULT_BAND
    yield (
        "bus",
        unset & movable & _running(net.bus),
        f"The voltage limits that {{}} lacks are taken as {low} and {high} p.u. runopp sets none.",
    )
    yield (
        "load",
        _voltage_dependent(net.load, grid) & ~flag(net.load, "controllable"),
        "The power of {} depends on voltage, as in runpp. runopp holds it constant.",
    )
    for kind in ("asymmetric_load", "asymmetric_sgen"):
        yield kind, _running(net[kind]), "The power of {} counts, as in runpp. runopp omits it."
