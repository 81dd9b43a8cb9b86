"""A primal-dual interior-point method.

Minimise row 0 of c(x), with the variables and the other rows within their bounds. A row with equal
bounds is an equality. Every other finite bound b, on a variable or a row with the value v, is a
*side*, with the sign s = +1 if it is a lower bound and -1 if an upper. It has a slack z > 0 and
a multiplier u > 0. The method follows the solutions of

    J' y - sum(s u) = 0      for each variable, over its sides
    c - b = 0                for each equality
    s (v - b) - z = 0        for each side, with the residual r
    z u = t                  for each side

as the barrier parameter t falls to 0. The multiplier y of an inequality row is -sum(s u), and that
of row 0 is the objective's scale. Newton's method on the last two lines gives

    du = w - g s dv,    dz = s dv + r + e du,
    g = u / (z + e u),  w = (t - z u - u r) / (z + e u),

where the small e keeps the weight g of a row finite. What remains is the system of `kkt.pxd`:

    variable     d = sum(g)          right-hand side  -J' y + sum(s (u + w))
    equality     d = -(very small)                    b - c
    inequality   d = -1 / sum(g)                      sum(s w) / sum(g)

The matrix is shifted until its inertia is right. At first t comes from Mehrotra's predictor and
corrector, and steps are cut only to keep z and u positive. When that stops making progress, the
method turns careful: t is held until its equations are nearly solved, and a filter line search
(Fletcher and Leyffer) accepts only steps that lower the infeasibility or the barrier function.
"""

from codes cimport Status
from kkt cimport System, evaluate, factorise_system, huge, solve_system, weigh_rows
from libc.math cimport INFINITY, fabs, isfinite, log, pow, sqrt
from libc.string cimport memcpy, memset

cdef enum:
    FILTER_SIZE = 32


cdef struct Options:
    int most_iterations
    # Iterations without progress, after which the method turns careful.
    int patience
    # The first z u of each side.
    double barrier
    # How far inside its bounds a variable starts: at most `push`, and that share of its range.
    double push
    # The least first slack of a row.
    double row_push
    double[12] tune


cdef struct Side:
    int unknown
    double sign
    double bound
    double slack
    double multiplier
    double slack_step
    double multiplier_step
    # r, 1 / (z + e u) and w.
    double residual
    double inverse
    double pull


cdef struct Errors:
    # The largest violation, and the sum of all residuals of the rows.
    double primal
    double infeasibility
    # The largest entry of the Lagrangian's gradient, beside the multipliers' size.
    double dual
    # The sum of z u.
    double gap
    double largest_multiplier


cdef struct Solver:
    System system
    Options options
    int n
    int m
    # By unknown: the bounds, x and then y, the step, and the right-hand side.
    double* lower
    double* upper
    double* point
    double* step
    double* right
    # The rows' multipliers with a 0 before them, as the tapes read them.
    double* y
    double* gradient
    double* trial
    # The variables' sides come first.
    Side* sides
    int side_count
    int variable_sides
    int* equalities
    int equality_count

    int status
    int iterations
    int factorisations
    Errors errors
    double barrier
    double last_shift
    double primal_length
    double dual_length
    bint careful
    double best_error
    int since_best
    double least_infeasibility
    int since_least
    int acceptable_run
    int filter_count
    double[FILTER_SIZE] filter_infeasibility
    double[FILTER_SIZE] filter_merit


cdef inline double softness(const Solver* solver, const Side* side) noexcept nogil:
    """e."""
    return solver.options.tune[0] if side.unknown >= solver.n else 0


cdef inline double distance(const Solver* solver, const Side* side, const double* x) noexcept nogil:
    """s (v - b)."""
    if side.unknown < solver.n:
        return side.sign * (x[side.unknown] - side.bound)
    return side.sign * (solver.system.values[side.unknown - solver.n] - side.bound)


cdef inline void list_sides(Solver* solver) noexcept nogil:
    """Sort the bounds into sides and equalities, and set the diagonal where there is no side."""
    cdef int k, end
    cdef double bound
    cdef Side side
    solver.side_count = solver.equality_count = 0
    for k in range(solver.n + solver.m):
        if k == solver.n:
            solver.variable_sides = solver.side_count
        solver.system.diagonal[k] = 0 if k < solver.n else -huge()
        if k == solver.n:
            continue
        if solver.upper[k] - solver.lower[k] > 1e-11:
            for end in range(2):
                bound = solver.upper[k] if end else solver.lower[k]
                if fabs(bound) < 1e19:
                    side = Side(k, 1 - 2 * end, bound, 0, 0, 0, 0, 0, 0, 0)
                    solver.sides[solver.side_count] = side
                    solver.side_count += 1
        elif k < solver.n:
            solver.system.diagonal[k] = huge()
            solver.point[k] = solver.lower[k]
        else:
            solver.system.diagonal[k] = -solver.options.tune[1]
            solver.equalities[solver.equality_count] = k
            solver.equality_count += 1


cdef inline double objective_scale(Solver* solver) noexcept nogil:
    """Tolerances are absolute, so every objective is brought to the same steepness."""
    cdef const int* start = solver.system.program.start + solver.n
    cdef double steepest = 0
    cdef int p
    for p in range(start[0], start[1]):
        if solver.system.diagonal[solver.system.program.column[p]] < huge():
            steepest = max(steepest, fabs(solver.system.entries[p]))
    return solver.options.tune[2] / steepest if 1e-12 < steepest < INFINITY else 1


cdef inline void begin(Solver* solver, const double* multipliers) noexcept nogil:
    """Start from `point`. `multipliers`, by unknown, are those of an earlier solution, or NULL."""
    cdef const Options* options = &solver.options
    cdef Side* side
    cdef double room, scale
    cdef int k
    list_sides(solver)
    for k in range(solver.variable_sides):
        side = &solver.sides[k]
        room = options.push * min(1.0, solver.upper[side.unknown] - solver.lower[side.unknown])
        if not distance(solver, side, solver.point) >= room:
            solver.point[side.unknown] = side.bound + side.sign * room
    memset(solver.y, 0, solver.m * sizeof(double))
    evaluate(&solver.system, solver.point, solver.y, True)
    solver.y[0] = scale = objective_scale(solver)
    for k in range(solver.side_count):
        side = &solver.sides[k]
        room = distance(solver, side, solver.point)
        side.slack = max(room, options.row_push if k >= solver.variable_sides else 1e-14)
        side.multiplier = options.barrier / max(side.slack, options.tune[3])
        if multipliers != NULL:
            side.multiplier = max(side.multiplier, -side.sign * scale * multipliers[side.unknown])
    if multipliers != NULL:
        for k in range(solver.equality_count):
            solver.y[solver.equalities[k] - solver.n] = scale * multipliers[solver.equalities[k]]
    solver.status = Status.RUNNING
    solver.iterations = solver.factorisations = solver.acceptable_run = 0
    solver.since_best = solver.since_least = solver.filter_count = 0
    solver.best_error = solver.least_infeasibility = INFINITY
    solver.last_shift = solver.system.shift = 0
    solver.primal_length = solver.dual_length = 1
    solver.barrier = options.barrier
    solver.careful = options.patience == 0
    linearise(solver)
    judge(solver)


cdef inline void linearise(Solver* solver) noexcept nogil:
    """Evaluate everything at the present point, and measure its errors."""
    cdef Errors* errors = &solver.errors
    cdef Side* side
    cdef double miss, total = 0
    cdef int k, n = solver.n
    for k in range(solver.variable_sides, solver.side_count):
        solver.y[solver.sides[k].unknown - n] = 0
    for k in range(solver.variable_sides, solver.side_count):
        side = &solver.sides[k]
        solver.y[side.unknown - n] -= side.sign * side.multiplier
    evaluate(&solver.system, solver.point, solver.y, True)
    weigh_rows(&solver.system, solver.y, solver.gradient)

    errors[0] = Errors(0, 0, 0, 0, 0)
    for k in range(solver.equality_count):
        miss = fabs(equality_miss(solver, k))
        errors.primal = max(errors.primal, miss)
        errors.infeasibility += miss
    for k in range(solver.side_count):
        side = &solver.sides[k]
        miss = distance(solver, side, solver.point)
        if k < solver.variable_sides:
            solver.gradient[side.unknown] -= side.sign * side.multiplier
        elif solver.options.tune[4] and miss > side.slack:
            side.slack = miss
        side.residual = miss - side.slack
        errors.primal = max(errors.primal, -miss)
        errors.infeasibility += fabs(side.residual)
        errors.gap += side.multiplier * max(side.slack, miss)
    for k in range(solver.m):
        errors.largest_multiplier = max(errors.largest_multiplier, fabs(solver.y[k]))
    for k in range(n):
        if solver.system.diagonal[k] < huge():
            errors.dual = max(errors.dual, fabs(solver.gradient[k]))
            total += solver.gradient[k]
    # The maximum of two numbers can lose a NaN, but a sum cannot.
    errors.dual = errors.dual / errors.largest_multiplier + 0 * (total + solver.system.values[0])


cdef inline double equality_miss(const Solver* solver, int k) noexcept nogil:
    cdef int unknown = solver.equalities[k]
    return solver.lower[unknown] - solver.system.values[unknown - solver.n]


cdef inline double wanted_gap(const Solver* solver) noexcept nogil:
    """The gap bounds the objective's error."""
    return solver.options.tune[5] * min(
        max(fabs(solver.y[0] * solver.system.values[0]), 1.0), 1.0 + solver.side_count
    )


cdef inline void judge(Solver* solver) noexcept nogil:
    """Set the status, and turn careful if progress has stopped."""
    cdef const Errors* errors = &solver.errors
    cdef double gap = errors.gap / wanted_gap(solver)
    cdef double error = errors.infeasibility + errors.dual + errors.gap / max(solver.side_count, 1)
    solver.since_best += 1
    if error < 0.9 * solver.best_error:
        solver.best_error, solver.since_best = error, 0
    solver.since_least += 1
    if errors.infeasibility < 0.9 * solver.least_infeasibility or errors.primal < 1e-6:
        solver.least_infeasibility, solver.since_least = errors.infeasibility, 0
    solver.acceptable_run += 1
    if not (errors.primal < 1e-8 and errors.dual < 1e-5 and gap < 100):
        solver.acceptable_run = 0

    if not isfinite(error):
        solver.status = Status.NOT_FINITE
    elif errors.primal < 1e-9 and errors.dual < solver.options.tune[6] and gap < 1:
        solver.status = Status.SOLVED
    elif solver.acceptable_run > 4:
        solver.status = Status.ACCEPTABLE
    elif errors.largest_multiplier > solver.options.tune[7] and solver.since_least > 4:
        solver.status = Status.INFEASIBLE
    elif solver.iterations >= solver.options.most_iterations:
        solver.status = Status.ITERATION_LIMIT
    elif not solver.careful and solver.since_best > solver.options.patience:
        solver.careful = True
        solver.barrier = errors.gap / max(solver.side_count, 1)
        solver.barrier = max(solver.barrier, min(0.1 * errors.dual, 0.1))


cdef inline bint factorise_shifted(Solver* solver) noexcept nogil:
    """Set the diagonal, and factorise with about the least shift that gives the right inertia."""
    cdef System* system = &solver.system
    cdef Side* side
    cdef int k
    for k in range(solver.side_count):
        system.diagonal[solver.sides[k].unknown] = 0
    for k in range(solver.side_count):
        side = &solver.sides[k]
        side.inverse = 1 / (side.slack + softness(solver, side) * side.multiplier)
        system.diagonal[side.unknown] += side.multiplier * side.inverse
    for k in range(solver.variable_sides, solver.side_count):
        side = &solver.sides[k]
        if system.diagonal[side.unknown] >= 0:
            system.diagonal[side.unknown] = -1 / (system.diagonal[side.unknown] + 10 / huge())

    system.shift = solver.options.tune[8]
    solver.factorisations += 1
    if factorise_system(system):
        return True
    system.shift = max(solver.last_shift / 4, 1e-7) if solver.last_shift else 1e-4
    while system.shift < 1e12:
        solver.factorisations += 1
        if factorise_system(system):
            solver.last_shift = system.shift
            return True
        system.shift *= 8
    return False


cdef inline void find_step(
    Solver* solver, double barrier, double correction, int refinements
) noexcept nogil:
    """The Newton step, and how much of it may be taken.

    `correction` weighs the product dz du of the previous step, which Newton's method leaves out.
    """
    cdef const double* diagonal = solver.system.diagonal
    cdef double* right = solver.right
    cdef Side* side
    cdef double change, primal = 0, dual = 0, share
    cdef int k, n = solver.n
    for k in range(n):
        right[k] = -solver.gradient[k] if diagonal[k] < huge() else 0
    memset(right + n, 0, solver.m * sizeof(double))
    for k in range(solver.equality_count):
        right[solver.equalities[k]] = equality_miss(solver, k)
    for k in range(solver.side_count):
        side = &solver.sides[k]
        change = barrier - correction * side.slack_step * side.multiplier_step
        side.pull = (change - side.multiplier * (side.slack + side.residual)) * side.inverse
        change = 1 if k < solver.variable_sides else -diagonal[side.unknown]
        right[side.unknown] += side.sign * side.pull * change
    solve_system(&solver.system, right, solver.step, refinements, solver.options.tune[9])

    for k in range(solver.side_count):
        side = &solver.sides[k]
        change = solver.step[side.unknown]
        if k >= solver.variable_sides:
            change = right[side.unknown] - diagonal[side.unknown] * change
        change *= side.sign
        side.multiplier_step = side.pull - side.multiplier * side.inverse * change
        side.slack_step = change + side.residual + softness(solver, side) * side.multiplier_step
        if -side.slack_step > primal * side.slack:
            primal = -side.slack_step / side.slack
        if -side.multiplier_step > dual * side.multiplier:
            dual = -side.multiplier_step / side.multiplier
    share = max(solver.options.tune[10], 1 - max(solver.errors.gap, 1e-4))
    solver.primal_length = share / max(primal, share)
    solver.dual_length = share / max(dual, share)


cdef inline void predict_and_correct(Solver* solver) noexcept nogil:
    """The further a step with t = 0 would close the gap, the smaller t may be."""
    cdef const Side* side
    cdef double gap = solver.errors.gap, predicted = 0, share
    cdef int k
    if solver.side_count == 0:
        find_step(solver, 0, 0, 3)
        return
    find_step(solver, 0, 0, 0)
    for k in range(solver.side_count):
        side = &solver.sides[k]
        predicted += (side.slack + solver.primal_length * side.slack_step) * (
            side.multiplier + solver.dual_length * side.multiplier_step
        )
    share = min(predicted * predicted / (gap * gap), solver.options.tune[11])
    solver.barrier = max(share * gap, 0.2 * wanted_gap(solver)) / solver.side_count
    find_step(solver, solver.barrier, solver.primal_length * solver.dual_length, 3)


cdef inline void lower_barrier(Solver* solver) noexcept nogil:
    """Lower t if its equations are nearly solved. The filter belongs to one t."""
    cdef const Errors* errors = &solver.errors
    cdef double count = max(solver.side_count, 1), least = 0.2 * wanted_gap(solver) / count
    cdef double error = max(errors.primal, errors.dual, errors.gap / count)
    if error < 10 * solver.barrier and solver.barrier > least:
        solver.barrier = max(min(0.2 * solver.barrier, pow(solver.barrier, 1.5)), least)
        solver.filter_count = 0


cdef inline (double, double) try_length(Solver* solver, double length) noexcept nogil:
    """The infeasibility and the barrier function so far along the step."""
    cdef const Side* side
    cdef double slack, miss, infeasibility = 0, logs = 0
    cdef int k
    for k in range(solver.n):
        solver.trial[k] = solver.point[k] + length * solver.step[k]
    evaluate(&solver.system, solver.trial, solver.y, False)
    for k in range(solver.equality_count):
        infeasibility += fabs(equality_miss(solver, k))
    for k in range(solver.side_count):
        side = &solver.sides[k]
        slack = side.slack + length * side.slack_step
        miss = distance(solver, side, solver.trial)
        if solver.options.tune[4] and k >= solver.variable_sides:
            slack = max(slack, miss)
        infeasibility += fabs(miss - slack)
        logs += log(slack)
    return infeasibility, solver.y[0] * solver.system.values[0] - solver.barrier * logs


cdef inline void search_line(Solver* solver) noexcept nogil:
    """Halve the primal step until no point in the filter is better on both counts."""
    cdef double infeasibility, merit, length = solver.primal_length
    cdef int k, slot = solver.filter_count % FILTER_SIZE
    infeasibility, merit = try_length(solver, 0)
    cdef double ceiling = max(10 * infeasibility, 0.1)
    solver.filter_infeasibility[slot] = (1 - 1e-5) * infeasibility
    solver.filter_merit[slot] = merit - 1e-8 * infeasibility + 1e-13 * fabs(merit)
    solver.filter_count += 1
    for _ in range(12):
        infeasibility, merit = try_length(solver, length)
        if infeasibility < ceiling and isfinite(merit):
            for k in range(min(solver.filter_count, FILTER_SIZE)):
                if infeasibility > solver.filter_infeasibility[k] + 1e-10:
                    if merit > solver.filter_merit[k]:
                        break
            else:
                solver.primal_length = length
                return
        length *= 0.5
    # The filter blocks every step, so it starts anew.
    solver.filter_count = 0
    solver.primal_length *= 0.05


cdef inline void move(Solver* solver, double primal, double dual) noexcept nogil:
    cdef Side* side
    cdef int k
    for k in range(solver.n):
        solver.point[k] += primal * solver.step[k]
    for k in range(solver.equality_count):
        solver.y[solver.equalities[k] - solver.n] += dual * solver.step[solver.equalities[k]]
    for k in range(solver.side_count):
        side = &solver.sides[k]
        side.slack += primal * side.slack_step
        side.multiplier += dual * side.multiplier_step


cdef inline void iterate(Solver* solver) noexcept nogil:
    if not factorise_shifted(solver):
        solver.status = Status.STALLED
        return
    if solver.careful:
        lower_barrier(solver)
        find_step(solver, solver.barrier, 0, 3)
        search_line(solver)
    else:
        predict_and_correct(solver)
    move(solver, solver.primal_length, solver.dual_length)
    linearise(solver)
    solver.iterations += 1
    judge(solver)


cdef inline void report_multipliers(const Solver* solver, double* multipliers) noexcept nogil:
    """By unknown, for the unscaled objective: positive at an upper bound, negative at a lower."""
    cdef const Side* side
    cdef int k
    for k in range(solver.n):
        multipliers[k] = 0 if solver.system.diagonal[k] < huge() else -solver.gradient[k]
    for k in range(solver.variable_sides):
        side = &solver.sides[k]
        multipliers[side.unknown] -= side.sign * side.multiplier
    memcpy(multipliers + solver.n, solver.y, solver.m * sizeof(double))
    for k in range(solver.n + solver.m):
        multipliers[k] /= solver.y[0]
