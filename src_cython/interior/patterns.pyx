"""The loops behind `nlp/_ordering.py`, which plans the elimination of a KKT matrix.

A pattern is (start, index): row i has entries in the columns index[start[i]:start[i + 1]]. These
loops run once per model, so most of them keep their bounds checks.
"""

cimport cython

import numpy as np

include "codes.pxd"
include "laplacian.pxi"


cdef inline int[::1] filled(Py_ssize_t size, int value):
    return np.full(size, value, dtype=np.int32)


def lower_pattern(int size, const int[::1] first, const int[::1] second):
    """Merge the entries (first, second) of a symmetric matrix into its strict lower triangle.

    Returns the pattern, where in it each entry went, and how many went to each place. An entry on
    the diagonal or with a negative index goes to -1.
    """
    cdef int entries = first.shape[0], e, i, row, column, count = 0
    if second.shape[0] != entries:
        raise ValueError("Each entry needs a row and a column.")
    cdef int[::1] bucket = filled(size + 2, 0), start = filled(size + 1, 0)
    cdef int[::1] place = filled(entries, -1), latest = filled(size, -1)
    for e in range(entries):
        row, column = max(first[e], second[e]), min(first[e], second[e])
        if row >= size:
            raise IndexError(f"An entry lies in row {row} of {size}.")
        if 0 <= column < row:
            bucket[row + 2] += 1
    for row in range(size):
        bucket[row + 2] += bucket[row + 1]
    cdef int[::1] by_row, index, merged
    by_row, index, merged = np.empty((3, bucket[size + 1]), dtype=np.int32)
    for e in range(entries):
        row, column = max(first[e], second[e]), min(first[e], second[e])
        if 0 <= column < row:
            by_row[bucket[row + 1]], index[bucket[row + 1]] = e, column
            bucket[row + 1] += 1
    for row in range(size):
        for i in range(bucket[row], bucket[row + 1]):
            column = index[i]
            if latest[column] < start[row]:
                latest[column], index[count], merged[count] = count, column, 0
                count += 1
            place[by_row[i]] = latest[column]
            merged[latest[column]] += 1
        start[row + 1] = count
    return np.asarray(start), np.array(index[:count]), np.asarray(place), np.array(merged[:count])


@cython.boundscheck(True)
def join_groups(
    int[::1] group, int[::1] sizes, const int[::1] joining, const int[::1] joined, int most
):
    """Merge the groups of each pair in turn, if together they have at most `most` members.

    `group` names each member's group by one of its members, and `sizes` is by that name.
    """
    cdef int e, one, other
    for e in range(joining.shape[0]):
        one, other = root(group, joining[e]), root(group, joined[e])
        if one != other and sizes[one] + sizes[other] <= most:
            group[one] = other
            sizes[other] += sizes[one]
            sizes[one] = 0
    for e in range(group.shape[0]):
        group[e] = root(group, e)


@cython.boundscheck(True)
cdef inline int root(int[::1] group, int member) except -1:
    while group[member] != member:
        member = group[member]
    return member


@cython.boundscheck(True)
def fill_in(const int[::1] start, const int[::1] index, int columns):
    """The pattern, by columns, of the first `columns` columns of L below the diagonal.

    Row i of L has an entry in each column on the way from an entry of the matrix's row i towards
    the root of the elimination tree.
    """
    cdef int[::1] parent = filled(columns, -1), ends = filled(columns + 2, 0)
    cdef int[::1] seen, rows = filled(0, 0)
    cdef int i, e, k, writing
    for writing in range(2):
        seen = filled(columns, -1)
        for i in range(start.shape[0] - 1):
            for e in range(start[i], start[i + 1]):
                k = index[e]
                while k < min(i, columns) and seen[k] != i:
                    seen[k] = i
                    if writing:
                        rows[ends[k + 1]] = i
                    ends[k + 2 - writing] += 1
                    if parent[k] < 0:
                        parent[k] = i
                    k = parent[k]
        if not writing:
            for k in range(columns):
                ends[k + 2] += ends[k + 1]
            rows = filled(ends[columns + 1], 0)
    return np.asarray(ends)[:columns + 1], np.asarray(rows)


@cython.boundscheck(True)
def pairs_in_columns(const int[::1] start, const int[::1] rows):
    """Each pair of rows of each column, a row with itself included, in the order of elimination."""
    lengths = np.diff(start).astype(np.int64)
    cdef int[:, ::1] pairs = np.empty((2, (lengths * (lengths + 1) // 2).sum()), dtype=np.int32)
    cdef int k, p, q
    cdef Py_ssize_t done = 0
    for k in range(start.shape[0] - 1):
        for p in range(start[k], start[k + 1]):
            for q in range(p, start[k + 1]):
                pairs[0, done], pairs[1, done] = rows[p], rows[q]
                done += 1
    return np.asarray(pairs)


@cython.boundscheck(True)
def pack_blocks(const int[::1] parent, const int[::1] sizes):
    """The first position of each group, where groups are numbered in order of elimination.

    The elimination tree is walked children first, which keeps the fill. A group shares a block of
    four with the child just before it if there is room, or else starts a block.
    """
    cdef int count = parent.shape[0], k, node, used = 0, last = -1
    cdef int[::1] child = filled(count + 1, -1), sibling = filled(count, -1)
    cdef int[::1] position = filled(count, 0)
    for k in range(count - 1, -1, -1):
        sibling[k], child[parent[k]] = child[parent[k]], k
    node = count
    while node != count or child[count] >= 0:
        if child[node] >= 0:
            k = child[node]
            child[node], node = sibling[k], k
            continue
        if last < 0 or parent[last] != node or used % 4 + sizes[node] > 4:
            used = (used + 3) // 4 * 4
        position[node] = used
        used += sizes[node]
        last, node = node, parent[node]
    return np.asarray(position), (used + 3) // 4


@cython.boundscheck(True)
def find_places(plan, const int[::1] first, const int[::1] second):
    """Where the entries at the positions (first, second) stand in the array of `ldl.pxd`."""
    cdef const int[::1] single_start = plan.single_start, single_row = plan.single_row
    cdef const int[::1] start = plan.start, row = plan.row
    cdef int singles = plan.singles, offset = plan.first_position, first_block = plan.first_block
    cdef int[::1] places = filled(first.shape[0], 0)
    cdef int e, low, high, p
    for e in range(first.shape[0]):
        low, high = min(first[e], second[e]), max(first[e], second[e])
        if high == low < singles:
            places[e] = low
        elif low < singles:
            p = single_start[low]
            while single_row[p] != high:
                p += 1
            places[e] = singles + p
        else:
            low, high = low - offset, high - offset
            p = bisect(row, start[low // 4], start[low // 4 + 1] - 1, high // 4)
            places[e] = first_block + 16 * p + 4 * (low % 4) + high % 4
    return np.asarray(places)


@cython.boundscheck(True)
cdef inline int bisect(const int[::1] values, int low, int high, int wanted) except -1:
    cdef int middle
    while low < high:
        middle = (low + high) // 2
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
