# Measuring the candidates whose sweeps have ended, and writing the results out.

from libc.math cimport INFINITY, NAN, atan2, sqrt

from lane cimport (
    LANES, lane, lane_abs, lane_any, lane_get, lane_max, lane_set, lane_sqrt, lane_where, splat
)
from sweep_state cimport (
    IDLE, VECTORS, WIDTH, Batch, Bus, Ends, Measures, Progress, State, in_slot, lane_gather,
    lane_gather_pairs, pair_of,
)
from sweep_tables cimport Feeder


cdef struct Findings:
    lane loss, deviation, stability, voltage_excess, current_excess


cdef inline lane excess(lane value, lane limit) noexcept nogil:
    return lane_max(value - limit, splat(0))


cdef inline lane current_excess(lane p, lane q, lane v, lane limit) noexcept nogil:
    return excess(lane_sqrt((p * p + q * q) / v), limit)


cdef inline void measure_voltages(
    const Feeder* feeder, const State* state, int vector, Findings* found
) noexcept nogil:
    cdef lane vm, off = splat(0), outside = splat(0)
    cdef Py_ssize_t node
    for node in range(1, feeder.walk.nodes):
        vm = lane_sqrt(lane_gather(state.v, &state.trees.slot[node * WIDTH + vector * LANES], 1))
        off += splat(feeder.nodes[node].counted) * lane_abs(vm - splat(1))
        outside += excess(splat(feeder.nodes[node].vm_min), vm)
        outside += excess(vm, splat(feeder.nodes[node].vm_max))
    found.deviation, found.voltage_excess = off, outside


cdef inline void sum_from(
    const State* state, int first, int i, lane* p, lane* q
) noexcept nogil:
    """The draws and losses from vector `first` on, up to the last bus that vector `i` feeds."""
    cdef int pairs[LANES]
    cdef lane rest_p, rest_q
    cdef int k
    for k in range(LANES):
        pairs[k] = 2 * first * LANES + pair_of(k)
    lane_gather_pairs(state.sums, pairs, 1, p, q)
    lane_gather_pairs(state.sums, &state.trees.end[i * LANES], 1, &rest_p, &rest_q)
    p[0] -= rest_p
    q[0] -= rest_q


cdef inline void arrived_at(const State* state, int i, lane* p, lane* q) noexcept nogil:
    sum_from(state, i + VECTORS, i, p, q)
    p[0] += state.bus[i].p
    q[0] += state.bus[i].q


cdef inline void measure_ends(const State* state, int vector, Findings* found) noexcept nogil:
    """Add the loss in the branches' shunts, and check the current at both ends of each."""
    cdef const Ends* ends
    cdef lane p, q, v, near_v, near, far
    cdef int i
    for i in range(VECTORS + vector, state.length, 2):
        ends, v = &state.ends[i], state.v[i]
        arrived_at(state, i, &p, &q)
        far = current_excess(p - ends.far_p * v, q - ends.far_q * v, v, ends.far_limit)
        near_v = lane_gather(state.v, &state.trees.parent[i * LANES], 1) * ends.near_scale
        sum_from(state, i, i, &p, &q)
        p, q = p + ends.near_p * near_v, q + ends.near_q * near_v
        near = current_excess(p, q, near_v, ends.near_limit)
        found.loss += ends.far_p * v + ends.near_p * near_v
        found.current_excess += lane_max(near, far)


cdef inline lane inverse_stability(
    const Feeder* feeder, const State* state, int vector
) noexcept nogil:
    """One over the least voltage stability index of the buses.

    The index is the discriminant of the equation for v, and equals (v - (r^2 + x^2) l)^2.
    """
    cdef lane p, q, root, counted = splat(0), highest = splat(-INFINITY)
    cdef const Bus* bus
    cdef int i, k, node
    for i in range(VECTORS + vector, state.length, 2):
        for k in range(LANES):
            node = feeder.walk.reaches[state.trees.arc[i * LANES + k]]
            lane_set(&counted, k, feeder.nodes[node].counted)
        bus = &state.bus[i]
        arrived_at(state, i, &p, &q)
        root = state.v[i] - (bus.r * bus.r + bus.x * bus.x) * (p * p + q * q) / state.v[i]
        highest = lane_where(counted, lane_max(highest, -root * root), highest)
    return splat(-1) / highest


cdef inline void report_voltages(
    const Feeder* feeder, State* state, int tree, double* out
) noexcept nogil:
    """Write (magnitude, angle) per node. Angles are in radians.

    The voltage behind the impedance is V + z conj(S / V) = V (v + z conj(S)) / v.
    """
    cdef const double* sums = <double*>state.sums
    cdef int place, slot, after, end, node, parent
    cdef double p, q, r, x, v, lead
    out[0], out[1] = 1, 0
    for place in range(1, feeder.walk.nodes):
        slot = place * WIDTH + tree
        after, end = pair_of(slot + WIDTH), state.trees.end[slot]
        p = in_slot(&state.bus.p, sizeof(Bus), slot)[0] + (sums[after] - sums[end])
        q = in_slot(&state.bus.q, sizeof(Bus), slot)[0] + (sums[after + 1] - sums[end + 1])
        r = in_slot(&state.bus.r, sizeof(Bus), slot)[0]
        x = in_slot(&state.bus.x, sizeof(Bus), slot)[0]
        v = (<double*>state.v)[slot]
        lead = atan2(x * p - r * q, v + r * p + x * q)
        node = feeder.walk.reaches[state.trees.arc[slot]]
        parent = feeder.walk.reaches[state.trees.arc[slot] ^ 1]
        out[2 * node] = sqrt(v)
        out[2 * node + 1] = (
            out[2 * parent + 1] + in_slot(&state.ends.shift, sizeof(Ends), slot)[0] - lead
        )


cdef inline void report_failure(const Batch* batch, Py_ssize_t row, int nodes) noexcept nogil:
    cdef int i
    batch.measures[row] = Measures(INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY)
    if batch.voltage:
        for i in range(2 * nodes):
            batch.voltage[2 * nodes * row + i] = NAN


cdef inline void report_ended(
    const Feeder* feeder, State* state, const Batch* batch, int vector
) noexcept nogil:
    """Report the lanes of a vector that have stopped, which become idle."""
    cdef Progress* progress = &state.progress[vector]
    cdef Findings found = Findings(progress.loss, splat(0), splat(NAN), splat(0), splat(0))
    cdef int i, tree
    cdef Py_ssize_t row
    if lane_any(progress.solved):
        measure_voltages(feeder, state, vector, &found)
        if feeder.needs_ends:
            measure_ends(state, vector, &found)
        if feeder.needs_stability:
            found.stability = inverse_stability(feeder, state, vector)
    for i in range(LANES):
        tree = vector * LANES + i
        row = state.row[tree]
        if row == IDLE or lane_get(&progress.running, i):
            continue
        state.row[tree] = IDLE
        if not lane_get(&progress.solved, i):
            report_failure(batch, row, feeder.walk.nodes)
            continue
        batch.measures[row] = Measures(
            lane_get(&found.loss, i), lane_get(&found.deviation, i), lane_get(&found.stability, i),
            lane_get(&found.voltage_excess, i), lane_get(&found.current_excess, i),
            lane_get(&progress.supply, i),
        )
        if batch.voltage:
            report_voltages(feeder, state, tree, batch.voltage + 2 * feeder.walk.nodes * row)
    progress.solved = splat(0)
