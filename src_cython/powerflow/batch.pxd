# Run the rows of a batch through the lanes, and write each row's results.

from block_lu cimport Block
from enums cimport (ADMITTANCES, BRANCHES, CONDUCTANCES, END, LOAD_GROWTH, LOADS, SCHEDULED,
                    SETPOINTS, SLACK_OUTPUTS)
from iteration cimport Progress, solve_from_start, switch_buses
from job cimport Queue, claim
from lane cimport (LANES, lane, lane_any, lane_from_rows, lane_get, lane_less, lane_pairs_to_rows,
                   lane_where, splat)
from libc.math cimport INFINITY, NAN
from phasor cimport Phasor
from scoring cimport score_intact, score_outages
from structures cimport N_LIMIT_KINDS, Complex, Model, NewtonGrid, NewtonOptions
from wiring cimport apply_inputs
from work cimport BranchChange, Start, Work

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


cdef struct Group:
    Py_ssize_t row[LANES]
    int count


cdef inline void* reserve(size_t* address, size_t size) noexcept nogil:
    address[0] += size
    return <void*>(address[0] - size)


cdef inline size_t lay_out(const Model* model, char* memory, Work* work) noexcept nogil:
    """Point `work` into `memory`, and return the bytes that it needs."""
    cdef const NewtonGrid* grid = &model.grid
    cdef const int* section = &model.wiring.section[0]
    cdef size_t n_buses = grid.pattern.n_buses, n_pairs = grid.pattern.n_pairs
    cdef size_t first = <size_t>memory + (-<size_t>memory) % CACHE_LINE
    cdef size_t at = first
    work.voltage = <Phasor*>reserve(&at, n_buses * sizeof(Phasor))
    work.step = <Phasor*>reserve(&at, n_buses * sizeof(Phasor))
    work.matrix = <Block*>reserve(&at, (n_buses + 2 * n_pairs) * sizeof(Block))
    work.saved_voltage = <Phasor*>reserve(&at, n_buses * sizeof(Phasor))
    work.two_port = <Phasor*>reserve(&at, 4 * sizeof(Phasor) * model.wiring.n_adjustable)
    work.switched = <lane*>reserve(&at, grid.n_controlled * sizeof(lane))
    work.q_fixed = <lane*>reserve(&at, grid.n_controlled * sizeof(lane))
    work.terms = <lane*>reserve(&at, model.scoring.n_terms * sizeof(lane))
    work.values = <lane*>reserve(&at, section[<int>END] * sizeof(lane))
    work.slack_output = work.values + section[<int>SLACK_OUTPUTS]
    work.scheduled = <Phasor*>(work.values + section[<int>SCHEDULED])
    work.load = <Phasor*>(work.values + section[<int>LOADS])
    work.setpoint = work.values + section[<int>SETPOINTS]
    work.admittance = <Phasor*>(work.values + section[<int>ADMITTANCES])
    work.conductance = work.values + section[<int>CONDUCTANCES]
    work.branch = <BranchChange*>(work.values + section[<int>BRANCHES])
    work.load_growth = work.values + section[<int>LOAD_GROWTH]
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


cdef inline Progress solve_group(
    const Batch* batch, Work* work, const Group* group, int worth_it
) noexcept nogil:
    gather_inputs(batch, group, work.values)
    apply_inputs(&batch.model.grid, &batch.model.wiring, work)
    return solve_from_start(&batch.model.grid, work, &batch.options, batch.start, worth_it)


cdef inline lane run_group(
    const Batch* batch, Work* work, const Group* group, int worth_it
) noexcept nogil:
    """Solve up to LANES rows and write their results. Return the lanes left unfinished."""
    cdef Progress state = solve_group(batch, work, group, worth_it)
    if batch.options.switching:
        state.converged = switch_buses(&batch.model.grid, work, &batch.options, state.converged)
    write_status(batch, work, group, state.converged)
    if batch.voltage != NULL:
        write_voltages(batch, work, group, state.converged)
    if batch.objective != NULL:
        write_scores(batch, work, group, state.converged)
    return state.pending


cdef inline void run_rows(void* context, Queue* queue, int worker) noexcept nogil:
    """A lane or two that would hold up their group are set aside, to be solved together."""
    cdef const Batch* batch = <Batch*>context
    cdef Py_ssize_t first = 0, stop = 0
    cdef Group group, aside
    cdef lane unfinished
    cdef Work work
    cdef int i
    lay_out(batch.model, batch.scratch[worker], &work)
    aside.count = 0
    while first < stop or claim(queue, &first, &stop):
        group.count = <int>min(stop - first, LANES)
        for i in range(group.count):
            group.row[i] = first + i
        first += group.count
        # Setting aside pays only while there are rows enough left to fill a group.
        unfinished = run_group(
            batch, &work, &group, LANES // 4 + 1 if queue.stop - first >= 4 * LANES else 1
        )
        for i in range(group.count):
            if lane_get(&unfinished, i):
                aside.row[aside.count] = group.row[i]
                aside.count += 1
                if aside.count == LANES:
                    run_group(batch, &work, &aside, 1)
                    aside.count = 0
    if aside.count:
        run_group(batch, &work, &aside, 1)
