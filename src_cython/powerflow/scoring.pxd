# The terms and limits of an optimal power flow.
# opfcore/problems/opf/_scoring.py builds the arrays.

from curves cimport POLYNOMIAL, Curves, curve_value
from equations cimport find_supply
from grid cimport Grid, Settings, Work
from iteration cimport reactive_excess, solve_again, switch_buses
from l_index cimport largest_l_index
from lane cimport (LANES, lane, lane_abs, lane_any, lane_get, lane_less, lane_max, lane_set,
                   lane_sqrt, lane_where, splat)
from libc.math cimport atan2
from phasor cimport (Complex, Phasor, plus, plus_product, scaled, spread, squared, times,
                     times_conjugate)
from wiring cimport PATCHES_PER_BRANCH, holding, set_branch_patch


cdef enum Kind:
    CONTROL
    P
    Q
    VOLTAGE
    FLOW
    ANGLE
    IN_ZONE
    KINDS


cdef struct Limits:
    # Per column of the batch: its bounds, one p.u. of it, and the Kind of limit they are.
    int columns
    const double* lower
    const double* upper
    const double* unit
    const int* column_kind
    # Per bus.
    const double* vm_min
    const double* vm_max
    const double* conductance
    int loads
    const int* load  # the buses that do not hold their voltage
    # Per reference bus.
    const double* p_min
    const double* p_max
    # Per branch: the first of its patches or -1, and its ratings, infinite where there is none.
    const int* first_patch
    const double* rating
    const double* emergency_rating
    int rateds
    const int* rated
    # Per branch with an angle limit: the middle of the range as a unit phasor, and half its width.
    int angleds
    const int* angled
    const Complex* angle_middle
    const double* angle_reach
    const double* cos_angle_reach
    int outages
    const int* outage
    double voltage_margin
    double collapse_violation  # what an outage without a load flow adds
    double loss_weight
    double deviation_weight
    double l_index_weight
    # A curve's P is in its column of the batch. Column -1 - k stands for reference bus k's slack.
    Curves curves
    Curves zones
    double base_mva
    int constraints  # the Kinds, and then the user's own


cdef inline lane outside(lane value, double lower, double upper) noexcept nogil:
    return lane_max(lane_max(value - splat(upper), splat(lower) - value), splat(0))


cdef inline lane magnitude(const Work* work, int bus) noexcept nogil:
    return lane_sqrt(squared(work.voltage[bus]))


cdef inline void check_columns(const Limits* limits, const Work* work, lane* broken) noexcept nogil:
    cdef lane excess
    cdef int i
    for i in range(limits.columns):
        excess = outside(work.inputs[i], limits.lower[i], limits.upper[i])
        if lane_any(excess):
            broken[limits.column_kind[i]] += excess / splat(limits.unit[i])


cdef inline void check_generators(
    const Grid* grid, const Limits* limits, Work* work, double margin, lane* broken
) noexcept nogil:
    cdef lane excess
    cdef int h, bus
    find_supply(grid, work)
    for h in range(grid.references):
        broken[<int>P] += outside(-work.step[grid.held[h]].re, limits.p_min[h], limits.p_max[h])
    for h in range(grid.helds):
        broken[<int>Q] += reactive_excess(grid, work, h)
        if lane_any(work.holder[h].switched):
            bus = grid.held[h]
            excess = outside(
                magnitude(work, bus), limits.vm_min[bus] - margin, limits.vm_max[bus] + margin
            )
            broken[<int>VOLTAGE] += excess * work.holder[h].switched


cdef inline lane check_loads(
    const Limits* limits, const Work* work, double margin, lane* broken
) noexcept nogil:
    """Return the voltage deviation, which needs the same magnitudes."""
    cdef lane deviation = splat(0)
    cdef lane excess = splat(0)
    cdef lane vm
    cdef int i, bus
    for i in range(limits.loads):
        bus = limits.load[i]
        vm = magnitude(work, bus)
        excess += outside(vm, limits.vm_min[bus] - margin, limits.vm_max[bus] + margin)
        deviation += lane_abs(vm - splat(1))
    broken[<int>VOLTAGE] += excess
    return deviation


cdef inline Phasor branch_entry(
    const Grid* grid, const Limits* limits, const Work* work, int branch, int entry
) noexcept nogil:
    cdef Phasor y = spread(grid.two_port[4 * branch + entry])
    if limits.first_patch[branch] >= 0 and entry < PATCHES_PER_BRANCH:
        return plus(y, work.patch[limits.first_patch[branch] + entry].admittance)
    return y


cdef inline lane squared_flow(
    const Grid* grid, const Limits* limits, const Work* work, int branch, int end
) noexcept nogil:
    cdef const int* ends = &grid.ends[2 * branch]
    cdef Phasor current = plus_product(
        times(work.voltage[ends[0]], branch_entry(grid, limits, work, branch, 2 * end)),
        work.voltage[ends[1]],
        branch_entry(grid, limits, work, branch, 2 * end + 1),
    )
    return squared(work.voltage[ends[end]]) * squared(current)


cdef inline lane flow_excess(
    const Grid* grid, const Limits* limits, const Work* work, const double* rating, int out
) noexcept nogil:
    cdef lane total = splat(0)
    cdef lane worst, over
    cdef int i, branch
    for i in range(limits.rateds):
        branch = limits.rated[i]
        worst = lane_max(
            squared_flow(grid, limits, work, branch, 0), squared_flow(grid, limits, work, branch, 1)
        )
        over = lane_less(splat(rating[branch] * rating[branch]), worst)
        if lane_any(over) and branch != out:
            total += over * lane_max(lane_sqrt(worst) - splat(rating[branch]), splat(0))
    return total


cdef inline lane angle_excess(
    const Grid* grid, const Limits* limits, const Work* work, int out
) noexcept nogil:
    """A cosine clears most branches, so the arctangent is taken only where a limit is broken."""
    cdef lane total = splat(0)
    cdef lane over, angle
    cdef Phasor across
    cdef int i, j, branch
    for i in range(limits.angleds):
        branch = limits.angled[i]
        across = times_conjugate(
            work.voltage[grid.ends[2 * branch]], work.voltage[grid.ends[2 * branch + 1]]
        )
        across = times_conjugate(across, limits.angle_middle[i])
        over = lane_less(across.re, lane_sqrt(squared(across)) * splat(limits.cos_angle_reach[i]))
        if lane_any(over) and branch != out:
            angle = splat(0)
            for j in range(LANES):
                if lane_get(&over, j):
                    lane_set(&angle, j, atan2(lane_get(&across.im, j), lane_get(&across.re, j)))
            total += outside(angle, -limits.angle_reach[i], limits.angle_reach[i])
    return total


cdef inline lane branch_loss(const Grid* grid, const Limits* limits, Work* work) noexcept nogil:
    """All that is injected, less what the bus shunts draw. Needs find_supply."""
    cdef lane loss = splat(0)
    cdef int i
    for i in range(grid.pattern.buses):
        loss += work.scheduled[i].re - squared(work.voltage[i]) * splat(limits.conductance[i])
    for i in range(grid.references):
        loss -= work.step[grid.held[i]].re
    return loss


cdef inline lane sum_curves(
    const Curves* curves, const Work* work, const lane* slack
) noexcept nogil:
    cdef lane total = splat(0)
    cdef lane p, value
    cdef int i, j
    for i in range(curves.count):
        p = work.inputs[curves.column[i]] if curves.column[i] >= 0 else slack[-1 - curves.column[i]]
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


cdef inline lane score_intact(
    const Grid* grid, const Limits* limits, Work* work, lane* broken, lane* slack
) noexcept nogil:
    """Fill `broken` by Kind and `slack` (MW) by reference bus, and return the weighted terms."""
    cdef int i
    for i in range(<int>KINDS):
        broken[i] = splat(0)
    check_columns(limits, work, broken)
    check_generators(grid, limits, work, 0, broken)
    for i in range(grid.references):
        slack[i] = -work.step[grid.held[i]].re * splat(limits.base_mva)
    broken[<int>IN_ZONE] = sum_curves(&limits.zones, work, slack)
    cdef lane objective = check_loads(limits, work, 0, broken) * splat(limits.deviation_weight)
    objective += sum_curves(&limits.curves, work, slack)
    broken[<int>FLOW] += flow_excess(grid, limits, work, limits.rating, -1)
    broken[<int>ANGLE] += angle_excess(grid, limits, work, -1)
    if limits.loss_weight != 0:
        objective += branch_loss(grid, limits, work) * splat(limits.loss_weight)
    if limits.l_index_weight != 0:
        objective += largest_l_index(grid, work) * splat(limits.l_index_weight)
    return objective


cdef inline void score_outage(
    const Grid* grid, const Limits* limits, const Settings* settings, Work* work, int branch,
    lane intact, lane* broken,
) noexcept nogil:
    """Cancel a branch with four more patches, and solve from the intact network's voltages."""
    cdef lane[<int>KINDS] found
    cdef Phasor cancelled
    cdef int i
    for i in range(4):
        cancelled = scaled(branch_entry(grid, limits, work, branch, i), splat(-1))
        set_branch_patch(grid, &work.patch[work.patches + i], branch, i, cancelled)
    work.patches += 4
    for i in range(grid.pattern.buses):
        work.voltage[i] = work.saved_voltage[i]
    for i in range(grid.helds):
        work.holder[i] = holding(work.holder[i].setpoint)

    cdef lane solved = solve_again(grid, work, settings, intact)
    if settings.switching:
        solved = switch_buses(grid, work, settings, solved)
    for i in range(<int>KINDS):
        found[i] = splat(0)
    check_generators(grid, limits, work, limits.voltage_margin, found)
    check_loads(limits, work, limits.voltage_margin, found)
    found[<int>FLOW] = flow_excess(grid, limits, work, limits.emergency_rating, branch)
    found[<int>ANGLE] = angle_excess(grid, limits, work, branch)
    for i in range(<int>KINDS):
        broken[i] += lane_where(solved, found[i], splat(0))
    broken[<int>VOLTAGE] += (splat(1) - solved) * splat(limits.collapse_violation)
    work.patches -= 4


cdef inline void score_outages(
    const Grid* grid, const Limits* limits, const Settings* settings, Work* work, lane intact,
    lane* broken,
) noexcept nogil:
    cdef int i
    for i in range(grid.pattern.buses):
        work.saved_voltage[i] = work.voltage[i]
    for i in range(limits.outages):
        score_outage(grid, limits, settings, work, limits.outage[i], intact, broken)
