"""The moves of the whale optimisation algorithm. Results may leave the box."""

cimport numpy as cnp
from libc.math cimport M_PI, cos, exp, fabs

from arrays cimport height, matrix, width
from members cimport between, like, members, row
from stream cimport Stream, below, stream_from, uniform


def move_whales(rng, x, leader, double spread, double spiral, bint per_variable):
    """At even odds a whale spirals round the leader, or goes to prey - A |C prey - x|.

    A is uniform within +-`spread`, and C from 0 to 2. The prey is the leader where |A| < 1, and
    otherwise a random whale.
    """
    cdef cnp.ndarray old = members(x, 1), new = like(old)
    cdef cnp.ndarray leaders = matrix(leader, 1, width(old), "leader")
    cdef const double* best = row(leaders, 0)
    cdef const double* here
    cdef const double* other
    cdef double* out
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j
    cdef double prey, turn, step = 0, weight = 0
    for i in range(height(old)):
        here, out = row(old, i), row(new, i)
        if uniform(&stream) >= 0.5:
            turn = between(&stream, -1, 1)
            step = exp(spiral * turn) * cos(2 * M_PI * turn)
            for j in range(width(old)):
                out[j] = best[j] + step * fabs(best[j] - here[j])
            continue
        other = row(old, below(&stream, height(old)))
        for j in range(width(old)):
            if per_variable or j == 0:
                step = between(&stream, -spread, spread)
                weight = between(&stream, 0, 2)
            prey = (best if fabs(step) < 1 else other)[j]
            out[j] = prey - step * fabs(weight * prey - here[j])
    return new
