# Newton-Raphson with reused factors, one candidate per lane.
#
# A step with old factors costs a fraction of one with new factors, and near a solution it gains
# almost as much. So a lane keeps its factors while every step shrinks its mismatch fast enough.
# It starts on the factors of the solved base point, which all lanes share and which never need
# computing: that first step is a linear prediction of the candidate's voltages.
#
# A lane whose progress slows waits, frozen, for the next factorisation. A lane within tolerance
# takes the one step that is already paid for, and is frozen for good. Every such decision rests
# on the lane's own numbers, so its result does not depend on its neighbours.

from block_lu cimport AnyBlock, factorise, substitute
from equations cimport build_jacobian, find_mismatch, find_supply, take_step
from grid cimport Grid, Holder, Settings, Work
from lane cimport (LANES, lane, lane_abs, lane_any, lane_get, lane_less, lane_max, lane_sqrt,
                   lane_where, splat)
from phasor cimport Complex, scaled, spread, squared


cdef struct Progress:
    lane error
    lane pending
    lane converged
    lane setbacks


cdef inline void descend(
    const Grid* grid, Work* work, const Settings* settings, const AnyBlock* factors, Progress* state
) noexcept nogil:
    """Step with one set of factors until every pending lane has converged or slowed down."""
    cdef lane tolerance = splat(settings.tolerance)
    cdef lane moving = state.pending
    cdef lane done, enough
    while True:
        substitute(grid.pattern, factors, work.step)
        take_step(grid, work, moving)
        work.iterations += moving
        done = moving * lane_less(state.error, tolerance)
        state.converged += done
        state.pending -= done
        if not lane_any(state.pending):
            return
        enough = lane_max(state.error * splat(settings.contraction), tolerance)
        state.error = find_mismatch(grid, work)
        moving = (moving - done) * lane_less(state.error, enough)
        if not lane_any(moving):
            return


cdef inline int count(lane condition) noexcept nogil:
    cdef int i, total = 0
    for i in range(LANES):
        total += lane_get(&condition, i) != 0
    return total


cdef inline void refactor_until_done(
    const Grid* grid, Work* work, const Settings* settings, Progress* state, int worth_it
) noexcept nogil:
    """Run Newton's method. Stop, leaving lanes pending, once fewer than `worth_it` are."""
    cdef lane before
    cdef int _
    for _ in range(settings.most_factorisations):
        state.pending *= lane_less(state.error, splat(1e12))
        state.pending *= lane_less(state.setbacks, splat(settings.most_setbacks + 1))
        if count(state.pending) < worth_it:
            return
        build_jacobian(grid, work)
        factorise(grid.pattern, work.matrix)
        before = state.error
        descend(grid, work, settings, work.matrix, state)
        state.setbacks += splat(1) - lane_less(state.error, before)
    state.pending = splat(0)


cdef inline Progress begin(const Grid* grid, Work* work, lane wanted) noexcept nogil:
    cdef Progress state
    state.error = find_mismatch(grid, work)
    state.pending = wanted
    state.converged = splat(0)
    state.setbacks = splat(0)
    return state


cdef inline lane finite_lanes(const Grid* grid, const Work* work) noexcept nogil:
    """The last step goes unchecked, and a singular pivot could have spoilt it."""
    cdef lane total = splat(0)
    cdef int bus
    for bus in range(grid.pattern.buses):
        total += squared(work.voltage[bus])
    return lane_less(total, splat(1e100))


cdef inline Progress solve_from_start(
    const Grid* grid, Work* work, const Settings* settings, const Complex* start, int worth_it
) noexcept nogil:
    """Solve every lane from `start`, or from the grid's own starting point if that is NULL."""
    cdef bint predict = start == NULL and grid.factors != NULL
    cdef lane wanted = splat(1)
    cdef lane setpoint, gap
    cdef Progress state
    cdef int bus, h
    if start == NULL:
        start = grid.start
    for bus in range(grid.pattern.buses):
        work.voltage[bus] = spread(start[bus])
    work.iterations = splat(0)
    for h in range(grid.helds):
        bus = grid.held[h]
        setpoint = work.holder[h].setpoint
        wanted *= lane_less(splat(0), setpoint)
        if not predict:
            setpoint /= lane_sqrt(squared(work.voltage[bus]))
            work.voltage[bus] = scaled(work.voltage[bus], setpoint)

    state = begin(grid, work, wanted)
    if predict:
        for h in range(grid.helds):
            gap = work.holder[h].setpoint * splat(1 / grid.setpoint[h]) - splat(1)
            work.step[grid.held[h]].im = gap
            state.error = lane_max(lane_abs(gap) * splat(grid.stiffness[h]), state.error)
        descend(grid, work, settings, grid.factors, &state)
    refactor_until_done(grid, work, settings, &state, worth_it)
    state.converged *= finite_lanes(grid, work)
    return state


cdef inline lane solve_again(
    const Grid* grid, Work* work, const Settings* settings, lane wanted
) noexcept nogil:
    """Solve the wanted lanes from where they are, after a change. Return those that converge."""
    cdef Progress state = begin(grid, work, wanted)
    refactor_until_done(grid, work, settings, &state, 1)
    return state.converged * finite_lanes(grid, work)


cdef inline lane reactive_excess(const Grid* grid, const Work* work, int h) noexcept nogil:
    """How far a held bus is outside its reactive range, after find_supply. 0 once it switched."""
    cdef lane q = -work.step[grid.held[h]].im
    cdef lane excess = lane_max(q - splat(grid.q_max[h]), splat(grid.q_min[h]) - q)
    return lane_max(excess, splat(0)) * (splat(1) - work.holder[h].switched)


cdef inline lane switch_buses(
    const Grid* grid, Work* work, const Settings* settings, lane converged
) noexcept nogil:
    """Fix the PV bus furthest outside its reactive range at that limit, and solve, until none is.

    Return the lanes that still have a solution.
    """
    cdef lane worst, chosen, excess, further, changed, now, limit
    cdef Holder* holder
    cdef int h
    while True:
        find_supply(grid, work)
        worst = splat(0)
        chosen = splat(-1)
        for h in range(grid.references, grid.helds):
            excess = reactive_excess(grid, work, h)
            further = lane_less(worst, excess)
            chosen = lane_where(further, splat(h), chosen)
            worst = lane_where(further, excess, worst)
        changed = converged * lane_less(splat(0), worst)
        if not lane_any(changed):
            break
        for h in range(grid.references, grid.helds):
            holder = &work.holder[h]
            now = changed * lane_less(lane_abs(chosen - splat(h)), splat(0.5))
            limit = lane_where(
                lane_less(splat(grid.q_max[h]), -work.step[grid.held[h]].im),
                splat(grid.q_max[h]),
                splat(grid.q_min[h]),
            )
            holder.q_fixed = lane_where(now, limit, holder.q_fixed)
            holder.switched += now
        converged += solve_again(grid, work, settings, changed) - changed
    return converged
