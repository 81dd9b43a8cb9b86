"""The interior-point method: where to start, which steps to take, and when to stop.

The symbols are those of `newton_step.pxd`. An iteration takes one of three kinds of step.

- Usually t comes from Mehrotra's predictor and corrector, and a step is cut only to keep z and u
  positive.
- When that stops making progress, the method turns careful. It holds t until the equations for t
  are nearly solved, and searches along each step.
- Once the point is optimal but for small violations, a step only removes those. Where the optimum
  is not unique, a full step would drift along it and cause new ones.

From a poor start, the linearised rows may have no solution within the bounds, and steps become
very short. The method then starts again from where it is, with soft rows that harden as the steps
grow longer. If the multipliers still grow without bound, the rows cannot be met near this point.
"""

from codes cimport Status
from kkt cimport evaluate
from libc.math cimport INFINITY, fabs, isfinite, pow, sqrt
from libc.string cimport memset
from line_search cimport Filter, search_line
from newton_step cimport (
    Errors,
    Side,
    State,
    aim_at,
    aim_at_feasibility,
    distance,
    equality_miss,
    factorise_shifted,
    find_step,
    is_pinned,
    linearise,
    list_sides,
    take_step,
)


cdef struct Start:
    # A variable keeps this far from its bounds, or this share of its range if that is less.
    double push
    # The least slack of a row.
    double slack
    # Each multiplier is at least barrier / max(z, reach).
    double barrier
    double reach


cdef struct Options:
    Start start
    int most_iterations
    # Iterations without progress, after which the method turns careful.
    int patience
    # Whether very short steps lead to a new start. Otherwise they end the solve.
    bint restarts
    # The solve ends as soon as its optimum is clearly above this objective.
    double cutoff
    # If above 0, t stays this high and the first feasible point ends the solve.
    double least_barrier


cdef struct Record:
    # The least value so far, and the iterations since then.
    double least
    int age


cdef struct Solver:
    State state
    Options options
    Filter filter
    int status
    int iterations
    # t.
    double barrier
    bint careful
    bint restarted
    Record error
    Record gap
    Record infeasibility
    # Iterations in a row.
    int short_steps
    int acceptable_points


cdef inline void push_inside(State* state, double push) noexcept nogil:
    cdef const Side* side
    cdef double room
    cdef int k
    for k in range(state.variable_sides):
        side = &state.sides[k]
        room = push * min(1.0, state.upper[side.unknown] - state.lower[side.unknown])
        if not distance(state, side, state.x) >= room:
            state.x[side.unknown] = side.bound + side.sign * room


cdef inline void start_at(Solver* solver, Start start) noexcept nogil:
    """Keep x, but for the push, and choose all else afresh."""
    cdef State* state = &solver.state
    cdef Side* side
    cdef double least
    cdef int k
    push_inside(state, start.push)
    memset(state.y + 1, 0, (state.m - 1) * sizeof(double))
    evaluate(&state.system, state.x, state.y, True)
    for k in range(state.side_count):
        side = &state.sides[k]
        least = 1e-14 if k < state.variable_sides else start.slack
        side.slack = max(distance(state, side, state.x), least)
        side.multiplier = start.barrier / max(side.slack, start.reach)
    solver.barrier = start.barrier
    solver.error = solver.gap = solver.infeasibility = Record(INFINITY, 0)
    solver.short_steps = solver.acceptable_points = solver.filter.count = 0
    state.primal_length = state.dual_length = 1


cdef inline double objective_scale(const State* state) noexcept nogil:
    """Tolerances are absolute, so every objective is brought to the same steepness."""
    cdef const int* start = state.system.program.start + state.n
    cdef double steepest = 0
    cdef int p
    for p in range(start[0], start[1]):
        if not is_pinned(state, state.system.program.column[p]):
            steepest = max(steepest, fabs(state.system.entries[p]))
    return 3 / steepest if 1e-12 < steepest < INFINITY else 1


cdef inline void begin(Solver* solver, const double* multipliers) noexcept nogil:
    """Start from x. `multipliers`, by unknown, are those of an earlier solution, or NULL."""
    cdef State* state = &solver.state
    cdef Side* side
    cdef int k
    list_sides(state)
    state.y[0] = 1
    start_at(solver, solver.options.start)
    cdef double scale = objective_scale(state)
    state.y[0] = scale
    if multipliers != NULL:
        for k in range(state.side_count):
            side = &state.sides[k]
            side.multiplier = max(side.multiplier, -side.sign * scale * multipliers[side.unknown])
        for k in range(state.equality_count):
            state.y[state.equalities[k] - state.n] = scale * multipliers[state.equalities[k]]
    state.last_shift = state.softness = 0
    solver.iterations, solver.restarted = 0, False
    solver.careful = solver.options.patience == 0
    linearise(state)
    solver.status = verdict(solver)
    for k in range(state.n + state.m):
        if state.lower[k] > state.upper[k] + 1e-9:
            solver.status = Status.INFEASIBLE


cdef inline double mean_gap(const State* state) noexcept nogil:
    return state.errors.gap / max(state.side_count, 1)


cdef inline double wanted_gap(const State* state) noexcept nogil:
    """The gap bounds the error of the objective."""
    cdef double objective = fabs(state.y[0] * state.system.values[0])
    return 1e-9 * min(max(objective, 1.0), 1.0 + state.side_count)


cdef inline bint is_stationary(const State* state) noexcept nogil:
    return state.errors.dual < 1e-7 and state.errors.gap < wanted_gap(state)


cdef inline bint is_above(const State* state, double cutoff) noexcept nogil:
    """The multipliers tell how much the gap and the residuals can still change the objective."""
    cdef double doubt = state.errors.gap
    cdef double excess = state.y[0] * (state.system.values[0] - cutoff)
    cdef int k
    if excess <= 2 * doubt or state.errors.dual > 1e-2 or state.errors.primal > 1e-2:
        return False
    for k in range(state.equality_count):
        doubt += fabs(state.y[state.equalities[k] - state.n] * equality_miss(state, k))
    for k in range(state.side_count):
        doubt -= state.sides[k].multiplier * state.sides[k].residual
    return excess > 2 * doubt + 0.1 * state.errors.dual * state.errors.largest_multiplier


cdef inline int verdict(const Solver* solver) noexcept nogil:
    cdef const Errors* errors = &solver.state.errors
    if not isfinite(errors.infeasibility + errors.dual + errors.gap):
        return Status.NOT_FINITE
    if errors.primal < 1e-9 and is_stationary(&solver.state):
        return Status.SOLVED
    if errors.primal < 1e-9 and solver.options.least_barrier > 0:
        return Status.FEASIBLE
    if solver.acceptable_points > 4:
        return Status.ACCEPTABLE
    if errors.largest_multiplier > 1e7 and solver.infeasibility.age > 4:
        return Status.INFEASIBLE
    if solver.short_steps > 5 and not solver.options.restarts:
        return Status.STALLED
    if is_above(&solver.state, solver.options.cutoff):
        return Status.ABOVE_CUTOFF
    if solver.iterations >= solver.options.most_iterations:
        return Status.ITERATION_LIMIT
    return Status.RUNNING


cdef inline void note(Record* record, double value, double share) noexcept nogil:
    record.age += 1
    if value < share * record.least:
        record[0] = Record(value, 0)


cdef inline void watch_progress(Solver* solver) noexcept nogil:
    """Count what the last step did, and change course if it is time."""
    cdef State* state = &solver.state
    cdef const Errors* errors = &state.errors
    note(&solver.error, errors.infeasibility + errors.dual + mean_gap(state), 0.9)
    note(&solver.gap, errors.gap, 0.3)
    note(&solver.infeasibility, errors.infeasibility, 0.9 if errors.primal > 1e-6 else INFINITY)
    solver.acceptable_points += 1
    if not (errors.primal < 1e-8 and errors.dual < 1e-5 and errors.gap < 100 * wanted_gap(state)):
        solver.acceptable_points = 0
    solver.short_steps += 1
    if state.primal_length > 0.05 or errors.primal < 1e-4:
        solver.short_steps = 0
    if state.primal_length > 0.3:
        state.softness *= 0.2

    if solver.short_steps > 2 and solver.options.restarts and not solver.restarted:
        solver.restarted, state.softness = True, 1
        start_at(solver, Start(0.02, 0.3, 1, 1))
        linearise(state)
    elif not solver.careful and min(solver.error.age, solver.gap.age) > solver.options.patience:
        solver.careful = True
        recentre(solver)


cdef inline void recentre(Solver* solver) noexcept nogil:
    """Raise t to the size of the errors, and z u with it: steps are short where z u is far less."""
    cdef State* state = &solver.state
    cdef Side* side
    cdef int k
    solver.barrier = max(mean_gap(state), min(state.errors.primal + state.errors.dual, 0.01))
    cdef double push = min(sqrt(solver.barrier), 0.02)
    push_inside(state, push)
    for k in range(state.side_count):
        side = &state.sides[k]
        if k < state.variable_sides:
            side.slack = max(distance(state, side, state.x), 1e-14)
        else:
            side.slack = max(side.slack, push)
        side.multiplier = max(side.multiplier, solver.barrier / side.slack)
    linearise(state)


cdef inline void predict_and_correct(Solver* solver) noexcept nogil:
    """The further a step with t = 0 would close the gap, the smaller t may be."""
    cdef State* state = &solver.state
    cdef const Side* side
    cdef double gap = state.errors.gap, predicted = 0, share = 1
    cdef int k
    aim_at(state, 0, 0)
    find_step(state, 0)
    for k in range(state.side_count):
        side = &state.sides[k]
        predicted += (side.slack + state.primal_length * side.slack_step) * (
            side.multiplier + state.dual_length * side.multiplier_step
        )
    # A shifted step does not lower the dual error, and t must not run ahead of that.
    if predicted < gap and not (state.shifted and state.errors.dual > mean_gap(state)):
        share = (predicted / gap) * (predicted / gap)
    solver.barrier = max(share * gap, 0.2 * wanted_gap(state)) / max(state.side_count, 1)
    solver.barrier = max(solver.barrier, solver.options.least_barrier)
    # The product dz du of a step that was cut short says little about the next.
    aim_at(state, solver.barrier, min(1.0, 4 * state.primal_length * state.dual_length))


cdef inline void lower_barrier(Solver* solver) noexcept nogil:
    """Lower t if its equations are nearly solved. The filter belongs to one t."""
    cdef const State* state = &solver.state
    cdef double least = 0.2 * wanted_gap(state) / max(state.side_count, 1)
    cdef double error = max(state.errors.primal, state.errors.dual, mean_gap(state))
    if error < max(10 * solver.barrier, 1e-8) and solver.barrier > least:
        solver.barrier = max(min(0.2 * solver.barrier, pow(solver.barrier, 1.5)), least)
        solver.filter.count = 0


cdef inline void iterate(Solver* solver) noexcept nogil:
    cdef State* state = &solver.state
    cdef bint stationary = is_stationary(state) or (
        solver.options.least_barrier > 0 and state.errors.primal < 1e-3
    )
    if not factorise_shifted(state, 1e-6 if stationary else 1e-9):
        solver.status = Status.STALLED
        return
    if stationary:
        aim_at_feasibility(state)
    elif solver.careful:
        lower_barrier(solver)
        aim_at(state, solver.barrier, 0)
    else:
        predict_and_correct(solver)
    # Rounding errors matter only once some weights g are very large.
    find_step(state, 3 if solver.careful or mean_gap(state) < 1e-5 else 0)
    if solver.careful and not stationary:
        search_line(state, &solver.filter, solver.barrier)
    take_step(state)
    solver.iterations += 1
    watch_progress(solver)
    solver.status = verdict(solver)
