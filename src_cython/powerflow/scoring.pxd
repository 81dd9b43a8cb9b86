# The terms and limits of an optimal power flow.

from curves cimport curve_value
from doubles cimport Phasor, minus, plus_product, spread, squared, times, times_conjugate
from enums cimport (ANGLE, FLOW, IN_ZONE, L_INDEX, LOSS, POLYNOMIAL, REACTIVE_LOSS, VOLTAGE,
                    VOLTAGE_DEVIATION, P, Q)
from equations cimport extra_load, find_supply
from iteration cimport reactive_excess, solve_again, switch_buses
from l_index cimport largest_l_index
from lane cimport (LANES, lane, lane_abs, lane_any, lane_get, lane_less, lane_max, lane_set,
                   lane_sqrt, lane_where, splat)
from libc.math cimport atan2
from structures cimport N_LIMIT_KINDS, Curves, Model, NewtonGrid, NewtonOptions, Scoring
from wiring cimport restore_voltage_control
from work cimport Work


cdef inline lane outside(lane value, double lower, double upper) noexcept nogil:
    return lane_max(lane_max(value - splat(upper), splat(lower) - value), splat(0))


cdef inline lane magnitude(const Work* work, int bus) noexcept nogil:
    return lane_sqrt(squared(work.voltage[bus]))


cdef inline void check_columns(
    const Scoring* scoring, const Work* work, lane* broken
) noexcept nogil:
    cdef lane excess
    cdef int i
    for i in range(scoring.n_bounded):
        excess = outside(work.values[i], scoring.lower[i], scoring.upper[i])
        if lane_any(excess):
            broken[scoring.column_kind[i]] += excess / splat(scoring.unit[i])


cdef inline void check_generators(
    const NewtonGrid* grid, const Scoring* scoring, Work* work, double margin, lane* broken
) noexcept nogil:
    cdef lane excess
    cdef int h, bus
    find_supply(grid, work)
    for h in range(grid.n_slack):
        bus = grid.controlled[h]
        broken[<int>P] += outside(-work.step[bus].re, scoring.p_min[h], scoring.p_max[h])
    for h in range(grid.n_controlled):
        broken[<int>Q] += reactive_excess(grid, work, h)
        if lane_any(work.switched[h]):
            bus = grid.controlled[h]
            excess = outside(
                magnitude(work, bus), scoring.vm_min[bus] - margin, scoring.vm_max[bus] + margin
            )
            broken[<int>VOLTAGE] += excess * work.switched[h]


cdef inline lane check_loads(
    const Scoring* scoring, const Work* work, double margin, lane* broken
) noexcept nogil:
    """Return the voltage deviation, which needs the same magnitudes."""
    cdef lane deviation = splat(0)
    cdef lane excess = splat(0)
    cdef lane vm
    cdef int i, bus
    for i in range(scoring.n_pq):
        bus = scoring.pq[i]
        vm = magnitude(work, bus)
        excess += outside(vm, scoring.vm_min[bus] - margin, scoring.vm_max[bus] + margin)
        deviation += lane_abs(vm - splat(1)) * splat(scoring.counted[bus])
    broken[<int>VOLTAGE] += excess
    return deviation


cdef inline Phasor end_current(
    const NewtonGrid* grid, const Work* work, int branch, int end
) noexcept nogil:
    """The current that enters a branch at its from end (0) or its to end (1)."""
    cdef Phasor near = work.voltage[grid.ends[2 * branch]]
    cdef Phasor far = work.voltage[grid.ends[2 * branch + 1]]
    cdef int index = grid.adjustable_index[branch], i = 4 * index + 2 * end
    if index >= 0 and work.changed[index]:
        return plus_product(times(near, work.two_port[i]), far, work.two_port[i + 1])
    i = 4 * branch + 2 * end
    return plus_product(times(near, grid.two_port[i]), far, grid.two_port[i + 1])


cdef inline lane flow_excess(
    const NewtonGrid* grid, const Scoring* scoring, const Work* work, const double* rating, int out
) noexcept nogil:
    cdef lane total = splat(0)
    cdef lane near, far, worst, over
    cdef const Phasor* voltage = work.voltage
    cdef lane drop, highest = splat(0)
    cdef int i, branch, index
    if not scoring.n_rated:
        return total
    for i in range(grid.pattern.n_buses):
        highest = lane_max(squared(voltage[i]), highest)
    cdef bint screening = not lane_any(lane_less(splat(scoring.screened_vm**2), highest))
    for i in range(scoring.n_rated):
        branch = scoring.rated[i]
        drop = squared(minus(voltage[grid.ends[2 * branch]], voltage[grid.ends[2 * branch + 1]]))
        if screening and not lane_any(lane_less(splat(scoring.safe_drop[i]), drop)):
            index = grid.adjustable_index[branch]
            if index < 0 or not work.changed[index]:
                continue
        near = squared(end_current(grid, work, branch, 0))
        far = squared(end_current(grid, work, branch, 1))
        if not scoring.current_limited[i]:
            near *= squared(work.voltage[grid.ends[2 * branch]])
            far *= squared(work.voltage[grid.ends[2 * branch + 1]])
        worst = lane_max(near, far)
        over = lane_less(splat(rating[i] * rating[i]), worst)
        if lane_any(over) and branch != out:
            total += over * lane_max(lane_sqrt(worst) - splat(rating[i]), splat(0))
    return total


cdef inline lane angle_excess(
    const NewtonGrid* grid, const Scoring* scoring, const Work* work, int out
) noexcept nogil:
    """A cosine clears most branches, so the arctangent is taken only where a limit is broken."""
    cdef lane total = splat(0)
    cdef lane over, angle
    cdef Phasor across
    cdef int i, j, branch
    for i in range(scoring.n_angle_limits):
        branch = scoring.angle_limited[i]
        across = times_conjugate(
            work.voltage[grid.ends[2 * branch]], work.voltage[grid.ends[2 * branch + 1]]
        )
        across = times_conjugate(across, scoring.angle_middle[i])
        over = lane_less(across.re, lane_sqrt(squared(across)) * splat(scoring.cos_angle_reach[i]))
        if lane_any(over) and branch != out:
            if grid.adjustable_index[branch] >= 0:
                over *= lane_less(splat(-1), work.branch[grid.adjustable_index[branch]].status)
            angle = splat(0)
            for j in range(LANES):
                if lane_get(&over, j):
                    lane_set(&angle, j, atan2(lane_get(&across.im, j), lane_get(&across.re, j)))
            total += outside(angle, -scoring.angle_reach[i], scoring.angle_reach[i])
    return total


cdef inline lane active_loss(const Model* model, const Work* work) noexcept nogil:
    """All that is injected, less what the bus shunts draw. Needs the slack outputs."""
    cdef const NewtonGrid* grid = &model.grid
    cdef lane loss = splat(0)
    cdef int i
    for i in range(grid.pattern.n_buses):
        loss += work.scheduled[i].re
    for i in range(grid.n_dependent):
        loss -= extra_load(grid, work, i).re
    for i in range(model.wiring.n_conductances):
        loss -= squared(work.voltage[model.wiring.conductance_bus[i]]) * work.conductance[i]
    loss *= splat(model.scoring.base_mva)
    for i in range(grid.n_slack):
        loss += work.slack_output[i]
    return loss


cdef inline lane reactive_loss(const NewtonGrid* grid, const Work* work) noexcept nogil:
    """What enters the branches at both ends, so line charging counts against it."""
    cdef lane loss = splat(0)
    cdef Phasor current
    cdef int i
    for i in range(2 * grid.n_branches):
        current = end_current(grid, work, i // 2, i % 2)
        loss += times_conjugate(work.voltage[grid.ends[i]], current).im
    return loss


cdef inline lane sum_curves(
    const Curves* curves, int first, int stop, const lane* values
) noexcept nogil:
    cdef lane total = splat(0)
    cdef lane p, value
    cdef int i, j
    for i in range(first, stop):
        p = values[curves.column[i]]
        value = splat(0)
        if curves.shape[i] == POLYNOMIAL:
            for j in range(curves.value_start[i], curves.value_start[i + 1]):
                value = value * p + splat(curves.value[j])
        else:
            for j in range(LANES):
                lane_set(&value, j, curve_value(curves, i, lane_get(&p, j)))
        value = lane_where(lane_less(splat(curves.low[i]), p), value, splat(0))
        value = lane_where(lane_less(splat(curves.high[i]), p), splat(0), value)
        total += value * splat(curves.weight[i])
    return total


cdef inline lane score_intact(const Model* model, Work* work, lane* broken) noexcept nogil:
    """Fill `broken` by LimitKind and `work.terms`, and return the objective."""
    cdef const NewtonGrid* grid = &model.grid
    cdef const Scoring* scoring = &model.scoring
    cdef lane objective = splat(0)
    cdef int i
    for i in range(N_LIMIT_KINDS):
        broken[i] = splat(0)
    check_columns(scoring, work, broken)
    check_generators(grid, scoring, work, 0, broken)
    for i in range(grid.n_slack):
        work.slack_output[i] = -work.step[grid.controlled[i]].re * splat(scoring.base_mva)
    cdef lane deviation = check_loads(scoring, work, 0, broken)
    broken[<int>IN_ZONE] += sum_curves(&scoring.zones, 0, scoring.zones.count, work.values)
    broken[<int>FLOW] += flow_excess(grid, scoring, work, scoring.rating, -1)
    broken[<int>ANGLE] += angle_excess(grid, scoring, work, -1)
    for i in range(scoring.n_terms):
        if scoring.measure[i] == LOSS:
            work.terms[i] = active_loss(model, work)
        elif scoring.measure[i] == REACTIVE_LOSS:
            work.terms[i] = reactive_loss(grid, work) * splat(scoring.base_mva)
        elif scoring.measure[i] == VOLTAGE_DEVIATION:
            work.terms[i] = deviation
        elif scoring.measure[i] == L_INDEX:
            work.terms[i] = largest_l_index(grid, scoring.counted, work)
        else:
            work.terms[i] = sum_curves(
                &scoring.curves, scoring.term_start[i], scoring.term_start[i + 1], work.values
            )
        if scoring.weight[i] != 0:
            objective += work.terms[i] * splat(scoring.weight[i])
    return objective


cdef inline void score_outage(
    const Model* model, const NewtonOptions* options, Work* work, int index, lane intact,
    lane* broken,
) noexcept nogil:
    """Take an adjustable branch out, solve from the intact network's voltages, and put it back."""
    cdef const NewtonGrid* grid = &model.grid
    cdef const Scoring* scoring = &model.scoring
    cdef const int* entry = &model.wiring.branch_entry[4 * index]
    cdef int branch = model.wiring.adjustable[index]
    cdef lane[N_LIMIT_KINDS] found
    cdef Phasor[4] before
    cdef int i
    for i in range(4):
        before[i] = work.admittance[entry[i]]
        if work.changed[index]:
            work.admittance[entry[i]] = minus(before[i], work.two_port[4 * index + i])
        else:
            work.admittance[entry[i]] = minus(before[i], spread(grid.two_port[4 * branch + i]))
    for i in range(grid.pattern.n_buses):
        work.voltage[i] = work.saved_voltage[i]
    restore_voltage_control(grid, work)

    cdef lane solved = solve_again(grid, work, options, intact)
    if options.switching:
        solved = switch_buses(grid, work, options, solved)
    for i in range(N_LIMIT_KINDS):
        found[i] = splat(0)
    check_generators(grid, scoring, work, scoring.voltage_margin, found)
    check_loads(scoring, work, scoring.voltage_margin, found)
    found[<int>FLOW] = flow_excess(grid, scoring, work, scoring.emergency_rating, branch)
    found[<int>ANGLE] = angle_excess(grid, scoring, work, branch)
    for i in range(N_LIMIT_KINDS):
        broken[i] += lane_where(solved, found[i], splat(0))
    broken[<int>VOLTAGE] += (splat(1) - solved) * splat(scoring.collapse_violation)
    for i in range(4):
        work.admittance[entry[i]] = before[i]


cdef inline void score_outages(
    const Model* model, const NewtonOptions* options, Work* work, lane intact, lane* broken
) noexcept nogil:
    cdef int i
    for i in range(model.grid.pattern.n_buses):
        work.saved_voltage[i] = work.voltage[i]
    for i in range(model.scoring.n_outages):
        score_outage(model, options, work, model.scoring.outage[i], intact, broken)
