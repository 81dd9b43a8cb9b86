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
#
# The new voltages and the flows satisfy every equation above, except that the losses and the loads
# were taken at the guess. Each is off by at most the share residual / v of itself. So no bus's
# power mismatch exceeds that share of the `sensitivity`: the branches' whole loss as apparent
# power, plus all that the buses draw as a function of v. A lane has converged when both the error
# in v and this bound on the mismatch are below the tolerance.

from libc.math cimport INFINITY

from lane cimport LANES, lane, lane_abs, lane_less, lane_max, lane_sqrt, lane_where, splat
from sweep_state cimport (
    VECTORS, WIDTH, Bus, Demands, Progress, State, lane_gather, lane_gather_pairs, lane_store_pairs
)
from sweep_tables cimport Feeder


cdef inline lane draw_at_guess(State* state, int vector) noexcept nogil:
    """Set what each bus draws, and return a bound on how fast the sum of that changes with v."""
    cdef lane v, change, load, ahead = state.progress[vector].ahead
    cdef lane one = splat(1), rate = splat(0)
    cdef const Demands* demand
    cdef Py_ssize_t i
    for i in range(VECTORS + vector, state.length, 2):
        demand = &state.demand[i]
        v = state.v[i] + ahead * state.bus[i].step
        change = demand.current * (lane_sqrt(v) - one) + demand.impedance * (v - one)
        state.bus[i].p = demand.p + demand.load_p * change + demand.shunt_p * v
        state.bus[i].q = demand.q + demand.load_q * change + demand.shunt_q * v
        load = lane_abs(demand.load_p) + lane_abs(demand.load_q)
        rate += (demand.current + demand.impedance) * load
        rate += lane_abs(demand.shunt_p) + lane_abs(demand.shunt_q)
    return rate


cdef struct Sums:
    lane p, q, loss, reactive_loss


cdef inline void flow_into(
    Bus* bus, lane v, Sums* total, const lane* sums, lane* own, const int* end
) noexcept nogil:
    """Extend the running sums by one bus, and note its voltage drop.

    Each bus waits for the sums of the one before, so as little as possible depends on them.
    """
    cdef lane rest_p, rest_q, inverse = splat(1) / v, r = bus.r * inverse, x = bus.x * inverse
    lane_gather_pairs(sums, end, 1, &rest_p, &rest_q)
    cdef lane drawn_p = bus.p + total.p, drawn_q = bus.q + total.q
    cdef lane p = drawn_p - rest_p, q = drawn_q - rest_q, squared = p * p + q * q
    total.p, total.q = drawn_p + r * squared, drawn_q + x * squared
    lane_store_pairs(own, total.p, total.q)
    total.loss += r * squared
    total.reactive_loss += lane_abs(x) * squared
    bus.drop = bus.r * (p + (total.p - rest_p)) + bus.x * (q + (total.q - rest_q))


cdef inline void end_ascent(Progress* progress, Sums total, lane load_rate) noexcept nogil:
    progress.loss = lane_where(progress.running, total.loss, progress.loss)
    progress.supply = lane_where(progress.running, total.p, progress.supply)
    cdef lane squared = total.loss * total.loss + total.reactive_loss * total.reactive_loss
    progress.sensitivity = lane_sqrt(squared) + load_rate


cdef inline void backward(const Feeder* feeder, State* state) noexcept nogil:
    cdef Bus* first = state.bus + VECTORS
    cdef Bus* bus = state.bus + state.length
    cdef const lane* v = state.v + state.length
    cdef const lane* sums = state.sums
    cdef lane* own = state.sums + 2 * state.length
    cdef const int* end = state.trees.end + state.length * LANES
    cdef Progress* progress = state.progress
    cdef lane zero = splat(0), even_rate = zero, odd_rate = zero
    cdef Sums even = Sums(zero, zero, zero, zero), odd = even
    cdef lane even_ahead = progress[0].ahead, odd_ahead = progress[1].ahead
    if feeder.voltage_dependent:
        even_rate, odd_rate = draw_at_guess(state, 0), draw_at_guess(state, 1)
    while bus != first:
        bus, v, own, end = bus - VECTORS, v - VECTORS, own - 2 * VECTORS, end - WIDTH
        flow_into(bus, v[0] + even_ahead * bus[0].step, &even, sums, own, end)
        flow_into(bus + 1, v[1] + odd_ahead * bus[1].step, &odd, sums, own + 2, end + LANES)
    end_ascent(&progress[0], even, even_rate)
    end_ascent(&progress[1], odd, odd_rate)


cdef struct Descent:
    lane running, ahead, residual, residual_sum, sag


cdef inline Descent begin_descent(const Progress* progress) noexcept nogil:
    return Descent(progress.running, progress.ahead, splat(0), splat(0), splat(-1))


cdef inline void end_descent(Progress* progress, Descent descent) noexcept nogil:
    progress.residual, progress.residual_sum = descent.residual, descent.residual_sum
    progress.lowest = -descent.sag


cdef inline void drop_to(Bus* bus, lane* v, lane behind, Descent* descent) noexcept nogil:
    cdef lane fresh = behind - bus.drop, old = v[0], step = fresh - old
    cdef lane residual = step - descent.ahead * bus.step
    descent.residual = lane_max(descent.residual, lane_abs(residual))
    descent.residual_sum += residual
    descent.sag = lane_max(descent.sag, -fresh)
    bus.step = lane_where(descent.running, step, splat(0))
    v[0] = lane_where(descent.running, fresh, old)


cdef inline void forward(const Feeder* feeder, State* state) noexcept nogil:
    cdef Bus* bus = state.bus
    cdef const Bus* last = bus + state.length - VECTORS
    cdef const lane* voltages = state.v
    cdef lane* v = state.v
    cdef const lane* gain = state.gain if feeder.has_gains else NULL
    cdef const int* parent = state.trees.parent
    cdef Descent even = begin_descent(&state.progress[0]), odd = begin_descent(&state.progress[1])
    cdef lane behind_even, behind_odd
    while bus != last:
        bus, v, parent = bus + VECTORS, v + VECTORS, parent + WIDTH
        behind_even = lane_gather(voltages, parent, 1)
        behind_odd = lane_gather(voltages, parent + LANES, 1)
        if gain:
            gain += VECTORS
            behind_even, behind_odd = behind_even * gain[0], behind_odd * gain[1]
        drop_to(bus, v, behind_even, &even)
        drop_to(bus + 1, v + 1, behind_odd, &odd)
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


cdef inline void judge(Progress* progress, bint may_extrapolate) noexcept nogil:
    """Stop the lanes that have converged, and those that never will."""
    # The error allowed in v and in the power balance, and the v that means collapse.
    cdef lane tolerance = splat(1e-8), collapsed = splat(1e-3), most_sweeps = splat(200)
    extrapolate(progress)
    progress.sweeps += splat(1)
    cdef lane alive = (
        progress.running
        * lane_less(collapsed, progress.lowest)
        * lane_less(lane_abs(progress.residual_sum + progress.loss), splat(INFINITY))
        * lane_less(progress.sweeps, most_sweeps)
    )
    # On an absurdly small power base, rounding limits the mismatch that can be reached.
    cdef lane sensitivity = within(progress.sensitivity / progress.lowest, 0, 1e6)
    cdef lane converged = (
        lane_less(progress.residual, tolerance * (splat(1) - progress.slope))
        * lane_less(progress.residual * sensitivity, tolerance)
    )
    progress.solved += alive * converged
    progress.running = alive * (splat(1) - converged)
    progress.ahead *= progress.running * splat(may_extrapolate)
