"""The loops of a feeder, one per tie. loops.pyx explains how they encode a tree."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opfcore._support.typing import Indices
from opfcore.flow.radial import Graph, Tree


@dataclass(frozen=True, eq=False)
class LoopTables:
    #: The switches of all loops, each loop in order round it, and where each loop starts.
    members: Indices
    start: Indices
    #: Per loop: where its tie is in ``members``.
    tie: Indices
    #: Loops x links: the link's place in the loop, or -1.
    place: Indices
    #: Per link: its chain, which it shares with the links that are on just the same loops.
    chain: Indices
    #: Per loop: one bit for each chain on it.
    sets: NDArray[np.uint64]


def find_loops(graph: Graph, tree: Tree) -> LoopTables:
    """Close the ties one by one, and take the shortest loop that each makes.

    These are the meshes that one would read off a diagram, and they overlap far less than the
    loops that the ties make in the tree alone.
    """
    ties = sorted(tree.ties.tolist(), key=lambda tie: len(tree.loop(tie)))
    leaving, still_open = graph.arcs_leaving(), set(ties)
    place = np.full((len(ties), len(graph.branch)), -1, dtype=np.int32)
    members: list[int] = []
    start = [0]
    for index, tie in enumerate(ties):
        links = _shortest_loop(tree, leaving, still_open, tie)
        still_open.remove(tie)
        switches = [link for link in links if graph.switched[link]]
        place[index, switches] = range(len(switches))
        members += switches
        start.append(len(members))

    patterns, chain = np.unique(place >= 0, axis=1, return_inverse=True)
    bits = np.pad(patterns, ((0, 0), (0, -patterns.shape[1] % 64)))
    sets = np.ascontiguousarray(np.packbits(bits, axis=1, bitorder="little"))
    return LoopTables(
        members=np.array(members, dtype=np.int32),
        start=np.array(start, dtype=np.int32),
        tie=(start[:-1] + place[range(len(ties)), ties]).astype(np.int32),
        place=place,
        chain=chain.ravel().astype(np.int32),
        sets=sets.view("<u8").astype(np.uint64),
    )


def _shortest_loop(
    tree: Tree, leaving: list[list[int]], still_open: set[int], tie: int
) -> list[int]:
    """The links in order, starting and ending at the node that is nearest a substation."""
    goal, origin = tree.tail[2 * tie], tree.tail[2 * tie + 1]
    reached_by, waiting = {origin: 2 * tie}, deque([origin])
    while goal not in reached_by:
        for arc in leaving[waiting.popleft()]:
            head = tree.tail[arc ^ 1]
            if head not in reached_by and arc // 2 not in still_open:
                reached_by[head] = arc
                waiting.append(head)
    arcs = [reached_by[goal]]
    while arcs[-1] != 2 * tie:
        arcs.append(reached_by[tree.tail[arcs[-1]]])
    arcs.reverse()
    top = min(range(len(arcs)), key=lambda at: tree.depth[tree.tail[arcs[at]]])
    return [arc // 2 for arc in arcs[top:] + arcs[:top]]
