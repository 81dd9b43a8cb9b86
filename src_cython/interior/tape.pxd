"""Run a formula's tape over all its elements, a batch of elements per instruction.

A tape is a list of instructions (operation, target, a, b), which `nlp/_tape.py` compiles. It gives
the formula's values first, then its first derivatives, then the second derivatives of the sum of
its outputs weighted by their rows' multipliers. Each result is added to its own place in `sums`.
"""

from codes cimport *
from lane cimport LANES, lane, lane_less, lane_sqrt, lane_where, splat
from libc.math cimport atan2, cos, erf, exp, log, pow, sin, tanh
from libc.string cimport memcpy

cdef enum:
    # Elements per instruction: enough to hide its cost, and few enough to stay in the cache.
    BATCH = 64
    # Lanes per turn of a loop, which the compiler unrolls.
    UNROLLED = 4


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
    cdef Py_ssize_t first = 0
    cdef const Instruction* now
    cdef int count
    while first < tape.elements:
        count = <int>min(<Py_ssize_t>BATCH, tape.elements - first)
        now = tape.code
        while now < tape.code + length:
            if now.operation > STORE:
                compute(now, registers, count)
            else:
                transfer(tape, now, first, count, x, y, sums, <double*>registers)
            now += 1
        first += count


cdef inline void transfer(
    const Tape* tape, const Instruction* now, Py_ssize_t first, int count,
    const double* x, const double* y, double* sums, double* registers,
) noexcept nogil:
    cdef double* register = registers + now.target * <Py_ssize_t>BATCH
    cdef Py_ssize_t i, column = now.a * tape.elements + first
    cdef const int* index
    cdef double value
    if now.operation == STORE:
        index = tape.places + column
        for i in range(count):
            sums[index[i]] += register[i]
    elif now.operation == DATUM:
        memcpy(register, tape.data + column, count * sizeof(double))
    elif now.operation == CONSTANT:
        value = tape.constants[now.a]
        for i in range(count):
            register[i] = value
    else:
        index = (tape.variables if now.operation == VARIABLE else tape.rows) + column
        x = x if now.operation == VARIABLE else y
        for i in range(count):
            register[i] = x[index[i]]


cdef inline void compute(const Instruction* now, lane* registers, int count) noexcept nogil:
    cdef Py_ssize_t stride = BATCH // LANES
    cdef lane* target = registers + now.target * stride
    cdef const lane* a = registers + now.a * stride
    cdef const lane* b = registers + now.b * stride
    cdef int i, operation = now.operation
    # A constant operation in each call lets the compiler keep one branch of `arithmetic`.
    if operation == MULTIPLY:
        over_lanes(MULTIPLY, target, a, b, count)
    elif operation == ADD:
        over_lanes(ADD, target, a, b, count)
    elif operation == SUBTRACT:
        over_lanes(SUBTRACT, target, a, b, count)
    elif operation < POWER:
        over_lanes(operation, target, a, b, count)
    else:
        for i in range(count):
            (<double*>target)[i] = function(operation, (<double*>a)[i], (<double*>b)[i])


cdef inline void over_lanes(
    int operation, lane* target, const lane* a, const lane* b, int count
) noexcept nogil:
    cdef int i
    while count > 0:
        for i in range(UNROLLED):
            target[i] = arithmetic(operation, a[i], b[i])
        target, a, b = target + <int>UNROLLED, a + <int>UNROLLED, b + <int>UNROLLED
        count -= UNROLLED * LANES


cdef inline lane arithmetic(int operation, lane a, lane b) noexcept nogil:
    if operation == MULTIPLY:
        return a * b
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == NEGATIVE:
        return -a
    if operation == DIVIDE:
        return a / b
    if operation == SQRT:
        return lane_sqrt(a)
    if operation == LESS:
        return lane_less(a, b)
    return lane_where(a, b, splat(0.0))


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
