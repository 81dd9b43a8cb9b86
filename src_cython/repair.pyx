"""Bringing candidates back into the box. Every result lies inside it, even where NaN went in."""

cimport numpy as cnp

from arrays cimport ANY, doubles, height, matrix, new_matrix, vector, width
from stream cimport Stream, stream_from, uniform

cnp.import_array()


cdef inline double clipped(double value, double low, double high) noexcept nogil:
    value = value if value > low else low
    return value if value < high else high


cdef struct Job:
    # Candidates in, candidates out, and the bounds of each column.
    const double* x
    double* out
    const double* lower
    const double* upper
    Py_ssize_t rows, columns


cdef tuple prepare(Job* job, object x, object lower, object upper):
    """Fill in `job`, and return the arrays that it points into, the result first."""
    cdef cnp.ndarray lows = vector(lower, ANY, "lower")
    cdef cnp.ndarray highs = vector(upper, height(lows), "upper")
    cdef cnp.ndarray points = matrix(x, ANY, height(lows), "candidates")
    cdef cnp.ndarray result = new_matrix(height(points), width(points), cnp.NPY_DOUBLE)
    job[0] = Job(
        doubles(points), doubles(result), doubles(lows), doubles(highs),
        height(points), width(points),
    )
    return result, points, lows, highs


def clip(x, lower, upper):
    cdef Job job
    cdef tuple arrays = prepare(&job, x, lower, upper)
    cdef Job box = job
    cdef Py_ssize_t i, j, at
    for i in range(box.rows):
        for j in range(box.columns):
            at = i * box.columns + j
            box.out[at] = clipped(box.x[at], box.lower[j], box.upper[j])
    return arrays[0]


def reflect(x, lower, upper):
    cdef Job job
    cdef tuple arrays = prepare(&job, x, lower, upper)
    cdef Job box = job
    cdef Py_ssize_t i, j, at
    cdef double edge
    for i in range(box.rows):
        for j in range(box.columns):
            at = i * box.columns + j
            edge = clipped(box.x[at], box.lower[j], box.upper[j])
            box.out[at] = clipped(edge + (edge - box.x[at]), box.lower[j], box.upper[j])
    return arrays[0]


def midpoint(x, targets, lower, upper):
    cdef Job job
    cdef tuple arrays = prepare(&job, x, lower, upper)
    cdef Job box = job
    cdef cnp.ndarray parents = matrix(targets, box.rows, box.columns, "targets")
    cdef const double* parent = doubles(parents)
    cdef Py_ssize_t i, j, at
    cdef double edge, value
    for i in range(box.rows):
        for j in range(box.columns):
            at = i * box.columns + j
            edge = clipped(box.x[at], box.lower[j], box.upper[j])
            value = edge if edge == box.x[at] else parent[at]
            box.out[at] = clipped(0.5 * edge + 0.5 * value, box.lower[j], box.upper[j])
    return arrays[0]


def redraw(rng, x, lower, upper):
    cdef Job job
    cdef tuple arrays = prepare(&job, x, lower, upper)
    cdef Job box = job
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j
    cdef double value, low, high
    for i in range(box.rows):
        for j in range(box.columns):
            value, low, high = box.x[i * box.columns + j], box.lower[j], box.upper[j]
            if not low <= value <= high:
                value = clipped(low + uniform(&stream) * (high - low), low, high)
            box.out[i * box.columns + j] = value
    return arrays[0]


def reflect_or_raise(rng, x, lower, upper, double chance_below, double chance_above):
    """C2oDE's own repair: per row and side, reflect by chance, or else go to the upper bound."""
    cdef Job job
    cdef tuple arrays = prepare(&job, x, lower, upper)
    cdef Job box = job
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j
    cdef double value, low, high
    cdef bint reflect_below, reflect_above
    for i in range(box.rows):
        reflect_below = uniform(&stream) < chance_below
        reflect_above = uniform(&stream) < chance_above
        for j in range(box.columns):
            value, low, high = box.x[i * box.columns + j], box.lower[j], box.upper[j]
            if value < low:
                value = 2 * low - value if reflect_below else high
                value = low if value > high else value
            elif value > high:
                value = 2 * high - value if reflect_above else high
            box.out[i * box.columns + j] = clipped(value, low, high)
    return arrays[0]
