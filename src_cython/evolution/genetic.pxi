"""The operators of GA-MPC. Each takes a population sorted from best to worst."""

cimport numpy as cnp
from libc.string cimport memcmp

from arrays cimport ANY, doubles, flags, height, matrix, new_vector, vector, width
from members cimport like, members, row
from stream cimport Stream, below, normal, stream_from, uniform


cdef inline Py_ssize_t tournament(Stream* stream, Py_ssize_t size) noexcept nogil:
    """The best of two or three random rows."""
    cdef Py_ssize_t _entrant, entrants = 2 + below(stream, 2), rival, winner = size
    for _entrant in range(entrants):
        rival = below(stream, size)
        winner = min(winner, rival)
    return winner


cdef void pick_parents(Stream* stream, Py_ssize_t size, Py_ssize_t* parents) noexcept nogil:
    """Three different rows, best first."""
    cdef Py_ssize_t one = tournament(stream, size)
    cdef Py_ssize_t two = tournament(stream, size)
    cdef Py_ssize_t three = tournament(stream, size)
    while two == one:
        two = below(stream, size)
    while three == one or three == two:
        three = below(stream, size)
    parents[0], parents[2] = min(one, two, three), max(one, two, three)
    parents[1] = one + two + three - parents[0] - parents[2]


def multi_parent_crossover(rng, x, double mean, double deviation):
    """One child per member, three from each three parents. They may leave the box."""
    cdef cnp.ndarray old = members(x, 3), new = like(old)
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t[3] parents
    cdef const double* base
    cdef const double* plus
    cdef const double* minus
    cdef Py_ssize_t i, j
    cdef double beta = 0
    for i in range(height(old)):
        if i % 3 == 0:
            pick_parents(&stream, height(old), parents)
            beta = mean + deviation * normal(&stream)
        base = row(old, parents[i % 3])
        plus, minus = row(old, parents[(i + 1) % 3]), row(old, parents[(i + 2) % 3])
        for j in range(width(old)):
            row(new, i)[j] = base[j] + beta * (plus[j] - minus[j])
    return new


def borrow(rng, children, archive, double rate):
    """With probability `rate`, each coordinate becomes that of a random archive member."""
    cdef cnp.ndarray donors = members(archive, 1)
    cdef cnp.ndarray new = cnp.PyArray_Copy(matrix(children, ANY, width(donors), "children"))
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j
    for i in range(height(new)):
        for j in range(width(new)):
            if uniform(&stream) < rate:
                row(new, i)[j] = row(donors, below(&stream, height(donors)))[j]
    return new


def repeats(x, objective):
    """Whether each row is the same as an earlier one. The objective spares most comparisons."""
    cdef cnp.ndarray points = members(x, 1), values = vector(objective, height(points), "objective")
    cdef cnp.ndarray result = new_vector(height(points), cnp.NPY_BOOL)
    cdef const double* value = doubles(values)
    cdef size_t length = width(points) * sizeof(double)
    cdef Py_ssize_t i, k
    for i in range(height(points)):
        flags(result)[i] = False
        for k in range(i):
            if value[k] == value[i] and memcmp(row(points, k), row(points, i), length) == 0:
                flags(result)[i] = True
                break
    return result


def scatter(rng, x, span):
    """Shift each coordinate by 0.5 U + 0.25 U Z of its `span`. Results may leave the box."""
    cdef cnp.ndarray new = cnp.PyArray_Copy(members(x, 0))
    cdef cnp.ndarray spans = vector(span, width(new), "span")
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j
    cdef double mean, deviation
    for i in range(height(new)):
        for j in range(width(new)):
            mean = 0.5 * uniform(&stream)
            deviation = 0.25 * uniform(&stream)
            row(new, i)[j] += (mean + deviation * normal(&stream)) * doubles(spans)[j]
    return new
