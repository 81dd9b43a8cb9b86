# The approach to a solution in single precision, for twice as many candidates at once.
#
# A mismatch is a small difference of large terms, and single precision would leave an error of
# about 1e-7 |Y| in it. So the unknown here is the change d = V - V0 from the solved start, where
# the current is I0 and the power S0. Then
#
#     S - S0 = d conj(I0) + V conj(Y d + e),
#
# where e = (Y - Y0) V0 is the current that a lane's own admittances add at the start. Every term
# is now proportional to the change, and rounding leaves about 1e-7 |Y| |d|. A lane iterates as in
# iteration.pxd until it nears that floor or the tolerance. mixed.pxd then takes it from there.

from float_lane cimport lane, lane_any, lane_less, lane_max, lane_sqrt, lane_where, splat
from floats cimport (AnyBlock, Complex, Phasor, SharedBlock, count, differentiate_power, factorise,
                     fix_magnitude, less_conjugate_product, longest_after, phasor, plus,
                     plus_product, promising, relative_change, replace_row, spread, squared,
                     substitute, where)
from structures cimport NewtonGrid, NewtonOptions
from work cimport FloatStart, FloatWork


cdef struct Approach:
    lane error
    lane floor  # about what rounding leaves in the mismatch
    lane pending
    lane arrived
    lane own_factors


cdef inline lane find_mismatch(
    const NewtonGrid* grid, const FloatStart* start, FloatWork* work
) noexcept nogil:
    """Put the mismatch in `step`. Return its largest magnitude, which may overlook a NaN."""
    cdef const int* row_start = grid.fixed.start
    cdef const int* own_start = grid.varying.start
    cdef const int* column = grid.fixed.column
    cdef const Complex* admittance = start.fixed_admittance
    cdef const Complex* voltage = start.voltage
    cdef const Complex* base_current = start.current
    cdef const Complex* free = start.free
    cdef const Phasor* change = work.change
    cdef const Phasor* unbalanced = work.unbalanced
    cdef Phasor* step = work.step
    cdef Phasor current, mismatch
    cdef lane largest = splat(0)
    cdef Py_ssize_t bus, stop, p = 0, q = 0
    for bus in range(grid.pattern.n_buses):
        current = phasor(splat(0), splat(0))
        stop = own_start[bus + 1]
        if q < stop:
            current = work.added_current[bus]
            while q < stop:
                current = plus_product(current, change[grid.varying.column[q]], work.admittance[q])
                q += 1
        stop = row_start[bus + 1]
        while p < stop:
            current = plus_product(current, change[column[p]], admittance[p])
            p += 1
        mismatch = less_conjugate_product(unbalanced[bus], change[bus], spread(base_current[bus]))
        mismatch = less_conjugate_product(
            mismatch, plus(spread(voltage[bus]), change[bus]), current
        )
        step[bus] = mismatch = phasor(mismatch.re * free[bus].re, mismatch.im * free[bus].im)
        largest = lane_max(largest, squared(mismatch))
    return lane_sqrt(largest)


cdef inline void take_step(
    const NewtonGrid* grid, const FloatStart* start, FloatWork* work, lane moving
) noexcept nogil:
    cdef const Complex* voltage = start.voltage
    cdef const Phasor* step = work.step
    cdef Phasor* change = work.change
    cdef Phasor before
    cdef Py_ssize_t bus
    for bus in range(grid.pattern.n_buses):
        before = change[bus]
        change[bus] = where(
            moving,
            plus_product(before, plus(spread(voltage[bus]), before), relative_change(step[bus])),
            before,
        )


cdef inline lane last_step_next(
    const NewtonOptions* options, const Approach* state, lane rate
) noexcept nogil:
    """Whether single precision has nothing to add after one more step."""
    cdef lane goal = lane_max(state.floor, splat(options.tolerance / 2))
    # Near the floor, rounding hides the true rate.
    return lane_max(
        lane_less(state.error * rate, goal), lane_less(state.error, state.floor * splat(10))
    )


cdef inline void descend(
    const NewtonGrid* grid, const FloatStart* start, FloatWork* work, const NewtonOptions* options,
    const AnyBlock* factors, Approach* state,
) noexcept nogil:
    """Step with one set of factors until every pending lane has arrived or slowed down."""
    cdef lane moving = state.pending
    cdef lane longest = splat(1e12)
    cdef lane last = last_step_next(options, state, splat(1))
    cdef lane done, before, rate, length
    # Lanes with their own factors soon renew them, so that few steps remain in double precision.
    cdef int patience = options.patience if AnyBlock is SharedBlock else 1
    while True:
        length = substitute(grid.pattern, factors, work.step)
        moving *= lane_less(length, longest)
        longest = longest_after(grid, length)
        take_step(grid, start, work, moving)
        work.iterations += moving
        state.floor += lane_where(moving, lane_sqrt(length) * splat(start.rounding), splat(0))
        done = moving * last
        state.arrived += done
        state.pending -= done
        if not lane_any(state.pending):
            return
        before = state.error
        state.error = find_mismatch(grid, start, work)
        rate = state.error / before
        last = last_step_next(options, state, rate)
        moving = (moving - done) * lane_max(last, promising(options, patience, state.error, rate))
        if not lane_any(moving):
            return


cdef inline void refactorise(
    const NewtonGrid* grid, const FloatStart* start, FloatWork* work, lane wanted, bint first
) noexcept nogil:
    """The other lanes get the factors that they had, which mixed.pxd will need."""
    cdef Phasor* voltage = work.linearised_at
    cdef Phasor now
    cdef int i
    for i in range(grid.pattern.n_buses):
        now = plus(spread(start.voltage[i]), work.change[i])
        voltage[i] = now if first else where(wanted, now, voltage[i])
    differentiate_power(grid, start.fixed_admittance, work.admittance, voltage, work.matrix)
    for i in range(grid.n_slack):
        replace_row(grid, work.matrix, grid.controlled[i])
    for i in range(grid.n_slack, grid.n_controlled):
        fix_magnitude(grid, work.matrix, grid.controlled[i], splat(0))
    factorise(grid.pattern, work.matrix)


cdef inline Approach approach(
    const NewtonGrid* grid, const FloatStart* start, FloatWork* work, const NewtonOptions* options,
    lane error, lane wanted, int worth_it,
) noexcept nogil:
    """Iterate from the mismatch in `step`. Stop, leaving lanes pending, once few of them are."""
    cdef lane before, going_on, stalled, setbacks = splat(0)
    cdef Approach state
    cdef int i
    state.error, state.pending = error, wanted
    state.floor = state.arrived = state.own_factors = work.iterations = splat(0)
    descend(grid, start, work, options, start.factors, &state)
    # A lane that refused the first step never reached its set points.
    state.pending *= lane_less(splat(0), work.iterations)
    for i in range(options.most_factorisations + 1):
        going_on = lane_less(state.error, splat(1e12)) * splat(i < options.most_factorisations)
        going_on *= lane_less(setbacks, splat(options.most_setbacks + 1))
        # Rounding may be what stops a lane that is this near, so double precision is to judge.
        stalled = lane_less(state.error, state.floor * splat(100))
        stalled *= lane_less(state.error, splat(1))
        state.arrived += state.pending * (splat(1) - going_on) * stalled
        state.pending *= going_on
        if count(state.pending) < worth_it:
            break
        refactorise(grid, start, work, state.pending, i == 0)
        state.own_factors = lane_max(state.own_factors, state.pending)
        before = state.error
        descend(grid, start, work, options, work.matrix, &state)
        setbacks += splat(1) - lane_less(state.error, before)
    return state
