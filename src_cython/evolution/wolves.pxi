"""The grey wolf optimiser's moves and its choice of leaders. Results may leave the box."""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t

from arrays cimport ANY, doubles, height, integers, matrix, new_vector, refuse, vector, width
from members cimport between, like, members, row
from stream cimport Stream, stream_from

cdef enum:
    LEADERS = 3


def hunt(rng, x, leaders, double spread):
    """Each wolf goes to the mean of three points, one scattered round each leader."""
    cdef cnp.ndarray old = members(x, 1), new = like(old)
    cdef cnp.ndarray heads = matrix(leaders, LEADERS, width(old), "leaders")
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j, k
    cdef double total, leader, distance
    for i in range(height(old)):
        for j in range(width(old)):
            total = 0
            for k in range(LEADERS):
                leader = row(heads, k)[j]
                distance = fabs(between(&stream, 0, 2) * leader - row(old, i)[j])
                total += leader - between(&stream, -spread, spread) * distance
            row(new, i)[j] = total / LEADERS
    return new


def promote(ranks):
    """The rows of the new leaders, given the ranks of the three old ones and then of the pack.

    Each wolf in turn ousts the first leader that it beats, unless it ties with an earlier one.
    """
    cdef cnp.ndarray standing = vector(ranks, ANY, "ranks")
    cdef cnp.ndarray result = new_vector(LEADERS, cnp.NPY_INT64)
    cdef const double* rank = doubles(standing)
    cdef int64_t* leader = integers(result)
    cdef Py_ssize_t wolf, k
    if height(standing) < LEADERS:
        refuse("The ranks must begin with those of three leaders.")
    for k in range(LEADERS):
        leader[k] = k
    for wolf in range(LEADERS, height(standing)):
        for k in range(LEADERS):
            if rank[wolf] < rank[leader[k]]:
                leader[k] = wolf
            if rank[wolf] == rank[leader[k]]:
                break
    return result
