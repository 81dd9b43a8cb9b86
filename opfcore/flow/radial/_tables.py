"""The tables that the sweep reads, in per unit. See src_cython/radial/sweep_state.pxd."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfcore._support.typing import Floats, Indices
from opfcore.flow.radial._graph import ROOT, Graph
from opfcore.network import ISOLATED, Network, bus_demand, turns_ratio


def _record(names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.float64) for name in names.split()])


# An arc feeds the bus at its far end from the one at its near end.
#   r, x, gain      its impedance on the far side, and v_far / v_near without load
#   shift           the angle that it adds without load
#   power, current, admittance
#                   what the far bus draws in proportion to 1, |V| and |V|^2, with all links closed
#   near, far       what the branch's own shunt at that end draws at 1 p.u.
#   near_scale      v at the near bus over v at its node: not 1 at a substation
#   *_limit         the current allowed at that end
_ARC = _record(
    "r x gain shift power_p power_q current_p current_q admittance_p admittance_q "
    "near_p near_q near_scale near_limit far_p far_q far_limit"
)
# `counted` is 1 where the node counts towards the voltage deviation.
_NODE = _record("vm_min vm_max counted")


@dataclass(frozen=True, eq=False)
class LoadModel:
    """Per bus, the shares of its load that keep their current and their impedance."""

    current: Floats
    impedance: Floats

    def factor(self, vm: Floats) -> Floats:
        """Each load over its value at 1 p.u."""
        return 1 + self.current * (vm - 1) + self.impedance * (vm**2 - 1)


@dataclass(frozen=True, eq=False)
class Limits:
    """In p.u., and infinite where there is none."""

    #: Per bus.
    vm_min: Floats
    vm_max: Floats
    #: Per branch, at its from end and at its to end.
    current: Floats


@dataclass(frozen=True, eq=False)
class Walk:
    """The walk round a tree with every link closed. See src_cython/radial/tree.pxd."""

    first: int
    reaches: Indices
    following: Indices


@dataclass(frozen=True, eq=False)
class Tables:
    walk: Walk
    arcs: NDArray[Any]
    #: Per arc: r, x, power_p and power_q again, packed tightly as every candidate reads them.
    basics: Floats
    nodes: NDArray[Any]
    #: Whether any gain differs from 1.
    has_gains: bool
    #: Whether any bus's draw depends on its voltage.
    voltage_dependent: bool
    #: Whether the flows at the branches' ends matter, for a limit or for the loss in their shunts.
    needs_terminals: bool


def build_tables(network: Network, graph: Graph, loads: LoadModel, limits: Limits) -> Tables:
    arcs = np.zeros(len(graph.head_bus), dtype=_ARC)
    _fill_branches(arcs, network, graph)
    _fill_draws(arcs, network, graph, loads)
    arcs["near_limit"] = limits.current[graph.branch].ravel()
    arcs["far_limit"] = limits.current[graph.branch, ::-1].ravel()

    nodes = np.zeros(graph.nodes, dtype=_NODE)
    fed = graph.node > ROOT
    nodes["vm_min"][1:], nodes["vm_max"][1:] = limits.vm_min[fed], limits.vm_max[fed]
    nodes["counted"][1:] = ~graph.generating[fed]

    varying = ("current_p", "current_q", "admittance_p", "admittance_q", "far_p", "far_q")
    return Tables(
        walk=build_walk(graph),
        arcs=arcs,
        basics=np.column_stack([arcs[name] for name in ("r", "x", "power_p", "power_q")]),
        nodes=nodes,
        has_gains=bool((arcs["gain"] != 1).any()),
        voltage_dependent=any(arcs[name].any() for name in varying),
        needs_terminals=bool(np.isfinite(arcs["far_limit"]).any() or arcs["far_p"].any()),
    )


def build_walk(graph: Graph) -> Walk:
    rings = graph.arcs_leaving()
    next_in_ring = np.empty(len(graph.head_bus), dtype=np.int32)
    for ring in rings:
        next_in_ring[ring] = ring[1:] + ring[:1]
    back = np.arange(len(next_in_ring)) ^ 1
    return Walk(rings[ROOT][0], graph.head.astype(np.int32), next_in_ring[back])


def set_points(network: Network) -> Floats:
    """Per bus, the set point of its first generator in service, or 1."""
    generators = network.generators
    running = np.flatnonzero(generators.in_service)
    rows, first = np.unique(network._bus_rows(generators.bus[running]), return_index=True)
    held = np.ones(len(network.buses))
    held[rows] = generators.vg[running[first]]
    return held


def _fill_branches(arcs: NDArray[Any], network: Network, graph: Graph) -> None:
    branches, rows = network.branches, graph.branch
    squared_ratio = turns_ratio(branches)[rows] ** 2
    impedance = (branches.r + 1j * branches.x)[rows]
    shunt = (branches.g - 1j * branches.b)[rows] / 2
    shift = np.radians(branches.shift[rows])
    from_substation = graph.tail == ROOT

    impedance = _both_ways(impedance, impedance * squared_ratio)
    arcs["r"], arcs["x"] = impedance.real, impedance.imag
    arcs["near_scale"] = np.where(from_substation, set_points(network)[graph.tail_bus] ** 2, 1)
    arcs["gain"] = _both_ways(1 / squared_ratio, squared_ratio) * arcs["near_scale"]
    arcs["shift"] = _both_ways(-shift, shift)
    arcs["shift"] += from_substation * np.radians(network.buses.va[graph.tail_bus])
    _store(arcs, "near", _both_ways(shunt / squared_ratio, shunt))
    _store(arcs, "far", _both_ways(shunt, shunt / squared_ratio))


def _fill_draws(arcs: NDArray[Any], network: Network, graph: Graph, loads: LoadModel) -> None:
    buses, generators = network.buses, network.generators
    load = buses.pd + 1j * buses.qd
    power = bus_demand(network, buses.kind != ISOLATED) - load * (loads.current + loads.impedance)
    output = (generators.pg + 1j * generators.qg) * generators.in_service
    np.subtract.at(power, network._bus_rows(generators.bus), output)
    admittance = (load * loads.impedance + buses.gs - 1j * buses.bs) / network.base_mva
    np.add.at(admittance, graph.head_bus, arcs["far_p"] + 1j * arcs["far_q"])

    _store(arcs, "power", power[graph.head_bus] / network.base_mva)
    _store(arcs, "current", (load * loads.current)[graph.head_bus] / network.base_mva)
    _store(arcs, "admittance", admittance[graph.head_bus])


def _both_ways(onward: NDArray[Any], back: NDArray[Any]) -> NDArray[Any]:
    return np.column_stack([onward, back]).ravel()


def _store(arcs: NDArray[Any], name: str, power: NDArray[Any]) -> None:
    arcs[f"{name}_p"], arcs[f"{name}_q"] = power.real, power.imag
