"""The tables that the sweep reads. src_cython/radial/sweep_tables.pxd explains their fields."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfcore._support.typing import Floats, Indices
from opfcore.flow.radial._graph import ROOT, Graph
from opfcore.network import ISOLATED, PQ, Network, bus_demand, turns_ratio


def record(names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.float64) for name in names.split()])


LINK = record("r x ratio shift shunt_p shunt_q from_vm from_va from_limit to_vm to_va to_limit")
_DEMAND = record("p q load_p load_q current impedance shunt_p shunt_q")
_NODE = record("vm_min vm_max counted")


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
    links: NDArray[Any]
    demands: NDArray[Any]
    nodes: NDArray[Any]
    #: Whether a transformer or a substation's set point scales any voltage.
    has_gains: bool
    #: Whether what any bus draws depends on its voltage.
    voltage_dependent: bool
    #: Whether the flows at the branches' ends matter, for a limit or for the loss in their shunts.
    needs_ends: bool


def build_tables(network: Network, graph: Graph, limits: Limits) -> Tables:
    links, demands = _links(network, graph, limits), _demands(network, graph)
    fed = graph.node > ROOT
    nodes = np.zeros(graph.nodes, dtype=_NODE)
    nodes["vm_min"][1:], nodes["vm_max"][1:] = limits.vm_min[fed], limits.vm_max[fed]
    nodes["counted"][1:] = ~network.buses.auxiliary[fed]
    varying = [demands[name] for name in ("current", "impedance", "shunt_p", "shunt_q")]
    return Tables(
        walk=_walk(graph),
        links=links,
        demands=demands,
        nodes=nodes,
        has_gains=any((links[name] != 1).any() for name in ("ratio", "from_vm", "to_vm")),
        voltage_dependent=any(
            each.any() for each in (*varying, links["shunt_p"], links["shunt_q"])
        ),
        needs_ends=bool(np.isfinite(limits.current[graph.branch]).any() or links["shunt_p"].any()),
    )


def set_points(network: Network) -> Floats:
    """Per bus, as in MATPOWER, the set point of its last generator in service, or else 1."""
    generators = network.generators
    running = np.flatnonzero(generators.in_service)[::-1]
    rows, last = np.unique(network._bus_rows(generators.bus[running]), return_index=True)
    vm = np.ones(len(network.buses))
    vm[rows] = generators.vg[running[last]]
    return vm


def _walk(graph: Graph) -> Walk:
    rings = graph.arcs_leaving()
    next_in_ring = np.empty(len(graph.head_bus), dtype=np.int32)
    for ring in rings:
        next_in_ring[ring] = ring[1:] + ring[:1]
    back = np.arange(len(next_in_ring)) ^ 1
    return Walk(rings[ROOT][0], graph.head.astype(np.int32), next_in_ring[back])


def _links(network: Network, graph: Graph, limits: Limits) -> NDArray[Any]:
    branches, rows, substation = network.branches, graph.branch, graph.node == ROOT
    links = np.zeros(len(rows), dtype=LINK)
    links["r"], links["x"] = branches.r[rows], branches.x[rows]
    links["ratio"], links["shift"] = turns_ratio(branches)[rows], np.radians(branches.shift[rows])
    links["shunt_p"], links["shunt_q"] = branches.g[rows] / 2, -branches.b[rows] / 2
    vm, va = np.where(substation, set_points(network), 1), substation * np.radians(network.buses.va)
    for side, end in enumerate(("from", "to")):
        bus = graph.tail_bus[side::2]
        links[f"{end}_vm"], links[f"{end}_va"] = vm[bus], va[bus]
        links[f"{end}_limit"] = limits.current[rows, side]
    return links


def _demands(network: Network, graph: Graph) -> NDArray[Any]:
    buses, generators, fed = network.buses, network.generators, graph.node > ROOT
    rows = network._bus_rows(generators.bus)
    # The reactive power of a generator that holds its voltage is part of the solution.
    output = generators.pg + 1j * generators.qg * (buses.kind[rows] == PQ)
    power = bus_demand(network, buses.kind != ISOLATED)
    np.subtract.at(power, rows, output * generators.in_service)
    columns = {"p": power.real, "q": power.imag, "load_p": buses.pd, "load_q": buses.qd}
    demands = np.zeros(graph.nodes, dtype=_DEMAND)
    for name, values in {**columns, "shunt_p": buses.gs, "shunt_q": -buses.bs}.items():
        demands[name][1:] = values[fed] / network.base_mva
    demands["current"][1:] = buses.constant_current[fed]
    demands["impedance"][1:] = buses.constant_impedance[fed]
    return demands
