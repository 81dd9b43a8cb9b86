"""The load flow of one feeder, for any switch states, by Newton's method."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow import Flow, load_flow
from opfcore.flow.radial import (
    UNFED,
    Graph,
    LoadModel,
    RadialFlow,
    find_graph,
    spanning_tree,
    unfed_buses,
)
from opfcore.network import Network, pi_sections, turns_ratio
from opfcore.problems.feeder._controls import Settings
from opfcore.problems.feeder._model import Model

# What stands in, p.u., for a tie without impedance, which an admittance matrix cannot hold.
_SHORT_CIRCUIT = 1e-8
_TOLERANCE = 1e-10
_MOST_LOAD_UPDATES = 200


@dataclass(frozen=True, eq=False)
class State:
    """A feeder under one set of controls."""

    #: Its closed branches.
    graph: Graph
    #: The numbers of the buses that need a supply and have none.
    unfed: list[int]
    flow: Flow | None

    def summary(self) -> dict[str, Any] | None:
        if self.flow is None:
            return None
        vm = np.where(self.graph.node == UNFED, np.nan, self.flow.vm)
        return {
            "loss_kw": 1000 * branch_loss(self.flow, self.graph),
            "vm_min": float(np.nanmin(vm)),
            "vm_min_bus": int(self.flow.bus[np.nanargmin(vm)]),
            "vm_max": float(np.nanmax(vm)),
        }


def solve_state(model: Model, settings: Settings) -> State:
    """The sweep only supplies the start: Newton's method has equations and data of its own."""
    network = _switched(model.network, settings.closed)
    graph = find_graph(network, np.zeros_like(settings.closed))
    output = np.zeros(len(network.buses), dtype=np.complex128)
    for unit in settings.units:
        output[unit.row] += unit.mw + 1j * unit.mvar
    stranded = network.buses.number[(output != 0) & (graph.node == UNFED)]
    unfed = np.union1d(unfed_buses(network, graph), stranded).tolist()
    if unfed:
        return State(graph, unfed, None)
    flow = _newton(network, model.loads, output, _start(model, network, graph, output))
    return State(graph, unfed, flow)


def branch_loss(flow: Flow, graph: Graph) -> float:
    """In MW. Summed from the voltages, since the flows at a short branch's ends nearly cancel."""
    branches, rows = flow.network.branches, graph.branch
    series, shunt = pi_sections(branches)[rows].T
    turn = (turns_ratio(branches) * np.exp(1j * np.radians(branches.shift)))[rows]
    near, far = flow.voltage[graph.tail_bus[::2]] / turn, flow.voltage[graph.head_bus[::2]]
    lost = series.real * abs(near - far) ** 2 + shunt.real * (abs(near) ** 2 + abs(far) ** 2)
    return float(lost.sum() * flow.network.base_mva)


def end_currents(flow: Flow, graph: Graph) -> Floats:
    """Links x (from end, to end), p.u."""
    power = np.column_stack([flow.s_from, flow.s_to])[graph.branch] / flow.network.base_mva
    currents: Floats = abs(power) / flow.vm[graph.tail_bus].reshape(-1, 2)
    return currents


def _switched(network: Network, closed: Bools) -> Network:
    branches = network.branches
    x = np.where(closed & (np.hypot(branches.r, branches.x) <= 1e-150), _SHORT_CIRCUIT, branches.x)
    return network.replace(branches=branches.replace(in_service=closed, x=x))


def _start(model: Model, network: Network, graph: Graph, output: Complexes) -> Complexes:
    """The sweep's voltages, with any loops opened. Failing that, the network's own."""
    own = np.asarray(network.buses.vm * np.exp(1j * np.radians(network.buses.va)), np.complex128)
    if graph.nodes == 1:
        return own
    rows = np.flatnonzero(output)
    swept = RadialFlow(network, graph, model.loads, model.limits).voltages(
        spanning_tree(network, graph).ties[None],
        graph.node[rows].astype(np.int32)[None],
        output[rows].view(np.float64).reshape(1, -1, 2) / network.base_mva,
    )[0]
    return np.where(np.isnan(swept) | (graph.node == UNFED), own, swept)


def _newton(network: Network, loads: LoadModel, output: Complexes, start: Complexes) -> Flow | None:
    """Loads that depend on the voltage are updated between load flows until they settle."""
    buses, voltage = network.buses, start
    # Rounding alone leaves a mismatch in proportion to the largest admittance.
    tolerance = max(_TOLERANCE, 4e-15 * abs(pi_sections(network.branches)).max(initial=0))
    for _ in range(_MOST_LOAD_UPDATES):
        factor = loads.factor(np.abs(voltage))
        loaded = buses.replace(
            pd=buses.pd * factor - output.real,
            qd=buses.qd * factor - output.imag,
            vm=abs(voltage),
            va=np.degrees(np.angle(voltage)),
        )
        flow = load_flow(network.replace(buses=loaded), tolerance=tolerance)
        if not flow.converged:
            return None
        voltage = np.where(abs(flow.voltage) > 0, flow.voltage, voltage)
        if np.allclose(loads.factor(np.abs(voltage)), factor, rtol=0, atol=_TOLERANCE):
            return flow
    return None
