# Putting candidates into the sweep's idle lanes.

from libc.math cimport INFINITY

from enums cimport (
    ACTIVE_LOAD, ACTIVE_POWER, CONDUCTANCE, REACTIVE_LOAD, REACTIVE_POWER, SETPOINT, SUSCEPTANCE
)
from lane cimport LANES, lane, lane_any, lane_set, lane_where, splat
from sweep_regulators cimport move_set_point, place_regulators
from sweep_report cimport report_failure
from sweep_state cimport (
    IDLE, VECTORS, WIDTH, Batch, Bus, Demands, Ends, Progress, State, in_slot, lane_gather_pairs,
    pair_of,
)
from sweep_tables cimport (
    Arc, ArcEnds, Demand, Feeder, Link, Option, Wire, chosen, describe_link, wire_value
)
from tree cimport grow_tree


cdef inline bint has_nan(const double* inputs, int columns) noexcept nogil:
    cdef bint found = False
    cdef int column
    for column in range(columns):
        found |= inputs[column] != inputs[column]
    return found


cdef inline bint grow(State* state, const Batch* batch, Py_ssize_t row, int tree) noexcept nogil:
    """Put a candidate's tree in a lane. False if it is not radial, or has an input of NaN."""
    cdef const int* opened = batch.opened + row * batch.loops
    if batch.loops and opened[0] < 0 or has_nan(batch.inputs + row * batch.columns, batch.columns):
        return False
    # The periods of one plan have the same tree, and so has every row of a feeder without loops.
    cdef bint same = state.tree_of[tree] != IDLE
    cdef int i = 0
    while same and i < batch.loops:
        same, i = opened[i] == batch.opened[state.tree_of[tree] * batch.loops + i], i + 1
    if not same:
        if not grow_tree(state.walk, opened, batch.loops, state.trees, tree, WIDTH, pair_of(tree)):
            return False
        state.tree_of[tree] = row
    return True


cdef inline void change_links(
    const Feeder* feeder, State* state, const double* inputs, bint undo
) noexcept nogil:
    """Apply the wires to the state's copy of the links, or give that its first values again."""
    cdef const Wire* wire
    cdef const Option* option
    cdef double* value
    cdef Py_ssize_t link
    cdef int i
    for i in range(feeder.link_wires.count):
        wire = &feeder.link_wires.wire[i]
        option = chosen(feeder, wire, inputs)
        if option == NULL:
            continue
        value = <double*>state.links + option.target
        if undo:
            value[0] = (<const double*>feeder.links)[option.target]
        else:
            value[0] += wire_value(wire, option, inputs)
        link = option.target // (sizeof(Link) // sizeof(double))
        describe_link(&state.links[link], &state.arcs[2 * link], &state.arc_ends[2 * link])


cdef inline void put_record(double* entry, const void* record, size_t size) noexcept nogil:
    """Write a record of doubles into one lane of a record of vectors."""
    cdef size_t field
    for field in range(size // sizeof(double)):
        entry[field * LANES] = (<const double*>record)[field]


cdef inline void fill_buses(
    const Feeder* feeder, State* state, int vector, lane fresh, const lane* more
) noexcept nogil:
    """Copy the feeder's data into the fresh lanes, in the order of their trees. They start flat.

    `more` has the shares by which the P and the Q of the loads grow.
    """
    cdef const Arc* arcs = feeder.arcs
    cdef const int* arc = state.trees.arc
    cdef Bus* buses = state.bus
    cdef Bus* bus
    cdef lane* v = state.v
    cdef lane r, x, p, q, load_p, load_q
    cdef bint scaled = feeder.factor_wires.count
    cdef size_t stride = sizeof(Arc) // sizeof(double)
    cdef Py_ssize_t i
    for i in range(VECTORS + vector, state.length, 2):
        lane_gather_pairs(&arcs.r, &arc[i * LANES], stride, &r, &x)
        lane_gather_pairs(&arcs.p, &arc[i * LANES], stride, &p, &q)
        if scaled:
            lane_gather_pairs(&arcs.load_p, &arc[i * LANES], stride, &load_p, &load_q)
            p, q = p + more[0] * load_p, q + more[1] * load_q
        bus = &buses[i]
        bus.r, bus.x = lane_where(fresh, r, bus.r), lane_where(fresh, x, bus.x)
        bus.p, bus.q = lane_where(fresh, p, bus.p), lane_where(fresh, q, bus.q)
        bus.step, v[i] = lane_where(fresh, splat(0), bus.step), lane_where(fresh, splat(1), v[i])


cdef inline void fill_extras(const Feeder* feeder, State* state, int tree) noexcept nogil:
    """The same for one lane, and the data that plain feeders do without."""
    cdef const ArcEnds* ends
    cdef int place, slot, arc, parent
    for place in range(1, feeder.walk.nodes):
        slot = place * WIDTH + tree
        arc, parent = state.trees.arc[slot], state.trees.parent[slot]
        ends = &state.arc_ends[arc]
        if feeder.link_wires.count:
            in_slot(&state.bus.r, sizeof(Bus), slot)[0] = state.arcs[arc].r
            in_slot(&state.bus.x, sizeof(Bus), slot)[0] = state.arcs[arc].x
        if feeder.has_gains:
            (<double*>state.gain)[slot] = ends.gain
        if state.has_ends:
            put_record(in_slot(&state.ends.shift, sizeof(Ends), slot), ends, sizeof(ArcEnds))
        if feeder.voltage_dependent:
            put_record(
                in_slot(&state.demand.p, sizeof(Demands), slot),
                &feeder.demands[feeder.walk.reaches[arc]], sizeof(Demand),
            )
            add_to(&state.demand.shunt_p, slot, ends.far_p)
            add_to(&state.demand.shunt_q, slot, ends.far_q)
            add_to(&state.demand.shunt_p, parent, ends.near_p)
            add_to(&state.demand.shunt_q, parent, ends.near_q)


cdef inline void add_to(lane* field, int slot, double value) noexcept nogil:
    in_slot(field, sizeof(Demands), slot)[0] += value


cdef inline void add_demand(
    const Feeder* feeder, State* state, int slot, bint reactive, double value, bint is_load
) noexcept nogil:
    in_slot(&state.bus.p + reactive, sizeof(Bus), slot)[0] += value
    if feeder.voltage_dependent:
        add_to(&state.demand.p + reactive, slot, value)
        add_to(&state.demand.load_p + reactive, slot, value * is_load)


cdef inline void load_growth(
    const Feeder* feeder, const double* inputs, double* shares
) noexcept nogil:
    """The shares by which the P and the Q of every load grow."""
    cdef const Wire* wire
    cdef const Option* option
    cdef int i
    shares[0] = shares[1] = 0
    for i in range(feeder.factor_wires.count):
        wire = &feeder.factor_wires.wire[i]
        option = chosen(feeder, wire, inputs)
        if option != NULL:
            shares[0] += (wire.action != REACTIVE_LOAD) * wire_value(wire, option, inputs)
            shares[1] += (wire.action != ACTIVE_LOAD) * wire_value(wire, option, inputs)


cdef inline void scale_demands(
    const Feeder* feeder, State* state, const double* inputs, int tree
) noexcept nogil:
    cdef double shares[2]
    cdef int node, slot
    load_growth(feeder, inputs, shares)
    for node in range(1, feeder.walk.nodes):
        slot = state.trees.slot[node * WIDTH + tree]
        add_demand(feeder, state, slot, False, shares[0] * feeder.demands[node].load_p, True)
        add_demand(feeder, state, slot, True, shares[1] * feeder.demands[node].load_q, True)


cdef inline void change_nodes(
    const Feeder* feeder, State* state, const double* inputs, int tree
) noexcept nogil:
    cdef const Wire* wire
    cdef const Option* option
    cdef double value
    cdef int i, slot
    for i in range(feeder.node_wires.count):
        wire = &feeder.node_wires.wire[i]
        option = chosen(feeder, wire, inputs)
        if option == NULL:
            continue
        slot = state.trees.slot[option.target * WIDTH + tree]
        value = wire_value(wire, option, inputs)
        if wire.action == ACTIVE_POWER or wire.action == REACTIVE_POWER:
            add_demand(feeder, state, slot, wire.action == REACTIVE_POWER, -value, False)
        elif wire.action == ACTIVE_LOAD or wire.action == REACTIVE_LOAD:
            add_demand(feeder, state, slot, wire.action == REACTIVE_LOAD, value, True)
        elif wire.action == CONDUCTANCE:
            add_to(&state.demand.shunt_p, slot, value)
        elif wire.action == SUSCEPTANCE:
            add_to(&state.demand.shunt_q, slot, -value)
        elif wire.action == SETPOINT:
            move_set_point(&state.held[tree], slot, value)


cdef inline void restart(Progress* progress, lane fresh) noexcept nogil:
    cdef lane zero = splat(0), unknown = splat(INFINITY)
    progress.running += fresh
    progress.sweeps = lane_where(fresh, zero, progress.sweeps)
    progress.slope = lane_where(fresh, zero, progress.slope)
    progress.step_sum = lane_where(fresh, zero, progress.step_sum)
    progress.last_residual = lane_where(fresh, unknown, progress.last_residual)
    progress.last_residual_sum = lane_where(fresh, unknown, progress.last_residual_sum)


cdef inline void apply_wires(
    const Feeder* feeder, State* state, const double* inputs, int tree
) noexcept nogil:
    if feeder.link_wires.count or feeder.has_gains or feeder.voltage_dependent or state.has_ends:
        change_links(feeder, state, inputs, False)
        fill_extras(feeder, state, tree)
        change_links(feeder, state, inputs, True)
    if feeder.factor_wires.count and feeder.voltage_dependent:
        scale_demands(feeder, state, inputs, tree)
    if feeder.regulator_wires.count:
        place_regulators(feeder, state, inputs, tree)
    change_nodes(feeder, state, inputs, tree)


cdef inline Py_ssize_t refill(
    const Feeder* feeder, State* state, const Batch* batch, Py_ssize_t row
) noexcept nogil:
    """Fill the idle lanes with the candidates from `row` on, and return the next row."""
    cdef lane fresh
    cdef lane more[2]
    cdef double shares[2]
    cdef Py_ssize_t first = row
    cdef int vector, tree
    for vector in range(VECTORS):
        fresh = more[0] = more[1] = splat(0)
        for tree in range(vector * LANES, (vector + 1) * LANES):
            while state.row[tree] == IDLE and row < batch.rows:
                if grow(state, batch, row, tree):
                    state.row[tree] = row
                    lane_set(&fresh, tree % LANES, 1)
                    if feeder.factor_wires.count:
                        load_growth(feeder, batch.inputs + row * batch.columns, shares)
                        lane_set(&more[0], tree % LANES, shares[0])
                        lane_set(&more[1], tree % LANES, shares[1])
                else:
                    report_failure(batch, row, feeder.walk.nodes)
                row += 1
        if lane_any(fresh):
            restart(&state.progress[vector], fresh)
            fill_buses(feeder, state, vector, fresh, more)
    for tree in range(WIDTH):
        if state.row[tree] >= first:
            apply_wires(feeder, state, batch.inputs + state.row[tree] * batch.columns, tree)
    return row
