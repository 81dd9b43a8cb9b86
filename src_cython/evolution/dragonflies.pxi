"""The dragonfly algorithm's moves, as in Mirjalili's script.

A variable whose bounds are equal plays no part in who is a neighbour or what is inside the box.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport cbrt, fabs, log, sqrt
from libc.string cimport memset

from arrays cimport ANY, doubles, height, matrix, new_matrix, refuse, vector, width
from members cimport alongside, between, first_smallest, members, row
from stream cimport Stream, stream_from, uniform

# A hundredth of Mantegna's sigma for a Levy exponent of 3/2.
cdef double LEVY_SCALE = 0.006965745025576968


cdef struct Weights:
    double inertia, separation, alignment, cohesion, food, enemy


@cython.final
cdef class Swarm:
    """Positions and steps, moved in place one dragonfly at a time."""

    cdef cnp.ndarray positions, steps, lows, highs, scratch
    cdef Py_ssize_t size, columns
    cdef double* radius
    # For the dragonfly now moving: the sums of its neighbours' offsets and of their steps.
    cdef double* offset
    cdef double* heading
    cdef Stream stream

    def __init__(self, rng, x, steps, lower, upper, double reach):
        self.positions = cnp.PyArray_Copy(members(x, 1))
        self.steps = cnp.PyArray_Copy(alongside(self.positions, steps, "steps"))
        self.size, self.columns = height(self.positions), width(self.positions)
        self.lows = vector(lower, self.columns, "lower")
        self.highs = vector(upper, self.columns, "upper")
        self.scratch = new_matrix(3, self.columns, cnp.NPY_DOUBLE)
        self.radius = row(self.scratch, 0)
        self.offset = row(self.scratch, 1)
        self.heading = row(self.scratch, 2)
        self.stream = stream_from(rng)
        cdef Py_ssize_t j
        for j in range(self.columns):
            self.radius[j] = reach * (doubles(self.highs)[j] - doubles(self.lows)[j])

    cdef inline bint near(self, const double* here, const double* there) noexcept:
        cdef Py_ssize_t j
        for j in range(self.columns):
            if fabs(there[j] - here[j]) > self.radius[j]:
                return False
        return True

    cdef inline bint neighbours(self, const double* here, const double* there) noexcept:
        cdef Py_ssize_t j
        cdef double gap
        for j in range(self.columns):
            gap = fabs(there[j] - here[j])
            if gap > self.radius[j] or (gap == 0 and self.radius[j] > 0):
                return False
        return True

    cdef Py_ssize_t survey(self, Py_ssize_t i) noexcept:
        """Fill in `offset` and `heading`, and count the neighbours. One alone counts as none."""
        cdef const double* here = row(self.positions, i)
        cdef const double* there
        cdef const double* step
        cdef Py_ssize_t j, k, count = 0
        memset(self.offset, 0, self.columns * sizeof(double))
        memset(self.heading, 0, self.columns * sizeof(double))
        for k in range(self.size):
            there, step = row(self.positions, k), row(self.steps, k)
            if k != i and self.neighbours(here, there):
                count += 1
                for j in range(self.columns):
                    self.offset[j] += there[j] - here[j]
                    self.heading[j] += step[j]
        return count if count > 1 else 0

    cdef void feed(
        self, Py_ssize_t i, Py_ssize_t count, Weights weight, const double* food,
        const double* enemy,
    ) noexcept:
        cdef const double* here = row(self.positions, i)
        cdef double* step = row(self.steps, i)
        cdef bint threatened = enemy != NULL and self.near(here, enemy)
        cdef double pull, each = 1.0 / count if count else 0
        cdef Py_ssize_t j
        for j in range(self.columns):
            pull = weight.food * (food[j] - here[j])
            if count:
                pull += (weight.cohesion * each - weight.separation) * self.offset[j]
                pull += weight.alignment * each * self.heading[j]
            else:
                pull += weight.alignment * step[j]
            if threatened:
                pull += weight.enemy * (enemy[j] + here[j])
            step[j] = weight.inertia * step[j] + pull

    cdef void flock(self, Py_ssize_t i, Py_ssize_t count, double inertia) noexcept:
        cdef double* step = row(self.steps, i)
        cdef Py_ssize_t j
        for j in range(self.columns):
            step[j] = inertia * step[j] + uniform(&self.stream) * self.heading[j] / count
            step[j] += uniform(&self.stream) * self.offset[j] / count
            step[j] -= uniform(&self.stream) * self.offset[j]

    cdef void wander(self, Py_ssize_t i) noexcept:
        cdef double* here = row(self.positions, i)
        cdef double across, up, square
        cdef Py_ssize_t j
        for j in range(self.columns):
            while True:
                across, up = between(&self.stream, -1, 1), between(&self.stream, -1, 1)
                square = across * across + up * up
                if up != 0 and square < 1:
                    break
            # Marsaglia's two normals are r * across and r * up, and the step is Z / |Z'|^(2/3).
            here[j] *= 1 + LEVY_SCALE * across * cbrt(sqrt(-2 * log(square) / square) / (up * up))
            row(self.steps, i)[j] = 0

    cdef void advance(self, Py_ssize_t i) noexcept:
        """Take the step, cut to a tenth of the box, and stay in the box."""
        cdef double* here = row(self.positions, i)
        cdef double* step = row(self.steps, i)
        cdef double low, high, longest
        cdef Py_ssize_t j
        for j in range(self.columns):
            low, high = doubles(self.lows)[j], doubles(self.highs)[j]
            longest = (high - low) / 10
            step[j] = max(-longest, min(step[j], longest))
            here[j] = max(low, min(here[j] + step[j], high))


cdef Weights draw_weights(Stream* stream, double progress) noexcept:
    cdef Weights weight
    weight.inertia = 0.9 - 0.5 * progress
    weight.enemy = max(0.1 - 0.2 * progress, 0.0)
    weight.separation = between(stream, 0, 2 * weight.enemy)
    weight.alignment = between(stream, 0, 2 * weight.enemy)
    weight.cohesion = between(stream, 0, 2 * weight.enemy)
    weight.food = between(stream, 0, 2)
    return weight


def move_dragonflies(rng, x, steps, landmarks, lower, upper, double progress):
    """The new positions and steps. `landmarks` holds the food and, if there is one, the enemy."""
    cdef Swarm swarm = Swarm(rng, x, steps, lower, upper, 0.25 + 2 * progress)
    cdef cnp.ndarray marks = matrix(landmarks, ANY, swarm.columns, "landmarks")
    if height(marks) == 0:
        refuse("The landmarks must begin with the food.")
    cdef const double* food = row(marks, 0)
    cdef const double* enemy = row(marks, 1) if height(marks) > 1 else NULL
    cdef Weights weight = draw_weights(&swarm.stream, progress)
    cdef Py_ssize_t i, count
    for i in range(swarm.size):
        count = swarm.survey(i)
        if swarm.near(row(swarm.positions, i), food):
            swarm.feed(i, count, weight, food, enemy)
        elif count:
            swarm.flock(i, count, weight.inertia)
        else:
            swarm.wander(i)
        swarm.advance(i)
    return swarm.positions, swarm.steps


cdef bint inside(const double* point, cnp.ndarray lows, cnp.ndarray highs) noexcept:
    cdef Py_ssize_t j
    for j in range(height(lows)):
        if (point[j] <= doubles(lows)[j]) != (point[j] >= doubles(highs)[j]):
            return False
    return True


def landmarks(x, ranks, lower, upper):
    """The row of the best point and then, if any is off the bounds, of the worst such."""
    cdef cnp.ndarray points = members(x, 1), standing = vector(ranks, height(points), "ranks")
    cdef cnp.ndarray lows = vector(lower, width(points), "lower")
    cdef cnp.ndarray highs = vector(upper, width(points), "upper")
    cdef Py_ssize_t i, food = first_smallest(standing), enemy = -1
    for i in range(height(points)):
        if enemy < 0 or doubles(standing)[i] > doubles(standing)[enemy]:
            if inside(row(points, i), lows, highs):
                enemy = i
    return [food] if enemy < 0 else [food, enemy]
