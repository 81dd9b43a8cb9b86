# Measuring the candidates whose sweeps have ended, and writing the results out.

from libc.math cimport INFINITY, NAN, atan2, sqrt

from lane cimport LANES, lane, lane_abs, lane_any, lane_get, lane_max, lane_sqrt, splat
from sweep_state cimport (
    IDLE, VECTORS, WIDTH, Arc, Batch, Bus, Grid, Measures, Progress, State, in_slot, lane_gather,
    lane_gather_pairs, of_arcs,
)


cdef struct Findings:
    lane loss, deviation, voltage_excess, current_excess


cdef inline lane excess(lane value, lane limit) noexcept nogil:
    return lane_max(value - limit, splat(0))


cdef inline lane current_excess(lane p, lane q, lane v, lane limit) noexcept nogil:
    return excess(lane_sqrt((p * p + q * q) / v), limit)


cdef inline void measure_voltages(
    const Grid* grid, const State* state, int vector, Findings* found
) noexcept nogil:
    cdef lane vm, off = splat(0), outside = splat(0)
    cdef int node
    for node in range(1, grid.walk.nodes):
        vm = lane_sqrt(lane_gather(state.v, &state.trees.slot[node * WIDTH + vector * LANES], 1))
        off += splat(grid.nodes[node].counted) * lane_abs(vm - splat(1))
        outside += excess(splat(grid.nodes[node].vm_min), vm)
        outside += excess(vm, splat(grid.nodes[node].vm_max))
    found.deviation, found.voltage_excess = off, outside


cdef inline void measure_terminals(
    const Grid* grid, const State* state, int vector, Findings* found
) noexcept nogil:
    """Add the loss in the branches' shunts, and check the current at both ends of each."""
    cdef const Arc* arcs = grid.arcs
    cdef const Bus* bus
    cdef lane sum_p = splat(0), sum_q = splat(0), rest_p, rest_q, p, q, v, current, leak, near, far
    cdef int place, i
    for place in range(grid.walk.nodes - 1, 0, -1):
        i = place * VECTORS + vector
        bus, v = &state.bus[i], state.v[i]
        lane_gather_pairs(state.sums, &state.trees.end[i * LANES], 2, &rest_p, &rest_q)
        p, q = bus.p + sum_p - rest_p, bus.q + sum_q - rest_q
        current = (p * p + q * q) / v
        leak = of_arcs(&arcs.far_p, state, i) * v
        found.loss += leak
        far = current_excess(
            p - leak, q - of_arcs(&arcs.far_q, state, i) * v, v, of_arcs(&arcs.far_limit, state, i)
        )

        sum_p += bus.p + bus.r * current
        sum_q += bus.q + bus.x * current
        v = lane_gather(state.v, &state.trees.parent[i * LANES], 1)
        v *= of_arcs(&arcs.near_scale, state, i)
        leak = of_arcs(&arcs.near_p, state, i) * v
        found.loss += leak
        p, q = sum_p - rest_p + leak, sum_q - rest_q + of_arcs(&arcs.near_q, state, i) * v
        near = current_excess(p, q, v, of_arcs(&arcs.near_limit, state, i))
        found.current_excess += lane_max(near, far)


cdef inline void report_voltages(
    const Grid* grid, State* state, int tree, double* out
) noexcept nogil:
    """Write (magnitude, angle) per node. Angles are in radians from the node's substation.

    The voltage behind the impedance is V + z conj(S / V) = V (v + z conj(S)) / v.
    """
    cdef const double* sums = <double*>state.sums
    cdef int place, slot, end, node, parent
    cdef double p, q, v, lead
    cdef const Arc* arc
    out[0], out[1] = 1, 0
    for place in range(1, grid.walk.nodes):
        slot = place * WIDTH + tree
        arc, end = &grid.arcs[state.trees.arc[slot]], state.trees.end[slot]
        p = in_slot(&state.bus.p, sizeof(Bus), slot)[0]
        q = in_slot(&state.bus.q, sizeof(Bus), slot)[0]
        p += sums[2 * (slot + WIDTH)] - sums[2 * end]
        q += sums[2 * (slot + WIDTH) + 1] - sums[2 * end + 1]
        v = (<double*>state.v)[slot]
        lead = atan2(arc.x * p - arc.r * q, v + arc.r * p + arc.x * q)
        node = grid.walk.reaches[state.trees.arc[slot]]
        parent = grid.walk.reaches[state.trees.arc[slot] ^ 1]
        out[2 * node] = sqrt(v)
        out[2 * node + 1] = out[2 * parent + 1] + arc.shift - lead


cdef inline void report_failure(const Batch* batch, Py_ssize_t row, int nodes) noexcept nogil:
    cdef int i
    batch.measures[row] = Measures(INFINITY, INFINITY, INFINITY, INFINITY)
    if batch.voltage:
        for i in range(2 * nodes):
            batch.voltage[2 * nodes * row + i] = NAN


cdef inline void report_ended(
    const Grid* grid, State* state, const Batch* batch, int vector
) noexcept nogil:
    """Report the lanes of a vector that have stopped, which become idle."""
    cdef Progress* progress = &state.progress[vector]
    cdef Findings found = Findings(progress.loss, splat(0), splat(0), splat(0))
    cdef int i, tree
    cdef Py_ssize_t row
    if lane_any(progress.solved):
        measure_voltages(grid, state, vector, &found)
        if grid.needs_terminals:
            measure_terminals(grid, state, vector, &found)
    for i in range(LANES):
        tree = vector * LANES + i
        row = state.row[tree]
        if row == IDLE or lane_get(&progress.running, i):
            continue
        state.row[tree] = IDLE
        if not lane_get(&progress.solved, i):
            report_failure(batch, row, grid.walk.nodes)
            continue
        batch.measures[row] = Measures(
            lane_get(&found.loss, i), lane_get(&found.deviation, i),
            lane_get(&found.voltage_excess, i), lane_get(&found.current_excess, i),
        )
        if batch.voltage:
            report_voltages(grid, state, tree, batch.voltage + 2 * grid.walk.nodes * row)
    progress.solved = splat(0)
