"""Plan the elimination of a program's KKT matrix for ``src_cython/interior/ldl.pxd``.

Only the pattern is read, and nothing is known of networks. Still, for an OPF the plan is that of
the Newton load flow, with one block of four unknowns per bus:

1. A short inequality row, such as a flow limit, is eliminated on its own, before all else.
2. An equality has no pivot of its own, so it is grouped with the variable that the most elements
   of formulas tie it to. For a bus's power balance, that is the bus's angle or magnitude.
3. Groups with the same neighbours are merged, up to four unknowns.
4. A variable that hangs on one or two groups, such as an output or a tap, is eliminated next.
5. The groups follow in order of least degree, and are packed into blocks. Variables that
   only link networks, as outputs under ramp limits link periods, go last if that is less work.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from opfcore._core.elimination import order_buses
from opfcore._core.graph import islands
from opfcore._core.patterns import (
    fill_in,
    find_places,
    join_groups,
    lower_pattern,
    pack_blocks,
    pairs_in_columns,
)
from opfcore._support.typing import Bools, Ints
from opfcore.nlp._layout import Indices, Layout

# The most neighbours of an unknown that is eliminated on its own.
_SHORT = 16
# The most variables in a chain of such unknowns. Ramps across many periods are left to step 5.
_CHAIN = 4
# Up to so many links do not repay a second ordering.
_FEW_LINKS = 32
_MOST_UPDATES = 2**36


class TooDenseError(Exception):
    """The factors would not fit the kernel's 32-bit indices."""


@dataclass(eq=False)
class Plan:
    """The fields are those of ``Elimination`` in ``ldl.pxd`` and of ``Program`` in ``kkt.pxd``."""

    position: Indices
    singles: int
    single_start: Indices
    single_row: Indices
    start: Indices
    row: Indices
    left_start: Indices
    left: Indices
    left_column: Indices
    first_position: int
    first_block: int
    single_target: Indices = field(init=False)
    diagonal_place: Indices = field(init=False)
    entry_place: Indices = field(init=False)


def plan_elimination(layout: Layout, equal: Bools) -> Plan:
    """``equal`` says of each unknown whether its two bounds are usually equal."""
    size = layout.variables + layout.rows
    every_row = _owners(layout.start)
    # The objective's gradient is stored as a row, but is no part of the matrix.
    kept = every_row != layout.variables
    row, column = every_row[kept], layout.column[kept]
    group, single, edges = _group(layout.variables, row, column, layout.contributions[kept], equal)

    # Rows come before variables among the singles, to which they give a pivot.
    unknown = np.concatenate([np.flatnonzero(single)[::-1], np.flatnonzero(~single)])
    number, singles = _inverse(unknown), int(single.sum())
    touching = np.flatnonzero(single[row] | single[column])
    pattern = lower_pattern(size, number[row[touching]], number[column[touching]])
    single_start, single_row = fill_in(*pattern[:2], singles)
    pairs = unknown.astype(np.int32)[pairs_in_columns(single_start, single_row)]
    coupled = np.concatenate([edges, pairs], axis=1)
    first_position = _whole_blocks(singles)
    balance = np.zeros(size, dtype=bool)
    balance[row[layout.contributions[kept] > 0]] = True
    balance[: layout.variables] = False
    groups = np.where(single, np.int32(-1), group)
    in_blocks, start, below = _order_groups(groups, balance & equal, *coupled)
    position = np.where(single, number, in_blocks + np.int32(first_position))

    columns, left_column = len(start) - 1, _owners(start)
    by_row = np.argsort(below, kind="stable").astype(np.int32)
    plan = Plan(
        position=position,
        singles=singles,
        single_start=single_start,
        single_row=position[unknown[single_row]],
        start=start + _count(columns + 1),
        row=np.insert(below, start[:-1], _count(columns)),
        left_start=np.searchsorted(below[by_row], _count(columns + 1)).astype(np.int32),
        left=by_row + left_column[by_row] + np.int32(1),
        left_column=left_column[by_row],
        first_position=first_position,
        first_block=_whole_blocks(singles + len(single_row)),
    )
    if plan.first_block + 16 * len(plan.row) >= 2**31:
        raise TooDenseError
    diagonal = _count(first_position + 4 * columns)
    diagonal[singles:first_position] = 0
    plan.diagonal_place = find_places(plan, diagonal, diagonal)
    plan.single_target = find_places(plan, position[pairs[0]], position[pairs[1]])
    plan.entry_place = np.zeros(len(kept), dtype=np.int32)
    plan.entry_place[kept] = find_places(plan, position[row], position[column])
    return plan


def _group(
    variables: int, row: Indices, column: Indices, contributions: Indices, equal: Bools
) -> tuple[Indices, Bools, Indices]:
    """Steps 1 to 4: each unknown's group, named by a member, and whether it is a single.

    The pairs of neighbouring groups are returned too, without the short rows.
    """
    size = len(equal)
    is_row = _count(size) >= variables
    degree = np.bincount(row, minlength=size) + np.bincount(column, minlength=size)
    summed = np.zeros(size, dtype=bool)
    summed[row[contributions > 1]] = True
    short = is_row & ~equal & ~summed & (degree <= _SHORT)

    group, sizes = _count(size), np.ones(size, dtype=np.int32)
    ties = np.flatnonzero(is_row[row] & ((contributions > 1) | (equal & ~summed)[row]))
    reluctance = (equal * size + degree)[column[ties]] - 2 * size * contributions[ties]
    ties = ties[np.argsort(reluctance, kind="stable")]
    matching = ties[equal[row[ties]]]
    join_groups(group, sizes, row[matching], column[matching], 2)
    # A row that is still alone, such as a limit on a bus's reactive power, joins its first choice.
    ties = ties[sizes[row[ties]] == 1]
    ties = ties[np.unique(row[ties], return_index=True)[1]]
    join_groups(group, sizes, row[ties], column[ties], 3)

    outer = ~short[row]
    one, other = _edges(size, group[row[outer]], group[column[outer]])
    _merge_twins(group, sizes, one, other)
    one, other = _edges(size, group[one], group[other])
    touched = np.bincount(one, sizes[other] > 1, size) + np.bincount(other, sizes[one] > 1, size)
    hanging = ~is_row & (sizes == 1) & (touched <= 2) & (degree <= _SHORT)
    return group, short | _in_short_chains(hanging, short, row, column), np.array([one, other])


def _merge_twins(group: Indices, sizes: Indices, one: Indices, other: Indices) -> None:
    """Twins have the same sum of random labels over themselves and their neighbours.

    Lone unknowns have no label, so a generator does not tell the two halves of its bus apart.
    """
    size = len(group)
    label = np.random.default_rng(0).integers(2**40, size=size) * (sizes > 1)
    total = label + np.bincount(one, label[other], size) + np.bincount(other, label[one], size)
    named = np.flatnonzero(sizes).astype(np.int32)
    named = named[np.lexsort((-sizes[named], total[named]))]
    leader = named[np.searchsorted(total[named], total[named])]
    led = sizes[leader] > 1
    join_groups(group, sizes, named[led], leader[led], 4)


def _in_short_chains(hanging: Bools, short: Bools, row: Indices, column: Indices) -> Bools:
    """The hanging variables that are tied to few others, directly or through short rows."""
    chain, linked = _count(len(hanging)), (hanging | short)[row] & hanging[column]
    row, column = row[linked], column[linked]
    join_groups(chain, hanging.astype(np.int32), row, column, _CHAIN)
    cut = chain[row] != chain[column]
    too_long = np.zeros(len(hanging), dtype=bool)
    too_long[chain[row[cut]]] = too_long[chain[column[cut]]] = True
    return hanging & ~too_long[chain]


def _order_groups(
    group: Indices, balance: Bools, first: Indices, second: Indices
) -> tuple[Indices, Indices, Indices]:
    """Step 5: each unknown's position among the blocks, and the blocks below each diagonal one.

    ``group`` is negative for singles, and the unknowns ``first`` and ``second`` are coupled.
    ``balance`` marks the nonlinear equalities. A group without one is a link.
    """
    members = np.flatnonzero(group >= 0)
    _, own, sizes = np.unique(group[members], return_inverse=True, return_counts=True)
    index, count = np.full(len(group), -1, dtype=np.int32), len(sizes)
    index[members] = own
    one, other = _edges(count, index[first], index[second])
    turn = np.full(count, -1)
    turn[index[balance]] = np.flatnonzero(balance)
    order = _cheaper_order(sizes, turn, one, other)
    rank = _inverse(order)
    start, below = _filled(order, one, other)
    parent = np.where(np.diff(start), np.append(below, np.int32(0))[start[:-1]], np.int32(count))
    offset, columns = pack_blocks(parent, sizes[order].astype(np.int32))
    offset = offset[rank]

    by_group = np.argsort(own, kind="stable")
    position = np.zeros(len(group), dtype=np.int32)
    position[members[by_group]] = np.repeat(offset - np.cumsum(sizes) + sizes, sizes)
    position[members[by_group]] += _count(len(members))
    blocks = lower_pattern(columns, offset[one] // 4, offset[other] // 4)
    return position, *fill_in(*blocks[:2], columns)


def _cheaper_order(sizes: Ints, turn: Ints, one: Indices, other: Indices) -> Indices:
    """Least degree alone would join the networks of many periods into one dense mesh.

    ``turn`` is the index of a nonlinear equality of each group, or -1 for a link.
    """

    def block_updates(order: Indices) -> float:
        start, below = _filled(order, one, other)
        heights = np.bincount(_owners(start), sizes[order][below], len(order))
        return float(np.sum(sizes[order] * heights**2)) / 64

    if not _FEW_LINKS < np.sum(turn < 0) < len(turn):
        return _least_degree_order(len(sizes), one, other)
    staged = _links_last(turn, one, other)
    work = block_updates(staged)
    try:
        plain = _least_degree_order(len(sizes), one, other, int(min(work, _MOST_UPDATES)))
    except TooDenseError:
        return staged
    return plain if block_updates(plain) < work else staged


def _links_last(turn: Ints, one: Indices, other: Indices) -> Indices:
    """Each network by least degree, then the links in one sweep through the networks as stated.

    A link takes its turn from the last network that it touches, directly or through other links.
    """
    link = turn < 0
    inner = ~(link[one] | link[other])
    order = _least_degree_order(len(link), one[inner], other[inner])
    network = islands(len(link), one[inner].astype(np.int64), other[inner].astype(np.int64))
    first = np.full(len(link), turn.max())
    np.minimum.at(first, network, turn)
    turn = first[network]
    near, far = np.concatenate([one, other]), np.concatenate([other, one])
    for _ in range(_CHAIN):
        waiting = turn[near] < 0
        np.maximum.at(turn, near[waiting], turn[far[waiting]])
    turn[turn < 0] = turn.max() + 1
    return order[np.argsort(np.where(link, turn, -1)[order], kind="stable")]


def _least_degree_order(
    count: int, one: Indices, other: Indices, most_updates: int = _MOST_UPDATES
) -> Indices:
    """Groups with very many neighbours go last unseen, since they would slow the search."""
    degree = np.bincount(one, minlength=count) + np.bincount(other, minlength=count)
    dense = degree > 10 * math.sqrt(count)
    sparse = ~(dense[one] | dense[other])
    found = order_buses(count, one[sparse], other[sparse], most_updates)
    if found is None:
        raise TooDenseError
    order: Indices = found[0][np.argsort(dense[found[0]], kind="stable")]
    return order


def _filled(order: Indices, one: Indices, other: Indices) -> tuple[Indices, Indices]:
    """The pattern of the factor, with the groups numbered in ``order``."""
    rank = _inverse(order)
    return fill_in(*lower_pattern(len(order), rank[one], rank[other])[:2], len(order))


def _edges(size: int, first: Indices, second: Indices) -> tuple[Indices, Indices]:
    """Each distinct pair once, without loops and without negative members."""
    start, index, *_ = lower_pattern(size, first, second)
    return _owners(start), index


def _owners(start: Indices) -> Indices:
    return np.repeat(_count(len(start) - 1), np.diff(start))


def _count(size: int) -> Indices:
    return np.arange(size, dtype=np.int32)


def _inverse(permutation: np.ndarray) -> Indices:
    inverse = np.empty(len(permutation), dtype=np.int32)
    inverse[permutation] = _count(len(permutation))
    return inverse


def _whole_blocks(size: int) -> int:
    return (size + 3) // 4 * 4
