# Newton-Raphson with reused factors, one candidate per lane.
#
# A step with old factors costs a fraction of one with new factors, and near a solution it gains
# almost as much. So a lane keeps its factors while a few more steps at its rate would finish.
# It starts on the factors of the solved base point, which all lanes share and which never need
# computing: that first step is a linear prediction of the candidate's voltages.
#
# Near voltage collapse a small mismatch can call for a long step, and old factors may then lead
# to another solution or to none. So a step on old factors is refused unless it is short (0.02 a
# bus) or a quarter as long as the one before. The same test refuses any step that holds a NaN.
#
# A lane whose progress slows waits, frozen, for the next factorisation. A lane nearly there
# takes the one step that is already paid for, and is frozen for good. Every such decision rests
# on the lane's own numbers, so its result does not depend on its neighbours.

from doubles cimport (AnyBlock, Phasor, count, factorise, less_conjugate_product, longest_after,
                      minus, plus_product, promising, scaled, spread, squared, substitute)
from equations cimport build_jacobian, find_mismatch, find_supply, finish_mismatch, take_step
from lane cimport lane, lane_abs, lane_any, lane_less, lane_max, lane_sqrt, lane_where, splat
from structures cimport NewtonGrid, NewtonOptions
from work cimport Start, Work


cdef struct Progress:
    lane error
    lane pending
    lane converged
    lane setbacks


cdef inline lane nearly_there(const NewtonOptions* options, lane error, lane rate) noexcept nogil:
    """Within tolerance, or near enough that one more step at this rate lands well within it."""
    cdef lane tolerance = splat(options.tolerance)
    return lane_max(
        lane_less(error, tolerance),
        lane_less(error, splat(options.last_step_from))
        * lane_less(error * rate * splat(4), tolerance),
    )


cdef inline void descend(
    const NewtonGrid* grid, Work* work, const NewtonOptions* options, const AnyBlock* factors,
    Progress* state,
) noexcept nogil:
    """Step with one set of factors until every pending lane has converged or slowed down."""
    cdef lane moving = state.pending
    cdef lane longest = splat(1e12)
    cdef lane last = nearly_there(options, state.error, splat(1))
    cdef lane done, before, rate, length
    while True:
        length = substitute(grid.pattern, factors, work.step)
        moving *= lane_less(length, longest)
        longest = longest_after(grid, length)
        take_step(grid, work, moving)
        work.iterations += moving
        done = moving * last
        before = state.error
        if options.checked or lane_any(state.pending - done):
            state.error = find_mismatch(grid, work, options.tolerance)
        if options.checked:
            done *= lane_less(state.error, splat(options.tolerance))
        state.converged += done
        state.pending -= done
        if not lane_any(state.pending):
            return
        rate = state.error / before
        last = nearly_there(options, state.error, rate)
        moving -= done
        moving *= lane_max(last, promising(options, options.patience, state.error, rate))
        if not lane_any(moving):
            return


cdef inline void refactor_until_done(
    const NewtonGrid* grid, Work* work, const NewtonOptions* options, Progress* state, int worth_it
) noexcept nogil:
    """Run Newton's method. Stop, leaving lanes pending, once fewer than `worth_it` are."""
    cdef lane before
    cdef int _
    for _ in range(options.most_factorisations):
        state.pending *= lane_less(state.error, splat(1e12))
        state.pending *= lane_less(state.setbacks, splat(options.most_setbacks + 1))
        if count(state.pending) < worth_it:
            return
        build_jacobian(grid, work)
        factorise(grid.pattern, work.matrix)
        before = state.error
        descend(grid, work, options, work.matrix, state)
        state.setbacks += splat(1) - lane_less(state.error, before)
    state.pending = splat(0)


cdef inline Progress begin(lane error, lane wanted) noexcept nogil:
    cdef Progress state
    state.error = error
    state.pending = wanted
    state.converged = splat(0)
    state.setbacks = splat(0)
    return state


cdef inline lane has_setpoints(const NewtonGrid* grid, const Work* work) noexcept nogil:
    cdef lane valid = splat(1)
    cdef int i
    for i in range(grid.n_controlled):
        valid *= lane_less(splat(0), work.setpoint[i])
    return valid


cdef inline lane setpoint_gap(const Start* start, const Work* work, int i) noexcept nogil:
    """The stretch du that takes a voltage-controlled bus from the start to its set point."""
    return work.setpoint[i] * splat(start.inverse_vm[i]) - splat(1)


cdef inline Phasor added_current(
    const NewtonGrid* grid, const Start* start, const Work* work, Py_ssize_t bus
) noexcept nogil:
    """What a lane's own admittances add to the current that leaves a bus at the start."""
    cdef Phasor current = scaled(spread(start.varying_current[bus]), splat(-1))
    cdef Py_ssize_t p
    for p in range(grid.varying.start[bus], grid.varying.start[bus + 1]):
        current = plus_product(current, work.admittance[p], start.voltage[grid.varying.column[p]])
    return current


cdef inline lane mismatch_at_solved(
    const NewtonGrid* grid, Work* work, const Start* start, double tolerance
) noexcept nogil:
    """The first step also takes each voltage-controlled bus to its set point."""
    cdef lane error, gap
    cdef int i, bus
    for i in range(grid.pattern.n_buses):
        work.step[i] = minus(work.scheduled[i], spread(start.power[i]))
    for i in range(grid.n_varying_rows):
        bus = grid.varying_row[i]
        work.step[bus] = less_conjugate_product(
            work.step[bus], work.voltage[bus], added_current(grid, start, work, bus)
        )
    error = finish_mismatch(grid, work, tolerance)
    for i in range(grid.n_controlled):
        gap = setpoint_gap(start, work, i)
        work.step[grid.controlled[i]].im = gap
        error = lane_max(lane_abs(gap) * splat(grid.stiffness[grid.controlled[i]]), error)
    return error


cdef inline Progress solve_from_start(
    const NewtonGrid* grid, Work* work, const NewtonOptions* options, const Start* start,
    int worth_it,
) noexcept nogil:
    cdef lane wanted = has_setpoints(grid, work)
    cdef Phasor* voltage
    cdef lane stretch
    cdef Progress state
    cdef int i
    for i in range(grid.pattern.n_buses):
        work.voltage[i] = spread(start.voltage[i])
    work.iterations = splat(0)

    if start.factors != NULL:
        state = begin(mismatch_at_solved(grid, work, start, options.tolerance), wanted)
        descend(grid, work, options, start.factors, &state)
        # A lane that refused the first step never reached its set points.
        state.pending *= lane_less(splat(0), work.iterations)
    else:
        for i in range(grid.n_controlled):
            voltage = &work.voltage[grid.controlled[i]]
            stretch = work.setpoint[i] / lane_sqrt(squared(voltage[0]))
            voltage[0] = scaled(voltage[0], stretch)
        state = begin(find_mismatch(grid, work, options.tolerance), wanted)
    refactor_until_done(grid, work, options, &state, worth_it)
    return state


cdef inline lane solve_again(
    const NewtonGrid* grid, Work* work, const NewtonOptions* options, lane wanted
) noexcept nogil:
    """Solve the wanted lanes from where they are, after a change. Return those that converge."""
    cdef Progress state = begin(find_mismatch(grid, work, options.tolerance), wanted)
    refactor_until_done(grid, work, options, &state, 1)
    return state.converged


cdef inline lane reactive_excess(const NewtonGrid* grid, const Work* work, int h) noexcept nogil:
    """How far a voltage-controlled bus is outside its reactive range,
    after find_supply. 0 once it switched.""",
    cdef lane q = -work.step[grid.controlled[h]].im
    cdef lane excess = lane_max(q - splat(grid.q_max[h]), splat(grid.q_min[h]) - q)
    return lane_max(excess, splat(0)) * (splat(1) - work.switched[h])


cdef inline lane switch_buses(
    const NewtonGrid* grid, Work* work, const NewtonOptions* options, lane converged
) noexcept nogil:
    """Fix the PV bus furthest outside its reactive range at that limit, and solve, until none is.

    Return the lanes that still have a solution.
    """
    cdef lane worst, chosen, excess, further, changed, now, limit
    cdef int h
    while True:
        find_supply(grid, work)
        worst = splat(0)
        chosen = splat(-1)
        for h in range(grid.n_slack, grid.n_controlled):
            excess = reactive_excess(grid, work, h)
            further = lane_less(worst, excess)
            chosen = lane_where(further, splat(h), chosen)
            worst = lane_where(further, excess, worst)
        changed = converged * lane_less(splat(0), worst)
        if not lane_any(changed):
            break
        for h in range(grid.n_slack, grid.n_controlled):
            now = changed * lane_less(lane_abs(chosen - splat(h)), splat(0.5))
            limit = lane_where(
                lane_less(splat(grid.q_max[h]), -work.step[grid.controlled[h]].im),
                splat(grid.q_max[h]),
                splat(grid.q_min[h]),
            )
            work.q_fixed[h] = lane_where(now, limit, work.q_fixed[h])
            work.switched[h] += now
        converged += solve_again(grid, work, options, changed) - changed
    return converged
