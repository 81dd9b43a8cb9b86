"""The load flow of one plan, with any switch states, by Newton's method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfcore._support.typing import Bools, Complexes, Floats, Ints
from opfcore.flow import Flow, load_flow
from opfcore.flow.radial import (
    ROOT,
    UNFED,
    Graph,
    RadialFlow,
    Regulator,
    find_graph,
    holding_generators,
    own_regulators,
    spanning_tree,
    unfed_buses,
)
from opfcore.network import PQ, PV, Generators, Network, pi_sections
from opfcore.problems.feeder._layout import Layout, Plan

_TOLERANCE = 1e-10
# A voltage this near to its set point, in p.u., is held. The sweep is more accurate than that.
_HELD = 1e-7


@dataclass(frozen=True, eq=False)
class Solution:
    #: The closed branches.
    graph: Graph
    #: The numbers of the buses that need a supply and have none.
    unfed: list[int]
    flow: Flow | None
    #: For each bus whose voltage is to be held: its number, set point, voltage and MVAr.
    regulated: Sequence[dict[str, Any]] = ()


def solve_plan(layout: Layout, plan: Plan) -> Solution:
    """The sweep only supplies the start: Newton's method has equations and data of its own."""
    network = layout.devices.apply(layout.model.with_closed(plan.closed), plan.placed)
    graph = find_graph(network, np.zeros_like(plan.closed))
    if unfed := unfed_buses(network, graph).tolist():
        return Solution(graph, unfed, None)
    added = [
        Regulator(row, *holding)
        for device, row, _ in plan.placed
        if (holding := device.control._holds_voltage()) and graph.node[row] > ROOT
    ]
    start = np.asarray(network.buses.vm * np.exp(1j * np.radians(network.buses.va)), np.complex128)
    if graph.nodes > 1:
        sweep = RadialFlow(network, graph, layout.model.limits, regulators=added)
        swept = sweep.solve(spanning_tree(network, graph).ties[None], np.empty((1, 0)))[1][0]
        start = np.where(np.isnan(swept) | (graph.node == UNFED), start, swept)
    if regulators := [*own_regulators(network, graph), *added]:
        return _hold_voltages(network, graph, regulators, start)
    return Solution(graph, [], _newton(network, start))


def _newton(network: Network, start: Complexes) -> Flow | None:
    # Rounding alone leaves a mismatch in proportion to the largest admittance.
    admittance = abs(pi_sections(network.branches))[network.branches.in_service].max(initial=0)
    buses = network.buses.replace(vm=abs(start), va=np.degrees(np.angle(start)))
    tolerance = min(max(_TOLERANCE, 4e-15 * admittance), 1e-2)
    flow = load_flow(network.replace(buses=buses), tolerance=tolerance)
    return flow if flow.converged else None


def _hold_voltages(
    network: Network, graph: Graph, regulators: Sequence[Regulator], start: Complexes
) -> Solution:
    """Find which buses stand at a reactive limit.

    Such a bus gives its most and is below its set point, or gives its least and is above it. One
    that is not so goes back to holding its voltage, and one that holds it beyond a limit lets go.
    """
    set_point, least, most = np.zeros((3, len(network.buses)))
    for each in regulators:
        row = np.asarray(each.rows)
        set_point[row] = each.set_point
        least[row] += each.q_min
        most[row] += each.q_max
    rows = np.flatnonzero(set_point)
    set_point, least, most = set_point[rows], least[rows], most[rows]
    error = set_point - abs(start[rows])
    # Per bus: 1 at its upper limit, -1 at its lower one, and 0 if it holds its voltage.
    side = np.sign(error) * (abs(error) > _HELD) * np.isfinite(np.where(error > 0, most, least))
    for _ in range(4 * len(rows) + 1):
        mvar = np.select([side > 0, side < 0], [most, least])
        flow = _newton(_with_sources(network, graph, rows, side == 0, set_point, mvar), start)
        if flow is None:
            break
        start = np.where(graph.node == UNFED, start, flow.voltage)
        given = flow.qg - flow.network.generators.qg
        mvar += [given[flow.network.generators.bus == bus].sum() for bus in flow.bus[rows]]
        beyond = np.maximum(mvar - most, least - mvar) / network.base_mva
        wrong = np.where(side == 0, beyond, side * (flow.vm[rows] - set_point) * (least < most))
        if wrong.max() <= 10 * _TOLERANCE:
            columns = {"bus": flow.bus[rows], "set_point": set_point, "vm": flow.vm[rows]}
            columns |= {"mvar": mvar, "at_limit": side != 0}
            table = [{k: each.item(i) for k, each in columns.items()} for i in range(len(rows))]
            final = _with_outputs(network, graph, rows, side, mvar)
            return Solution(graph, [], _newton(final, start), table)
        worst = np.argmax(wrong)
        side[worst] = 0 if side[worst] else 1 if mvar[worst] > most[worst] else -1
    return Solution(graph, [], None)


def _with_sources(
    network: Network, graph: Graph, rows: Ints, holds: Bools, set_point: Floats, mvar: Floats
) -> Network:
    """One more generator on each of these buses holds its voltage, or else gives ``mvar``."""
    own, kind = network.generators, network.buses.kind.copy()
    kind[rows] = np.where(holds, PV, PQ)
    generators = Generators(
        bus=[*own.bus, *network.buses.number[rows]],
        pg=[*own.pg, *0 * mvar],
        qg=[*own.qg * ~holding_generators(network, graph), *mvar],
        vg=[*own.vg, *set_point],
        in_service=[*own.in_service, *np.ones_like(holds)],
    )
    buses = network.buses.replace(kind=kind)
    return network.replace(buses=buses, generators=generators, costs=None, reactive_costs=None)


def _with_outputs(
    network: Network, graph: Graph, rows: Ints, side: Floats, mvar: Floats
) -> Network:
    """A network whose plain load flow is the solution.

    A generator at a limit stands on a PQ bus, and a device's MVAr become an injection.
    """
    buses, generators = network.buses, network.generators
    sides, injected = np.zeros((2, len(buses)))
    sides[rows], injected[rows] = side, mvar
    holding, at = holding_generators(network, graph), network._bus_rows(generators.bus)
    injected[at[holding]] = 0
    limited = [holding & (sides[at] > 0), holding & (sides[at] < 0)]
    qg = np.select(limited, [generators.q_max, generators.q_min], generators.qg)
    return network.replace(
        buses=buses.replace(kind=np.where(sides != 0, PQ, buses.kind)),
        generators=generators.replace(qg=qg),
    )._with_injection(0 * injected, injected)
