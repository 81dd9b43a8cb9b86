"""The limits of a feeder, and the notes on a plan."""

import math
from collections.abc import Iterator

import numpy as np

from opfcore._support.typing import Floats
from opfcore.flow import Flow, FlowBatch
from opfcore.flow.radial import ROOT, Graph, loop_name, named, spanning_tree
from opfcore.parts import FEASIBILITY_TOLERANCE, LimitCheck, forbidden, near_limits
from opfcore.problems.feeder._layout import Plan
from opfcore.problems.feeder._model import Model, base_amperes
from opfcore.problems.feeder._state import Solution


def plan_checks(model: Model, plan: Plan, solution: Solution) -> Iterator[LimitCheck]:
    network, graph = model.network, solution.graph
    if solution.unfed:
        yield forbidden("radiality", f"unfed {named('bus', solution.unfed)}", len(solution.unfed))
    tree = spanning_tree(network, graph)
    for tie in tree.ties.tolist():
        yield forbidden("radiality", f"the closed loop of {loop_name(network, graph, tree, tie)}")
    stuck = (plan.closed != network.branches.in_service) & ~model.switched
    for row in np.flatnonzero(stuck).tolist():
        yield forbidden("control", f"{network.branches._label(row)}, which may not be switched")
    if solution.flow is not None:
        yield from voltage_checks(model, graph, solution.flow.vm)
        yield from current_checks(model, graph, end_currents(solution.flow._batch, graph)[0])


def end_currents(flows: FlowBatch, graph: Graph) -> Floats:
    """Load flows x links x (from end, to end), p.u."""
    power = np.stack([flows.s_from, flows.s_to], axis=2)[:, graph.branch] / flows.network.base_mva
    currents: Floats = abs(power) / flows.vm[:, graph.tail_bus.reshape(-1, 2)]
    return currents


def voltage_checks(model: Model, graph: Graph, vm: Floats) -> Iterator[LimitCheck]:
    limits, label = (model.limits.vm_min, model.limits.vm_max), model.network.buses._label
    return near_limits("voltage", label, vm, *limits, "p.u.", where=graph.node > ROOT)


def current_checks(model: Model, graph: Graph, currents: Floats) -> Iterator[LimitCheck]:
    """The worse end of each branch, in amperes where the base voltage is known."""
    limits = model.limits.current[graph.branch]
    worse = np.arange(len(limits)), np.argmax(currents - limits, axis=1)
    amperes = base_amperes(model.network)[graph.branch][worse]

    def label(link: int) -> str:
        return model.network.branches._label(graph.branch.item(link))

    for unit, where, base in (("A", amperes > 0, amperes), ("p.u.", np.isnan(amperes), 1.0)):
        values, most = currents[worse] * base, limits[worse] * base
        yield from near_limits("current", label, values, -math.inf, most, unit, base, where=where)


def plan_notes(model: Model, solution: Solution) -> Iterator[str]:
    buses, flow = model.network.buses, solution.flow
    if solution.unfed:
        unserved = buses.pd[np.isin(buses.number, solution.unfed)].sum()
        yield (
            f"There is no load flow: nothing feeds {named('bus', solution.unfed)}, so "
            f"{unserved:.6g} MW of load is not served."
        )
    elif flow is None:
        yield (
            "There is no load flow: neither the sweep nor Newton's method finds one, so the "
            "load is probably beyond what this configuration can carry."
        )
    else:
        yield from _substation_notes(model, flow, solution.graph)
    for held in solution.regulated:
        if held["at_limit"]:
            yield (
                f"Bus {held['bus']} is at {held['vm']:.4f} p.u. and not at its set point of "
                f"{held['set_point']:g}, because the reactive output there has reached its limit "
                f"of {held['mvar']:.4g} MVAr."
            )


def _substation_notes(model: Model, flow: Flow, graph: Graph) -> Iterator[str]:
    buses, generators = model.network.buses, model.network.generators
    for row in np.flatnonzero(graph.node == ROOT):
        here = generators.in_service & (generators.bus == buses.number[row])
        drawn, rating = flow.pg[here].sum(), generators.p_max[here].sum()
        if drawn > rating > 0:
            yield (
                f"The substation at bus {buses.number[row]} supplies {drawn:.4g} MW, above its "
                f"generator's p_max of {rating:g} MW, which is not a limit of a feeder problem."
            )
        vm = flow.vm[row]
        if max(buses.vm_min[row] - vm, vm - buses.vm_max[row]) > FEASIBILITY_TOLERANCE:
            yield (
                f"The substation at bus {buses.number[row]} holds {vm:.4g} p.u., outside that "
                "bus's own voltage range, which is not a limit of a feeder problem."
            )
