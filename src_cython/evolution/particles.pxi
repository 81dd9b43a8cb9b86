"""The flight of a particle swarm."""

cimport numpy as cnp
from libc.stdint cimport int32_t, uint64_t

from arrays cimport ANY, doubles, height, matrix, new_vector, refuse, vector, width
from box cimport clipped
from members cimport alongside, like, members, row
from stream cimport Stream, bits, stream_from


def fly_particles(
    rng, x, velocities, own_bests, leaders, lower, upper,
    double inertia, double cognitive, double social, double top_speed, double rebound,
):
    """The new positions and velocities. `leaders` has one row for all, or one for each.

    v = inertia v + cognitive U (own best - x) + social U (leader - x), at most `top_speed` times
    the variable's range. A particle stops at a bound, where v is multiplied by -`rebound`.
    """
    cdef cnp.ndarray old = members(x, 1), new = like(old), speeds = like(old)
    cdef Py_ssize_t i, j, columns = width(old)
    cdef cnp.ndarray before = alongside(old, velocities, "velocities")
    cdef cnp.ndarray bests = alongside(old, own_bests, "own_bests")
    cdef cnp.ndarray guides = matrix(leaders, ANY, columns, "leaders")
    cdef cnp.ndarray lows = vector(lower, columns, "lower"), highs = vector(upper, columns, "upper")
    if height(guides) != 1 and height(guides) != height(old):
        refuse("Give one leader for all particles, or one for each.")
    cdef Stream stream = stream_from(rng)
    cdef const double* low = doubles(lows)
    cdef const double* high = doubles(highs)
    cdef const double* here
    cdef const double* was
    cdef const double* best
    cdef const double* guide
    cdef double* out
    cdef double* speed
    cdef double velocity, limit, reached, stopped
    # Each word gives both draws of a coordinate. Drawing first lets the other loops vectorise.
    cdef cnp.ndarray draws = new_vector(2 * columns, cnp.NPY_INT32)
    cdef int32_t* own = <int32_t*>cnp.PyArray_DATA(draws)
    cdef int32_t* shared = own + columns
    cdef uint64_t word
    cognitive, social = cognitive / 2147483648.0, social / 2147483648.0
    for i in range(height(old)):
        here, was, best = row(old, i), row(before, i), row(bests, i)
        guide, out, speed = row(guides, i % height(guides)), row(new, i), row(speeds, i)
        for j in range(columns):
            word = bits(&stream)
            own[j], shared[j] = <int32_t>(word >> 33), <int32_t>(word & 0x7FFFFFFFULL)
        for j in range(columns):
            velocity = inertia * was[j] + cognitive * own[j] * (best[j] - here[j])
            speed[j] = velocity + social * shared[j] * (guide[j] - here[j])
        for j in range(columns):
            limit = top_speed * (high[j] - low[j])
            velocity = clipped(speed[j], -limit, limit)
            reached = here[j] + velocity
            stopped = clipped(reached, low[j], high[j])
            out[j], speed[j] = stopped, velocity * (1.0 if stopped == reached else -rebound)
    return new, speeds
