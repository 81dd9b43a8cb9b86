"""A filter line search (Fletcher and Leyffer), in the symbols of `newton_step.pxd`.

A point has an infeasibility, which is the sum of its residuals, and a merit, which is the scaled
objective less t sum(log z). The filter holds both for the latest points, and accepts a new point
only if none of those is better on both counts.
"""

from kkt cimport evaluate
from libc.math cimport fabs, isfinite, log
from newton_step cimport Side, State, distance, equality_miss

cdef enum:
    FILTER_SIZE = 32


cdef struct Trial:
    double infeasibility
    double merit


cdef struct Filter:
    int count
    Trial[FILTER_SIZE] points
    # Scratch, by variable.
    double* x


cdef inline Trial try_length(State* state, double* x, double barrier, double length) noexcept nogil:
    cdef const Side* side
    cdef double slack, room, infeasibility = 0, logs = 0
    cdef int k
    for k in range(state.n):
        x[k] = state.x[k] + length * state.step[k]
    evaluate(&state.system, x, state.y, False)
    for k in range(state.equality_count):
        infeasibility += fabs(equality_miss(state, k))
    for k in range(state.side_count):
        side = &state.sides[k]
        room = distance(state, side, x)
        slack = max(side.slack + length * side.slack_step, room)
        infeasibility += slack - room
        logs += log(slack)
    return Trial(infeasibility, state.y[0] * state.system.values[0] - barrier * logs)


cdef inline bint accepts(const Filter* kept, Trial trial) noexcept nogil:
    cdef Trial point
    cdef int k
    for k in range(min(kept.count, <int>FILTER_SIZE)):
        point = kept.points[k]
        if trial.infeasibility > point.infeasibility and trial.merit > point.merit:
            return False
    return isfinite(trial.merit)


cdef inline void search_line(State* state, Filter* kept, double barrier) noexcept nogil:
    """Halve the primal step until the filter accepts it."""
    cdef Trial trial, here = try_length(state, kept.x, barrier, 0)
    cdef double length = state.primal_length
    # A new point must gain a little, but rounding errors must not block it.
    kept.points[kept.count % FILTER_SIZE] = Trial(
        (1 - 1e-5) * here.infeasibility + 1e-10,
        here.merit - 1e-8 * here.infeasibility + 1e-13 * fabs(here.merit),
    )
    kept.count += 1
    for _ in range(12):
        trial = try_length(state, kept.x, barrier, length)
        if trial.infeasibility < max(10 * here.infeasibility, 0.1) and accepts(kept, trial):
            state.primal_length = length
            return
        length *= 0.5
    # The filter blocks every length, so it is emptied and a short step is taken.
    kept.count = 0
    state.primal_length *= 0.05
