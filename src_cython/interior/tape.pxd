"""Run a formula's tape over all its elements, a batch of elements per instruction.

A tape is a list of instructions (operation, target, a, b), which `nlp/_tape.py` compiles. It gives
the formula's values first, then its first derivatives, then the second derivatives of the sum of
its outputs weighted by their rows' multipliers. Each result is added to its own place in `sums`.
"""

from codes cimport *
from lane cimport LANES, lane, lane_less, lane_sqrt, lane_where, splat
from libc.math cimport atan2, cos, erf, exp, log, pow, sin, tanh

cdef enum:
    # Elements per instruction: enough to hide its cost, and few enough to stay in the cache.
    BATCH = 48


cdef struct Instruction:
    int operation
    int target
    int a
    int b


cdef struct Tape:
    const Instruction* code
    int length
    # So many instructions give the values alone.
    int values_length
    const double* constants
    Py_ssize_t elements
    # Each of these is a list of columns, with one entry per element.
    const int* variables
    const double* data
    const int* rows
    const int* places


cdef inline void run_tape(
    const Tape* tape, int length, const double* x, const double* y, double* sums, lane* registers
) noexcept nogil:
    """`y` has the rows' multipliers, and a 0 at index -1 for outputs that go to no row."""
    cdef Py_ssize_t first = 0, column
    cdef int i, k, count
    cdef const Instruction* now
    cdef double* target
    while first < tape.elements:
        count = <int>min(<Py_ssize_t>BATCH, tape.elements - first)
        for k in range(length):
            now = &tape.code[k]
            if now.operation > STORE:
                compute(now, registers, count)
                continue
            target = <double*>registers + now.target * <Py_ssize_t>BATCH
            column = now.a * tape.elements + first
            if now.operation == STORE:
                for i in range(count):
                    sums[tape.places[column + i]] += target[i]
            elif now.operation == VARIABLE:
                for i in range(count):
                    target[i] = x[tape.variables[column + i]]
            elif now.operation == MULTIPLIER:
                for i in range(count):
                    target[i] = y[tape.rows[column + i]]
            elif now.operation == DATUM:
                for i in range(count):
                    target[i] = tape.data[column + i]
            else:
                for i in range(count):
                    target[i] = tape.constants[now.a]
        first += count


cdef inline void compute(const Instruction* now, lane* registers, int count) noexcept nogil:
    cdef Py_ssize_t stride = BATCH // LANES
    cdef lane* target = registers + now.target * stride
    cdef const lane* a = registers + now.a * stride
    cdef const lane* b = registers + now.b * stride
    cdef int i, lanes = (count + LANES - 1) // LANES
    if now.operation == MULTIPLY:
        for i in range(lanes):
            target[i] = a[i] * b[i]
    elif now.operation == ADD:
        for i in range(lanes):
            target[i] = a[i] + b[i]
    elif now.operation == SUBTRACT:
        for i in range(lanes):
            target[i] = a[i] - b[i]
    elif now.operation == NEGATIVE:
        for i in range(lanes):
            target[i] = -a[i]
    elif now.operation == DIVIDE:
        for i in range(lanes):
            target[i] = a[i] / b[i]
    elif now.operation == SQRT:
        for i in range(lanes):
            target[i] = lane_sqrt(a[i])
    elif now.operation == LESS:
        for i in range(lanes):
            target[i] = lane_less(a[i], b[i])
    elif now.operation == GATE:
        for i in range(lanes):
            target[i] = lane_where(a[i], b[i], splat(0.0))
    else:
        for i in range(count):
            (<double*>target)[i] = function(now.operation, (<double*>a)[i], (<double*>b)[i])


cdef inline double function(int operation, double a, double b) noexcept nogil:
    if operation == SIN:
        return sin(a)
    if operation == COS:
        return cos(a)
    if operation == EXP:
        return exp(a)
    if operation == LOG:
        return log(a)
    if operation == TANH:
        return tanh(a)
    if operation == ERF:
        return erf(a)
    if operation == POWER:
        return pow(a, b)
    return atan2(a, b)
