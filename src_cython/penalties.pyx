"""The measures of violation and the penalties that the constraint rules rank by.

A candidate that could not be evaluated has an infinite violation. It gets infinity from every
function here and has no influence on the others.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, pow, sqrt

from arrays cimport ANY, doubles, height, matrix, new_vector, vector, width

cnp.import_array()


def beyond_level(violation, double level):
    """The violations, with 0 for those that do not exceed `level`."""
    cdef cnp.ndarray result = cnp.PyArray_Copy(vector(violation, ANY, "violation"))
    cdef double* value = doubles(result)
    cdef Py_ssize_t i
    for i in range(height(result)):
        value[i] = value[i] if value[i] > level else 0
    return result


def raise_peaks(cnp.ndarray peaks, by_constraint):
    """Raise each entry of `peaks` to the largest finite value in its column."""
    cdef Py_ssize_t i, k, columns = height(peaks)
    cdef cnp.ndarray table = matrix(by_constraint, ANY, columns, "by_constraint")
    cdef double* peak = doubles(vector(peaks, columns, "peaks"))
    cdef const double* excess = doubles(table)
    for i in range(height(table)):
        for k in range(columns):
            if peak[k] < excess[i * columns + k] < INFINITY:
                peak[k] = excess[i * columns + k]


def inverse_shares(peaks):
    """Weights in proportion to 1 / peak that add up to 1, and 0 where the peak is 0."""
    cdef cnp.ndarray result = cnp.PyArray_Copy(vector(peaks, ANY, "peaks"))
    cdef double* weight = doubles(result)
    cdef double total = 0, smallest = INFINITY
    cdef Py_ssize_t k
    for k in range(height(result)):
        if 0 < weight[k] < smallest:
            smallest = weight[k]
    for k in range(height(result)):
        weight[k] = smallest / weight[k] if weight[k] > 0 else 0
        total += weight[k]
    for k in range(height(result) if total > 0 else 0):
        weight[k] /= total
    return result


def weighted_violation(violation, by_constraint, weights, double exponent):
    """The sum over the constraints of weight * excess^exponent."""
    cdef cnp.ndarray result = cnp.PyArray_Copy(vector(violation, ANY, "violation"))
    cdef cnp.ndarray table = matrix(by_constraint, height(result), ANY, "by_constraint")
    cdef cnp.ndarray factors = vector(weights, width(table), "weights")
    cdef const double* weight = doubles(factors)
    cdef double* total = doubles(result)
    cdef Py_ssize_t i, k, columns = width(table)
    cdef double excess
    for i in range(height(result)):
        if total[i] == 0 or total[i] == INFINITY:
            continue
        total[i] = 0
        for k in range(columns):
            excess = doubles(table)[i * columns + k]
            if exponent == 2:
                excess *= excess
            elif exponent != 1:
                excess = pow(excess, exponent)
            if weight[k] > 0:
                total[i] += weight[k] * excess
    return result


def penalised(objective, penalty):
    """objective + penalty, which may overflow to infinity without a warning."""
    cdef cnp.ndarray result = cnp.PyArray_Copy(vector(objective, ANY, "objective"))
    cdef cnp.ndarray added = vector(penalty, height(result), "penalty")
    cdef Py_ssize_t i
    for i in range(height(result)):
        doubles(result)[i] += doubles(added)[i]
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
