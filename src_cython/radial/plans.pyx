"""From the sweep's measures to the scores of a feeder problem's candidates."""

from libc.math cimport INFINITY, isfinite

import numpy as np

# The sweep's measures, and one more that is counted here.
cdef enum:
    LOSS, DEVIATION, INVERSE_STABILITY, VOLTAGE_EXCESS, CURRENT_EXCESS, SUPPLY, SWITCH_OPERATIONS

# The constraints that every problem has.
cdef enum:
    CONTROL, VOLTAGE, CURRENT


cdef inline double outside(double value, double lower, double upper) noexcept nogil:
    return max(lower - value, 0.0) + max(value - upper, 0.0)


cdef class Scorer:
    """A term is a measure times a factor. A total is a weighted sum of a candidate's columns.

    `bounds` has three rows: each column's lower bound, its upper bound, and its p.u. per unit.
    `total_bounds` has a row for each total: its two bounds, and the share of the loss that adds to
    the upper one.
    """

    cdef const int[::1] measure, total_constraint
    cdef const double[::1] factor, weight, operations
    cdef const double[:, ::1] bounds, total_factors, total_bounds
    cdef double operations_offset
    cdef int constraints

    def __init__(
        self, *, measure, factor, weight, operations, operations_offset, bounds, total_factors,
        total_bounds, total_constraint,
    ):
        self.measure = np.array(measure, np.intc)
        self.factor, self.weight = np.array(factor, np.float64), np.array(weight, np.float64)
        self.operations, self.operations_offset = operations, operations_offset
        self.bounds, self.total_factors, self.total_bounds = bounds, total_factors, total_bounds
        self.total_constraint = np.array(total_constraint, np.intc)
        self.constraints = max(total_constraint, default=CURRENT) + 1

    cdef inline void check_columns(
        self, const double* columns, int first, double loss, double* broken
    ) noexcept nogil:
        cdef double total, beyond = 0
        cdef const double* bounds
        cdef Py_ssize_t i, column, count = self.bounds.shape[1]
        for column in range(first, count):
            beyond += self.bounds[2, column] * outside(
                columns[column], self.bounds[0, column], self.bounds[1, column]
            )
        broken[CONTROL] = beyond
        for i in range(self.total_constraint.shape[0]):
            total, bounds = 0, &self.total_bounds[i, 0]
            for column in range(first, count):
                total += self.total_factors[i, column] * columns[column]
            broken[self.total_constraint[i]] += outside(
                total, bounds[0], bounds[1] + bounds[2] * loss
            )

    cdef inline double weigh(
        self, const double* measures, const int* opened, int loops, double* terms
    ) noexcept nogil:
        cdef double objective = 0, value
        cdef int i, loop
        for i in range(self.measure.shape[0]):
            if self.measure[i] == SWITCH_OPERATIONS:
                value = self.operations_offset
                for loop in range(loops):
                    value += self.operations[opened[loop]]
            else:
                value = measures[self.measure[i]]
            terms[i] = self.factor[i] * value
            if self.weight[i]:
                objective += self.weight[i] * terms[i]
        return objective

    def score(
        self,
        const double[:, ::1] candidates,
        const int[:, ::1] opened,
        const double[:, ::1] measures,
        double[:, ::1] terms,
        double[::1] objective,
        double[::1] violation,
        double[:, ::1] broken,
    ):
        cdef Py_ssize_t rows = candidates.shape[0], row, i
        cdef int loops = opened.shape[1], columns = candidates.shape[1]
        cdef bint solved
        if not (
            opened.shape[0] == measures.shape[0] == terms.shape[0] == rows
            and objective.shape[0] == violation.shape[0] == broken.shape[0] == rows
            and columns >= self.bounds.shape[1] and measures.shape[1] == SWITCH_OPERATIONS
            and terms.shape[1] == self.measure.shape[0] and broken.shape[1] >= self.constraints
        ):
            raise ValueError("The arrays of the batch do not fit the problem or each other.")
        with nogil:
            for row in range(rows):
                solved = isfinite(measures[row, LOSS])
                for i in range(broken.shape[1]):
                    broken[row, i] = 0 if solved else INFINITY
                if not solved:
                    objective[row] = violation[row] = INFINITY
                    for i in range(terms.shape[1]):
                        terms[row, i] = INFINITY
                    continue
                objective[row] = self.weigh(
                    &measures[row, 0], &opened[row, 0] if loops else <const int*>NULL, loops,
                    &terms[row, 0] if terms.shape[1] else <double*>NULL,
                )
                broken[row, VOLTAGE] = measures[row, VOLTAGE_EXCESS]
                broken[row, CURRENT] = measures[row, CURRENT_EXCESS]
                if columns > loops:
                    self.check_columns(
                        &candidates[row, 0], loops, measures[row, LOSS], &broken[row, 0]
                    )
                violation[row] = 0
                for i in range(broken.shape[1]):
                    violation[row] += broken[row, i]
