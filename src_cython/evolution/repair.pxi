"""Bringing candidates back into the box. Every result lies inside it, even where NaN went in."""

cimport numpy as cnp

from arrays cimport ANY, doubles, height, matrix, new_matrix, vector, width
from box cimport MIDPOINT, REDRAW, REFLECT, Box, Repair, clip_row, clipped, repair
from stream cimport Stream, stream_from, uniform


cdef cnp.ndarray repaired(Repair how, x, targets, lower, upper, Stream stream):
    cdef cnp.ndarray lows = vector(lower, ANY, "lower")
    cdef Py_ssize_t i, columns = height(lows)
    cdef cnp.ndarray highs = vector(upper, columns, "upper")
    cdef cnp.ndarray result = matrix(x, ANY, columns, "candidates")
    cdef cnp.ndarray parents = matrix(targets, height(result), columns, "targets")
    cdef Box box = Box(doubles(lows), doubles(highs), columns)
    result = cnp.PyArray_Copy(result)
    for i in range(height(result)):
        repair(how, doubles(result) + i * columns, doubles(parents) + i * columns, box, &stream)
    return result


def clip(x, lower, upper):
    """Every batch of a search passes through here, so it copies and clips in one pass."""
    cdef cnp.ndarray lows = vector(lower, ANY, "lower")
    cdef Py_ssize_t i, columns = height(lows)
    cdef cnp.ndarray highs = vector(upper, columns, "upper")
    cdef cnp.ndarray points = matrix(x, ANY, columns, "candidates")
    cdef cnp.ndarray result = new_matrix(height(points), columns, cnp.NPY_DOUBLE)
    cdef Box box = Box(doubles(lows), doubles(highs), columns)
    for i in range(height(points)):
        clip_row(doubles(result) + i * columns, doubles(points) + i * columns, box)
    return result


def reflect(x, lower, upper):
    return repaired(REFLECT, x, x, lower, upper, 0)


def midpoint(x, targets, lower, upper):
    return repaired(MIDPOINT, x, targets, lower, upper, 0)


def redraw(rng, x, lower, upper):
    return repaired(REDRAW, x, x, lower, upper, stream_from(rng))


def reflect_or_raise(rng, x, lower, upper, double chance_below, double chance_above):
    """C2oDE's own repair: per row and side, reflect by chance, or else go to the upper bound."""
    cdef cnp.ndarray result = cnp.PyArray_Copy(matrix(x, ANY, ANY, "candidates"))
    cdef Py_ssize_t i, j, columns = width(result)
    cdef cnp.ndarray lows = vector(lower, columns, "lower"), highs = vector(upper, columns, "upper")
    cdef Stream stream = stream_from(rng)
    cdef double* row
    cdef double value, low, high
    cdef bint reflect_below, reflect_above
    for i in range(height(result)):
        row = doubles(result) + i * columns
        reflect_below = uniform(&stream) < chance_below
        reflect_above = uniform(&stream) < chance_above
        for j in range(columns):
            value, low, high = row[j], doubles(lows)[j], doubles(highs)[j]
            if value < low:
                value = 2 * low - value if reflect_below else high
                value = low if value > high else value
            elif value > high:
                value = 2 * high - value if reflect_above else high
            row[j] = clipped(value, low, high)
    return result
