"""The steps of an audit of an optimal power flow."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.typing import Complexes, Floats
from opfcore.flow import COLLAPSE_VIOLATION, Flow, operating_flow, solve_from
from opfcore.network import Network, find_topology
from opfcore.parts import Contingencies, LimitCheck, near_limits
from opfcore.problems.opf._checks import state_checks
from opfcore.problems.opf._layout import Layout

# A setting this near to an edge of the box, as a share of its range, may be held back by it.
_NEAR_EDGE = 0.01


def solve_afresh(
    network: Network, start: Complexes | None, switching: bool, nominal: Callable[[], Network]
) -> tuple[Flow, tuple[int, ...]]:
    """The load flow, and the buses that switched. Those are then set to the voltage they hold."""
    flow = (
        operating_flow(network, switching)
        if start is None
        else solve_from(network, start, switching)
    )
    # A search's load flows begin at the nominal point's, so its answer may need that start.
    if start is None and flow._doubts and (usual := operating_flow(nominal())).converged:
        again = solve_from(network, usual.voltage, switching)
        flow = again if again.converged else flow
    if not flow.switched_buses:
        return flow, ()
    return solve_from(flow.solved_network(), None, False), flow.switched_buses


def outage_checks(solved: Network, rules: Contingencies, switching: bool) -> Iterator[LimitCheck]:
    for branch in rules.branches:
        flow = solve_from(solved.with_outage(branch), None, switching)
        if flow.converged:
            yield from state_checks(flow, rules, branch)
        else:
            yield LimitCheck(
                kind="voltage",
                element="every bus (no load flow solution)",
                value=0.0,
                limit=float(max(solved.buses.vm_min.min(), 0)),
                unit="p.u.",
                excess_pu=COLLAPSE_VIOLATION,
                outage=branch,
            )


def setting_checks(layout: Layout, settings: Floats) -> Iterator[LimitCheck]:
    """The bounds of generators' settings, for when there is no load flow to read them from."""
    columns = np.arange(len(settings))
    lower, upper, one_pu = (each[columns] for each in (layout.lower, layout.upper, layout.unit))
    for kind, own, unit in (("p", layout.pg, "MW"), ("voltage", layout.vg, "p.u.")):
        where = np.isin(columns, own)
        yield from near_limits(
            kind, layout.label, settings, lower, upper, unit, one_pu, where=where
        )


def switch_note(switched: tuple[int, ...]) -> Iterator[str]:
    if switched:
        yield (
            f"Switched from PV to PQ at a reactive limit: bus {listed(switched, most=50)}. The set "
            "points given are the voltages held."
        )


def overruled_set_points(network: Network, controls: Mapping[str, Any]) -> Iterator[str]:
    live = network._derived(find_topology).live_generator
    seen: dict[int, set[float]] = {}
    for row in np.flatnonzero(live).tolist():
        if controls["vg"][row] is not None:
            seen.setdefault(network.generators.bus.item(row), set()).add(controls["vg"][row])
    if unequal := [bus for bus, values in seen.items() if max(values) - min(values) > 1e-9]:
        yield f"The generators on bus {listed(unequal)} differ in vg. The last one's is used."


def edge_notes(layout: Layout, settings: Floats) -> Iterator[str]:
    """Where a limit is infinite, the box has an edge of our own making, which must not hide."""
    box, count = layout.box, len(settings)
    near = _NEAR_EDGE * (box.upper - box.lower)[:count]
    for edge, limit in ((box.lower, layout.lower), (box.upper, layout.upper)):
        held_back = (edge != limit)[:count] & (np.abs(settings - edge[:count]) <= near)
        for column in np.flatnonzero(held_back).tolist():
            what, unit = ("output", "MW") if column in layout.pg else ("voltage", "p.u.")
            yield (
                f"The {what} of {layout.label(column)} has no limit on one side, and searches stop "
                f"at {edge[column]:.6g} {unit} there. It is near that edge, so a better point may "
                "lie beyond it. Give it a finite limit."
            )
