"""Choices of strategies, rivals and survivors that belong to single methods."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from arrays cimport ANY, doubles, height, integers, matrix, new_vector, row_numbers, vector, width
from stream cimport Stream, stream_from, uniform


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


cdef inline Py_ssize_t first_least(const double* values, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i, found = 0
    for i in range(size):
        if values[i] < values[found]:
            found = i
    return found


def second_chance(survivors, trials, cheapest_first, Py_ssize_t group):
    """FROFI's replacement: the next population's rows among `survivors` followed by `trials`.

    The archive is the losing trials with a smaller objective than the survivor in their row. The
    survivors are cut, from the largest objective down, into groups of `group`. In each, the most
    violating gives way to the archive's least violating entry, if that has the smaller objective.
    """
    cdef cnp.ndarray costs = vector(survivors.objective, ANY, "survivors")
    cdef Py_ssize_t i, worst, entry, size = height(costs), end = size
    cdef cnp.ndarray excesses = vector(survivors.violation, size, "survivors")
    cdef cnp.ndarray new_costs = vector(trials.objective, size, "trials")
    cdef cnp.ndarray new_excesses = vector(trials.violation, size, "trials")
    cdef cnp.ndarray ranked = row_numbers(cheapest_first, size, size, "cheapest_first")
    cdef cnp.ndarray waiting = new_vector(size, cnp.NPY_DOUBLE)
    cdef cnp.ndarray result = new_vector(size, cnp.NPY_INT64)
    cdef const int64_t* rows = integers(ranked)
    cdef const double* excess = doubles(excesses)
    cdef bint archived
    for i in range(size):
        integers(result)[i] = i
        # A trial that won is its row's survivor, so it is not cheaper. Infinity marks no entry.
        archived = doubles(new_costs)[i] < doubles(costs)[i]
        doubles(waiting)[i] = doubles(new_excesses)[i] if archived else INFINITY
    entry = first_least(doubles(waiting), size)
    while 0 < group <= end and doubles(waiting)[entry] < INFINITY:
        worst = rows[end - 1]
        for i in range(end - 2, end - group - 1, -1):
            if excess[rows[i]] > excess[worst]:
                worst = rows[i]
        if doubles(new_costs)[entry] < doubles(costs)[worst]:
            integers(result)[worst], doubles(waiting)[entry] = size + entry, INFINITY
            entry = first_least(doubles(waiting), size)
        end -= group
    return result
