"""How MODE-OPF shares its population among its operators: equations 31 to 36 of the paper.

    quality_k   = f_k / sum(f), f_k the objective of the best member that operator k evolved
    diversity_k = d_k / sum(d), d_k the mean distance of its members from that one
    index_k     = t (1 - quality_k) + (1 - t) diversity_k, t the share of the budget used
    share_k     = index_k / sum(index), held within [0.1, 0.9]
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, floor, sqrt
from libc.stdint cimport int64_t

from arrays cimport (
    ANY, doubles, height, integers, matrix, new_vector, refuse, row_numbers, vector, width,
)
from stream cimport Stream, below, stream_from

cdef enum:
    OPERATORS = 3

cdef double LEAST_SHARE = 0.1, MOST_SHARE = 0.9


cdef void to_fractions(double* values, int count) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(count):
        total += values[k]
    for k in range(count):
        values[k] = values[k] / total if 0 < total < INFINITY else 1.0 / count


cdef void make_positive(double* objectives, int count) noexcept nogil:
    """The paper's ratio needs positive, finite objectives. Others give way to their ranks."""
    cdef double[OPERATORS] ranks
    cdef bint usable = True
    cdef int k, other
    for k in range(count):
        usable &= 0 < objectives[k] < INFINITY
        ranks[k] = 1
        for other in range(count):
            ranks[k] += objectives[other] < objectives[k]
    for k in range(0 if usable else count):
        objectives[k] = ranks[k]


cdef inline double distance(const double* one, const double* other, Py_ssize_t size) noexcept nogil:
    # Two sums, so that an addition need not wait for the one before.
    cdef double even = 0, odd = 0
    cdef Py_ssize_t j
    for j in range(0, size - 1, 2):
        even += (one[j] - other[j]) ** 2
        odd += (one[j + 1] - other[j + 1]) ** 2
    if size % 2:
        even += (one[size - 1] - other[size - 1]) ** 2
    return sqrt(even + odd)


@cython.final
cdef class Shares:
    """The share of each of `operators`, which are different numbers from 0 to 2."""

    cdef cnp.ndarray operators, dealt
    cdef int count
    cdef double[OPERATORS] share

    def __cinit__(self, operators):
        self.operators = row_numbers(operators, ANY, OPERATORS, "operators")
        self.count = height(self.operators)
        self.dealt = new_vector(0, cnp.NPY_INT64)
        if not 0 < self.count == len(set(operators)):
            refuse("Give one to three different operators.")
        to_fractions(self.share, self.count)

    @property
    def shares(self):
        return [self.share[k] for k in range(self.count)]

    def deal(self, rng, Py_ssize_t size):
        """An operator for each of `size` members, at random. Each operator gets at least one."""
        if size < self.count:
            refuse(f"{size} members are too few for {self.count} operators.")
        self.dealt = new_vector(size, cnp.NPY_INT64)
        cdef int64_t* dealt = integers(self.dealt)
        cdef Stream stream = stream_from(rng)
        cdef Py_ssize_t k, i, j, end, start = 0
        cdef double reached = 0
        for k in range(self.count):
            reached += self.share[k]
            end = max(<Py_ssize_t>floor(reached * size + 0.5), start + 1)
            end = min(end, size - (self.count - 1 - k))
            for i in range(start, end):
                # Fisher and Yates's shuffle, while filling.
                j = below(&stream, i + 1)
                dealt[i] = dealt[j]
                dealt[j] = integers(self.operators)[k]
            start = end
        return cnp.PyArray_Copy(self.dealt)

    def learn(self, population, order, double progress):
        """Judge the operators by the members last dealt to them, which `order` ranks."""
        cdef Py_ssize_t i, size = height(self.dealt)
        cdef cnp.ndarray x = matrix(population.x, size, ANY, "x")
        cdef cnp.ndarray objective = vector(population.objective, size, "objective")
        cdef cnp.ndarray ranked = row_numbers(order, size, size, "order")
        cdef double[OPERATORS] quality, diversity
        cdef Py_ssize_t row, best, members, columns = width(x)
        cdef int k
        for k in range(self.count):
            members, best, quality[k], diversity[k] = 0, 0, INFINITY, 0
            for i in range(size):
                row = integers(ranked)[i]
                if integers(self.dealt)[row] == integers(self.operators)[k]:
                    if members == 0:
                        best, quality[k] = row, doubles(objective)[row]
                    members += 1
                    diversity[k] += distance(
                        doubles(x) + row * columns, doubles(x) + best * columns, columns
                    )
            diversity[k] /= max(members, 1)
        make_positive(quality, self.count)
        to_fractions(quality, self.count)
        to_fractions(diversity, self.count)
        for k in range(self.count):
            self.share[k] = progress * (1 - quality[k]) + (1 - progress) * diversity[k]
        to_fractions(self.share, self.count)
        for k in range(self.count):
            self.share[k] = min(max(self.share[k], LEAST_SHARE), MOST_SHARE)
        to_fractions(self.share, self.count)
