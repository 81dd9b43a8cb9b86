# Run the rows of a batch through the lanes, and write each row's results.

cimport floats
from doubles cimport Block, Phasor
from enums cimport (ADMITTANCES, BRANCHES, CONDUCTANCES, END, LOAD_GROWTH, LOADS, SCHEDULED,
                    SETPOINTS, SLACK_OUTPUTS)
from float_lane cimport HAS_FLOAT_LANES, widen
from iteration cimport Progress, solve_from_start, switch_buses
from job cimport Queue, claim
from lane cimport (LANES, lane, lane_any, lane_from_rows, lane_get, lane_less, lane_pairs_to_rows,
                   lane_where, splat)
from libc.math cimport INFINITY, NAN
from mixed cimport Outcome, solve_in_mixed_precision
from scoring cimport score_intact, score_outages
from structures cimport N_LIMIT_KINDS, Complex, Model, NewtonGrid, NewtonOptions
from wiring cimport apply_inputs
from work cimport BranchChange, FloatWork, Start, Work

cdef enum:
    MOST_SOURCES = 6
    CACHE_LINE = 64


# The caller's matrices, whose columns together are the inputs, and where results go.
# An output that is not wanted is NULL.
cdef struct Batch:
    const Model* model
    NewtonOptions options
    const Start* start
    char** scratch  # per worker
    int sources
    const double* source[MOST_SOURCES]
    Py_ssize_t source_columns[MOST_SOURCES]
    unsigned char* converged
    int* iterations
    Complex* voltage
    unsigned char* switched
    double* objective
    double* violation
    double* broken
    double* terms


# The rows of the batch that one lane holds.
cdef struct Group:
    const Py_ssize_t* row
    int count


# One thread's memory. Double precision alone needs only the first half.
cdef struct Workspace:
    Work halves[2]
    FloatWork single


cdef inline void* reserve(size_t* address, size_t size) noexcept nogil:
    address[0] += size
    return <void*>(address[0] - size)


cdef inline void lay_out_own(const Model* model, size_t* address, Work* work) noexcept nogil:
    """The arrays that each half of a group needs to itself."""
    cdef const NewtonGrid* grid = &model.grid
    cdef const int* section = &model.wiring.section[0]
    work.voltage = <Phasor*>reserve(address, grid.pattern.n_buses * sizeof(Phasor))
    work.step = <Phasor*>reserve(address, grid.pattern.n_buses * sizeof(Phasor))
    work.two_port = <Phasor*>reserve(address, 4 * sizeof(Phasor) * model.wiring.n_adjustable)
    work.changed = <int*>reserve(address, (model.wiring.n_adjustable // 16 + 1) * CACHE_LINE)
    work.switched = <lane*>reserve(address, grid.n_controlled * sizeof(lane))
    work.q_fixed = <lane*>reserve(address, grid.n_controlled * sizeof(lane))
    work.terms = <lane*>reserve(address, model.scoring.n_terms * sizeof(lane))
    work.values = <lane*>reserve(address, section[<int>END] * sizeof(lane))
    work.slack_output = work.values + section[<int>SLACK_OUTPUTS]
    work.scheduled = <Phasor*>(work.values + section[<int>SCHEDULED])
    work.load = <Phasor*>(work.values + section[<int>LOADS])
    work.setpoint = work.values + section[<int>SETPOINTS]
    work.admittance = <Phasor*>(work.values + section[<int>ADMITTANCES])
    work.conductance = work.values + section[<int>CONDUCTANCES]
    work.branch = <BranchChange*>(work.values + section[<int>BRANCHES])
    work.load_growth = work.values + section[<int>LOAD_GROWTH]


cdef inline size_t lay_out(const Model* model, char* memory, Workspace* space) noexcept nogil:
    """Point `space` into `memory`, and return the bytes that it needs."""
    cdef const NewtonGrid* grid = &model.grid
    cdef size_t per_bus = grid.pattern.n_buses * sizeof(Phasor)
    cdef size_t n_blocks = grid.pattern.n_buses + 2 * <size_t>grid.pattern.n_pairs
    cdef size_t n_varying = grid.varying.start[grid.pattern.n_buses]
    cdef size_t first = <size_t>memory + (-<size_t>memory) % CACHE_LINE
    cdef size_t at = first
    cdef Work* work = &space.halves[0]
    cdef FloatWork* single = &space.single
    work.matrix = <Block*>reserve(&at, n_blocks * sizeof(Block))
    work.saved_voltage = <Phasor*>reserve(&at, per_bus)
    lay_out_own(model, &at, work)
    if HAS_FLOAT_LANES:
        # A lane has the same size in both precisions, and the matrices are never used together.
        space.halves[1] = work[0]
        lay_out_own(model, &at, &space.halves[1])
        single.matrix = <floats.Block*>work.matrix
        single.linearised_at = <floats.Phasor*>work.saved_voltage
        single.change = <floats.Phasor*>reserve(&at, per_bus)
        single.step = <floats.Phasor*>reserve(&at, per_bus)
        single.unbalanced = <floats.Phasor*>reserve(&at, per_bus)
        single.added_current = <floats.Phasor*>reserve(&at, per_bus)
        single.admittance = <floats.Phasor*>reserve(&at, n_varying * sizeof(Phasor))
    return at - first + CACHE_LINE


cdef inline void gather_inputs(const Batch* batch, const Group* group, lane* inputs) noexcept nogil:
    """Turn rows into lanes. Spare lanes repeat the first row, so they add no iterations."""
    cdef const double* row[LANES]
    cdef Py_ssize_t columns, j
    cdef int source, i
    for source in range(batch.sources):
        columns = batch.source_columns[source]
        for i in range(LANES):
            row[i] = batch.source[source] + group.row[i if i < group.count else 0] * columns
        for j in range(columns):
            inputs[j] = lane_from_rows(row, j)
        inputs += columns


cdef inline void write_status(
    const Batch* batch, const Work* work, const Group* group, lane solved
) noexcept nogil:
    cdef int n_controlled = batch.model.grid.n_controlled
    cdef int i, h
    for i in range(group.count):
        if batch.converged != NULL:
            batch.converged[group.row[i]] = lane_get(&solved, i) != 0
        if batch.iterations != NULL:
            batch.iterations[group.row[i]] = <int>lane_get(&work.iterations, i)
        if batch.switched != NULL:
            for h in range(n_controlled):
                batch.switched[group.row[i] * n_controlled + h] = (
                    lane_get(&work.switched[h], i) * lane_get(&solved, i) != 0
                )


cdef inline void write_voltages(
    const Batch* batch, const Work* work, const Group* group, lane solved
) noexcept nogil:
    """In file order: 0 at a dead bus, and NaN throughout a row that failed."""
    cdef const int* position = batch.model.grid.position
    cdef int buses = batch.model.grid.n_file_buses
    cdef double* out[LANES]
    cdef Phasor voltage
    cdef int i, bus
    for i in range(LANES):
        out[i] = <double*>(batch.voltage + group.row[i if i < group.count else 0] * buses)
    for bus in range(buses):
        if position[bus] < 0:
            voltage.re = voltage.im = splat(0)
        else:
            voltage = work.voltage[position[bus]]
        lane_pairs_to_rows(
            lane_where(solved, voltage.re, splat(NAN)),
            lane_where(solved, voltage.im, splat(NAN)),
            out,
            2 * bus,
        )


cdef inline void write_scores(
    const Batch* batch, Work* work, const Group* group, lane solved
) noexcept nogil:
    """A row is infinite throughout if its load flow failed or any of its scores is not finite."""
    cdef const Model* model = batch.model
    cdef lane[N_LIMIT_KINDS] broken
    cdef lane objective = score_intact(model, work, broken)
    cdef lane violation = splat(0)
    cdef double* out
    cdef int i, j
    if model.scoring.n_outages and lane_any(solved):
        score_outages(model, &batch.options, work, solved, broken)
    for j in range(N_LIMIT_KINDS):
        violation += broken[j]
    solved *= lane_less(objective * splat(0) + violation * splat(0), splat(1))
    objective = lane_where(solved, objective, splat(INFINITY))
    violation = lane_where(solved, violation, splat(INFINITY))
    for i in range(group.count):
        batch.objective[group.row[i]] = lane_get(&objective, i)
        batch.violation[group.row[i]] = lane_get(&violation, i)
        out = batch.broken + group.row[i] * model.scoring.n_constraints
        for j in range(model.scoring.n_constraints):
            out[j] = lane_get(&broken[j], i) if j < N_LIMIT_KINDS else 0
            if not lane_get(&solved, i):
                out[j] = INFINITY
        out = batch.terms + group.row[i] * model.scoring.n_terms
        for j in range(model.scoring.n_terms):
            out[j] = lane_get(&work.terms[j], i) if lane_get(&solved, i) else INFINITY


cdef inline void read_group(const Batch* batch, Work* work, const Group* group) noexcept nogil:
    gather_inputs(batch, group, work.values)
    apply_inputs(&batch.model.grid, &batch.model.wiring, work)


cdef inline void finish_group(
    const Batch* batch, Work* work, const Group* group, lane converged
) noexcept nogil:
    if batch.options.switching:
        converged = switch_buses(&batch.model.grid, work, &batch.options, converged)
    write_status(batch, work, group, converged)
    if batch.voltage != NULL:
        write_voltages(batch, work, group, converged)
    if batch.objective != NULL:
        write_scores(batch, work, group, converged)


cdef inline int rows_at_once(const Batch* batch) noexcept nogil:
    cdef bint mixed = batch.options.mixed_precision and batch.start.factors != NULL
    return 2 * LANES if HAS_FLOAT_LANES and mixed and not batch.model.grid.n_dependent else LANES


cdef inline void run_together(
    const Batch* batch, Workspace* space, const Py_ssize_t* rows, int count, int worth_it,
    lane* unfinished,
) noexcept nogil:
    """Solve some rows at once and write their results. Mark in `unfinished` those left aside."""
    cdef const NewtonGrid* grid = &batch.model.grid
    cdef int half, n_halves = 1 + (count > LANES)
    cdef Group[2] groups
    cdef lane[2] converged
    cdef Progress state
    cdef Outcome outcome
    converged[0] = converged[1] = splat(0)
    for half in range(n_halves):
        groups[half] = Group(rows + half * LANES, min(count - half * LANES, LANES))
        read_group(batch, &space.halves[half], &groups[half])
    if rows_at_once(batch) == LANES:
        state = solve_from_start(grid, space.halves, &batch.options, batch.start, worth_it)
        converged[0], unfinished[0] = state.converged, state.pending
    else:
        outcome = solve_in_mixed_precision(
            grid, batch.start, space.halves, n_halves, &space.single, &batch.options, worth_it
        )
        for half in range(n_halves):
            converged[half] = widen(&outcome.converged, half)
            unfinished[half] = widen(&outcome.set_aside, half)
    for half in range(n_halves):
        finish_group(batch, &space.halves[half], &groups[half], converged[half])


cdef inline void run_rows(void* context, Queue* queue, int worker) noexcept nogil:
    """A row or two that would hold up their neighbours are set aside, to be solved together."""
    cdef const Batch* batch = <Batch*>context
    cdef int i, count, worth_it, n_aside = 0, width = rows_at_once(batch)
    cdef Py_ssize_t first = 0, stop = 0
    cdef Py_ssize_t[2 * LANES] rows, aside
    cdef lane[2] unfinished, unused
    cdef Workspace space
    lay_out(batch.model, batch.scratch[worker], &space)
    while first < stop or claim(queue, &first, &stop):
        count = <int>min(stop - first, width)
        for i in range(count):
            rows[i] = first + i
        first += count
        # Setting aside pays only while there are rows enough left to fill the lanes.
        worth_it = width // 4 + 1 if queue.stop - first >= 4 * width else 1
        run_together(batch, &space, rows, count, worth_it, unfinished)
        for i in range(count):
            if lane_get(&unfinished[i // LANES], i % LANES):
                aside[n_aside] = rows[i]
                n_aside += 1
                if n_aside == width:
                    run_together(batch, &space, aside, n_aside, 1, unused)
                    n_aside = 0
    if n_aside:
        run_together(batch, &space, aside, n_aside, 1, unused)
