"""The load-flow kernel: runs the rows of a batch through the lanes, without the GIL.

The mathematics is in equations.pxd and iteration.pxd. The Python layer checks every shape.
"""

from block_lu cimport Block
from grid cimport Grid, Holder, Patch, Settings, Start, Work
from iteration cimport Progress, solve_from_start, switch_buses
from l_index cimport largest_l_index
from lane cimport LANES, lane, lane_any, lane_get, lane_set
from libc.math cimport INFINITY, NAN
from libc.string cimport memset
from phasor cimport Complex, Phasor, spread
from scoring cimport KINDS, Limits, score_intact, score_outages
from sharing cimport share_first_lane, start_size
from wiring cimport PATCHES_PER_BRANCH, Wiring, apply_inputs

import numpy as np

WIDTH = LANES

cdef enum:
    MOST_SOURCES = 4


# The caller's matrices, whose columns together are the inputs, and where results go.
# An output that is not wanted is NULL.
cdef struct Batch:
    int sources
    const double* source[MOST_SOURCES]
    int source_columns[MOST_SOURCES]
    const Start* start
    unsigned char* converged
    int* iterations
    Complex* voltage
    unsigned char* switched
    double* objective
    double* broken
    int broken_columns
    double* slack


cdef class Centre:
    """Where load flows start: any voltages, or a solved point from Kernel.centre_at."""

    cdef Start start
    cdef double[::1] memory

    def __init__(self, voltage):
        self.memory = np.array(voltage, np.complex128).view(np.float64)
        self.start.voltage = <const Complex*>&self.memory[0]


cdef class Kernel:
    """A grid, wired to the columns of a batch. Any number of threads may use it at once."""

    cdef Grid grid
    cdef Wiring wiring
    cdef Limits limits
    cdef const int* position
    cdef int file_buses
    cdef int most_patches
    cdef list arrays
    cdef list spare_scratch

    def __init__(self, grid, wiring, limits=None):
        self.arrays = []
        self.spare_scratch = []
        self.read_grid(grid)
        self.read_wiring(wiring)
        if limits is not None:
            self.read_limits(limits)

    def solve(
        self, sources, settings, Centre centre not None, Py_ssize_t first, Py_ssize_t stop,
        unsigned char[::1] converged,
        double complex[:, ::1] voltage,
        unsigned char[:, ::1] switched,
    ):
        """Solve rows `first` to `stop`. Voltages come out in file order, and NaN on failure."""
        cdef Batch batch = read_sources(sources)
        batch.converged = &converged[0]
        batch.voltage = <Complex*>&voltage[0, 0]
        batch.switched = NULL if switched is None else &switched[0, 0]
        self.run(&batch, settings, centre, first, stop)

    def solve_one(self, Settings settings, Centre centre not None):
        """For a kernel without inputs: (steps taken, voltages or None, switched or None)."""
        cdef double complex[::1] voltage_view
        cdef unsigned char[::1] switched_view
        cdef unsigned char converged = 0
        cdef int iterations = 0
        cdef Batch batch = read_sources(())
        voltage_view = voltage = np.empty(self.file_buses, np.complex128)
        batch.voltage = <Complex*>&voltage_view[0]
        batch.converged = &converged
        batch.iterations = &iterations
        switched = None
        if settings.switching:
            switched_view = switched = np.empty(self.grid.helds, np.uint8)
            batch.switched = &switched_view[0]
        self.run(&batch, settings, centre, 0, 1)
        return iterations, voltage if converged else None, switched

    def score(
        self, candidates, settings, Centre centre not None, Py_ssize_t first, Py_ssize_t stop,
        double[::1] objective,
        double[:, ::1] broken,
        double[:, ::1] slack,
        double complex[:, ::1] voltage,
        unsigned char[:, ::1] switched,
    ):
        """Solve and score rows `first` to `stop`. The objective is infinite on failure."""
        cdef Batch batch = read_sources((candidates,))
        batch.objective = &objective[0]
        batch.broken = &broken[0, 0]
        batch.broken_columns = broken.shape[1]
        batch.slack = &slack[0, 0]
        batch.voltage = NULL if voltage is None else <Complex*>&voltage[0, 0]
        batch.switched = NULL if switched is None else &switched[0, 0]
        self.run(&batch, settings, centre, first, stop)

    def centre_at(self, sources, Settings settings, Centre centre not None):
        """Solve the first row from `centre`, and return a centre at that solution, or None."""
        cdef Batch batch = read_sources(sources)
        cdef Py_ssize_t row = 0
        cdef Work work
        cdef Centre solved = None
        scratch = self.take_scratch(&work)
        gather_inputs(&batch, &row, 1, work.inputs)
        apply_inputs(&self.grid, &self.wiring, &work)
        cdef Progress state = solve_from_start(&self.grid, &work, &settings, &centre.start, 1)
        if lane_any(state.converged):
            solved = Centre.__new__(Centre)
            solved.memory = np.empty(start_size(&self.grid))
            solved.start = share_first_lane(&self.grid, &work, &solved.memory[0])
        self.spare_scratch.append(scratch)
        return solved if solved is not None and np.isfinite(solved.memory).all() else None

    def l_index_at(self, const double complex[::1] voltage):
        """For a kernel without inputs."""
        cdef Work work
        cdef int bus
        scratch = self.take_scratch(&work)
        apply_inputs(&self.grid, &self.wiring, &work)
        for bus in range(self.grid.pattern.buses):
            work.voltage[bus] = spread((<const Complex*>&voltage[bus])[0])
        cdef lane index = largest_l_index(&self.grid, &work)
        self.spare_scratch.append(scratch)
        return lane_get(&index, 0)

    cdef run(
        self, Batch* batch, Settings settings, Centre centre, Py_ssize_t first, Py_ssize_t stop
    ):
        cdef Work work
        batch.start = &centre.start
        scratch = self.take_scratch(&work)
        with nogil:
            self.run_rows(batch, &settings, &work, first, stop)
        self.spare_scratch.append(scratch)

    cdef void run_rows(
        self, const Batch* batch, const Settings* settings, Work* work,
        Py_ssize_t first, Py_ssize_t stop,
    ) noexcept nogil:
        """A lane or two that would hold up their group are set aside, to be solved together."""
        cdef Py_ssize_t[LANES] rows
        cdef Py_ssize_t[LANES] aside
        cdef int i, count, waiting = 0
        cdef int worth_it = LANES // 4 + 1 if stop - first > LANES else 1
        cdef lane unfinished
        while first < stop:
            count = <int>min(stop - first, LANES)
            for i in range(count):
                rows[i] = first + i
            first += count
            unfinished = self.run_group(batch, settings, work, rows, count, worth_it)
            for i in range(count):
                if lane_get(&unfinished, i):
                    aside[waiting] = rows[i]
                    waiting += 1
                    if waiting == LANES:
                        self.run_group(batch, settings, work, aside, waiting, 1)
                        waiting = 0
        if waiting:
            self.run_group(batch, settings, work, aside, waiting, 1)

    cdef lane run_group(
        self, const Batch* batch, const Settings* settings, Work* work,
        const Py_ssize_t* rows, int count, int worth_it,
    ) noexcept nogil:
        """Solve up to LANES rows and write their results. Return the lanes left unfinished."""
        gather_inputs(batch, rows, count, work.inputs)
        apply_inputs(&self.grid, &self.wiring, work)
        cdef Progress state = solve_from_start(&self.grid, work, settings, batch.start, worth_it)
        if settings.switching:
            state.converged = switch_buses(&self.grid, work, settings, state.converged)
        self.write_status(batch, work, rows, count, state.converged)
        if batch.voltage != NULL:
            self.write_voltages(batch, work, rows, count, state.converged)
        if batch.objective != NULL:
            self.write_scores(batch, settings, work, rows, count, state.converged)
        return state.pending

    cdef void write_status(
        self, const Batch* batch, const Work* work, const Py_ssize_t* rows, int count, lane solved
    ) noexcept nogil:
        cdef int i, h
        for i in range(count):
            if batch.converged != NULL:
                batch.converged[rows[i]] = lane_get(&solved, i) != 0
            if batch.iterations != NULL:
                batch.iterations[rows[i]] = <int>lane_get(&work.iterations, i)
            if batch.switched != NULL:
                for h in range(self.grid.helds):
                    batch.switched[rows[i] * self.grid.helds + h] = (
                        lane_get(&work.holder[h].switched, i) * lane_get(&solved, i) != 0
                    )

    cdef void write_voltages(
        self, const Batch* batch, const Work* work, const Py_ssize_t* rows, int count, lane solved
    ) noexcept nogil:
        cdef Complex* out[LANES]
        cdef const Phasor* voltage
        cdef int i, bus
        for i in range(count):
            out[i] = batch.voltage + rows[i] * self.file_buses
        for bus in range(self.file_buses):
            if self.position[bus] < 0:
                for i in range(count):
                    out[i][bus] = Complex(0, 0)
                continue
            voltage = &work.voltage[self.position[bus]]
            for i in range(count):
                out[i][bus] = Complex(lane_get(&voltage.re, i), lane_get(&voltage.im, i))
        for i in range(count):
            if not lane_get(&solved, i):
                for bus in range(self.file_buses):
                    out[i][bus] = Complex(NAN, NAN)

    cdef void write_scores(
        self, const Batch* batch, const Settings* settings, Work* work,
        const Py_ssize_t* rows, int count, lane solved,
    ) noexcept nogil:
        cdef lane[<int>KINDS] broken
        cdef lane* slack = work.inputs + self.wiring.columns + 2 * self.wiring.adjustables
        cdef lane objective = score_intact(&self.grid, &self.limits, work, broken, slack)
        cdef int i, j
        if self.limits.outages and lane_any(solved):
            score_outages(&self.grid, &self.limits, settings, work, solved, broken)
        for i in range(count):
            batch.objective[rows[i]] = lane_get(&objective, i) if lane_get(&solved, i) else INFINITY
            for j in range(<int>KINDS):
                batch.broken[rows[i] * batch.broken_columns + j] = lane_get(&broken[j], i)
            for j in range(self.grid.references):
                batch.slack[rows[i] * self.grid.references + j] = lane_get(&slack[j], i)

    cdef size_t slots(self) noexcept:
        return self.grid.pattern.buses + 2 * <size_t>self.grid.pattern.pairs

    cdef take_scratch(self, Work* work):
        """Point `work` into a buffer that no other thread is using, and return the buffer."""
        cdef size_t buses = self.grid.pattern.buses
        cdef size_t lanes = self.wiring.columns + 2 * self.wiring.adjustables + self.grid.references
        cdef size_t size = (
            (lanes + 1) * sizeof(lane)
            + 4 * buses * sizeof(Phasor)
            + self.slots() * sizeof(Block)
            + self.grid.helds * sizeof(Holder)
            + self.most_patches * sizeof(Patch)
        )
        scratch = self.spare_scratch.pop() if self.spare_scratch else np.empty(size, np.uint8)
        cdef unsigned char[::1] memory = scratch
        work.inputs = <lane*>(&memory[0] + (-<size_t>&memory[0]) % sizeof(lane))
        work.voltage = <Phasor*>(work.inputs + lanes)
        work.scheduled = work.voltage + buses
        work.step = work.scheduled + buses
        work.holder = <Holder*>(work.step + buses)
        work.patch = <Patch*>(work.holder + self.grid.helds)
        work.matrix = <Block*>(work.patch + self.most_patches)
        work.saved_voltage = <Phasor*>(work.matrix + self.slots())
        return scratch

    cdef const int* ints(self, array) except? NULL:
        cdef const int[::1] view = array.reshape(-1)
        self.arrays.append(view)
        return &view[0] if view.shape[0] else NULL

    cdef const double* reals(self, array) except? NULL:
        cdef const double[::1] view = array.reshape(-1)
        self.arrays.append(view)
        return &view[0] if view.shape[0] else NULL

    cdef const Complex* complexes(self, array) except? NULL:
        cdef const double complex[::1] view = array.reshape(-1)
        self.arrays.append(view)
        return <const Complex*>&view[0] if view.shape[0] else NULL

    cdef read_grid(self, source):
        cdef Grid* grid = &self.grid
        self.position = self.ints(source.position)
        self.file_buses = len(source.position)
        grid.pattern.buses = len(source.order)
        grid.pattern.pairs = len(source.later)
        grid.pattern.start = self.ints(source.later_start)
        grid.pattern.later = self.ints(source.later)
        grid.pattern.target = self.ints(source.target)
        grid.row_start = self.ints(source.row_start)
        grid.column = self.ints(source.column)
        grid.slot = self.ints(source.slot)
        grid.admittance = self.complexes(source.admittance)
        grid.fill = self.ints(source.fill)
        grid.fills = len(source.fill)
        grid.scheduled = self.complexes(source.scheduled)
        grid.held = self.ints(source.held)
        grid.helds = len(source.held)
        grid.references = source.references
        grid.setpoint = self.reals(source.setpoint)
        grid.stiffness = self.reals(source.stiffness)
        grid.q_min = self.reals(source.q_min)
        grid.q_max = self.reals(source.q_max)
        grid.ends = self.ints(source.ends)
        grid.two_port = self.complexes(source.two_port)
        grid.two_port_slot = self.ints(source.two_port_slot)

    cdef read_wiring(self, source):
        cdef Wiring* wiring = &self.wiring
        wiring.columns = source.columns
        wiring.actions = len(source.action)
        wiring.action = self.ints(source.action)
        wiring.column = self.ints(source.column)
        wiring.target = self.ints(source.target)
        wiring.origin = self.reals(source.origin)
        wiring.scale = self.reals(source.scale)
        wiring.adjustables = len(source.adjustable)
        wiring.adjustable = self.ints(source.adjustable)
        wiring.series = self.complexes(source.series)
        wiring.ratio = self.reals(source.ratio)
        wiring.shift = self.reals(source.shift)
        self.most_patches = PATCHES_PER_BRANCH * wiring.adjustables + source.susceptances + 4

    cdef read_limits(self, source):
        cdef Limits* limits = &self.limits
        limits.columns = len(source.lower)
        limits.lower = self.reals(source.lower)
        limits.upper = self.reals(source.upper)
        limits.unit = self.reals(source.unit)
        limits.column_kind = self.ints(source.column_kind)
        limits.vm_min = self.reals(source.vm_min)
        limits.vm_max = self.reals(source.vm_max)
        limits.conductance = self.reals(source.conductance)
        limits.loads = len(source.load)
        limits.load = self.ints(source.load)
        limits.p_min = self.reals(source.p_min)
        limits.p_max = self.reals(source.p_max)
        limits.first_patch = self.ints(source.first_patch)
        limits.rating = self.reals(source.rating)
        limits.emergency_rating = self.reals(source.emergency_rating)
        limits.rateds = len(source.rated)
        limits.rated = self.ints(source.rated)
        limits.angleds = len(source.angled)
        limits.angled = self.ints(source.angled)
        limits.angle_middle = self.complexes(source.angle_middle)
        limits.angle_reach = self.reals(source.angle_reach)
        limits.cos_angle_reach = self.reals(np.cos(source.angle_reach))
        limits.outages = len(source.outage)
        limits.outage = self.ints(source.outage)
        limits.voltage_margin = source.voltage_margin
        limits.collapse_violation = source.collapse_violation
        limits.loss_weight = source.loss_weight
        limits.deviation_weight = source.deviation_weight
        limits.l_index_weight = source.l_index_weight


cdef Batch read_sources(sources) except *:
    cdef const double[:, ::1] matrix
    cdef Batch batch
    memset(&batch, 0, sizeof(Batch))
    for matrix in sources[:MOST_SOURCES]:
        batch.source[batch.sources] = &matrix[0, 0]
        batch.source_columns[batch.sources] = matrix.shape[1]
        batch.sources += 1
    return batch


cdef inline void gather_inputs(
    const Batch* batch, const Py_ssize_t* rows, int count, lane* inputs
) noexcept nogil:
    """Turn rows into lanes. Spare lanes repeat the first row, so they add no iterations."""
    cdef const double* row
    cdef int source, columns, i, j
    for source in range(batch.sources):
        columns = batch.source_columns[source]
        for i in range(LANES):
            row = batch.source[source] + rows[i if i < count else 0] * columns
            for j in range(columns):
                lane_set(&inputs[j], i, row[j])
        inputs += columns
