"""The bird swarm algorithm's moves, as numbered in Gupta's thesis. Results may leave the box.

`memory` holds each bird's best position so far, and `fitness` its value, smaller for better.
With `per_variable`, each random factor is drawn afresh for each variable, as the thesis's equations
have it. Otherwise one draw serves all of a bird's variables, as in Meng's script.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, exp

from arrays cimport doubles, height, new_vector, vector, width
from members cimport alongside, another, between, first_largest, first_smallest, like, members, row
from stream cimport Stream, below, normal, stream_from, uniform

# In a flock of hundreds one bird's share can pass this, and its exponential would overflow.
cdef double LARGEST_EXPONENT = 700


cdef cnp.ndarray shares_of(cnp.ndarray fitness):
    """Each fitness over their mean, after making them all finite and none of them negative."""
    cdef Py_ssize_t i, size = height(fitness)
    cdef cnp.ndarray result = new_vector(size, cnp.NPY_DOUBLE)
    cdef const double* value = doubles(fitness)
    cdef double* share = doubles(result)
    cdef double floor = 0, ceiling = -INFINITY, mean = 0
    for i in range(size):
        if value[i] < INFINITY:
            floor, ceiling = min(floor, value[i]), max(ceiling, value[i])
    for i in range(size):
        # Halved, so that the spread of finite values is finite.
        share[i] = min(value[i], ceiling) / 2 - floor / 2
        mean += share[i] / size
    for i in range(size):
        share[i] = share[i] / mean if mean > 0 else 1
    return result


cdef cnp.ndarray centre_of(cnp.ndarray positions):
    cdef cnp.ndarray centre = new_vector(width(positions), cnp.NPY_DOUBLE)
    cdef Py_ssize_t i, j
    cdef double total
    for j in range(width(positions)):
        total = 0
        for i in range(height(positions)):
            total += row(positions, i)[j]
        doubles(centre)[j] = total / height(positions)
    return centre


def forage(
    rng, x, memory, fitness, double cognitive, double social, double a1, double a2,
    bint per_variable,
):
    """Each bird forages (equation 4.8) or keeps watch (4.9 to 4.11)."""
    cdef cnp.ndarray old = members(x, 2), new = like(old)
    cdef cnp.ndarray bests = alongside(old, memory, "memory")
    cdef cnp.ndarray values = vector(fitness, height(old), "fitness")
    cdef cnp.ndarray shares = shares_of(values), centre = centre_of(bests)
    cdef const double* value = doubles(values)
    cdef const double* share = doubles(shares)
    cdef const double* leader = row(bests, first_smallest(values))
    cdef const double* one
    cdef const double* other
    cdef const double* here
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j, k
    cdef double appetite, pull, other_pull, least, sign, to_one = 0, to_other = 0
    for i in range(height(old)):
        appetite = between(&stream, 0.8, 1)
        if uniform(&stream) < appetite:
            one, other = row(bests, i), leader
            pull, other_pull, least = cognitive, social, 0
        else:
            k = another(&stream, height(old), i)
            one, other = doubles(centre), row(bests, k)
            sign = <int>(value[i] > value[k]) - <int>(value[i] < value[k])
            pull = a1 * exp(-share[i])
            other_pull, least = a2 * exp(min(sign * share[k], LARGEST_EXPONENT)), -1
        here = row(old, i)
        for j in range(width(old)):
            if per_variable or j == 0:
                to_one = pull * uniform(&stream)
                to_other = other_pull * between(&stream, least, 1)
            row(new, i)[j] = here[j] + to_one * (one[j] - here[j]) + to_other * (other[j] - here[j])
    return new


def fly_birds(rng, x, memory, fitness, bint per_variable):
    """The best bird and the half without the worst produce (4.12), and the rest scrounge (4.13)."""
    cdef cnp.ndarray old = members(x, 2), new = like(old)
    cdef cnp.ndarray bests = alongside(old, memory, "memory")
    cdef cnp.ndarray values = vector(fitness, height(old), "fitness")
    cdef Py_ssize_t i, j, best = first_smallest(values), half = height(old) // 2
    cdef Py_ssize_t start = half if first_largest(values) < half else 0
    cdef Py_ssize_t stop = height(old) if start else half
    cdef const double* here
    cdef const double* producer
    cdef Stream stream = stream_from(rng)
    cdef double factor = 0
    for i in range(height(old)):
        here = row(old, i)
        if start <= i < stop or i == best:
            for j in range(width(old)):
                if per_variable or j == 0:
                    factor = 1 + normal(&stream)
                row(new, i)[j] = factor * here[j]
        else:
            producer = row(bests, start + below(&stream, stop - start))
            factor = between(&stream, 0.5, 0.9)
            for j in range(width(old)):
                row(new, i)[j] = here[j] + factor * (producer[j] - here[j])
    return new
