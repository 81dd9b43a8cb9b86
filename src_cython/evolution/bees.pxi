"""The artificial bee colony's moves and its choice of food sources."""

cimport numpy as cnp
from libc.string cimport memcpy

from arrays cimport (
    ANY, doubles, height, integers, new_matrix, new_vector, row_numbers, vector, width,
)
from members cimport another, between, members, row
from stream cimport Stream, below, stream_from


def visit_sources(rng, x, visited):
    """For each of the rows `visited`, one random variable moves by U(-1, 1) (x - another's)."""
    cdef cnp.ndarray old = members(x, 2)
    cdef cnp.ndarray sources = row_numbers(visited, ANY, height(old), "visited")
    cdef Py_ssize_t i, j, source, partner, columns = width(old)
    cdef cnp.ndarray new = new_matrix(height(sources), columns, cnp.NPY_DOUBLE)
    cdef Stream stream = stream_from(rng)
    for i in range(height(new) if columns else 0):
        source = integers(sources)[i]
        memcpy(row(new, i), row(old, source), columns * sizeof(double))
        j = below(&stream, columns)
        partner = another(&stream, height(old), source)
        row(new, i)[j] += between(&stream, -1, 1) * (row(old, source)[j] - row(old, partner)[j])
    return new


def nectar(fitness):
    """Karaboga's weights for the onlookers: 1 / (1 + f), or 1 + |f| for a negative f."""
    cdef cnp.ndarray values = vector(fitness, ANY, "fitness")
    cdef cnp.ndarray result = new_vector(height(values), cnp.NPY_DOUBLE)
    cdef Py_ssize_t i
    cdef double value
    for i in range(height(values)):
        # The cap keeps a colony in which nothing could be evaluated at even odds.
        value = min(doubles(values)[i], 1e300)
        doubles(result)[i] = 1 / (1 + value) if value >= 0 else min(1 - value, 1e300)
    return result
