"""The load-flow kernel as Python sees it. The mathematics is in equations.pxd and iteration.pxd."""

cimport numpy as cnp
from arrays cimport ANY, doubles, height, matrix, new_matrix, new_vector, refuse, vector, width
from batch cimport (MOST_SOURCES, Batch, Group, Workspace, lay_out, read_group, run_rows,
                    run_together)
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from doubles cimport spread
from enums cimport SLACK_OUTPUTS
from iteration cimport solve_from_start
from job cimport Job
from l_index cimport largest_l_index
from lane cimport LANES, lane, lane_any, lane_get
from libc.math cimport isfinite
from libc.string cimport memcpy, memset
from structures cimport Complex, Model, NewtonGrid
from warm_start cimport float_start_size, share_first_lane, start_size
from wiring cimport apply_inputs
from work cimport Start, Work

from opfcore._core.thread_pool import share

cnp.import_array()

WIDTH = LANES


cdef class WarmStart:
    """Where a kernel's load flows start: any voltages, or a solved point with its factors."""

    cdef Start start
    cdef cnp.ndarray memory
    cdef const Model* model
    cdef object owner


cdef class Kernel:
    """Solves the load flows of a FlowModel. Any number of threads may use it at once."""

    cdef const Model* model
    cdef object owner
    # Lists of one buffer per thread, each list in use by one call at a time.
    cdef list spare_workspaces

    def __init__(self, model):
        self.model = <const Model*>PyCapsule_GetPointer(model.capsule, "Model")
        self.owner = model
        self.spare_workspaces = []

    def start_at(self, voltage):
        """A start at any voltages, in the grid's order."""
        cdef Py_ssize_t size = 2 * self.model.grid.pattern.n_buses
        cdef cnp.ndarray given = vector(voltage.view("f8"), size, "The starting voltages")
        cdef WarmStart start = self.new_start(size)
        start.start.voltage = <Complex*>memcpy(doubles(start.memory), doubles(given), 8 * size)
        return start

    def solved_start(self, sources, options, WarmStart start not None):
        """Solve one row from `start`, and return a start at that solution, or None."""
        cdef Batch batch
        cdef Py_ssize_t row = 0
        cdef Group group = Group(&row, 1)
        cdef WarmStart solved = None
        cdef Workspace space
        cdef Work* work = space.halves
        cdef const NewtonGrid* grid = &self.model.grid
        cdef size_t i, size = start_size(grid)
        sources = self.begin(&batch, sources, 1, options, start)
        workspace = self.take_work(&space)
        read_group(&batch, work, &group)
        if lane_any(solve_from_start(grid, work, &batch.options, batch.start, 1).converged):
            solved = self.new_start(size + float_start_size(grid) // 2)
            solved.start = share_first_lane(grid, work, doubles(solved.memory))
            for i in range(size):
                if not isfinite(doubles(solved.memory)[i]):
                    solved = None
                    break
        self.spare_workspaces.append(workspace)
        return solved

    def solve(self, sources, options, WarmStart start not None, int workers):
        """(converged, voltages in file order, switched or None), for matrices side by side."""
        cdef Batch batch
        sources = self.begin(&batch, sources, ANY, options, start)
        cdef Py_ssize_t rows = height(sources[0])
        converged = new_vector(rows, cnp.NPY_BOOL)
        batch.converged = <unsigned char*>doubles(converged)
        voltage, switched = self.want_voltages(&batch, rows)
        self.run(&batch, rows, workers)
        return converged, voltage, switched

    def score(self, sources, options, WarmStart start not None, int workers, bint with_voltages):
        """(objective, violation, by constraint, terms, voltages or None, switched or None)."""
        cdef Batch batch
        if not self.model.scoring.n_constraints:
            refuse("This kernel was made without terms and limits.")
        sources = self.begin(&batch, sources, ANY, options, start)
        cdef Py_ssize_t rows = height(sources[0])
        objective, violation = new_vector(rows, cnp.NPY_DOUBLE), new_vector(rows, cnp.NPY_DOUBLE)
        broken = new_matrix(rows, self.model.scoring.n_constraints, cnp.NPY_DOUBLE)
        terms = new_matrix(rows, self.model.scoring.n_terms, cnp.NPY_DOUBLE)
        batch.objective, batch.violation = doubles(objective), doubles(violation)
        batch.broken, batch.terms = doubles(broken), doubles(terms)
        voltage, switched = self.want_voltages(&batch, rows) if with_voltages else (None, None)
        self.run(&batch, rows, workers)
        return objective, violation, broken, terms, voltage, switched

    def solve_one(self, options, WarmStart start not None):
        """For a kernel without inputs: (steps taken, voltages or None, switched or None)."""
        cdef Batch batch
        cdef Py_ssize_t row = 0
        cdef lane[2] unfinished
        cdef unsigned char converged = 0
        cdef int iterations = 0
        cdef Workspace space
        self.begin(&batch, (), 1, options, start)
        batch.converged = &converged
        batch.iterations = &iterations
        voltage, switched = self.want_voltages(&batch, 1)
        workspace = self.take_work(&space)
        with nogil:
            run_together(&batch, &space, &row, 1, 1, unfinished)
        self.spare_workspaces.append(workspace)
        return iterations, voltage[0] if converged else None, switched

    def l_index_at(self, voltage, counted):
        """For a kernel without inputs. Both arrays are in the grid's order."""
        cdef int bus, n_buses = self.model.grid.pattern.n_buses
        cdef WarmStart start = self.start_at(voltage)
        cdef cnp.ndarray weights = vector(counted, n_buses, "counted")
        cdef Workspace space
        cdef Work* work = space.halves
        if self.model.wiring.section[<int>SLACK_OUTPUTS]:
            refuse("This kernel needs inputs.")
        workspace = self.take_work(&space)
        apply_inputs(&self.model.grid, &self.model.wiring, work)
        for bus in range(n_buses):
            work.voltage[bus] = spread(start.start.voltage[bus])
        cdef lane index = largest_l_index(&self.model.grid, doubles(weights), work)
        self.spare_workspaces.append(workspace)
        return lane_get(&index, 0)

    cdef WarmStart new_start(self, Py_ssize_t size):
        cdef WarmStart start = WarmStart.__new__(WarmStart)
        start.model, start.owner = self.model, self.owner
        start.memory = new_vector(size, cnp.NPY_DOUBLE)
        return start

    cdef list begin(self, Batch* batch, tuple sources, Py_ssize_t rows, options, WarmStart start):
        """Fill in `batch` but for its outputs, and return the arrays that it now points into."""
        cdef Py_ssize_t columns = 0, wired = self.model.wiring.section[<int>SLACK_OUTPUTS]
        cdef list arrays = []
        if start.model != self.model:
            refuse("The start belongs to another kernel.")
        if len(sources) > MOST_SOURCES or (rows == ANY and not sources):
            refuse(f"A batch has from 1 to {MOST_SOURCES} matrices.")
        memset(batch, 0, sizeof(Batch))
        batch.model, batch.start = self.model, &start.start
        (
            batch.options.tolerance,
            batch.options.last_step_from,
            batch.options.patience,
            batch.options.most_factorisations,
            batch.options.most_setbacks,
            batch.options.switching,
            batch.options.checked,
            batch.options.mixed_precision,
        ) = options
        for source in sources:
            array = matrix(source, rows, ANY, "The batch")
            arrays.append(array)
            rows = height(array)
            columns += width(array)
            batch.source[batch.sources] = doubles(array)
            batch.source_columns[batch.sources] = width(array)
            batch.sources += 1
        if columns != wired:
            refuse(f"The batch has {columns} columns, but the kernel is wired to {wired}.")
        return arrays

    cdef tuple want_voltages(self, Batch* batch, Py_ssize_t rows):
        voltage, switched = new_matrix(rows, self.model.grid.n_file_buses, cnp.NPY_CDOUBLE), None
        batch.voltage = <Complex*>doubles(voltage)
        if batch.options.switching:
            switched = new_matrix(rows, self.model.grid.n_controlled, cnp.NPY_BOOL)
            batch.switched = <unsigned char*>doubles(switched)
        return voltage, switched

    cdef list take_workspace(self, int workers):
        cdef list workspace = self.spare_workspaces.pop() if self.spare_workspaces else []
        cdef Workspace unused
        while len(workspace) < workers:
            workspace.append(new_vector(lay_out(self.model, NULL, &unused), cnp.NPY_UINT8))
        return workspace

    cdef list take_work(self, Workspace* space):
        workspace = self.take_workspace(1)
        lay_out(self.model, <char*>doubles(workspace[0]), space)
        return workspace

    cdef run(self, Batch* batch, Py_ssize_t rows, int workers):
        cdef Job job = Job(run_rows, batch)
        cdef size_t states = 1 + <size_t>self.model.scoring.n_outages
        cdef int worker
        workers = max(workers, 1)
        workspace = self.take_workspace(workers)
        batch.scratch = <char**>PyMem_Malloc(workers * sizeof(char*))
        if batch.scratch == NULL:
            raise MemoryError
        try:
            for worker in range(workers):
                batch.scratch[worker] = <char*>doubles(workspace[worker])
            work_per_row = self.model.grid.pattern.n_buses * states
            share(PyCapsule_New(&job, NULL, NULL), rows, work_per_row, workers)
        finally:
            PyMem_Free(batch.scratch)
            self.spare_workspaces.append(workspace)
