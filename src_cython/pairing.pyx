"""Choices of partners and survivors that belong to single methods."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from arrays cimport (
    ANY, doubles, flags, height, integers, mask, matrix, new_vector, refuse, row_numbers, vector,
    width,
)
from stream cimport Stream, below, stream_from, uniform

cnp.import_array()


def roulette(rng, weights, Py_ssize_t size):
    """`size` positions in `weights`, each drawn in proportion to its weight."""
    cdef cnp.ndarray table = vector(weights, ANY, "weights")
    cdef cnp.ndarray result = new_vector(size, cnp.NPY_INT64)
    cdef const double* weight = doubles(table)
    cdef Stream stream = stream_from(rng)
    cdef double draw, total = 0
    cdef Py_ssize_t i, k, passed
    for k in range(height(table)):
        total += weight[k]
    for i in range(size):
        draw = uniform(&stream) * total
        passed = 0
        for k in range(height(table) - 1):
            draw -= weight[k]
            passed += draw >= 0
        integers(result)[i] = passed
    return result


cdef inline int64_t ranked_row(
    Stream* stream, Py_ssize_t size, int64_t target, int64_t used
) noexcept nogil:
    cdef int64_t row
    while True:
        row = below(stream, size // 2)
        if row != target and row != used and below(stream, size) < size - (row + 1):
            return row


def pick_by_rank(rng, Py_ssize_t size, targets):
    """UDE's three partners for each target, in a population of `size` sorted best first.

    Two come from the better half, accepted with probability (size - rank) / size; one is uniform.
    """
    if size < 6:
        refuse(f"Cannot pick partners by rank from a population of {size}.")
    cdef cnp.ndarray members = row_numbers(targets, ANY, size, "targets")
    cdef cnp.ndarray firsts = new_vector(height(members), cnp.NPY_INT64)
    cdef cnp.ndarray seconds = new_vector(height(members), cnp.NPY_INT64)
    cdef cnp.ndarray thirds = new_vector(height(members), cnp.NPY_INT64)
    cdef Stream stream = stream_from(rng)
    cdef int64_t target, a, b, c
    cdef Py_ssize_t i
    for i in range(height(members)):
        target = c = integers(members)[i]
        a = ranked_row(&stream, size, target, target)
        b = ranked_row(&stream, size, target, a)
        while c == target or c == a or c == b:
            c = below(&stream, size)
        integers(firsts)[i], integers(seconds)[i], integers(thirds)[i] = a, b, c
    return firsts, seconds, thirds


def nearest(x, others):
    """For each row of `x`, the nearest row of `others`."""
    cdef cnp.ndarray points = matrix(x, ANY, ANY, "x")
    cdef Py_ssize_t i, j, k, columns = width(points)
    cdef cnp.ndarray sites = matrix(others, ANY, columns, "others")
    cdef cnp.ndarray result = new_vector(height(points), cnp.NPY_INT64)
    cdef double gap, square, least
    for i in range(height(points)):
        least, integers(result)[i] = INFINITY, 0
        for k in range(height(sites)):
            square = 0
            for j in range(columns):
                gap = doubles(points)[i * columns + j] - doubles(sites)[k * columns + j]
                square += gap * gap
            if square < least:
                least, integers(result)[i] = square, k
    return result


def frofi_survivors(objective, violation, members, archived, Py_ssize_t group):
    """FROFI's replacement. All row numbers refer to one pool, which `archived` is a mask over.

    `members` come by falling objective and are cut into groups of `group`. In each, the most
    violating gives way to the least violating archived row, if that has the smaller objective.
    """
    cdef cnp.ndarray costs = vector(objective, ANY, "objective")
    cdef Py_ssize_t i, worst, entry, first = 0, size = height(costs)
    cdef cnp.ndarray excesses = vector(violation, size, "violation")
    cdef cnp.ndarray result = cnp.PyArray_Copy(row_numbers(members, ANY, size, "members"))
    cdef cnp.ndarray waiting = cnp.PyArray_Copy(mask(archived, size, "archived"))
    cdef const double* excess = doubles(excesses)
    cdef int64_t* rows = integers(result)
    while 0 < group <= height(result) - first:
        entry = -1
        for i in range(size):
            if flags(waiting)[i] and (entry < 0 or excess[i] < excess[entry]):
                entry = i
        if entry < 0:
            break
        worst = first
        for i in range(first + 1, first + group):
            if excess[rows[i]] > excess[rows[worst]]:
                worst = i
        if doubles(costs)[entry] < doubles(costs)[rows[worst]]:
            rows[worst], flags(waiting)[entry] = entry, False
        first += group
    return result
