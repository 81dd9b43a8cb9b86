"""Evaluate a program, and solve its Newton system.

The unknowns are the n variables and then the multipliers of the m rows, of which row 0 is the
objective. With the Hessian H of the Lagrangian and the Jacobian J of the rows, the matrix is

    [ H + diag(d[:n]) + shift I      J'      ]
    [             J              diag(d[n:]) ]

A pinned variable or a row without bounds gets a huge d, so that its unknown comes out as 0. One
pattern therefore serves all bounds.
"""

from lane cimport lane
from ldl cimport Elimination, Factors, factorise, substitute
from libc.math cimport fabs
from libc.string cimport memset
from tape cimport Tape, run_tape


cdef struct Program:
    int n
    int m
    int tape_count
    const Tape* tapes
    # The strict lower triangle by rows: first H, then J with the objective's gradient on top.
    const int* start
    const int* column
    # The linear part of the rows, and where in the triangle each of its factors stands.
    int linear_count
    const int* linear_row
    const int* linear_entry
    const double* linear_factor
    Elimination plan
    # The numbers in the factors, and the positions with the padding of the blocks.
    Py_ssize_t factor_size
    int positions
    # By unknown.
    const int* position
    # In the factors: by position for the diagonal, and by entry of the triangle.
    const int* diagonal_place
    const int* entry_place


cdef struct System:
    const Program* program
    # The tapes add to these three, which follow each other in memory.
    double* values
    double* curvature
    double* entries
    double* diagonal
    double shift
    Factors factors
    lane* registers
    # Scratch, by position and by unknown.
    double* ordered
    double* residual


cdef inline double huge() noexcept nogil:
    return 1e60


cdef inline void evaluate(
    System* system, const double* x, const double* y, bint derivatives
) noexcept nogil:
    """Fill `values`, and with `derivatives` the diagonal `curvature` of H and the `entries`."""
    cdef const Program* program = system.program
    cdef const Tape* tape
    cdef Py_ssize_t size = program.m
    cdef int k, entry
    if derivatives:
        size += program.n + program.start[program.n + program.m]
    memset(system.values, 0, size * sizeof(double))
    for k in range(program.linear_count):
        entry = program.linear_entry[k]
        system.values[program.linear_row[k]] += program.linear_factor[k] * x[program.column[entry]]
        if derivatives:
            system.entries[entry] += program.linear_factor[k]
    for k in range(program.tape_count):
        tape = &program.tapes[k]
        run_tape(
            tape,
            tape.length if derivatives else tape.values_length,
            x,
            y,
            system.values,
            system.registers,
        )


cdef inline void weigh_rows(const System* system, const double* y, double* total) noexcept nogil:
    """J' y, which is the gradient of the Lagrangian without the variables' bounds."""
    cdef const Program* program = system.program
    cdef const int* start = program.start + program.n
    cdef int row, p
    cdef double weight
    memset(total, 0, program.n * sizeof(double))
    for row in range(program.m):
        weight = y[row]
        for p in range(start[row], start[row + 1]):
            total[program.column[p]] += system.entries[p] * weight


cdef inline bint factorise_system(System* system) noexcept nogil:
    """Whether H is positive definite along the rows, as it must be for a step to go downhill."""
    cdef const Program* program = system.program
    cdef double* values = system.factors.values
    cdef int k, n = program.n
    memset(values, 0, program.factor_size * sizeof(double))
    for k in range(program.plan.first_position, program.positions):
        values[program.diagonal_place[k]] = 1
    for k in range(n + program.m):
        values[program.diagonal_place[program.position[k]]] = full_diagonal(system, k)
    for k in range(program.start[n]):
        values[program.entry_place[k]] = system.entries[k]
    for k in range(program.start[n + 1], program.start[n + program.m]):
        values[program.entry_place[k]] = system.entries[k]
    return factorise(&program.plan, &system.factors) == program.m


cdef inline double full_diagonal(const System* system, int k) noexcept nogil:
    if k < system.program.n:
        return system.diagonal[k] + system.curvature[k] + system.shift
    return system.diagonal[k]


cdef inline void add_solution(System* system, const double* right, double* total) noexcept nogil:
    cdef const Program* program = system.program
    cdef int k
    memset(system.ordered, 0, program.positions * sizeof(double))
    for k in range(program.n + program.m):
        system.ordered[program.position[k]] = right[k]
    substitute(&program.plan, &system.factors, system.ordered)
    for k in range(program.n + program.m):
        if fabs(system.diagonal[k]) < huge():
            total[k] += system.ordered[program.position[k]]


cdef inline double find_residual(
    System* system, const double* right, const double* step
) noexcept nogil:
    """Fill `residual`, and return its largest entry beside the size of its own equation."""
    cdef const Program* program = system.program
    cdef double* residual = system.residual
    cdef double own, total, largest = 0
    cdef int k, p, size = program.n + program.m
    for k in range(size):
        own = step[k]
        total = right[k] - full_diagonal(system, k) * own
        for p in range(program.start[k], program.start[k + 1]):
            total -= system.entries[p] * step[program.column[p]]
            residual[program.column[p]] -= system.entries[p] * own
        residual[k] = total
    for k in range(size):
        if fabs(system.diagonal[k]) >= huge():
            residual[k] = 0
        largest = max(largest, fabs(residual[k]) - 1e-13 * fabs(right[k]))
    return largest


cdef inline void solve_system(
    System* system, const double* right, double* step, int refinements
) noexcept nogil:
    """Iterative refinement makes up for the pivots that a fixed order cannot choose."""
    cdef double error, before = huge()
    memset(step, 0, (system.program.n + system.program.m) * sizeof(double))
    add_solution(system, right, step)
    for _ in range(refinements):
        error = find_residual(system, right, step)
        if not 1e-9 < error < 0.5 * before:
            break
        add_solution(system, system.residual, step)
        before = error
