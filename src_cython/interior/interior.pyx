"""The interior-point kernel as Python sees it. The method is in `barrier.pxd`.

A `Pattern` is prepared once for a program and never changes, so threads may share it. Each thread
needs a `Workspace` of its own, which holds all the memory of a solve.
"""

cimport numpy as cnp
from arrays cimport ANY, doubles, vector, vector_of
from barrier cimport Options, Solver, begin, iterate
from codes cimport Status
from kkt cimport Program, evaluate, factorise_system, solve_system
from lane cimport lane
from libc.string cimport memcpy
from newton_step cimport Side, State, report_multipliers
from tape cimport BATCH, Instruction, Tape

import numpy as np

cnp.import_array()


cdef class Owner:
    """Keeps alive the arrays to which a struct points."""

    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    cdef void* allocate(self, Py_ssize_t size) except NULL:
        """Zeroed bytes, aligned for lanes."""
        cdef cnp.ndarray array = np.zeros(size + 64, dtype=np.uint8)
        self.arrays.append(array)
        return <void*>((<size_t>cnp.PyArray_DATA(array) + 63) // 64 * 64)

    cdef double* numbers(self, Py_ssize_t size) except NULL:
        return <double*>self.allocate(size * sizeof(double))

    cdef const double* floats(self, values, Py_ssize_t size, str name) except NULL:
        self.arrays.append(vector(values.ravel(), size, name))
        return doubles(self.arrays[len(self.arrays) - 1])

    cdef const int* indices(
        self, values, Py_ssize_t size, Py_ssize_t limit, str name, int least=0
    ) except NULL:
        """Checked to lie from `least` up to below `limit`."""
        cdef cnp.ndarray array = vector_of(values.ravel(), cnp.NPY_INT32, size, name)
        cdef const int* index = <int*>cnp.PyArray_DATA(array)
        cdef Py_ssize_t i
        for i in range(cnp.PyArray_SIZE(array)):
            if not least <= index[i] < limit:
                raise IndexError(f"{name} holds {index[i]}, but must stay below {limit}.")
        self.arrays.append(array)
        return index


cdef class Pattern(Owner):
    """A program's derivatives and the plan of its elimination."""

    cdef Program program
    cdef Py_ssize_t sums
    cdef int registers

    def __init__(self, layout, plan):
        cdef Program* program = &self.program
        program.n, program.m = layout.variables, layout.rows
        cdef int size = program.n + program.m, entries = len(layout.column)
        # The last sum takes what is added to no row.
        self.sums = size + entries + 1
        program.start = self.indices(layout.start, size + 1, entries + 1, "start")
        program.column = self.indices(layout.column, entries, program.n, "column")
        cdef int linear = len(layout.linear_row)
        program.linear_count = linear
        program.linear_row = self.indices(layout.linear_row, linear, program.m, "linear_row")
        program.linear_entry = self.indices(layout.linear_entry, linear, entries, "linear_entry")
        program.linear_factor = self.floats(layout.linear_factor, linear, "linear_factor")
        program.tape_count = len(layout.blocks)
        cdef Tape* tapes = <Tape*>self.allocate(program.tape_count * sizeof(Tape))
        for k, block in enumerate(layout.blocks):
            self.read_tape(&tapes[<int>k], block)
        program.tapes = tapes
        self.read_plan(plan, size, entries)

    cdef int read_tape(self, Tape* tape, block) except -1:
        code = block.tape
        cdef Py_ssize_t count = block.rows.shape[1]
        self.registers = max(self.registers, code.registers)
        tape.elements, tape.length = count, len(code.instructions)
        tape.values_length = code.values_length
        tape.code = <Instruction*>self.indices(code.instructions, 4 * tape.length, 2**30, "code")
        tape.constants = self.floats(code.constants, ANY, "constants")
        tape.variables = self.indices(
            block.variables, code.variables * count, self.program.n, "variables"
        )
        tape.data = self.floats(block.data, code.data * count, "data")
        tape.rows = self.indices(block.rows, code.outputs * count, self.program.m, "rows", -1)
        tape.places = self.indices(block.places, code.results * count, self.sums, "places")
        return 0

    cdef int read_plan(self, plan, int size, int entries) except -1:
        cdef Program* program = &self.program
        cdef int singles = plan.singles, columns = len(plan.start) - 1, blocks = len(plan.row)
        program.plan.singles, program.plan.columns = singles, columns
        program.plan.first_position = plan.first_position
        program.plan.first_block = plan.first_block
        cdef int positions = program.plan.first_position + 4 * columns
        cdef Py_ssize_t places = program.plan.first_block + 16 * <Py_ssize_t>blocks
        program.positions, program.factor_size = positions, places
        program.plan.single_start = self.indices(
            plan.single_start, singles + 1, len(plan.single_row) + 1, "single_start"
        )
        program.plan.single_row = self.indices(plan.single_row, ANY, positions, "single_row")
        program.plan.single_target = self.indices(plan.single_target, ANY, places, "single_target")
        program.plan.start = self.indices(plan.start, columns + 1, blocks + 1, "start")
        program.plan.row = self.indices(plan.row, blocks, columns, "row")
        cdef int left = blocks - columns
        program.plan.left_start = self.indices(plan.left_start, columns + 1, left + 1, "left_start")
        program.plan.left = self.indices(plan.left, left, blocks, "left")
        program.plan.left_column = self.indices(plan.left_column, left, columns, "left_column")
        program.position = self.indices(plan.position, size, positions, "position")
        program.diagonal_place = self.indices(plan.diagonal_place, positions, places, "diagonal")
        program.entry_place = self.indices(plan.entry_place, entries, places, "entry_place")
        return 0


cdef class Workspace(Owner):
    """The memory of one solve at a time."""

    cdef Pattern pattern
    cdef Solver solver

    def __init__(self, Pattern pattern not None):
        cdef const Program* program = &pattern.program
        cdef State* state = &self.solver.state
        cdef Py_ssize_t size = program.n + program.m
        self.pattern = pattern
        state.n, state.m = program.n, program.m
        state.lower, state.upper = self.numbers(size), self.numbers(size)
        state.step, state.right = self.numbers(size), self.numbers(size)
        state.x, self.solver.filter.x = self.numbers(program.n), self.numbers(program.n)
        state.gradient = self.numbers(program.n)
        state.y = self.numbers(program.m + 1) + 1
        state.sides = <Side*>self.allocate(2 * size * sizeof(Side))
        state.equalities = <int*>self.allocate(program.m * sizeof(int))
        self.solver.status = Status.STALLED
        state.system.program = program
        state.system.values = self.numbers(pattern.sums)
        state.system.curvature = state.system.values + program.m
        state.system.entries = state.system.curvature + program.n
        state.system.diagonal, state.system.residual = self.numbers(size), self.numbers(size)
        state.system.registers = <lane*>self.numbers(pattern.registers * <Py_ssize_t>BATCH)
        state.system.ordered = self.numbers(program.positions)
        state.system.factors.values = self.numbers(program.factor_size)
        state.system.factors.pivots = self.numbers(program.positions)
        state.system.factors.inverses = self.numbers(program.positions)
        state.system.factors.block_in_row = <int*>self.allocate(program.plan.columns * sizeof(int))

    def begin(self, x, multipliers, lower, upper, Options options):
        """All but `x` are by unknown: the variables, then the rows. `multipliers` may be None."""
        cdef State* state = &self.solver.state
        cdef int size = state.n + state.m
        cdef const double* known = NULL
        copy_in(state.x, x, state.n, "x")
        copy_in(state.lower, lower, size, "lower")
        copy_in(state.upper, upper, size, "upper")
        if multipliers is not None:
            copy_in(state.step, multipliers, size, "multipliers")
            known = state.step
        self.solver.options = options
        with nogil:
            begin(&self.solver, known)

    def advance(self, int iterations):
        """Take at most so many iterations. Returns whether the solve is still running."""
        with nogil:
            while iterations > 0 and self.solver.status == Status.RUNNING:
                iterate(&self.solver)
                iterations -= 1
        return self.solver.status == Status.RUNNING

    def outcome(self):
        """(x, multipliers by unknown, objective, status, iterations)."""
        cdef State* state = &self.solver.state
        multipliers = np.empty(state.n + state.m)
        report_multipliers(state, doubles(multipliers))
        x = copy_out(state.x, state.n)
        return x, multipliers, state.system.values[0], self.solver.status, self.solver.iterations

    def rows(self, x):
        """The value of every row."""
        cdef State* state = &self.solver.state
        copy_in(state.x, x, state.n, "x")
        evaluate(&state.system, state.x, state.y, False)
        return copy_out(state.system.values, state.m)

    def derivatives(self, x, y):
        """The diagonal of the Hessian, and the entries of the lower triangle."""
        cdef State* state = &self.solver.state
        copy_in(state.x, x, state.n, "x")
        copy_in(state.y, y, state.m, "y")
        evaluate(&state.system, state.x, state.y, True)
        entries = copy_out(state.system.entries, self.pattern.sums - state.n - state.m - 1)
        return copy_out(state.system.curvature, state.n), entries

    def solve_linear(self, diagonal, right):
        """Solve with the last `derivatives`. Returns the solution and if the inertia is right."""
        cdef State* state = &self.solver.state
        copy_in(state.system.diagonal, diagonal, state.n + state.m, "diagonal")
        copy_in(state.right, right, state.n + state.m, "right")
        state.system.shift = 0
        definite = factorise_system(&state.system)
        solve_system(&state.system, state.right, state.step, 0)
        return copy_out(state.step, state.n + state.m), definite


cdef int copy_in(double* target, values, Py_ssize_t size, str name) except -1:
    cdef cnp.ndarray array = vector(values, size, name)
    memcpy(target, doubles(array), size * sizeof(double))
    return 0


cdef cnp.ndarray copy_out(const double* source, Py_ssize_t size):
    cdef cnp.ndarray array = np.empty(size)
    memcpy(doubles(array), source, size * sizeof(double))
    return array
