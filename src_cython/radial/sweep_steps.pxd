# The backward/forward sweep, with a different tree in every lane.
#
# It solves the branch flow equations of Baran and Wu, which are exact on a tree and hold no angles.
# For bus k, fed from its parent through a series impedance r + jx:
#
#     v        the squared voltage magnitude
#     p + jq   what the bus draws: its load and shunts, less its generation
#     P + jQ   what arrives through the impedance: p + jq, and all that is sent on to the children
#     l        the squared current, (P^2 + Q^2) / v
#
#     sent by the parent  =  P + r l  +  j (Q + x l)
#     v                   =  gain * v_parent  -  (2 (r P + x Q) + (r^2 + x^2) l)
#
# `gain` is the squared turns ratio of a transformer, whose impedance is referred to bus k's side.
# The substations are one root with v = 1, and their set points are part of the gains of the arcs
# that leave them. Line charging joins the shunts of the two buses. One sweep finds the flows from
# the leaves up at a guess of the voltages, then the voltages from the root down.
#
# The buses are in depth-first order (see tree.pxd), so those that bus k feeds take the places from
# k + 1 up to end(k). With the running sum C(k) = sum over i >= k of (p + r l),
#
#     P(k) = p(k) + C(k + 1) - C(end(k)),
#
# and likewise Q. So all lanes write the same place, and only read from different ones.
#
# The residual is what a sweep gives, less its guess. On a heavily loaded feeder it shrinks slowly,
# by a ratio near 1. So the next guess is the secant's: v + ahead * step, with ahead =
# ratio / (1 - ratio). The error left is about the residual over 1 - slope, where the slope is how
# far the sweep's answer moves with its guess.

from libc.math cimport INFINITY

from lane cimport LANES, lane, lane_abs, lane_less, lane_max, lane_sqrt, lane_where, splat
from sweep_state cimport (
    VECTORS, Bus, Draw, Grid, Progress, State, lane_gather, lane_gather_pairs, lane_store_pairs
)


cdef inline lane guess(const State* state, int i, lane ahead) noexcept nogil:
    return state.v[i] + ahead * state.bus[i].step


cdef inline void draw_at_voltage(State* state) noexcept nogil:
    cdef int i
    cdef lane v, vm
    cdef Draw* draw
    for i in range(VECTORS, state.length):
        draw = &state.draw[i]
        v = guess(state, i, state.progress[i % VECTORS].ahead)
        vm = lane_sqrt(v)
        state.bus[i].p = draw.power_p + draw.current_p * vm + draw.admittance_p * v
        state.bus[i].q = draw.power_q + draw.current_q * vm + draw.admittance_q * v


cdef struct Sums:
    lane p, q, loss


cdef inline void flow_into(
    Bus* bus, lane v, Sums* total, lane* sums, const int* end, int i
) noexcept nogil:
    """Extend the running sums by one bus, and note its voltage drop."""
    cdef lane rest_p, rest_q, inverse = splat(1) / v
    lane_gather_pairs(sums, &end[i * LANES], 2, &rest_p, &rest_q)
    cdef lane drawn_p = bus.p + total.p, drawn_q = bus.q + total.q
    cdef lane p = drawn_p - rest_p, q = drawn_q - rest_q
    cdef lane current = (p * p + q * q) * inverse
    total.p, total.q = drawn_p + bus.r * current, drawn_q + bus.x * current
    total.loss += bus.r * current
    lane_store_pairs(&sums[2 * i], total.p, total.q)
    bus.drop = bus.r * (p + p + bus.r * current) + bus.x * (q + q + bus.x * current)


cdef inline void backward(const Grid* grid, State* state) noexcept nogil:
    cdef Bus* bus = state.bus
    cdef const lane* v = state.v
    cdef lane* sums = state.sums
    cdef const int* end = state.trees.end
    cdef Progress* progress = state.progress
    cdef Sums even = Sums(splat(0), splat(0), splat(0)), odd = even
    cdef lane even_ahead = progress[0].ahead, odd_ahead = progress[1].ahead
    cdef int i
    if grid.voltage_dependent:
        draw_at_voltage(state)
    for i in range(state.length - 2, 0, -2):
        flow_into(&bus[i], v[i] + even_ahead * bus[i].step, &even, sums, end, i)
        flow_into(&bus[i + 1], v[i + 1] + odd_ahead * bus[i + 1].step, &odd, sums, end, i + 1)
    progress[0].loss = lane_where(progress[0].running, even.loss, progress[0].loss)
    progress[1].loss = lane_where(progress[1].running, odd.loss, progress[1].loss)


cdef struct Descent:
    lane running, ahead, residual, residual_sum, sag


cdef inline Descent begin_descent(const Progress* progress) noexcept nogil:
    return Descent(progress.running, progress.ahead, splat(0), splat(0), splat(-1))


cdef inline void end_descent(Progress* progress, Descent descent) noexcept nogil:
    progress.residual, progress.residual_sum = descent.residual, descent.residual_sum
    progress.lowest = -descent.sag


cdef inline void drop_to(
    Bus* bus, lane* v, const lane* gain, const int* parent, Descent* descent, int i
) noexcept nogil:
    cdef lane behind = lane_gather(v, &parent[i * LANES], 1)
    if gain:
        behind *= gain[i]
    cdef lane fresh = behind - bus.drop, step = fresh - v[i]
    cdef lane residual = step - descent.ahead * bus.step
    descent.residual = lane_max(descent.residual, lane_abs(residual))
    descent.residual_sum += residual
    descent.sag = lane_max(descent.sag, -fresh)
    bus.step = lane_where(descent.running, step, splat(0))
    v[i] = lane_where(descent.running, fresh, v[i])


cdef inline void forward(const Grid* grid, State* state) noexcept nogil:
    cdef Bus* bus = state.bus
    cdef lane* v = state.v
    cdef const lane* gain = state.gain if grid.has_gains else NULL
    cdef const int* parent = state.trees.parent
    cdef Descent even = begin_descent(&state.progress[0]), odd = begin_descent(&state.progress[1])
    cdef int i
    for i in range(2, state.length, 2):
        drop_to(&bus[i], v, gain, parent, &even, i)
        drop_to(&bus[i + 1], v, gain, parent, &odd, i + 1)
    end_descent(&state.progress[0], even)
    end_descent(&state.progress[1], odd)


cdef inline lane within(lane value, double lower, double upper) noexcept nogil:
    """NaN gives `lower`."""
    return -lane_max(-lane_max(value, splat(lower)), splat(-upper))


cdef inline void extrapolate(Progress* progress) noexcept nogil:
    """Choose the next guess, from how the residual shrank."""
    cdef lane carried = progress.ahead * progress.step_sum
    progress.step_sum = progress.residual_sum + carried
    cdef lane slope = progress.step_sum / (progress.last_residual_sum + carried)
    progress.slope = lane_max(progress.slope, within(slope, 0, 0.995))
    # The sum shows an overshoot, and the largest entry guards against a sum that cancels.
    cdef lane ratio = -lane_max(
        -within(progress.residual_sum / progress.last_residual_sum, 0, 1),
        -within(progress.residual / progress.last_residual, 0, 1),
    )
    ratio = lane_less(ratio, splat(1)) * within(ratio, 0, 0.8)
    progress.ahead = ratio / (splat(1) - ratio)
    progress.last_residual, progress.last_residual_sum = progress.residual, progress.residual_sum


cdef inline void judge(Progress* progress) noexcept nogil:
    """Stop the lanes that have converged, and those that never will."""
    # The error allowed in v, which is twice that in the voltage, and the v that means collapse.
    cdef lane tolerance = splat(1e-8), collapsed = splat(1e-3), most_sweeps = splat(200)
    extrapolate(progress)
    progress.sweeps += splat(1)
    cdef lane alive = (
        progress.running
        * lane_less(collapsed, progress.lowest)
        * lane_less(lane_abs(progress.residual_sum + progress.loss), splat(INFINITY))
        * lane_less(progress.sweeps, most_sweeps)
    )
    cdef lane converged = lane_less(progress.residual, tolerance * (splat(1) - progress.slope))
    progress.solved += alive * converged
    progress.running = alive * (splat(1) - converged)
    progress.ahead *= progress.running
