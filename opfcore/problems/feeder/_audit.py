"""The verdict on anyone's switch states and DG units."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opfcore.flow import Flow
from opfcore.flow.radial import ROOT, UNFED, Graph, loop_branches, named, spanning_tree
from opfcore.network import Network
from opfcore.parts import BINDING_MARGIN, FEASIBILITY_TOLERANCE, LimitCheck
from opfcore.problems._audit import Audit
from opfcore.problems.feeder._controls import Settings, Unit, write_controls
from opfcore.problems.feeder._model import Model, base_amperes
from opfcore.problems.feeder._state import State, branch_loss, end_currents, solve_state
from opfcore.problems.feeder._views import DESCRIPTION

Checks = Iterator[LimitCheck]


def audit_settings(model: Model, weights: Mapping[str, float], settings: Settings) -> Audit:
    state = solve_state(model, settings)
    checks = [
        *_radiality(model, state),
        *_switches(model, settings),
        *_units(model, settings.units),
    ]
    terms: dict[str, float] = {}
    if state.flow is not None:
        terms = _terms(model, settings, state.flow, state.graph)
        checks += _voltages(model, state.flow, state.graph)
        checks += _currents(model, state.flow, state.graph)
    if settings.units and (terms or not model.units.loss_in_cap):
        checks.append(_total(model, settings.units, terms.get("loss", 0.0)))
    checks.sort(key=lambda check: -check.excess_pu)
    return Audit(
        controls=write_controls(model.network, settings, with_mvar=any(model.units.ratio)),
        converged=state.flow is not None,
        objective=sum(w * terms[term] for term, w in weights.items()) if terms else math.inf,
        terms=terms,
        violations=tuple(check for check in checks if check.excess_pu > FEASIBILITY_TOLERANCE),
        binding=tuple(
            check for check in checks if -BINDING_MARGIN < check.excess_pu <= FEASIBILITY_TOLERANCE
        ),
        network=None if state.flow is None else _with_limits(model, state.flow.solved_network()),
        details=_details(model, settings, state),
        notes=tuple(_notes(model, state)),
        _description=DESCRIPTION,
    )


def _with_limits(model: Model, solved: Network) -> Network:
    """Plots and saved cases must show the voltage limits that the verdict used."""
    buses = solved.buses.replace(vm_min=model.limits.vm_min, vm_max=model.limits.vm_max)
    return solved.replace(buses=buses)


def _terms(model: Model, settings: Settings, flow: Flow, graph: Graph) -> dict[str, float]:
    loss = branch_loss(flow, graph)
    counted = (graph.node != UNFED) & ~graph.generating
    return {
        "loss_kw": 1000 * loss,
        "loss": loss,
        "voltage_deviation": float(abs(flow.vm[counted] - 1).sum()),
        "switch_operations": float((settings.closed != model.network.branches.in_service).sum()),
    }


def _details(model: Model, settings: Settings, state: State) -> dict[str, Any]:
    network = model.network
    was_closed = network.branches.in_service
    return {
        "open": (np.flatnonzero(was_closed & ~settings.closed) + 1).tolist(),
        "close": (np.flatnonzero(~was_closed & settings.closed) + 1).tolist(),
        "units": [
            {
                "bus": int(network.buses.number[row]),
                "mw": mw,
                "mvar": mvar,
                "power_factor": math.copysign(mw / math.hypot(mw, mvar), mvar) if mvar else 1.0,
            }
            for row, mw, mvar in settings.units
        ],
        "before": solve_state(model, Settings(was_closed, [])).summary(),
        "after": state.summary(),
    }


def _notes(model: Model, state: State) -> Iterator[str]:
    if state.flow is None:
        yield (
            f"There is no load flow: nothing feeds {named('bus', state.unfed)}."
            if state.unfed
            else "There is no load flow: neither the sweep nor Newton's method finds one, so the "
            "load is probably beyond what this configuration can carry."
        )
        return
    buses, generators = model.network.buses, model.network.generators
    for row in np.flatnonzero(state.graph.node == ROOT):
        here = generators.in_service & (generators.bus == buses.number[row])
        drawn, rating = state.flow.pg[here].sum(), generators.p_max[here].sum()
        if drawn > rating > 0:
            yield (
                f"The substation at bus {buses.number[row]} supplies {drawn:.4g} MW, above its "
                f"generator's p_max of {rating:g} MW, which is not a limit of a feeder problem."
            )
        vm = state.flow.vm[row]
        if max(buses.vm_min[row] - vm, vm - buses.vm_max[row]) > FEASIBILITY_TOLERANCE:
            yield (
                f"The substation at bus {buses.number[row]} holds {vm:.4g} p.u., outside that "
                "bus's own limits. Its set point is not a control of a feeder problem."
            )


def _forbidden(kind: str, element: str, count: int = 1) -> LimitCheck:
    """Something of which there may be none. Each counts as 1 p.u., and so is listed first."""
    return LimitCheck(
        kind=kind, element=element, value=float(count), limit=0.0, unit="", excess_pu=float(count)
    )


def _within(
    kind: str, element: str, value: float, limits: tuple[float, float], unit: str, base: float
) -> LimitCheck:
    """A value beside the nearer of its limits."""
    below, above = limits[0] - value, value - limits[1]
    return LimitCheck(
        kind=kind,
        element=element,
        value=float(value),
        limit=float(limits[int(above > below)]),
        unit=unit,
        excess_pu=float(max(below, above) / base),
    )


def _radiality(model: Model, state: State) -> Checks:
    if state.unfed:
        yield _forbidden("radiality", f"unfed {named('bus', state.unfed)}", len(state.unfed))
    tree = spanning_tree(model.network, state.graph)
    for tie in tree.ties.tolist():
        loop = named("branch", loop_branches(state.graph, tree, tie))
        yield _forbidden("radiality", f"the closed loop of {loop}")


def _switches(model: Model, settings: Settings) -> Checks:
    branches = model.network.branches
    for row in np.flatnonzero((settings.closed != branches.in_service) & ~model.switched).tolist():
        yield _forbidden("control", f"{branches._label(row)}, which may not be switched")


def _units(model: Model, placed: list[Unit]) -> Checks:
    units, base = model.units, model.network.base_mva
    # A unit that is left out has 0 MW, which may be allowed.
    least = units.count if units.mw[0] > 0 else 0
    if not least <= len(placed) <= units.count:
        yield _within("control", "the number of DG units", len(placed), (least, units.count), "", 1)
    for row, mw, mvar in placed if units.count else ():
        element = f"DG at bus {model.network.buses.number[row]}"
        if row not in units.site_bus:
            yield _forbidden("control", f"{element}, where no unit may go")
        yield _within("control", element, mw, units.mw, "MW", base)
        limits = abs(mw) * units.ratio[0], abs(mw) * units.ratio[1]
        reactive = _within("control", element, mvar, limits, "MVAr", base)
        if limits[0] < limits[1] or reactive.excess_pu > FEASIBILITY_TOLERANCE:
            yield reactive


def _total(model: Model, placed: list[Unit], loss: float) -> LimitCheck:
    cap = model.units.cap + loss * model.units.loss_in_cap
    total = sum(unit.mw for unit in placed)
    return _within("dg_total", "all DG", total, (-math.inf, cap), "MW", model.network.base_mva)


def _voltages(model: Model, flow: Flow, graph: Graph) -> Checks:
    lowest, highest = model.limits.vm_min, model.limits.vm_max
    near = np.maximum(lowest - flow.vm, flow.vm - highest) > -BINDING_MARGIN
    for row in np.flatnonzero(near & (graph.node > ROOT)):
        limits = lowest[row], highest[row]
        yield _within("voltage", f"bus {flow.bus[row]}", flow.vm[row], limits, "p.u.", 1)


def _currents(model: Model, flow: Flow, graph: Graph) -> Checks:
    """The worse end of each branch, in amperes where the base voltage is known."""
    currents, limits = end_currents(flow, graph), model.limits.current[graph.branch]
    amperes = base_amperes(model.network)[graph.branch]
    for link in np.flatnonzero((currents - limits).max(axis=1) > -BINDING_MARGIN):
        end = link, np.argmax(currents[link] - limits[link])
        unit, base = ("A", amperes[end]) if amperes[end] > 0 else ("p.u.", 1.0)
        element = model.network.branches._label(int(graph.branch[link]))
        allowed = -math.inf, limits[end] * base
        yield _within("current", element, currents[end] * base, allowed, unit, base)
