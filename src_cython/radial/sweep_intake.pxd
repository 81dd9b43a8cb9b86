# Putting candidates into the sweep's idle lanes.

from libc.math cimport INFINITY

from lane cimport LANES, lane, lane_set, lane_where, splat
from sweep_report cimport report_failure
from sweep_state cimport (
    IDLE, VECTORS, WIDTH, Batch, Bus, Draw, Grid, Progress, State, in_slot, lane_gather_pairs,
    of_arcs,
)
from tree cimport grow_tree


cdef inline bint plant(State* state, const Batch* batch, Py_ssize_t row, int tree) noexcept nogil:
    """Put a candidate's tree in a lane. False if it is not radial."""
    cdef const int* opened = batch.opened + row * batch.loops
    if batch.loops and opened[0] < 0:
        return False
    if not grow_tree(state.walk, opened, batch.loops, state.trees, tree, WIDTH):
        return False
    state.row[tree] = row
    return True


cdef inline void restart(Progress* progress, lane fresh) noexcept nogil:
    cdef lane zero = splat(0), unknown = splat(INFINITY)
    progress.running += fresh
    progress.sweeps = lane_where(fresh, zero, progress.sweeps)
    progress.slope = lane_where(fresh, zero, progress.slope)
    progress.step_sum = lane_where(fresh, zero, progress.step_sum)
    progress.last_residual = lane_where(fresh, unknown, progress.last_residual)
    progress.last_residual_sum = lane_where(fresh, unknown, progress.last_residual_sum)


cdef inline void fetch_buses(const Grid* grid, State* state, const lane* fresh) noexcept nogil:
    """Copy the network's data into each lane's order, and start the fresh lanes flat."""
    cdef const double* basics = grid.basics
    cdef const int* arc = state.trees.arc
    cdef Bus* bus = state.bus
    cdef lane* v = state.v
    cdef int i
    for i in range(VECTORS, state.length):
        lane_gather_pairs(basics, &arc[i * LANES], 4, &bus[i].r, &bus[i].x)
        lane_gather_pairs(basics + 2, &arc[i * LANES], 4, &bus[i].p, &bus[i].q)
        bus[i].step = lane_where(fresh[i % VECTORS], splat(0), bus[i].step)
        v[i] = lane_where(fresh[i % VECTORS], splat(1), v[i])
    if grid.has_gains:
        for i in range(VECTORS, state.length):
            state.gain[i] = of_arcs(&grid.arcs.gain, state, i)


cdef inline void add_units(State* state, const Batch* batch, int tree) noexcept nogil:
    cdef Py_ssize_t unit, first = state.row[tree] * batch.units
    cdef int slot
    for unit in range(first, first + batch.units):
        slot = state.trees.slot[batch.unit_node[unit] * WIDTH + tree]
        in_slot(&state.bus.p, sizeof(Bus), slot)[0] -= batch.unit_power[2 * unit]
        in_slot(&state.bus.q, sizeof(Bus), slot)[0] -= batch.unit_power[2 * unit + 1]


cdef inline void fetch_draws(const Grid* grid, State* state) noexcept nogil:
    cdef int i
    for i in range(VECTORS, state.length):
        state.draw[i].power_p = state.bus[i].p
        state.draw[i].power_q = state.bus[i].q
        state.draw[i].current_p = of_arcs(&grid.arcs.current_p, state, i)
        state.draw[i].current_q = of_arcs(&grid.arcs.current_q, state, i)
        state.draw[i].admittance_p = of_arcs(&grid.arcs.admittance_p, state, i)
        state.draw[i].admittance_q = of_arcs(&grid.arcs.admittance_q, state, i)


cdef inline void remove_open_charging(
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


cdef inline Py_ssize_t refill(
    const Grid* grid, State* state, const Batch* batch, Py_ssize_t row
) noexcept nogil:
    """Fill the idle lanes with the candidates from `row` on, and return the next row."""
    cdef lane fresh[VECTORS]
    cdef int tree, vector
    for vector in range(VECTORS):
        fresh[vector] = splat(0)
    for tree in range(WIDTH):
        while state.row[tree] == IDLE and row < batch.rows:
            if plant(state, batch, row, tree):
                lane_set(&fresh[tree // LANES], tree % LANES, 1)
            else:
                report_failure(batch, row, grid.walk.nodes)
            row += 1
    for vector in range(VECTORS):
        restart(&state.progress[vector], fresh[vector])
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
