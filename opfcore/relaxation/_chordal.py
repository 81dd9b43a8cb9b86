"""Ask that the products of voltages form a semidefinite matrix, one clique of buses at a time.

The matrix W = V conj(V)^T is known only where a branch joins two buses. If the graph is chordal,
W can be completed to a semidefinite matrix exactly when the block of every clique is semidefinite.
Eliminating buses in order of least degree adds the edges that make the graph chordal.
"""

import heapq
from itertools import groupby

import numpy as np
from scipy import sparse

from opfcore._support.typing import Ints
from opfcore.relaxation._affine import Affine
from opfcore.relaxation._program import ConeProgram

# An added edge is written as a branch of this resistance, so that its variables are about 1.
_RESISTANCE = 0.1


def find_cliques(nodes: int, near: Ints, far: Ints) -> list[list[int]]:
    """The maximal cliques of three nodes or more in a chordal extension of a graph."""
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for one, other in zip(near.tolist(), far.tolist(), strict=True):
        neighbours[one].add(other)
        neighbours[other].add(one)
    queue = sorted((len(joined), node) for node, joined in enumerate(neighbours))
    cliques: list[list[int]] = []
    holding: dict[int, list[set[int]]] = {node: [] for node in range(nodes)}
    while queue:
        degree, node = heapq.heappop(queue)
        if node not in holding or degree != len(neighbours[node]):
            continue
        clique = neighbours[node] | {node}
        if not any(clique <= earlier for earlier in holding.pop(node)) and degree >= 2:
            cliques.append(sorted(clique))
        for other in neighbours[node]:
            neighbours[other] = (neighbours[other] | clique) - {node, other}
            holding[other].append(clique)
            heapq.heappush(queue, (len(neighbours[other]), other))
    return cliques


def work(cliques: list[list[int]]) -> int:
    """The entries of the solver's dense blocks, with which its time and memory grow."""
    return sum((len(clique) * (2 * len(clique) + 1)) ** 2 for clique in cliques)


def add_cliques(
    program: ConeProgram, cliques: list[list[int]], w: Affine, edges: Ints, products: Affine
) -> None:
    """``products`` holds V[a] conj(V[b]) for each column (a, b) of ``edges``, with a < b."""
    nodes = len(w)
    by_size = [np.array(list(same)) for _, same in groupby(sorted(cliques, key=len), key=len)]
    wanted = [(group[:, :, None] * nodes + group[:, None, :]).ravel() for group in by_size]
    known = edges[0] * nodes + edges[1]
    missing = np.setdiff1d(np.concatenate([known, *wanted]), known)
    near, far = np.divmod(missing[missing // nodes < missing % nodes], nodes)

    largest = np.sqrt(program.range_of(w)[1])
    s, i = program.product(w[near], ((largest[near] + largest[far]) / _RESISTANCE) ** 2)
    added = w[near] - _RESISTANCE * s
    program.between(w[near] + w[far] - 2 * added.real - _RESISTANCE**2 * i, 0, 0)

    near, far = np.append(edges[0], near), np.append(edges[1], far)
    entries = Affine.joined([products, added, products.conj(), added.conj(), w])
    keys = np.concatenate([near * nodes + far, far * nodes + near, np.arange(nodes) * (nodes + 1)])
    order = np.argsort(keys)
    for group, places in zip(by_size, wanted, strict=True):
        count, side = group.shape
        blocks = entries[order[np.searchsorted(keys, places, sorter=order)]]
        # The solver ends more exactly on the first voltage and the others' differences from it.
        basis = np.eye(side)
        basis[1:, 0] = -1
        change = sparse.kron(
            sparse.eye_array(count), sparse.csr_array(np.kron(basis, basis)), "csr"
        )
        program.semidefinite(Affine(change @ blocks.matrix), side)
