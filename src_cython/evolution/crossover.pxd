"""Crossover of one mutant with its target, in the mutant's place."""

cimport numpy as cnp
from libc.math cimport floor, log
from libc.stdint cimport uint16_t, uint64_t

from arrays cimport new_vector
from stream cimport Stream, below, bits, uniform


cdef inline cnp.ndarray room_for_draws(Py_ssize_t columns):
    return new_vector(columns + 3, cnp.NPY_UINT16)


cdef inline void cross_binomially(
    double* mutant, const double* target, Py_ssize_t columns, double rate, uint16_t* draws,
    Stream* stream,
) noexcept nogil:
    # Each word decides four coordinates. Drawing first leaves a loop that compiles to blends.
    cdef uint16_t threshold = <uint16_t>min(rate * 65536 + 0.5, 65535.0)
    cdef uint64_t word
    cdef Py_ssize_t j, k
    cdef double new, old
    for j in range(0, columns, 4):
        word = bits(stream)
        for k in range(4):
            draws[j + k] = <uint16_t>(word >> (16 * k))
    cdef Py_ssize_t forced = below(stream, columns)
    cdef double certain = mutant[forced]
    for j in range(columns):
        new, old = mutant[j], target[j]
        mutant[j] = new if draws[j] < threshold else old
    mutant[forced] = certain


cdef inline void cross_exponentially(
    double* mutant, const double* target, Py_ssize_t columns, double rate, Stream* stream
) noexcept nogil:
    # The run is 1 plus the number of draws in a row below `rate`, which one draw can stand for.
    cdef Py_ssize_t j, first = below(stream, columns)
    cdef double further = floor(log(1 - uniform(stream)) / log(rate))
    cdef Py_ssize_t end = first + <Py_ssize_t>min(1 + further, <double>columns)
    for j in range(max(0, end - columns), first):
        mutant[j] = target[j]
    for j in range(end, columns):
        mutant[j] = target[j]


cdef inline void cross(
    double* mutant, const double* target, Py_ssize_t columns, double rate, bint exponential,
    cnp.ndarray draws, Stream* stream,
) noexcept:
    """A rate of 1 keeps the whole mutant, and draws nothing."""
    if rate >= 1 or columns == 0:
        return
    rate = rate if rate > 0 else 0
    if exponential:
        cross_exponentially(mutant, target, columns, rate, stream)
    else:
        cross_binomially(mutant, target, columns, rate, <uint16_t*>cnp.PyArray_DATA(draws), stream)
