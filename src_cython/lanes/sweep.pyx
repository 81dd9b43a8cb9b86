"""The backward/forward sweep, with a different tree in every lane.

It solves the branch flow equations of Baran and Wu, which are exact on a tree and hold no angles.
For bus k, fed from its parent through a series impedance r + jx:

    v        the squared voltage magnitude
    p + jq   what the bus draws: its load and shunts, less its generation
    P + jQ   what arrives through the impedance: p + jq, and all that is sent on to the children
    l        the squared current, (P^2 + Q^2) / v

    sent by the parent  =  P + r l  +  j (Q + x l)
    v                   =  gain * v_parent  -  (2 (r P + x Q) + (r^2 + x^2) l)

`gain` is the squared turns ratio of a transformer, whose impedance is referred to bus k's side. The
substations are one root with v = 1, and their set points are part of the gains of the arcs that
leave them. Line charging joins the shunts of the two buses. One sweep finds the flows from the
leaves up at the latest voltages, then the voltages from the root down. Only the losses lag behind,
so it needs about half the rounds of a sweep that sums currents.

The buses are in depth-first order (see tree.pxd), so those that bus k feeds take the places from
k + 1 up to end(k). With the running sum C(k) = sum over i >= k of (p + r l),

    P(k) = p(k) + C(k + 1) - C(end(k)),

and likewise Q. So all lanes write the same place, and only read from different ones.

A lane that has converged or collapsed is frozen. Once most are, they are scored and take new
candidates while the slow ones carry on, so a slow candidate holds up only its own lane. No lane
ever reads another, so a result does not depend on the rest of the batch.
"""

from libc.math cimport INFINITY, NAN, atan2, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from lane cimport (
    LANES, lane, lane_abs, lane_less, lane_max, lane_sqrt, lane_where, splat
)
from tree cimport Trees, Walk, grow_tree


cdef extern from "gather.h" nogil:
    lane lane_gather(const void* values, const int* index)


# Each bus waits for the one before it, so two vectors take turns to fill the wait.
cdef enum:
    VECTORS = 2
    WIDTH = VECTORS * LANES
    MOST_SWEEPS = 300
    IDLE = -1

# The error allowed in v, which is twice that in the voltage, and the v that counts as collapse.
cdef double TOLERANCE = 1e-8
cdef double COLLAPSED = 1e-3


# The fields of the records that opfcore/flow/radial/_tables.py describes and fills.
cdef struct Arc:
    double r, x, gain, shift
    double power_p, power_q, current_p, current_q, admittance_p, admittance_q
    double near_p, near_q, near_scale, near_limit, far_p, far_q, far_limit


cdef struct Node:
    double vm_min, vm_max, counted


cdef struct Measures:
    double loss, deviation, voltage_excess, current_excess


cdef struct Grid:
    Walk walk
    const Arc* arcs
    const Node* nodes
    bint voltage_dependent
    bint needs_terminals


cdef struct Batch:
    Py_ssize_t rows
    int loops, units
    const int* opened
    const int* unit_node
    const double* unit_power
    Measures* measures
    double* voltage


cdef struct Bus:
    lane p, q, r, x, gain, drop


# The parts of a bus's draw that go with 1, |V| and |V|^2.
cdef struct Draw:
    lane power_p, power_q, current_p, current_q, admittance_p, admittance_q


# Arrays of lanes are indexed by place * VECTORS + vector, or as doubles by slot.
cdef struct State:
    lane loss[VECTORS]
    lane running[VECTORS]
    lane change[VECTORS]
    lane lowest[VECTORS]
    double last_change[WIDTH]
    int sweeps[WIDTH]
    Py_ssize_t row[WIDTH]
    int length
    Walk walk
    Trees trees
    Bus* bus
    Draw* draw
    lane* v
    lane* sum_p
    lane* sum_q
    int* record


cdef inline double* doubles(lane* vectors) noexcept nogil:
    return <double*>vectors


cdef inline double* in_slot(lane* first, size_t record_size, int slot) noexcept nogil:
    """One slot's entry in an array of records, given that field of the first record."""
    return <double*>(<char*>first + slot // LANES * record_size) + slot % LANES


# ---- The sweep


cdef inline void draw_at_voltage(State* state) noexcept nogil:
    cdef int i
    cdef lane v, vm
    cdef Draw* draw
    for i in range(VECTORS, state.length):
        draw = &state.draw[i]
        v = state.v[i]
        vm = lane_sqrt(v)
        state.bus[i].p = draw.power_p + draw.current_p * vm + draw.admittance_p * v
        state.bus[i].q = draw.power_q + draw.current_q * vm + draw.admittance_q * v


cdef inline lane flow_into(
    Bus* bus, lane v, lane* sum_p, lane* sum_q, const int* end, int i
) noexcept nogil:
    """Extend the running sums by one bus, note its voltage drop, and return its branch's loss."""
    cdef lane drawn_p = bus.p + sum_p[i + VECTORS]
    cdef lane drawn_q = bus.q + sum_q[i + VECTORS]
    cdef lane p = drawn_p - lane_gather(sum_p, end)
    cdef lane q = drawn_q - lane_gather(sum_q, end)
    cdef lane current = (p * p + q * q) * (splat(1) / v)
    cdef lane lost_p = bus.r * current, lost_q = bus.x * current
    sum_p[i] = drawn_p + lost_p
    sum_q[i] = drawn_q + lost_q
    bus.drop = bus.r * (p + p + lost_p) + bus.x * (q + q + lost_q)
    return lost_p


cdef void backward(const Grid* grid, State* state) noexcept nogil:
    cdef Bus* bus = state.bus
    cdef lane* v = state.v
    cdef lane* sum_p = state.sum_p
    cdef lane* sum_q = state.sum_q
    cdef const int* end = state.trees.end
    cdef lane loss[VECTORS]
    cdef int place, vector, i
    if grid.voltage_dependent:
        draw_at_voltage(state)
    for vector in range(VECTORS):
        loss[vector] = splat(0)
    for place in range(grid.walk.nodes - 1, 0, -1):
        for vector in range(VECTORS):
            i = place * VECTORS + vector
            loss[vector] += flow_into(&bus[i], v[i], sum_p, sum_q, &end[i * LANES], i)
    for vector in range(VECTORS):
        state.loss[vector] = lane_where(state.running[vector], loss[vector], state.loss[vector])


cdef void forward(const Grid* grid, State* state) noexcept nogil:
    cdef const Bus* bus = state.bus
    cdef lane* v = state.v
    cdef const int* parent = state.trees.parent
    cdef lane change[VECTORS]
    cdef lane sag[VECTORS]
    cdef lane fresh
    cdef int place, vector, i
    for vector in range(VECTORS):
        change[vector] = splat(0)
        sag[vector] = splat(-1)
    for place in range(1, grid.walk.nodes):
        for vector in range(VECTORS):
            i = place * VECTORS + vector
            fresh = bus[i].gain * lane_gather(v, &parent[i * LANES]) - bus[i].drop
            change[vector] = lane_max(change[vector], lane_abs(fresh - v[i]))
            sag[vector] = lane_max(sag[vector], -fresh)
            v[i] = lane_where(state.running[vector], fresh, v[i])
    for vector in range(VECTORS):
        state.change[vector] = change[vector]
        state.lowest[vector] = -sag[vector]


cdef int freeze_finished(State* state, const Batch* batch) noexcept nogil:
    """Stop the lanes that have converged or never will, and count those that go on."""
    cdef int tree, count = 0
    cdef double change, rate
    cdef bint alive
    for tree in range(WIDTH):
        if not doubles(state.running)[tree]:
            continue
        change = doubles(state.change)[tree]
        rate = change / state.last_change[tree]
        state.last_change[tree] = change
        state.sweeps[tree] += 1
        alive = doubles(state.lowest)[tree] > COLLAPSED and doubles(state.loss)[tree] < INFINITY
        if not alive or state.sweeps[tree] > MOST_SWEEPS:
            doubles(state.running)[tree] = 0
            report_failure(batch, state.row[tree], state.walk.nodes)
            state.row[tree] = IDLE
        elif change <= TOLERANCE * (1 - rate):  # the changes to come are a geometric series
            doubles(state.running)[tree] = 0
        else:
            count += 1
    return count


# ---- Taking candidates in


cdef bint plant(State* state, const Batch* batch, Py_ssize_t row, int tree) noexcept nogil:
    """Put a candidate's tree in a lane. False if it is not radial."""
    cdef const int* opened = batch.opened + row * batch.loops
    if batch.loops and opened[0] < 0:
        return False
    if not grow_tree(state.walk, opened, batch.loops, state.trees, tree, WIDTH):
        clear(state, tree)
        return False
    state.row[tree] = row
    state.sweeps[tree] = 0
    state.last_change[tree] = INFINITY
    doubles(state.running)[tree] = 1
    return True


cdef void clear(State* state, int tree) noexcept nogil:
    """Leave a lane with nothing that could be read out of bounds."""
    cdef int node
    for node in range(state.walk.nodes):
        state.trees.slot[node * WIDTH + tree] = tree


cdef void fetch_buses(const Grid* grid, State* state, const lane* fresh) noexcept nogil:
    """Copy the network's data into each lane's order, and start the fresh lanes flat."""
    cdef const Arc* arcs = grid.arcs
    cdef int i, slot
    cdef const int* record
    for slot in range(WIDTH, state.length * LANES):
        state.record[slot] = state.trees.arc[slot] * (sizeof(Arc) // sizeof(double))
    for i in range(VECTORS, state.length):
        record = &state.record[i * LANES]
        state.bus[i].r = lane_gather(&arcs.r, record)
        state.bus[i].x = lane_gather(&arcs.x, record)
        state.bus[i].gain = lane_gather(&arcs.gain, record)
        state.bus[i].p = lane_gather(&arcs.power_p, record)
        state.bus[i].q = lane_gather(&arcs.power_q, record)
        state.v[i] = lane_where(fresh[i % VECTORS], splat(1), state.v[i])


cdef void add_units(State* state, const Batch* batch, int tree) noexcept nogil:
    cdef Py_ssize_t unit, first = state.row[tree] * batch.units
    cdef int slot
    for unit in range(first, first + batch.units):
        slot = state.trees.slot[batch.unit_node[unit] * WIDTH + tree]
        in_slot(&state.bus.p, sizeof(Bus), slot)[0] -= batch.unit_power[2 * unit]
        in_slot(&state.bus.q, sizeof(Bus), slot)[0] -= batch.unit_power[2 * unit + 1]


cdef void fetch_draws(const Grid* grid, State* state) noexcept nogil:
    cdef const Arc* arcs = grid.arcs
    cdef const int* record
    cdef int i
    for i in range(VECTORS, state.length):
        record = &state.record[i * LANES]
        state.draw[i].power_p = state.bus[i].p
        state.draw[i].power_q = state.bus[i].q
        state.draw[i].current_p = lane_gather(&arcs.current_p, record)
        state.draw[i].current_q = lane_gather(&arcs.current_q, record)
        state.draw[i].admittance_p = lane_gather(&arcs.admittance_p, record)
        state.draw[i].admittance_q = lane_gather(&arcs.admittance_q, record)


cdef void remove_open_charging(
    const Grid* grid, State* state, const Batch* batch, int tree
) noexcept nogil:
    """The tables hold each bus's shunt with every link closed."""
    cdef const int* opened = batch.opened + state.row[tree] * batch.loops
    cdef int i, arc, slot
    for i in range(batch.loops):
        for arc in range(2 * opened[i], 2 * opened[i] + 2):
            slot = state.trees.slot[grid.walk.reaches[arc] * WIDTH + tree]
            in_slot(&state.draw.admittance_p, sizeof(Draw), slot)[0] -= grid.arcs[arc].far_p
            in_slot(&state.draw.admittance_q, sizeof(Draw), slot)[0] -= grid.arcs[arc].far_q


cdef Py_ssize_t refill(
    const Grid* grid, State* state, const Batch* batch, Py_ssize_t row
) noexcept nogil:
    """Fill the idle lanes with the candidates from `row` on, and return the next row."""
    cdef lane fresh[VECTORS]
    cdef int tree
    for tree in range(WIDTH):
        doubles(fresh)[tree] = state.row[tree] == IDLE
        while state.row[tree] == IDLE and row < batch.rows:
            if not plant(state, batch, row, tree):
                report_failure(batch, row, grid.walk.nodes)
            row += 1
    fetch_buses(grid, state, fresh)
    for tree in range(WIDTH):
        if state.row[tree] != IDLE:
            add_units(state, batch, tree)
    if grid.voltage_dependent:
        fetch_draws(grid, state)
        for tree in range(WIDTH):
            if state.row[tree] != IDLE:
                remove_open_charging(grid, state, batch, tree)
    return row


# ---- Handing results out


cdef inline lane excess(lane value, lane limit) noexcept nogil:
    return lane_max(value - limit, splat(0))


cdef void measure_voltages(
    const Grid* grid, const State* state, int vector, lane* deviation, lane* beyond
) noexcept nogil:
    cdef lane vm, off = splat(0), outside = splat(0)
    cdef int node
    for node in range(1, grid.walk.nodes):
        vm = lane_sqrt(lane_gather(state.v, &state.trees.slot[node * WIDTH + vector * LANES]))
        off += splat(grid.nodes[node].counted) * lane_abs(vm - splat(1))
        outside += excess(splat(grid.nodes[node].vm_min), vm)
        outside += excess(vm, splat(grid.nodes[node].vm_max))
    deviation[0] = off
    beyond[0] = outside


cdef void measure_terminals(
    const Grid* grid, const State* state, int vector, lane* loss, lane* beyond
) noexcept nogil:
    """Add the loss in the branches' shunts, and check the current at both ends of each."""
    cdef const Arc* arcs = grid.arcs
    cdef const int* record
    cdef const int* end
    cdef lane near_v, far_v, near_leak, far_leak, rest_p, rest_q, p, q, near, far
    cdef int place, i
    for place in range(1, grid.walk.nodes):
        i = place * VECTORS + vector
        record = &state.record[i * LANES]
        end = &state.trees.end[i * LANES]
        rest_p = lane_gather(state.sum_p, end)
        rest_q = lane_gather(state.sum_q, end)

        near_v = lane_gather(state.v, &state.trees.parent[i * LANES])
        near_v *= lane_gather(&arcs.near_scale, record)
        near_leak = lane_gather(&arcs.near_p, record) * near_v
        p = state.sum_p[i] - rest_p + near_leak
        q = state.sum_q[i] - rest_q + lane_gather(&arcs.near_q, record) * near_v
        near = excess(lane_sqrt((p * p + q * q) / near_v), lane_gather(&arcs.near_limit, record))

        far_v = state.v[i]
        far_leak = lane_gather(&arcs.far_p, record) * far_v
        p = state.bus[i].p + state.sum_p[i + VECTORS] - rest_p - far_leak
        q = state.bus[i].q + state.sum_q[i + VECTORS] - rest_q
        q -= lane_gather(&arcs.far_q, record) * far_v
        far = excess(lane_sqrt((p * p + q * q) / far_v), lane_gather(&arcs.far_limit, record))

        loss[0] += near_leak + far_leak
        beyond[0] += lane_max(near, far)


cdef void report_voltages(const Grid* grid, State* state, int tree, double* out) noexcept nogil:
    """Write (magnitude, angle) per node. Angles are in radians from the node's substation.

    The voltage behind the impedance is V + z conj(S / V) = V (v + z conj(S)) / v.
    """
    cdef int place, slot, end, node, parent
    cdef double p, q, v, lead
    cdef const Arc* arc
    out[0], out[1] = 1, 0
    for place in range(1, grid.walk.nodes):
        slot = place * WIDTH + tree
        arc, end = &grid.arcs[state.trees.arc[slot]], state.trees.end[slot]
        p = in_slot(&state.bus.p, sizeof(Bus), slot)[0]
        q = in_slot(&state.bus.q, sizeof(Bus), slot)[0]
        p += doubles(state.sum_p)[slot + WIDTH] - doubles(state.sum_p)[end]
        q += doubles(state.sum_q)[slot + WIDTH] - doubles(state.sum_q)[end]
        v = doubles(state.v)[slot]
        lead = atan2(arc.x * p - arc.r * q, v + arc.r * p + arc.x * q)
        node = grid.walk.reaches[state.trees.arc[slot]]
        parent = grid.walk.reaches[state.trees.arc[slot] ^ 1]
        out[2 * node] = sqrt(v)
        out[2 * node + 1] = out[2 * parent + 1] + arc.shift - lead


cdef void report_failure(const Batch* batch, Py_ssize_t row, int nodes) noexcept nogil:
    cdef int i
    batch.measures[row] = Measures(INFINITY, INFINITY, INFINITY, INFINITY)
    if batch.voltage:
        for i in range(2 * nodes):
            batch.voltage[2 * nodes * row + i] = NAN


cdef void report_converged(const Grid* grid, State* state, const Batch* batch) noexcept nogil:
    cdef lane loss[VECTORS]
    cdef lane deviation[VECTORS]
    cdef lane voltage[VECTORS]
    cdef lane current[VECTORS]
    cdef int vector, tree
    cdef Py_ssize_t row
    if grid.needs_terminals or batch.voltage:
        # Lanes that froze in the last sweep have older flows than those that froze before it.
        backward(grid, state)
    for vector in range(VECTORS):
        loss[vector], current[vector] = state.loss[vector], splat(0)
        measure_voltages(grid, state, vector, &deviation[vector], &voltage[vector])
        if grid.needs_terminals:
            measure_terminals(grid, state, vector, &loss[vector], &current[vector])
    for tree in range(WIDTH):
        row = state.row[tree]
        if row == IDLE or doubles(state.running)[tree]:
            continue
        batch.measures[row] = Measures(
            doubles(loss)[tree], doubles(deviation)[tree],
            doubles(voltage)[tree], doubles(current)[tree],
        )
        if batch.voltage:
            report_voltages(grid, state, tree, batch.voltage + 2 * grid.walk.nodes * row)
        state.row[tree] = IDLE


# ---- The batch


cdef void solve_batch(const Grid* grid, State* state, const Batch* batch) noexcept nogil:
    cdef Py_ssize_t row = 0
    cdef int running, stragglers
    while row < batch.rows:
        row = refill(grid, state, batch, row)
        stragglers = WIDTH // 4 if row < batch.rows else 0
        running = WIDTH
        while running > stragglers:
            backward(grid, state)
            forward(grid, state)
            running = freeze_finished(state, batch)
        report_converged(grid, state, batch)


cdef inline void* take(char** cursor, size_t size) noexcept nogil:
    cursor[0] += size
    return cursor[0] - size


cdef void* prepare(const Grid* grid, State* state) noexcept nogil:
    """Give the state its memory, in one block that the caller frees."""
    cdef size_t vectors = (grid.walk.nodes + 1) * VECTORS
    cdef size_t indices = vectors * LANES * sizeof(int), table = grid.walk.arcs * sizeof(int)
    cdef size_t draws = vectors * sizeof(Draw) if grid.voltage_dependent else 0
    cdef size_t size = vectors * (sizeof(Bus) + 3 * sizeof(lane)) + draws + 5 * indices + 2 * table
    cdef char* block = <char*>calloc(size + 64, 1)
    if block == NULL:
        return NULL
    cdef char* cursor = block + (64 - <size_t>block % 64)
    cdef int tree
    state.length = grid.walk.nodes * VECTORS
    state.bus = <Bus*>take(&cursor, vectors * sizeof(Bus))
    state.draw = <Draw*>take(&cursor, draws)
    state.v = <lane*>take(&cursor, vectors * sizeof(lane))
    state.sum_p = <lane*>take(&cursor, vectors * sizeof(lane))
    state.sum_q = <lane*>take(&cursor, vectors * sizeof(lane))
    state.record = <int*>take(&cursor, indices)
    state.trees.slot = <int*>take(&cursor, indices)
    state.trees.arc = <int*>take(&cursor, indices)
    state.trees.parent = <int*>take(&cursor, indices)
    state.trees.end = <int*>take(&cursor, indices)
    state.walk = grid.walk
    state.walk.reaches = <int*>memcpy(take(&cursor, table), grid.walk.reaches, table)
    state.walk.following = <int*>memcpy(take(&cursor, table), grid.walk.following, table)
    for tree in range(WIDTH):
        state.row[tree] = IDLE
        doubles(state.running)[tree] = doubles(state.loss)[tree] = 0
        doubles(state.v)[tree] = 1
    return block


cdef class Sweep:
    """One feeder's tables. Any number of threads may solve with it at once."""

    cdef Grid grid
    cdef object tables

    def __init__(self, tables):
        cdef const Arc[::1] arcs = tables.arcs
        cdef const Node[::1] nodes = tables.nodes
        cdef int[::1] reaches = tables.walk.reaches, following = tables.walk.following
        self.tables = tables
        self.grid = Grid(
            Walk(nodes.shape[0], arcs.shape[0], tables.walk.first, &reaches[0], &following[0]),
            &arcs[0], &nodes[0], tables.voltage_dependent, tables.needs_terminals,
        )

    def solve(
        self,
        const int[:, ::1] opened,
        const int[:, ::1] unit_node,
        const double[:, :, ::1] unit_power,
        double[:, ::1] measures,
        double[:, :, ::1] voltage=None,
    ):
        """Fill `measures` and, if given, `voltage` for each row.

        A row opens as many links as there are loops, and has units that inject (P, Q) at nodes.
        If its first link is negative, or it is not radial or has no load flow, its measures are
        infinite and its voltages NaN.
        """
        if opened.shape[0] == 0:
            return
        cdef Batch batch
        memset(&batch, 0, sizeof(Batch))
        batch.rows, batch.loops, batch.units = opened.shape[0], opened.shape[1], unit_node.shape[1]
        batch.measures = <Measures*>&measures[0, 0]
        if batch.loops:
            batch.opened = &opened[0, 0]
        if batch.units:
            batch.unit_node, batch.unit_power = &unit_node[0, 0], &unit_power[0, 0, 0]
        if voltage is not None:
            batch.voltage = &voltage[0, 0, 0]
        cdef State state
        cdef void* block = prepare(&self.grid, &state)
        if block == NULL:
            raise MemoryError
        with nogil:
            solve_batch(&self.grid, &state, &batch)
        free(block)
