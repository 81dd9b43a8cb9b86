"""What the adaptive variants of differential evolution learn from their successes."""

cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, fabs, sqrt, tan
from libc.string cimport memcpy

from arrays cimport (
    ANY, doubles, flags, height, integers, mask, matrix, new_vector, per_row, refuse, stride,
    vector, width, within,
)
from stream cimport Stream, below, normal, stream_from, uniform

cnp.import_array()

cdef double SPREAD = 0.1
# Stands for the gain over a parent that could not be evaluated, and keeps sums of gains finite.
cdef double LARGEST_GAIN = 1e150


def sample(rng, scale_means, rate_means, strategy, Py_ssize_t size):
    """F and CR for `size` trials, each round a random cell of its strategy's row of means.

    A negative mean of CR marks a frozen cell, which gives 0.
    """
    cdef cnp.ndarray scale_table = matrix(scale_means, ANY, ANY, "scale_means")
    cdef Py_ssize_t i, cell, cells = width(scale_table), strategies = height(scale_table)
    cdef cnp.ndarray rate_table = matrix(rate_means, strategies, cells, "rate_means")
    cdef cnp.ndarray used = per_row(strategy, cnp.NPY_INT64, size, "strategy")
    cdef cnp.ndarray scales = new_vector(size, cnp.NPY_DOUBLE)
    cdef cnp.ndarray rates = new_vector(size, cnp.NPY_DOUBLE)
    cdef Stream stream = stream_from(rng)
    cdef double scale, rate
    within(used, strategies if cells else 0, "strategy")
    for i in range(size):
        cell = integers(used)[i * stride(used)] * cells + below(&stream, cells)
        rate = doubles(rate_table)[cell]
        rate = 0 if rate < 0 else rate + SPREAD * normal(&stream)
        scale = 0
        while scale <= 0:
            scale = doubles(scale_table)[cell] + SPREAD * tan(M_PI * (uniform(&stream) - 0.5))
        doubles(rates)[i] = min(max(rate, 0.0), 1.0)
        doubles(scales)[i] = min(scale, 1.0)
    return scales, rates


cdef inline double fall(double old, double new) noexcept nogil:
    return min(old - new, LARGEST_GAIN) if new < old else 0


cdef inline double relative_fall(double old, double new) noexcept nogil:
    if not new < old:
        return 0
    return 1 if old == INFINITY or old == 0 else min((old - new) / fabs(old), LARGEST_GAIN)


def gains(parents, trials, bint relative):
    """The weight of each trial, should it have succeeded.

    It is the fall in violation, or if there is none the fall in objective; or else the sum of both
    `relative` falls.
    """
    cdef cnp.ndarray old_cost = vector(parents.objective, ANY, "parents")
    cdef Py_ssize_t i, size = height(old_cost)
    cdef cnp.ndarray old_excess = vector(parents.violation, size, "parents")
    cdef cnp.ndarray new_cost = vector(trials.objective, size, "trials")
    cdef cnp.ndarray new_excess = vector(trials.violation, size, "trials")
    cdef cnp.ndarray result = new_vector(size, cnp.NPY_DOUBLE)
    cdef double gain
    for i in range(size):
        if relative:
            gain = relative_fall(doubles(old_excess)[i], doubles(new_excess)[i])
            gain += relative_fall(doubles(old_cost)[i], doubles(new_cost)[i])
        else:
            gain = fall(doubles(old_excess)[i], doubles(new_excess)[i])
            if gain == 0:
                gain = fall(doubles(old_cost)[i], doubles(new_cost)[i])
        doubles(result)[i] = gain
    return result


def success_means(scales, rates, wins, weights):
    """Over the `wins`: their count, F's Lehmer mean, CR's mean and CR's Lehmer mean (or -1).

    A win of weight 0 does not count.
    """
    cdef cnp.ndarray won = mask(wins, ANY, "wins")
    cdef Py_ssize_t i, count = 0, size = height(won)
    cdef cnp.ndarray scale = vector(scales, size, "scales"), rate = vector(rates, size, "rates")
    cdef cnp.ndarray weight = per_row(weights, cnp.NPY_DOUBLE, size, "weights")
    cdef double share, total = 0, scale_sum = 0, scale_squares = 0, rate_sum = 0, rate_squares = 0
    for i in range(size):
        share = doubles(weight)[i * stride(weight)] * flags(won)[i]
        count += share > 0
        total += share
        scale_sum += share * doubles(scale)[i]
        scale_squares += share * doubles(scale)[i] * doubles(scale)[i]
        rate_sum += share * doubles(rate)[i]
        rate_squares += share * doubles(rate)[i] * doubles(rate)[i]
    if not scale_sum > 0:
        return 0, 0.0, 0.0, 0.0
    return (
        count, scale_squares / scale_sum, rate_sum / total,
        rate_squares / rate_sum if rate_sum > 0 else -1.0,
    )


def archive_rows(rng, cnp.ndarray store, Py_ssize_t held, Py_ssize_t capacity, x, where):
    """Add `x[where]` to the first `held` rows of `store`, and return how many it then holds.

    What stays is a uniformly random subset, of at most `capacity`, of the old rows and the new.
    """
    cdef cnp.ndarray points = matrix(x, ANY, width(store), "x")
    cdef cnp.ndarray chosen = mask(where, height(points), "where")
    if matrix(store, ANY, ANY, "store") is not store or max(held, capacity) > height(store):
        refuse("The archive's store is too small, or not a C-ordered matrix.")
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, slot, seen = min(held, capacity), columns = width(store)
    cdef Py_ssize_t beyond = held - seen
    cdef const double* row
    # Reservoir sampling, first over old rows that no longer fit and then over the new.
    for i in range(-beyond, height(points)):
        if i < 0:
            row = doubles(store) + (held + i) * columns
        elif flags(chosen)[i]:
            row = doubles(points) + i * columns
        else:
            continue
        seen += 1
        slot = seen - 1 if seen <= capacity else below(&stream, seen)
        if slot < capacity:
            memcpy(doubles(store) + slot * columns, row, columns * sizeof(double))
    return min(seen, capacity)


def mean_distance(x, Py_ssize_t centre):
    """The mean Euclidean distance of the rows of `x` from its row `centre`."""
    cdef cnp.ndarray points = matrix(x, ANY, ANY, "x")
    cdef Py_ssize_t i, j, columns = width(points)
    if not 0 <= centre < height(points):
        refuse(f"x has no row {centre}.")
    cdef const double* middle = doubles(points) + centre * columns
    cdef double gap, square, total = 0
    for i in range(height(points)):
        square = 0
        for j in range(columns):
            gap = doubles(points)[i * columns + j] - middle[j]
            square += gap * gap
        total += sqrt(square)
    return total / height(points)
