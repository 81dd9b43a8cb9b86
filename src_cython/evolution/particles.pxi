"""The flight of a particle swarm."""

cimport numpy as cnp

from arrays cimport ANY, doubles, height, matrix, refuse, vector, width
from box cimport clipped
from members cimport alongside, like, members, row
from stream cimport Stream, stream_from, uniform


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
    cdef double velocity, limit, reached
    for i in range(height(old)):
        here, was, best = row(old, i), row(before, i), row(bests, i)
        guide, out, speed = row(guides, i % height(guides)), row(new, i), row(speeds, i)
        for j in range(columns):
            velocity = inertia * was[j] + cognitive * uniform(&stream) * (best[j] - here[j])
            velocity += social * uniform(&stream) * (guide[j] - here[j])
            limit = top_speed * (high[j] - low[j])
            velocity = clipped(velocity, -limit, limit)
            reached = here[j] + velocity
            out[j] = clipped(reached, low[j], high[j])
            speed[j] = velocity if out[j] == reached else -rebound * velocity
    return new, speeds
