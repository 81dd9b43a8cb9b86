"""A feeder as a graph: what can be fed, through which branches, and one way of doing so."""

import heapq
from dataclasses import dataclass

import numpy as np

from opfcore._core.graph import islands
from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore._support.typing import Bools, Indices, Ints
from opfcore.network import ISOLATED, REFERENCE, Network, bus_demand

#: The node that stands for all substations, so that a path between two of them is a loop.
ROOT = 0
UNFED = -1


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes are the buses that can be fed. Links are the branches that are or can be closed.

    Link ``l`` has two arcs: ``2 l`` from its from bus to its to bus, and ``2 l + 1`` back.
    """

    #: Per bus: its node, or ``UNFED``.
    node: Ints
    #: Per bus: it has load or generation, and so must be fed.
    occupied: Bools
    #: Per link: its row in the branch table, and whether it has a switch.
    branch: Ints
    switched: Bools
    #: Per arc: the bus rows that it leaves and reaches.
    tail_bus: Ints
    head_bus: Ints

    @property
    def nodes(self) -> int:
        return int(self.node.max()) + 1

    @property
    def tail(self) -> Ints:
        return self.node[self.tail_bus]

    @property
    def head(self) -> Ints:
        return self.node[self.head_bus]

    def arcs_leaving(self) -> list[list[int]]:
        leaving: list[list[int]] = [[] for _ in range(self.nodes)]
        for arc, node in enumerate(self.tail.tolist()):
            leaving[node].append(arc)
        return leaving


def find_graph(network: Network, switched: Bools) -> Graph:
    """The graph in which the branches marked in ``switched`` may be opened and closed."""
    buses, generators, branches = network.buses, network.generators, network.branches
    present = buses.kind != ISOLATED
    running = network._bus_rows(generators.bus[generators.in_service])
    generating = present & (np.bincount(running, minlength=len(buses)) > 0)
    substation = generating & (buses.kind == REFERENCE)
    if not substation.any():
        raise NetworkError(
            f"{network.name} has no substation. Put a generator in service on a bus of type 3."
        )
    ends = network._bus_rows(np.column_stack([branches.from_bus, branches.to_bus]))
    usable = (branches.in_service | switched) & present[ends].all(axis=1)
    island = islands(len(buses), ends[usable, 0], ends[usable, 1])
    fed = np.isin(island, island[substation])
    node = np.where(fed, np.cumsum(fed & ~substation), UNFED)
    node[substation] = ROOT
    rows = np.flatnonzero(usable & fed[ends[:, 0]])
    loaded = (buses.pd != 0) | (buses.qd != 0)
    return Graph(
        node=node,
        occupied=generating | (bus_demand(network, present) != 0) | (present & loaded),
        branch=rows,
        switched=switched[rows],
        tail_bus=ends[rows].ravel(),
        head_bus=ends[rows, ::-1].ravel(),
    )


def unfed_buses(network: Network, graph: Graph) -> Ints:
    """The numbers of the buses with load or generation that no substation can reach."""
    numbers: Ints = network.buses.number[graph.occupied & (graph.node == UNFED)]
    return numbers


def named(kind: str, numbers: Ints | list[int]) -> str:
    """Such as ``"bus 3"`` or ``"branches 4, 7"``."""
    return f"{kind}{'es' * (len(numbers) > 1)} {listed(numbers, 40)}"


def branch_names(network: Network, rows: Ints) -> str:
    labels = network.branches.labels
    return listed((labels[row] for row in rows), 40) if labels else named("branch", rows + 1)


@dataclass(frozen=True, eq=False)
class Tree:
    """A spanning tree of a graph."""

    #: Per node: the arc that feeds it (-1 at the root), and how many lie between it and the root.
    arc: list[int]
    depth: list[int]
    #: Per arc: the node that it leaves.
    tail: list[int]
    #: The links outside the tree.
    ties: Indices

    def loop(self, tie: int) -> list[int]:
        """The links round the loop that a tie closes, starting at the node nearest the root."""
        ends = [self.tail[2 * tie], self.tail[2 * tie + 1]]
        legs: tuple[list[int], list[int]] = [], []
        while ends[0] != ends[1]:
            side = int(self.depth[ends[1]] > self.depth[ends[0]])
            legs[side].append(self.arc[ends[side]] // 2)
            ends[side] = self.tail[self.arc[ends[side]]]
        return [*reversed(legs[0]), tie, *legs[1]]

    def depth_first(self) -> list[int]:
        """The nodes, each followed by those that it feeds."""
        children: list[list[int]] = [[] for _ in self.arc]
        for node in range(len(self.arc) - 1, ROOT, -1):
            children[self.tail[self.arc[node]]].append(node)
        order, waiting = [], [ROOT]
        while waiting:
            order.append(waiting.pop())
            waiting += children[order[-1]]
        return order


def spanning_tree(network: Network, graph: Graph) -> Tree:
    """The tree that keeps most branches without a switch closed, and then most closed ones.

    It is the network's own configuration if that is radial. Other things being equal, it feeds
    each bus along the path of least impedance.
    """
    branches = network.branches
    reluctance = (graph.switched.astype(int) + ~branches.in_service[graph.branch]).tolist()
    length = np.hypot(branches.r, branches.x)[graph.branch].tolist()
    leaving, head, tail = graph.arcs_leaving(), graph.head.tolist(), graph.tail.tolist()
    feeding, depth = [-1] * graph.nodes, [-1] * graph.nodes
    frontier = [(0, 0.0, -1, ROOT)]
    while frontier:
        _, distance, arc, node = heapq.heappop(frontier)
        if depth[node] >= 0:
            continue
        feeding[node], depth[node] = arc, 0 if node == ROOT else depth[tail[arc]] + 1
        for onward in leaving[node]:
            step = reluctance[onward // 2], distance + length[onward // 2], onward, head[onward]
            heapq.heappush(frontier, step)
    ties = np.setdiff1d(np.arange(len(graph.branch)), np.array(feeding[1:], dtype=int) // 2)
    return Tree(arc=feeding, depth=depth, tail=tail, ties=ties.astype(np.int32))


def loop_name(network: Network, graph: Graph, tree: Tree, tie: int) -> str:
    """The branches on a tie's loop."""
    return branch_names(network, np.sort(graph.branch[tree.loop(tie)]))
