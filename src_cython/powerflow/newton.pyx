"""The load-flow kernel as Python sees it. The mathematics is in equations.pxd and iteration.pxd."""

cimport numpy as cnp
from arrays cimport ANY, doubles, height, matrix, new_matrix, new_vector, width
from batch cimport MOST_SOURCES, Batch, Group, Model, lay_out, run_group, run_rows, solve_group
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pycapsule cimport PyCapsule_New
from grid cimport Settings, Start, Work
from iteration cimport Progress
from job cimport Job
from l_index cimport largest_l_index
from lane cimport LANES, lane, lane_any, lane_get
from libc.string cimport memset
from phasor cimport Complex, spread
from reading cimport read_grid, read_limits, read_wiring
from centre cimport share_first_lane, start_size
from wiring cimport apply_inputs

import numpy as np

from opfcore._core.team import share

cnp.import_array()

WIDTH = LANES


cdef class Centre:
    """Where load flows start: any voltages, or a solved point from Kernel.centre_at."""

    cdef Start start
    cdef cnp.ndarray memory

    def __init__(self, voltage):
        self.memory = np.array(voltage, np.complex128)
        self.start.voltage = <const Complex*>doubles(self.memory)


cdef class Kernel:
    """A grid, wired to the columns of a batch. Any number of threads may use it at once."""

    cdef Model model
    cdef list arrays
    # Lists of one scratch buffer per worker, each list in use by one call at a time.
    cdef list spare_kits

    def __init__(self, grid, wiring, limits=None):
        self.arrays = []
        self.spare_kits = []
        read_grid(&self.model, grid, self.arrays)
        read_wiring(&self.model, wiring, self.arrays)
        if limits is not None:
            read_limits(&self.model.limits, limits, self.arrays)

    def solve(self, sources, Settings settings, Centre centre not None, int workers):
        """(converged, voltages in file order, switched or None), for matrices side by side."""
        cdef Batch batch = self.begin(settings, centre)
        sources = self.read_sources(&batch, sources)
        cdef Py_ssize_t rows = height(sources[0])
        converged = new_vector(rows, cnp.NPY_BOOL)
        batch.converged = <unsigned char*>doubles(converged)
        voltage, switched = self.want_voltages(&batch, rows)
        self.run(&batch, rows, workers)
        return converged, voltage, switched

    def score(
        self, candidates, Settings settings, Centre centre not None, int workers, bint with_voltages
    ):
        """(objective, violation, violation by constraint, voltages or None, switched or None)."""
        cdef Batch batch = self.begin(settings, centre)
        sources = self.read_sources(&batch, (candidates,))
        cdef Py_ssize_t rows = height(sources[0])
        batch.broken_columns = self.model.limits.constraints
        objective, violation = new_vector(rows, cnp.NPY_DOUBLE), new_vector(rows, cnp.NPY_DOUBLE)
        broken = new_matrix(rows, batch.broken_columns, cnp.NPY_DOUBLE)
        batch.objective, batch.violation = doubles(objective), doubles(violation)
        batch.broken = doubles(broken)
        voltage, switched = self.want_voltages(&batch, rows) if with_voltages else (None, None)
        self.run(&batch, rows, workers)
        return objective, violation, broken, voltage, switched

    def solve_one(self, Settings settings, Centre centre not None):
        """For a kernel without inputs: (steps taken, voltages or None, switched or None)."""
        cdef Batch batch = self.begin(settings, centre)
        cdef Group group = first_row()
        cdef unsigned char converged = 0
        cdef int iterations = 0
        cdef Work work
        batch.converged = &converged
        batch.iterations = &iterations
        voltage, switched = self.want_voltages(&batch, 1)
        kit = self.take_work(&work)
        with nogil:
            run_group(&batch, &work, &group, 1)
        self.spare_kits.append(kit)
        return iterations, voltage[0] if converged else None, switched

    def centre_at(self, sources, Settings settings, Centre centre not None):
        """Solve one row from `centre`, and return a centre at that solution, or None."""
        cdef Batch batch = self.begin(settings, centre)
        cdef Group group = first_row()
        cdef Centre solved = None
        cdef Work work
        sources = self.read_sources(&batch, sources, 1)
        kit = self.take_work(&work)
        cdef Progress state = solve_group(&batch, &work, &group, 1)
        if lane_any(state.converged):
            solved = Centre.__new__(Centre)
            solved.memory = new_vector(start_size(&self.model.grid), cnp.NPY_DOUBLE)
            solved.start = share_first_lane(&self.model.grid, &work, doubles(solved.memory))
        self.spare_kits.append(kit)
        return solved if solved is not None and np.isfinite(solved.memory).all() else None

    def l_index_at(self, Centre centre not None):
        """For a kernel without inputs."""
        cdef Work work
        cdef int bus
        kit = self.take_work(&work)
        apply_inputs(&self.model.grid, &self.model.wiring, &work)
        for bus in range(self.model.grid.pattern.buses):
            work.voltage[bus] = spread(centre.start.voltage[bus])
        cdef lane index = largest_l_index(&self.model.grid, &work)
        self.spare_kits.append(kit)
        return lane_get(&index, 0)

    cdef Batch begin(self, Settings settings, Centre centre) noexcept:
        cdef Batch batch
        memset(&batch, 0, sizeof(Batch))
        batch.model, batch.settings, batch.start = &self.model, settings, &centre.start
        return batch

    cdef list read_sources(self, Batch* batch, tuple sources, Py_ssize_t rows=ANY):
        """Return the arrays that `batch` now points into."""
        cdef Py_ssize_t columns = 0
        cdef list arrays = []
        for source in sources[:MOST_SOURCES]:
            array = matrix(source, rows, ANY, "The batch")
            arrays.append(array)
            rows = height(array)
            columns += width(array)
            batch.source[batch.sources] = doubles(array)
            batch.source_columns[batch.sources] = width(array)
            batch.sources += 1
        if columns != self.model.wiring.columns:
            raise ValueError(f"The kernel is wired to {self.model.wiring.columns} columns.")
        return arrays

    cdef tuple want_voltages(self, Batch* batch, Py_ssize_t rows):
        voltage, switched = new_matrix(rows, self.model.file_buses, cnp.NPY_CDOUBLE), None
        batch.voltage = <Complex*>doubles(voltage)
        if batch.settings.switching:
            switched = new_matrix(rows, self.model.grid.helds, cnp.NPY_BOOL)
            batch.switched = <unsigned char*>doubles(switched)
        return voltage, switched

    cdef list take_kit(self, int workers):
        cdef list kit = self.spare_kits.pop() if self.spare_kits else []
        while len(kit) < workers:
            kit.append(new_vector(lay_out(&self.model, NULL, NULL), cnp.NPY_UINT8))
        return kit

    cdef list take_work(self, Work* work):
        kit = self.take_kit(1)
        lay_out(&self.model, <char*>doubles(kit[0]), work)
        return kit

    cdef run(self, Batch* batch, Py_ssize_t rows, int workers):
        cdef Job job = Job(run_rows, batch)
        cdef int worker
        kit = self.take_kit(workers)
        batch.scratch = <char**>PyMem_Malloc(workers * sizeof(char*))
        if batch.scratch == NULL:
            raise MemoryError
        try:
            for worker in range(workers):
                batch.scratch[worker] = <char*>doubles(kit[worker])
            work_per_row = self.model.grid.pattern.buses * (1 + <size_t>self.model.limits.outages)
            share(PyCapsule_New(&job, NULL, NULL), rows, work_per_row, workers)
        finally:
            PyMem_Free(batch.scratch)
            self.spare_kits.append(kit)


cdef inline Group first_row() noexcept:
    cdef Group group
    memset(&group, 0, sizeof(Group))
    group.count = 1
    return group
