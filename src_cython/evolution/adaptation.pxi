"""What the adaptive variants of differential evolution learn from their successes."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, fabs, floor, tan
from libc.string cimport memcpy

from arrays cimport (
    ANY, doubles, flags, height, integers, mask, matrix, new_matrix, new_vector, per_row, refuse,
    stride, vector, width, within,
)
from stream cimport Stream, below, normal, stream_from, uniform

import numpy as np

cdef double SPREAD = 0.1
cdef double FROZEN = -1
# Stands for the gain over a parent that could not be evaluated, and keeps sums of gains finite.
cdef double LARGEST_GAIN = 1e150


cdef struct Sums:
    # Of the weights of the successes, and of F, F^2, CR and CR^2 under those weights.
    double weight, scale, scale_squared, rate, rate_squared


cdef class Cells:
    """Means of F and CR, a row of cells for each strategy, and the values last drawn round them."""

    cdef readonly cnp.ndarray scale, rate
    cdef cnp.ndarray scales, rates, strategies

    def __init__(self, Py_ssize_t strategies, Py_ssize_t cells):
        if min(strategies, cells) < 1:
            refuse("A memory needs at least one cell.")
        self.scale, self.rate = np.full((strategies, cells), 0.5), np.full((strategies, cells), 0.5)
        self.scales = self.rates = np.empty(0)
        self.strategies = np.empty(0, dtype=np.int64)

    def sample(self, rng, Py_ssize_t size, strategies=None):
        """F (Cauchy) and CR (normal) for each trial, round a random cell of its strategy.

        The caller may reorder them in place before the memory learns from them.
        """
        cdef Py_ssize_t i, cell, cells = width(self.scale)
        cdef Stream stream = stream_from(rng)
        cdef double scale, rate
        if strategies is None:
            self.strategies = ONLY_STRATEGY
        else:
            used = per_row(strategies, cnp.NPY_INT64, size, "strategies")
            self.strategies = within(used, height(self.scale), "strategies")
        self.scales = new_vector(size, cnp.NPY_DOUBLE)
        self.rates = new_vector(size, cnp.NPY_DOUBLE)
        for i in range(size):
            cell = self.strategy(i) * cells + below(&stream, cells)
            rate = doubles(self.rate)[cell]
            rate = 0 if rate == FROZEN else rate + SPREAD * normal(&stream)
            scale = 0
            while scale <= 0:
                scale = doubles(self.scale)[cell] + SPREAD * tan(M_PI * (uniform(&stream) - 0.5))
            doubles(self.rates)[i] = min(max(rate, 0.0), 1.0)
            doubles(self.scales)[i] = min(scale, 1.0)
        return self.scales, self.rates

    @cython.final
    cdef inline Py_ssize_t strategy(self, Py_ssize_t trial) noexcept:
        return integers(self.strategies)[trial * stride(self.strategies)]

    @cython.final
    cdef inline void add(self, Sums* sums, Py_ssize_t trial, double weight) noexcept:
        cdef double scale = doubles(self.scales)[trial], rate = doubles(self.rates)[trial]
        sums.weight += weight
        sums.scale += weight * scale
        sums.scale_squared += weight * scale * scale
        sums.rate += weight * rate
        sums.rate_squared += weight * rate * rate


cdef cnp.ndarray ONLY_STRATEGY = np.zeros((), dtype=np.int64)


@cython.final
cdef class RunningMeans(Cells):
    """JADE's means, which drift towards the values that succeed."""

    cdef double learning_rate

    def __init__(self, double learning_rate):
        Cells.__init__(self, 1, 1)
        self.learning_rate = learning_rate

    def learn(self, wins, Py_ssize_t least_wins=1):
        """Learn from `wins` if there are enough, and say whether there were."""
        cdef cnp.ndarray won = mask(wins, height(self.scales), "wins")
        cdef Sums sums = Sums(0, 0, 0, 0, 0)
        cdef Py_ssize_t i
        for i in range(height(won)):
            self.add(&sums, i, flags(won)[i] != 0)
        if sums.weight < max(1, least_wins):
            return False
        self.move_towards(sums.scale_squared / sums.scale, sums.rate / sums.weight)
        return True

    cpdef void move_towards(self, double scale, double rate) noexcept:
        doubles(self.scale)[0] += self.learning_rate * (scale - doubles(self.scale)[0])
        doubles(self.rate)[0] += self.learning_rate * (rate - doubles(self.rate)[0])


cdef inline double fall(double old, double new) noexcept nogil:
    return min(old - new, LARGEST_GAIN) if new < old else 0


cdef inline double relative_fall(double old, double new) noexcept nogil:
    if not new < old:
        return 0
    return 1 if old == INFINITY or old == 0 else min((old - new) / fabs(old), LARGEST_GAIN)


@cython.final
cdef class SuccessHistory(Cells):
    """SHADE's memory: after each generation a strategy's successes overwrite its next cell.

    A success weighs its fall in violation, or if there is none its fall in objective; with
    `relative_gains`, the sum of both relative falls. With `lehmer_rates`, CR follows L-SHADE: its
    mean is Lehmer's, and a cell freezes at 0 once only rates of 0 have succeeded.
    """

    cdef bint lehmer_rates, relative_gains
    cdef cnp.ndarray next_cell

    def __init__(self, cells, *, strategies=1, lehmer_rates=False, relative_gains=False):
        Cells.__init__(self, strategies, cells)
        self.lehmer_rates, self.relative_gains = lehmer_rates, relative_gains
        self.next_cell = np.zeros(strategies, dtype=np.int64)

    def learn(self, wins, parents, trials):
        cdef Py_ssize_t i, strategy, size = height(self.scales)
        cdef cnp.ndarray won = mask(wins, size, "wins")
        cdef cnp.ndarray old_cost = vector(parents.objective, size, "parents")
        cdef cnp.ndarray old_excess = vector(parents.violation, size, "parents")
        cdef cnp.ndarray new_cost = vector(trials.objective, size, "trials")
        cdef cnp.ndarray new_excess = vector(trials.violation, size, "trials")
        cdef Sums sums
        cdef double gain
        for strategy in range(height(self.scale)):
            sums = Sums(0, 0, 0, 0, 0)
            for i in range(size):
                if not (flags(won)[i] & (self.strategy(i) == strategy)):
                    continue
                if self.relative_gains:
                    gain = relative_fall(doubles(old_excess)[i], doubles(new_excess)[i])
                    gain += relative_fall(doubles(old_cost)[i], doubles(new_cost)[i])
                else:
                    gain = fall(doubles(old_excess)[i], doubles(new_excess)[i])
                    if gain == 0:
                        gain = fall(doubles(old_cost)[i], doubles(new_cost)[i])
                self.add(&sums, i, gain)
            if sums.scale_squared > 0:
                self.overwrite(strategy, sums)

    cdef void overwrite(self, Py_ssize_t strategy, Sums sums) noexcept:
        cdef Py_ssize_t cells = width(self.scale), place = integers(self.next_cell)[strategy]
        cdef double* rate = doubles(self.rate) + strategy * cells + place
        doubles(self.scale)[strategy * cells + place] = sums.scale_squared / sums.scale
        if not self.lehmer_rates:
            rate[0] = sums.rate / sums.weight
        elif rate[0] != FROZEN:
            rate[0] = sums.rate_squared / sums.rate if sums.rate > 0 else FROZEN
        integers(self.next_cell)[strategy] = (place + 1) % cells


cdef class Store:
    cdef cnp.ndarray store
    cdef Py_ssize_t n_rows

    def __init__(self, Py_ssize_t capacity, Py_ssize_t columns):
        self.store = new_matrix(capacity, columns, cnp.NPY_DOUBLE)

    @property
    def rows(self):
        return self.store[:self.n_rows]


@cython.final
cdef class Archive(Store):
    """Displaced parents, thinned at random to `rate` times the size of the population."""

    cdef double rate

    def __init__(self, double rate, Py_ssize_t first_size, Py_ssize_t columns):
        Store.__init__(self, <Py_ssize_t>floor(rate * first_size + 0.5), columns)
        self.rate = rate

    def add(self, rng, x, where):
        """Add `x[where]`. What stays is a uniformly random subset of the old rows and the new."""
        if height(self.store) == 0:
            return
        cdef Py_ssize_t i, slot, columns = width(self.store)
        cdef cnp.ndarray points = matrix(x, ANY, columns, "x")
        cdef cnp.ndarray chosen = mask(where, height(points), "where")
        cdef Py_ssize_t capacity = <Py_ssize_t>floor(self.rate * height(points) + 0.5)
        cdef Stream stream = stream_from(rng)
        cdef const double* row
        capacity = min(capacity, height(self.store))
        cdef Py_ssize_t seen = min(self.n_rows, capacity)
        # Reservoir sampling, first over old rows that no longer fit and then over the new.
        for i in range(seen - self.n_rows, height(points)):
            if i < 0:
                row = doubles(self.store) + (self.n_rows + i) * columns
            elif flags(chosen)[i]:
                row = doubles(points) + i * columns
            else:
                continue
            seen += 1
            slot = seen - 1 if seen <= capacity else below(&stream, seen)
            if slot < capacity:
                memcpy(doubles(self.store) + slot * columns, row, columns * sizeof(double))
        self.n_rows = min(seen, capacity)


@cython.final
cdef class Steps(Store):
    """ACDE's ring of the latest successful steps."""

    cdef Py_ssize_t added

    def add(self, parents, trials, where):
        cdef Py_ssize_t i, j, capacity = height(self.store), columns = width(self.store)
        cdef cnp.ndarray old = matrix(parents, ANY, columns, "parents")
        cdef cnp.ndarray new = matrix(trials, height(old), columns, "trials")
        cdef cnp.ndarray chosen = mask(where, height(old), "where")
        cdef double* step
        for i in range(height(old) if capacity else 0):
            if flags(chosen)[i]:
                step = doubles(self.store) + self.added % capacity * columns
                for j in range(columns):
                    step[j] = doubles(new)[i * columns + j] - doubles(old)[i * columns + j]
                self.added += 1
        self.n_rows = min(self.added, capacity)
