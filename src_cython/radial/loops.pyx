"""One open switch per loop: from picks to switches and back.

Loop i is a list of switches that holds its own tie and no later loop's. A pick is a place in that
list. Write each loop as a set of switches, and add sets modulo 2. Opening switch e of loop i breaks
loop i, and a later loop j through e now runs round the other way: it becomes loop j + loop i.
A set of picks is radial exactly if each lies on its loop as that stands when its turn comes. The
tie always does, so a pick that does not is moved towards the tie until it does.

Every radial configuration is reached. Let A[i, j] say whether open switch j is on loop i. Radial
means det A = 1 modulo 2. Expanding det A along the last row shows a switch j with A[last, j] = 1
whose minor is 1 as well. Give it to the last loop and repeat on the minor: then no pick is moved.

Switches that lie on the same loops behave alike, so the sets have one bit for each such chain.
"""

from libc.stdint cimport uint64_t as word
from libc.string cimport memcpy, memset

import numpy as np


cdef inline word has(const word* bits, int index) noexcept nogil:
    return (bits[index >> 6] >> (index & 63)) & 1


cdef inline void flip(word* bits, int index) noexcept nogil:
    bits[index >> 6] ^= (<word>1) << (index & 63)


cdef inline void add_where_set(
    word* rows, int first, int last, int words, int index, const word* added
) noexcept nogil:
    """Add a set to each of the rows from `first` to before `last` that has bit `index`."""
    cdef int row, i
    cdef word mask = 0, single = added[0]
    if words == 1:  # the usual case, without a branch that cannot be predicted
        for row in range(first, last):
            rows[row] ^= single & (mask - ((rows[row] >> index) & 1))
        return
    for row in range(first, last):
        if has(rows + row * words, index):
            for i in range(words):
                rows[row * words + i] ^= added[i]


cdef inline bint repeats(const int* links, int last) noexcept nogil:
    cdef int i
    for i in range(last):
        if links[i] == links[last]:
            return True
    return False


cdef class Loops:
    """The loops of one feeder, as opfcore/problems/feeder/_loops.py finds them."""

    cdef int count, words
    cdef const int[::1] start, tie, members, chain
    cdef const int[:, ::1] place
    cdef const word[:, ::1] sets

    def __init__(self, loops):
        self.start, self.tie, self.members = loops.start, loops.tie, loops.members
        self.chain, self.place, self.sets = loops.chain, loops.place, loops.sets
        self.count, self.words = self.sets.shape[0], self.sets.shape[1]

    cdef bint open_picks(
        self, const double* picks, bint repair, word* sets, int* opened
    ) noexcept nogil:
        cdef int loop, at, towards, last, chain
        cdef const word* current
        memcpy(sets, &self.sets[0, 0], self.count * self.words * sizeof(word))
        for loop in range(self.count):
            if picks[loop] != picks[loop]:
                return False
            last = self.start[loop + 1] - self.start[loop] - 1
            at = self.start[loop] + <int>(min(max(picks[loop], 0.0), <double>last) + 0.5)
            towards = 1 if at < self.tie[loop] else -1
            current = sets + loop * self.words
            while repair and not has(current, self.chain[self.members[at]]):
                at += towards
            opened[loop] = self.members[at]
            if repair:
                chain = self.chain[opened[loop]]
                add_where_set(sets, loop + 1, self.count, self.words, chain, current)
            elif repeats(opened, loop):
                return False
        return True

    def decode(self, const double[:, ::1] picks, bint repair, int[:, ::1] opened):
        """The links that each row's first columns open.

        A row starts with -1 if a pick is NaN or, without repair, if two pick the same link.
        """
        if self.count == 0:
            return
        cdef word[:, ::1] sets = np.empty((self.count, self.words), dtype=np.uint64)
        cdef Py_ssize_t row
        with nogil:
            for row in range(picks.shape[0]):
                if not self.open_picks(&picks[row, 0], repair, &sets[0, 0], &opened[row, 0]):
                    opened[row, 0] = -1

    cdef bint invert(self, const int* opened, word* rows, int words) noexcept nogil:
        """Gauss-Jordan on [A I]. Row j becomes [e_j, the loops that add up to switch j's own]."""
        cdef int n = self.count, i, j, pivot
        memset(rows, 0, n * words * sizeof(word))
        for i in range(n):
            flip(rows + i * words, n + i)
            for j in range(n):
                rows[i * words + (j >> 6)] |= <word>(self.place[i, opened[j]] >= 0) << (j & 63)
        for j in range(n):
            pivot = j
            while pivot < n and not has(rows + pivot * words, j):
                pivot += 1
            if pivot == n:
                return False
            if pivot != j:
                for i in range(words):
                    rows[j * words + i] ^= rows[pivot * words + i]
            add_where_set(rows, 0, j, words, j, rows + j * words)
            add_where_set(rows, j + 1, n, words, j, rows + j * words)
        return True

    cdef void assign(self, const int* opened, word* rows, int words, double* picks) noexcept nogil:
        """Give each loop a switch whose minor is 1. The inverse holds the minors."""
        cdef int n = self.count, loop, j
        for loop in range(n - 1, -1, -1):
            j = 0
            while not (has(rows + j * words, n + loop) and self.place[loop, opened[j]] >= 0):
                j += 1
            picks[loop] = self.place[loop, opened[j]]
            add_where_set(rows, 0, j, words, n + loop, rows + j * words)
            add_where_set(rows, j + 1, n, words, n + loop, rows + j * words)
            memset(rows + j * words, 0, words * sizeof(word))

    def encode(self, const int[:, ::1] opened, double[:, ::1] picks):
        """Write the picks that open each row's links. False if some row is not radial."""
        if self.count == 0:
            return True
        cdef int words = (2 * self.count + 63) // 64
        cdef word[:, ::1] rows = np.empty((self.count, words), dtype=np.uint64)
        cdef Py_ssize_t row
        cdef bint radial = True
        with nogil:
            for row in range(opened.shape[0]):
                if self.invert(&opened[row, 0], &rows[0, 0], words):
                    self.assign(&opened[row, 0], &rows[0, 0], words, &picks[row, 0])
                else:
                    radial = False
        return radial
