# Solve two lanes of candidates, here called halves, in mixed precision.
#
# approach.pxd brings them near their solutions in single precision. The mismatch is then taken in
# double precision, and corrected with the single-precision factors until it is within tolerance.
# A lane for which that is too slow ends with Newton's method in double precision.

cimport floats
from approach cimport Approach, approach
from doubles cimport (Phasor, less_conjugate_product, minus, phasor, plus, plus_product, scaled,
                      spread, squared, where)
from float_lane cimport lane as float_lane
from float_lane cimport lane_any as float_any
from float_lane cimport lane_less as float_less
from float_lane cimport lane_max as float_max
from float_lane cimport lane_sqrt as float_sqrt
from float_lane cimport lane_where as float_where
from float_lane cimport narrow, widen
from float_lane cimport splat as float_splat
from iteration cimport added_current, has_setpoints, setpoint_gap, solve_again
from lane cimport lane, lane_any, splat
from libc.string cimport memcpy
from structures cimport Complex, NewtonGrid, NewtonOptions, SparseRows
from work cimport FloatWork, Start, Work


cdef struct Outcome:
    float_lane converged
    float_lane set_aside


cdef inline floats.Phasor narrowed(Phasor low, Phasor high) noexcept nogil:
    return floats.phasor(narrow(low.re, high.re), narrow(low.im, high.im))


cdef inline Phasor widened(const floats.Phasor* z, int half) noexcept nogil:
    return phasor(widen(&z.re, half), widen(&z.im, half))


cdef inline float_lane prepare_approach(
    const NewtonGrid* grid, const Start* start, const Work* low, const Work* high, FloatWork* work
) noexcept nogil:
    """Put every lane at the start, with its first mismatch in `step`. Return the largest."""
    cdef floats.Phasor* step = work.step
    cdef floats.Phasor* unbalanced = work.unbalanced
    cdef floats.Phasor* change = work.change
    cdef const Phasor* low_scheduled = low.scheduled
    cdef const Phasor* high_scheduled = high.scheduled
    cdef const Complex* power = start.power
    cdef float_lane gap, largest = float_splat(0)
    cdef Py_ssize_t i, bus
    for bus in range(grid.pattern.n_buses):
        step[bus] = unbalanced[bus] = narrowed(
            minus(low_scheduled[bus], spread(power[bus])),
            minus(high_scheduled[bus], spread(power[bus])),
        )
        change[bus] = floats.phasor(float_splat(0), float_splat(0))
    for i in range(grid.varying.start[grid.pattern.n_buses]):
        work.admittance[i] = narrowed(low.admittance[i], high.admittance[i])
    for i in range(grid.n_varying_rows):
        bus = grid.varying_row[i]
        work.added_current[bus] = narrowed(
            added_current(grid, start, low, bus), added_current(grid, start, high, bus)
        )
        step[bus] = floats.less_conjugate_product(
            step[bus], floats.spread(start.single.voltage[bus]), work.added_current[bus]
        )
    for i in range(grid.n_controlled):
        bus = grid.controlled[i]
        step[bus].re *= start.single.free[bus].re
        # The product keeps a NaN.
        step[bus].im *= float_splat(0)
    for bus in range(grid.pattern.n_buses):
        largest = float_max(largest, floats.squared(step[bus]))
    for i in range(grid.n_controlled):
        bus = grid.controlled[i]
        gap = narrow(setpoint_gap(start, low, i), setpoint_gap(start, high, i))
        step[bus].im += gap
        gap *= float_splat(grid.stiffness[bus])
        largest = float_max(gap * gap, largest)
    return float_sqrt(largest)


cdef inline void widen_voltages(
    const NewtonGrid* grid, const Start* start, const FloatWork* single, Work* work, int half
) noexcept nogil:
    """Also undo what rounding did to controlled magnitudes and to the slack's angle."""
    cdef const floats.Phasor* change = single.change
    cdef const Complex* base = start.voltage
    cdef Phasor* voltage = work.voltage
    cdef lane excess
    cdef Py_ssize_t i, bus
    for bus in range(grid.pattern.n_buses):
        voltage[bus] = plus(spread(base[bus]), widened(&change[bus], half))
    for i in range(grid.n_slack):
        bus = grid.controlled[i]
        voltage[bus] = scaled(spread(base[bus]), work.setpoint[i] * splat(start.inverse_vm[i]))
    for i in range(grid.n_slack, grid.n_controlled):
        bus = grid.controlled[i]
        excess = squared(voltage[bus]) / (work.setpoint[i] * work.setpoint[i]) - splat(1)
        voltage[bus] = scaled(
            voltage[bus], splat(1) - excess * (splat(0.5) - excess * splat(0.375))
        )


cdef inline void take_short_step(
    const NewtonGrid* grid, const FloatWork* single, Work* work, int half, lane moving
) noexcept nogil:
    """The step of equations.pxd as a series. It keeps a magnitude to within dt^6."""
    cdef const floats.Phasor* steps = single.step
    cdef Phasor* voltage = work.voltage
    cdef Phasor step
    cdef lane square
    cdef Py_ssize_t bus
    for bus in range(grid.pattern.n_buses):
        step = where(moving, widened(&steps[bus], half), phasor(splat(0), splat(0)))
        square = step.re * step.re
        step = phasor(step.im - square * (splat(0.5) + square * splat(0.125)), step.re)
        voltage[bus] = plus_product(voltage[bus], voltage[bus], step)


cdef inline float_lane find_exact_mismatch(
    const NewtonGrid* grid, const Start* start, const Work* low, const Work* high, FloatWork* work
) noexcept nogil:
    """Put the mismatch of both halves in `step`, and return its largest magnitude."""
    cdef SparseRows shared = grid.fixed, own = grid.varying
    cdef const Complex* admittance = grid.fixed_admittance
    cdef const floats.Complex* free = start.single.free
    cdef const Phasor* low_voltage = low.voltage
    cdef const Phasor* high_voltage = high.voltage
    cdef const Phasor* low_scheduled = low.scheduled
    cdef const Phasor* high_scheduled = high.scheduled
    cdef floats.Phasor* step = work.step
    cdef Phasor low_current, high_current
    cdef floats.Phasor mismatch
    cdef float_lane largest = float_splat(0)
    cdef Py_ssize_t bus, stop, k, p = 0, q = 0
    for bus in range(grid.pattern.n_buses):
        low_current = high_current = phasor(splat(0), splat(0))
        stop = own.start[bus + 1]
        while q < stop:
            k = own.column[q]
            low_current = plus_product(low_current, low_voltage[k], low.admittance[q])
            high_current = plus_product(high_current, high_voltage[k], high.admittance[q])
            q += 1
        stop = shared.start[bus + 1]
        while p < stop:
            k = shared.column[p]
            low_current = plus_product(low_current, low_voltage[k], admittance[p])
            high_current = plus_product(high_current, high_voltage[k], admittance[p])
            p += 1
        mismatch = narrowed(
            less_conjugate_product(low_scheduled[bus], low_voltage[bus], low_current),
            less_conjugate_product(high_scheduled[bus], high_voltage[bus], high_current),
        )
        mismatch = floats.phasor(mismatch.re * free[bus].re, mismatch.im * free[bus].im)
        step[bus] = mismatch
        largest = float_max(largest, floats.squared(mismatch))
    return float_sqrt(largest)


cdef inline float_lane find_correction(
    const NewtonGrid* grid, const Start* start, FloatWork* work, float_lane wanted,
    float_lane own_factors,
) noexcept nogil:
    """Turn the mismatch into a step, each lane on the factors that it last used."""
    cdef floats.Phasor* step = work.step
    cdef floats.Phasor* copy = work.linearised_at
    cdef bint any_own = float_any(wanted * own_factors)
    cdef bint both = any_own and float_any(wanted * (float_splat(1) - own_factors))
    cdef float_lane length, other_length
    cdef Py_ssize_t bus
    if both:
        memcpy(copy, step, grid.pattern.n_buses * sizeof(floats.Phasor))
    if not any_own:
        return floats.substitute(grid.pattern, start.single.factors, step)
    length = floats.substitute(grid.pattern, work.matrix, step)
    if not both:
        return length
    other_length = floats.substitute(grid.pattern, start.single.factors, copy)
    for bus in range(grid.pattern.n_buses):
        step[bus] = floats.where(own_factors, step[bus], copy[bus])
    return float_where(own_factors, length, other_length)


cdef inline float_lane refine(
    const NewtonGrid* grid, const Start* start, Work* halves, int n_halves, FloatWork* single,
    const NewtonOptions* options, float_lane moving, float_lane own_factors,
) noexcept nogil:
    """Correct the moving lanes while each step halves the mismatch. Return those that converge."""
    cdef float_lane converged = float_splat(0), before = float_splat(1e12)
    cdef float_lane error, done, length
    # Rounding the mismatch to single precision must not bring it within the tolerance.
    cdef float_lane tolerance = float_splat(options.tolerance * (1 - 1e-6))
    cdef int half
    while float_any(moving):
        error = find_exact_mismatch(grid, start, halves, &halves[n_halves - 1], single)
        done = moving * float_less(error, tolerance)
        converged += done
        moving = (moving - done) * float_less(error + error, before)
        before = error
        if not float_any(moving):
            break
        length = find_correction(grid, start, single, moving, own_factors)
        moving *= float_less(length, float_splat(1e-4))
        for half in range(n_halves):
            if lane_any(widen(&moving, half)):
                take_short_step(grid, single, &halves[half], half, widen(&moving, half))
        if not options.checked:
            done = moving * float_less(error, float_splat(options.last_step_from))
            converged += done
            moving -= done
    return converged


cdef inline Outcome solve_in_mixed_precision(
    const NewtonGrid* grid, const Start* start, Work* halves, int n_halves, FloatWork* single,
    const NewtonOptions* options, int worth_it,
) noexcept nogil:
    cdef Work* high = &halves[n_halves - 1]
    cdef float_lane error = prepare_approach(grid, start, halves, high, single)
    cdef float_lane wanted = narrow(
        has_setpoints(grid, halves), has_setpoints(grid, high) * splat(n_halves - 1)
    )
    cdef Approach state = approach(grid, &start.single, single, options, error, wanted, worth_it)
    cdef float_lane converged = float_splat(0), left
    cdef lane[2] solved
    cdef int half
    for half in range(n_halves):
        widen_voltages(grid, start, single, &halves[half], half)
    if not options.checked:
        # A search takes single precision's word where its rounding is small.
        converged = state.arrived * float_less(state.floor, float_splat(options.last_step_from))
    left = state.arrived - converged
    converged += refine(grid, start, halves, n_halves, single, options, left, state.own_factors)
    left = state.arrived - converged
    solved[0] = solved[1] = splat(0)
    for half in range(n_halves):
        if lane_any(widen(&left, half)):
            solved[half] = solve_again(grid, &halves[half], options, widen(&left, half))
    cdef Outcome outcome
    outcome.converged, outcome.set_aside = converged + narrow(solved[0], solved[1]), state.pending
    return outcome
