"""One Newton step of a primal-dual interior-point method. `barrier.pxd` chooses the steps.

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
    g = u / (z + e u),  w = (t - z u - u r) / (z + e u).

The regularisation e keeps the weight g of a row finite, and is 0 for a variable. It changes the
steps but not the point at which they end. What remains is the system of `kkt.pxd`:

    variable     d = sum(g)         right-hand side  -J' y + sum(s (u + w))
    equality     d = -e                              b - c
    inequality   d = -1 / sum(g)                     sum(s w) / sum(g)
"""

from kkt cimport System, evaluate, factorise_system, huge, solve_system, weigh_rows
from libc.math cimport fabs
from libc.string cimport memcpy, memset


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
    # The largest violation, and the sum of all residuals.
    double primal
    double infeasibility
    # The largest entry of the Lagrangian's gradient, as a share of the largest multiplier.
    double dual
    double largest_multiplier
    # The sum of z u.
    double gap


cdef struct State:
    System system
    int n
    int m
    # By unknown.
    double* lower
    double* upper
    double* step
    double* right
    double* x
    # There is a 0 before the first, for the tapes.
    double* y
    double* gradient
    # The variables' sides come first.
    Side* sides
    int side_count
    int variable_sides
    # Their unknowns.
    int* equalities
    int equality_count
    Errors errors
    # What is added to e. While it is large, a step need not satisfy the linearised rows.
    double softness
    # The latest shift that the inertia needed, and whether the present matrix has one.
    double last_shift
    bint shifted
    # The shares of the step that keep z and u positive.
    double primal_length
    double dual_length


cdef inline double distance(const State* state, const Side* side, const double* x) noexcept nogil:
    """s (v - b)."""
    if side.unknown < state.n:
        return side.sign * (x[side.unknown] - side.bound)
    return side.sign * (state.system.values[side.unknown - state.n] - side.bound)


cdef inline double equality_miss(const State* state, int k) noexcept nogil:
    cdef int unknown = state.equalities[k]
    return state.lower[unknown] - state.system.values[unknown - state.n]


cdef inline bint is_pinned(const State* state, int variable) noexcept nogil:
    return state.system.diagonal[variable] >= huge()


cdef inline void list_sides(State* state) noexcept nogil:
    """Sort the bounds into sides, equalities and pinned variables."""
    cdef int k
    state.side_count = state.equality_count = 0
    for k in range(state.n):
        state.system.diagonal[k] = 0
        if not add_sides(state, k):
            state.system.diagonal[k] = huge()
            state.x[k] = state.lower[k]
    state.variable_sides = state.side_count
    for k in range(state.n, state.n + state.m):
        state.system.diagonal[k] = -huge()
        if k > state.n and not add_sides(state, k):
            state.equalities[state.equality_count] = k
            state.equality_count += 1


cdef inline bint add_sides(State* state, int k) noexcept nogil:
    """Whether there is any room between the bounds. From 1e19 on, a bound counts as none."""
    if not state.upper[k] - state.lower[k] > 1e-11:
        return False
    if state.lower[k] > -1e19:
        state.sides[state.side_count] = Side(k, 1, state.lower[k], 0, 0, 0, 0, 0, 0, 0)
        state.side_count += 1
    if state.upper[k] < 1e19:
        state.sides[state.side_count] = Side(k, -1, state.upper[k], 0, 0, 0, 0, 0, 0, 0)
        state.side_count += 1
    return True


cdef inline void linearise(State* state) noexcept nogil:
    """Evaluate the program and its derivatives at the present point, and measure the errors."""
    cdef const Side* side
    cdef int k
    for k in range(state.variable_sides, state.side_count):
        state.y[state.sides[k].unknown - state.n] = 0
    for k in range(state.variable_sides, state.side_count):
        side = &state.sides[k]
        state.y[side.unknown - state.n] -= side.sign * side.multiplier
    evaluate(&state.system, state.x, state.y, True)
    weigh_rows(&state.system, state.y, state.gradient)
    for k in range(state.variable_sides):
        side = &state.sides[k]
        state.gradient[side.unknown] -= side.sign * side.multiplier
    measure_primal(state)
    measure_dual(state)


cdef inline void measure_primal(State* state) noexcept nogil:
    cdef Side* side
    cdef double room, worst = 0, total = 0, gap = 0
    cdef int k
    for k in range(state.equality_count):
        room = fabs(equality_miss(state, k))
        worst, total = max(worst, room), total + room
    for k in range(state.side_count):
        side = &state.sides[k]
        room = distance(state, side, state.x)
        # A row with more room than its slack says needs no step to agree with it.
        side.slack = max(side.slack, room)
        side.residual = room - side.slack
        worst, total = max(worst, -room), total - side.residual
        gap += side.multiplier * side.slack
    state.errors.primal, state.errors.infeasibility, state.errors.gap = worst, total, gap


cdef inline void measure_dual(State* state) noexcept nogil:
    cdef double largest = 0, worst = 0, total = state.system.values[0]
    cdef int k
    for k in range(state.m):
        largest = max(largest, fabs(state.y[k]))
    for k in range(state.n):
        if not is_pinned(state, k):
            worst, total = max(worst, fabs(state.gradient[k])), total + state.gradient[k]
    state.errors.largest_multiplier = largest
    # A maximum can lose a NaN, but a sum cannot.
    state.errors.dual = worst / largest + 0 * total


cdef inline double regularisation(const State* state, int side) noexcept nogil:
    return 0 if side < state.variable_sides else 1e-8 + state.softness


cdef inline void set_diagonal(State* state) noexcept nogil:
    cdef double* diagonal = state.system.diagonal
    cdef Side* side
    cdef int k
    for k in range(state.equality_count):
        diagonal[state.equalities[k]] = -1e-10 - state.softness
    for k in range(state.side_count):
        diagonal[state.sides[k].unknown] = 0
    for k in range(state.side_count):
        side = &state.sides[k]
        side.inverse = 1 / (side.slack + regularisation(state, k) * side.multiplier)
        diagonal[side.unknown] += side.multiplier * side.inverse
    for k in range(state.variable_sides, state.side_count):
        side = &state.sides[k]
        if diagonal[side.unknown] >= 0:
            diagonal[side.unknown] = -1 / (diagonal[side.unknown] + 10 / huge())


cdef inline bint factorise_shifted(State* state, double least_shift) noexcept nogil:
    """Factorise with about the least shift that gives the right inertia, if there is one."""
    cdef System* system = &state.system
    set_diagonal(state)
    system.shift = least_shift
    state.shifted = not factorise_system(system)
    if not state.shifted:
        return True
    system.shift = max(state.last_shift / 4, 100 * least_shift) if state.last_shift else 1e-4
    while system.shift < 1e12:
        if factorise_system(system):
            state.last_shift = system.shift
            return True
        system.shift *= 8
    return False


cdef inline void aim_at(State* state, double barrier, double correction) noexcept nogil:
    """Set w. `correction` weighs the previous step's dz du, which Newton's method leaves out."""
    cdef Side* side
    cdef double target
    cdef int k
    for k in range(state.side_count):
        side = &state.sides[k]
        target = barrier - correction * side.slack_step * side.multiplier_step
        side.pull = (target - side.multiplier * (side.slack + side.residual)) * side.inverse


cdef inline void aim_at_feasibility(State* state) noexcept nogil:
    """Ask only that the rows be met, with z u and the gradient left as they are."""
    cdef Side* side
    cdef int k
    for k in range(state.side_count):
        side = &state.sides[k]
        side.pull = -side.multiplier * side.residual * side.inverse
    memset(state.gradient, 0, state.n * sizeof(double))


cdef inline void find_step(State* state, int refinements) noexcept nogil:
    cdef double* right = state.right
    cdef const Side* side
    cdef double factor
    cdef int k
    for k in range(state.n):
        right[k] = 0 if is_pinned(state, k) else -state.gradient[k]
    memset(right + state.n, 0, state.m * sizeof(double))
    for k in range(state.equality_count):
        right[state.equalities[k]] = equality_miss(state, k)
    for k in range(state.side_count):
        side = &state.sides[k]
        factor = 1 if k < state.variable_sides else -state.system.diagonal[side.unknown]
        right[side.unknown] += side.sign * side.pull * factor
    solve_system(&state.system, right, state.step, refinements)
    step_sides(state)


cdef inline void step_sides(State* state) noexcept nogil:
    """Find dz and du, and how much of them may be taken."""
    cdef Side* side
    cdef double change, primal = 0, dual = 0
    cdef int k
    for k in range(state.side_count):
        side = &state.sides[k]
        change = state.step[side.unknown]
        if k >= state.variable_sides:
            change = state.right[side.unknown] - state.system.diagonal[side.unknown] * change
        change *= side.sign
        side.multiplier_step = side.pull - side.multiplier * side.inverse * change
        side.slack_step = change + side.residual + regularisation(state, k) * side.multiplier_step
        if -side.slack_step > primal * side.slack:
            primal = -side.slack_step / side.slack
        if -side.multiplier_step > dual * side.multiplier:
            dual = -side.multiplier_step / side.multiplier
    cdef double share = 1 - min(max(state.errors.gap, 1e-4), 0.005)
    state.primal_length, state.dual_length = share / max(primal, share), share / max(dual, share)


cdef inline void take_step(State* state) noexcept nogil:
    cdef double primal = state.primal_length, dual = state.dual_length
    cdef Side* side
    cdef int k
    for k in range(state.n):
        state.x[k] += primal * state.step[k]
    for k in range(state.equality_count):
        state.y[state.equalities[k] - state.n] += dual * state.step[state.equalities[k]]
    for k in range(state.side_count):
        side = &state.sides[k]
        side.slack += primal * side.slack_step
        side.multiplier += dual * side.multiplier_step
    linearise(state)


cdef inline void report_multipliers(const State* state, double* multipliers) noexcept nogil:
    """By unknown, for the unscaled objective: positive at an upper bound, negative at a lower."""
    cdef const Side* side
    cdef int k
    for k in range(state.n):
        multipliers[k] = -state.gradient[k] if is_pinned(state, k) else 0
    for k in range(state.variable_sides):
        side = &state.sides[k]
        multipliers[side.unknown] -= side.sign * side.multiplier
    memcpy(multipliers + state.n, state.y, state.m * sizeof(double))
    for k in range(state.n + state.m):
        multipliers[k] /= state.y[0]
