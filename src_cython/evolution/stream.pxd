"""Cheap random numbers for kernels.

A kernel takes one 64-bit draw from the run's NumPy generator and expands it with SplitMix64
(Steele, Lea and Flood), which inlines to a few instructions. The generator stays the only state.

    cdef Stream stream = stream_from(rng)
    value = uniform(&stream)
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport log, sqrt
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t


ctypedef uint64_t Stream


cdef inline Stream stream_from(object rng) except? 0:
    capsule = rng.bit_generator.capsule
    cdef bitgen_t* source = <bitgen_t*>PyCapsule_GetPointer(capsule, "BitGenerator")
    return source.next_uint64(source.state)


cdef inline uint64_t bits(Stream* stream) noexcept nogil:
    stream[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t mixed = stream[0]
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9ULL
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBULL
    return mixed ^ (mixed >> 31)


cdef inline double uniform(Stream* stream) noexcept nogil:
    """In [0, 1)."""
    return <int64_t>(bits(stream) >> 11) * (1.0 / 9007199254740992.0)


cdef inline Py_ssize_t below(Stream* stream, Py_ssize_t limit) noexcept nogil:
    """A whole number in [0, limit), for a limit under 2^32."""
    return <Py_ssize_t>(((bits(stream) >> 32) * <uint64_t>limit) >> 32)


cdef inline double normal(Stream* stream) noexcept nogil:
    """Standard normal, by Marsaglia's polar method."""
    cdef double across, up, square
    while True:
        across = 2 * uniform(stream) - 1
        up = 2 * uniform(stream) - 1
        square = across * across + up * up
        if 0 < square < 1:
            return across * sqrt(-2 * log(square) / square)
