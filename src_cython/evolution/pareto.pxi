"""Choosing among members that have several objectives: one column of `values` for each."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from arrays cimport (
    ANY, doubles, flags, height, integers, mask, matrix, new_vector, row_numbers, vector, width,
)
from stream cimport Stream, below, stream_from


def crowding_distances(values, fronts):
    """Deb's crowding distance of each row, among the rows that have its number in `fronts`."""
    cdef cnp.ndarray table = matrix(values, ANY, ANY, "values")
    cdef Py_ssize_t i, k, first, last, size = height(table), columns = width(table)
    cdef cnp.ndarray column = new_vector(size, cnp.NPY_DOUBLE), ordered
    cdef cnp.ndarray result = cnp.PyArray_ZEROS(1, [size], cnp.NPY_DOUBLE, 0)
    cdef Keys keys = read_keys((vector(fronts, size, "ranks"), column), size)
    cdef double* value = doubles(column)
    cdef double* distance = doubles(result)
    cdef const int64_t* rows
    cdef double span
    for k in range(columns):
        for i in range(size):
            value[i] = doubles(table)[i * columns + k]
        ordered = sorted_rows(keys, 0, None)
        rows, last = integers(ordered), -1
        while last < size - 1:
            first = last = last + 1
            while last < size - 1 and keys.first[rows[last + 1]] == keys.first[rows[first]]:
                last += 1
            distance[rows[first]] = distance[rows[last]] = INFINITY
            span = value[rows[last]] - value[rows[first]]
            for i in range(first + 1, last if 0 < span < INFINITY else 0):
                distance[rows[i]] += (value[rows[i + 1]] - value[rows[i - 1]]) / span
    return result


cdef inline double chebyshev(
    const double* value, const double* factor, Py_ssize_t columns
) noexcept nogil:
    cdef double worst = -INFINITY
    cdef Py_ssize_t k
    for k in range(columns):
        worst = max(worst, value[k] * factor[k])
    return worst


def replace_neighbours(rng, values, factors, neighbours, everywhere, Py_ssize_t most):
    """MOEA/D's update: the row that holds each subproblem afterwards.

    `values` has the holders and then one child of each, measured from the ideal point. Subproblem
    j minimises the greatest of `factors[j]` times a row. The children come in random order. Each
    meets its neighbours in random order, or all subproblems where `everywhere` says so, and
    replaces up to `most` holders that it beats.
    """
    cdef cnp.ndarray weights = matrix(factors, ANY, ANY, "factors")
    cdef Py_ssize_t size = height(weights), columns = width(weights)
    cdef cnp.ndarray table = matrix(values, 2 * size, columns, "values")
    cdef cnp.ndarray near = cnp.PyArray_Copy(row_numbers(neighbours.ravel(), ANY, size, "rows"))
    cdef cnp.ndarray wide = mask(everywhere, size, "everywhere")
    cdef cnp.ndarray holders = cnp.PyArray_Arange(0, size, 1, cnp.NPY_INT64)
    cdef cnp.ndarray children = cnp.PyArray_Copy(holders), anyone = cnp.PyArray_Copy(holders)
    cdef cnp.ndarray levels = new_vector(size, cnp.NPY_DOUBLE)
    cdef const double* value = doubles(table)
    cdef const double* factor = doubles(weights)
    cdef double* level = doubles(levels)
    cdef int64_t* slots
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j, child, slot, count, won, reach = height(near) // max(size, 1)
    cdef double offer
    for i in range(size):
        level[i] = chebyshev(value + i * columns, factor + i * columns, columns)
    for i in range(size):
        child, won = next_shuffled(integers(children), i, size, &stream), 0
        slots = integers(anyone) if flags(wide)[child] else integers(near) + child * reach
        count = size if flags(wide)[child] else reach
        for j in range(count):
            slot = next_shuffled(slots, j, count, &stream)
            offer = chebyshev(value + (size + child) * columns, factor + slot * columns, columns)
            if offer < level[slot]:
                level[slot], integers(holders)[slot] = offer, size + child
                won += 1
                if won == most:
                    break
    return holders


cdef inline int64_t next_shuffled(
    int64_t* rows, Py_ssize_t done, Py_ssize_t count, Stream* stream
) noexcept nogil:
    """One step of Fisher and Yates's shuffle."""
    cdef Py_ssize_t pick = done + below(stream, count - done)
    rows[done], rows[pick] = rows[pick], rows[done]
    return rows[done]
