"""Reading a population, for the kernels of the swarm and genetic methods."""

cimport numpy as cnp

from arrays cimport ANY, doubles, height, matrix, new_matrix, refuse, width
from stream cimport Stream, below, uniform


cdef inline cnp.ndarray members(object x, Py_ssize_t fewest):
    cdef cnp.ndarray population = matrix(x, ANY, ANY, "x")
    if height(population) < fewest:
        refuse(f"The population has {height(population)} members, but needs {fewest} or more.")
    return population


cdef inline cnp.ndarray like(cnp.ndarray population):
    return new_matrix(height(population), width(population), cnp.NPY_DOUBLE)


cdef inline cnp.ndarray alongside(cnp.ndarray population, object values, str name):
    """`values`, which must have the shape of `population`."""
    return matrix(values, height(population), width(population), name)


cdef inline double* row(cnp.ndarray population, Py_ssize_t member) noexcept:
    return doubles(population) + member * width(population)


cdef inline double* checked_row(cnp.ndarray population, Py_ssize_t member) except NULL:
    if not 0 <= member < height(population):
        refuse(f"A population of {height(population)} has no row {member}.")
    return row(population, member)


cdef inline Py_ssize_t first_smallest(cnp.ndarray values) noexcept:
    cdef Py_ssize_t i, found = 0
    for i in range(1, height(values)):
        if doubles(values)[i] < doubles(values)[found]:
            found = i
    return found


cdef inline Py_ssize_t first_largest(cnp.ndarray values) noexcept:
    cdef Py_ssize_t i, found = 0
    for i in range(1, height(values)):
        if doubles(values)[i] > doubles(values)[found]:
            found = i
    return found


cdef inline Py_ssize_t another(Stream* stream, Py_ssize_t size, Py_ssize_t member) noexcept nogil:
    """A random row other than `member`."""
    cdef Py_ssize_t other = below(stream, size - 1)
    return other + (other >= member)


cdef inline double between(Stream* stream, double low, double high) noexcept nogil:
    return low + (high - low) * uniform(stream)
