"""The measures of violation and the penalties that the constraint rules rank by.

A candidate that could not be evaluated has an infinite violation. It gets infinity from every
function here and has no influence on the others.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, pow, sqrt

from arrays cimport ANY, doubles, height, matrix, new_vector, vector, width


cdef void raise_peaks(double* peak, cnp.ndarray by_constraint, cnp.ndarray violation) noexcept:
    cdef Py_ssize_t i, k, columns = width(by_constraint)
    cdef const double* excess = doubles(by_constraint)
    for i in range(height(by_constraint)):
        if 0 < doubles(violation)[i] < INFINITY:
            for k in range(columns):
                peak[k] = max(peak[k], excess[i * columns + k])


cdef void inverse_shares(double* weight, const double* peak, Py_ssize_t count) noexcept:
    """Weights in proportion to 1 / peak that add up to 1, and 0 where the peak is 0."""
    cdef double total = 0, smallest = INFINITY
    cdef Py_ssize_t k
    for k in range(count):
        if 0 < peak[k] < smallest:
            smallest = peak[k]
    for k in range(count):
        weight[k] = smallest / peak[k] if peak[k] > 0 else 0
        total += weight[k]
    for k in range(count if total > 0 else 0):
        weight[k] /= total


cdef inline double weighted_sum(
    const double* excess, const double* weight, Py_ssize_t count, double exponent
) noexcept:
    cdef double total = 0
    cdef Py_ssize_t k
    if exponent == 1:
        for k in range(count):
            total += weight[k] * excess[k] if weight[k] else 0
    elif exponent == 2:
        for k in range(count):
            total += weight[k] * (excess[k] * excess[k]) if weight[k] else 0
    else:
        for k in range(count):
            total += weight[k] * pow(excess[k], exponent) if weight[k] else 0
    return total


@cython.final
cdef class Measure:
    """Violation as the sum over the constraints of factor * weight * excess^exponent.

    If it normalises, the weights follow the largest excesses that it has seen. Otherwise they are
    1, and without `factors` the sum is the problem's own.
    """

    # Sums up to this count as 0.
    cdef public double level
    cdef public object factors
    cdef double exponent
    cdef bint normalise
    cdef cnp.ndarray peaks, weights

    def __cinit__(self, Py_ssize_t constraints, bint normalise, factors=None, double exponent=1):
        self.normalise, self.factors, self.exponent = normalise, factors, exponent
        self.peaks = cnp.PyArray_Copy(vector([0.0] * constraints, ANY, "peaks"))
        self.weights = new_vector(constraints, cnp.NPY_DOUBLE)

    def keys(self, tuple pool):
        """(violation, objective) for each population of `pool`."""
        cdef bint weighted = self.normalise or self.factors is not None
        if not weighted and self.level == 0:
            return [(part.violation, part.objective) for part in pool]
        if weighted:
            self.weigh(pool)
        return [(self.violation(part, weighted), part.objective) for part in pool]

    def penalised_keys(self, tuple pool):
        """(objective + violation, violation) for each population of `pool`."""
        return [
            (penalised(objective, penalty), penalty) for penalty, objective in self.keys(pool)
        ]

    cdef int weigh(self, tuple pool) except -1:
        cdef Py_ssize_t k, count = height(self.peaks)
        cdef double* weight = doubles(self.weights)
        cdef cnp.ndarray table, plain, factors
        if self.normalise:
            for part in pool:
                table = matrix(part.by_constraint, ANY, count, "by_constraint")
                plain = vector(part.violation, height(table), "violation")
                raise_peaks(doubles(self.peaks), table, plain)
            inverse_shares(weight, doubles(self.peaks), count)
        if self.factors is not None:
            factors = vector(self.factors, count, "factors")
            for k in range(count):
                weight[k] = doubles(factors)[k] * (weight[k] if self.normalise else 1)
        return 0

    cdef cnp.ndarray violation(self, part, bint weighted):
        cdef cnp.ndarray plain = vector(part.violation, ANY, "violation")
        cdef Py_ssize_t i, size = height(plain), count = height(self.peaks)
        cdef cnp.ndarray table = matrix(part.by_constraint, size, count, "by_constraint")
        cdef cnp.ndarray result = new_vector(size, cnp.NPY_DOUBLE)
        cdef const double* weight = doubles(self.weights)
        cdef double total
        for i in range(size):
            total = doubles(plain)[i]
            if weighted and total < INFINITY:
                # A branch on whether the row is feasible would often be mispredicted.
                total = (total > 0) * weighted_sum(
                    doubles(table) + i * count, weight, count, self.exponent
                )
            doubles(result)[i] = total if total > self.level else 0
        return result


cdef cnp.ndarray penalised(objective, penalty):
    """objective + penalty, which may overflow to infinity without a warning."""
    cdef cnp.ndarray base = vector(objective, ANY, "objective")
    cdef cnp.ndarray added = vector(penalty, height(base), "penalty")
    cdef cnp.ndarray result = new_vector(height(base), cnp.NPY_DOUBLE)
    cdef Py_ssize_t i
    for i in range(height(result)):
        doubles(result)[i] = doubles(base)[i] + doubles(added)[i]
    return result


def feasible_first(tuple keys):
    """The objective of a row that has no violation, or else the worst of those plus its own."""
    cdef cnp.ndarray violations = vector(keys[0], ANY, "violation")
    cdef cnp.ndarray result = cnp.PyArray_Copy(vector(keys[1], height(violations), "objective"))
    cdef const double* violation = doubles(violations)
    cdef double* fitness = doubles(result)
    cdef double worst = -INFINITY
    cdef Py_ssize_t i
    for i in range(height(result)):
        worst = max(worst, fitness[i] if violation[i] == 0 else -INFINITY)
    worst = worst if worst > -INFINITY else 0
    for i in range(height(result)):
        fitness[i] = fitness[i] if violation[i] == 0 else worst + violation[i]
    return result


cdef struct Pool:
    double least_objective, most_objective, most_violation
    Py_ssize_t size, feasible


cdef void survey(Pool* pool, cnp.ndarray objectives, cnp.ndarray violations) noexcept:
    cdef const double* objective = doubles(objectives)
    cdef const double* violation = doubles(violations)
    cdef Py_ssize_t i
    pool.size += height(objectives)
    for i in range(height(objectives)):
        if violation[i] < INFINITY:
            pool.least_objective = min(pool.least_objective, objective[i])
            pool.most_objective = max(pool.most_objective, objective[i])
            pool.most_violation = max(pool.most_violation, violation[i])
            pool.feasible += violation[i] == 0


cdef inline double adaptive_score(const Pool* pool, double objective, double violation) noexcept:
    if violation == INFINITY:
        return INFINITY
    # Halved, so that the spread of finite values is finite.
    cdef double spread = pool.most_objective / 2 - pool.least_objective / 2
    cdef double cost = (objective / 2 - pool.least_objective / 2) / spread if spread > 0 else 1
    if violation == 0:
        return cost
    cdef double excess = violation / pool.most_violation
    if pool.feasible == 0:
        return excess
    cdef double share = <double>pool.feasible / pool.size
    return sqrt(cost * cost + excess * excess) + (1 - share) * excess + share * cost


def self_adaptive_keys(list pairs):
    """Turn the (violation, objective) of each part of a pool into (score, objective)."""
    cdef Pool pool = Pool(INFINITY, -INFINITY, 0, 0, 0)
    cdef cnp.ndarray violations, objectives, scores
    cdef Py_ssize_t i
    cdef list parts = [], keys = []
    for violation, objective in pairs:
        violations = vector(violation, ANY, "violation")
        objectives = vector(objective, height(violations), "objective")
        survey(&pool, objectives, violations)
        parts.append((violations, objectives))
    for violations, objectives in parts:
        scores = new_vector(height(violations), cnp.NPY_DOUBLE)
        for i in range(height(scores)):
            doubles(scores)[i] = adaptive_score(
                &pool, doubles(objectives)[i], doubles(violations)[i]
            )
        keys.append((scores, objectives))
    return keys
