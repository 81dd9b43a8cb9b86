"""The two phases of teaching-learning-based optimisation. Results may leave the box."""

cimport numpy as cnp

from arrays cimport doubles, height, vector, width
from members cimport another, checked_row, like, members, row
from stream cimport Stream, below, stream_from, uniform


def teach(rng, x, Py_ssize_t teacher):
    """x + U (teacher - T mean), where each learner draws its teaching factor T from 1 and 2."""
    cdef cnp.ndarray old = members(x, 1), new = like(old)
    cdef Py_ssize_t i, j, columns = width(old)
    cdef cnp.ndarray means = cnp.PyArray_ZEROS(1, [columns], cnp.NPY_DOUBLE, 0)
    cdef const double* best = checked_row(old, teacher)
    cdef const double* here
    cdef double* mean = doubles(means)
    cdef double* out
    cdef Stream stream = stream_from(rng)
    cdef double factor
    for i in range(height(old)):
        here = row(old, i)
        for j in range(columns):
            mean[j] += here[j]
    for i in range(height(old)):
        here, out = row(old, i), row(new, i)
        factor = (1.0 + below(&stream, 2)) / height(old)
        for j in range(columns):
            out[j] = here[j] + uniform(&stream) * (best[j] - factor * mean[j])
    return new


def learn(rng, x, ranks):
    """Each learner moves towards a random other if that one is better, and otherwise away."""
    cdef cnp.ndarray old = members(x, 2), new = like(old)
    cdef cnp.ndarray standing = vector(ranks, height(old), "ranks")
    cdef const double* here
    cdef const double* there
    cdef double* out
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j, partner
    cdef double sign
    for i in range(height(old)):
        partner = another(&stream, height(old), i)
        here, there, out = row(old, i), row(old, partner), row(new, i)
        sign = -1 if doubles(standing)[i] < doubles(standing)[partner] else 1
        for j in range(width(old)):
            out[j] = here[j] + sign * uniform(&stream) * (there[j] - here[j])
    return new
