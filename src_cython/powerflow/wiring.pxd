# Apply a row of the batch to a lane's values. structures.pxd describes the values and the wires.

from doubles cimport Phasor, minus, phasor, plus, scaled, spread, times, times_conjugate, where
from enums cimport END, SCHEDULED
from lane cimport LANES, lane, lane_abs, lane_any, lane_get, lane_less, lane_set, splat
from libc.math cimport cos, rint, sin
from structures cimport AdjustableBranch, NewtonGrid, Wiring
from work cimport BranchChange, Work


cdef inline Phasor rotation(lane angle, lane wanted) noexcept nogil:
    cdef Phasor turn = phasor(splat(1), splat(0))
    cdef int i
    for i in range(LANES):
        if lane_get(&angle, i) != 0 and lane_get(&wanted, i):
            lane_set(&turn.re, i, cos(lane_get(&angle, i)))
            lane_set(&turn.im, i, sin(lane_get(&angle, i)))
    return turn


cdef inline void changed_two_port(
    const AdjustableBranch* branch, const BranchChange* change, lane wanted, Phasor* entries
) noexcept nogil:
    """branches.pyx has the formulas."""
    cdef lane r = splat(branch.r) + change.r, x = splat(branch.x) + change.x
    cdef lane status = splat(1) + change.status
    cdef lane inverse = splat(1) / (splat(branch.ratio) + change.ratio)
    cdef Phasor series = scaled(phasor(r, -x), status / (r * r + x * x))
    cdef Phasor mutual = scaled(series, -inverse)
    cdef Phasor turn = rotation(splat(branch.shift) + change.shift, wanted)
    entries[3] = plus(series, scaled(spread(branch.shunt), status))
    entries[0] = scaled(entries[3], inverse * inverse)
    entries[1] = times(mutual, turn)
    entries[2] = times_conjugate(mutual, turn)


cdef inline void adjust_branch(
    const NewtonGrid* grid, const Wiring* wiring, Work* work, int index
) noexcept nogil:
    """A lane that leaves the branch alone keeps its exact entries, whatever its neighbours do."""
    cdef const BranchChange* change = &work.branch[index]
    cdef Phasor* two_port = &work.two_port[4 * index]
    cdef Phasor* entry
    cdef Phasor[4] changed
    cdef int i
    cdef lane size = (
        lane_abs(change.r) + lane_abs(change.x) + lane_abs(change.ratio) + lane_abs(change.shift)
        + lane_abs(change.status)
    )
    # Written so that a NaN counts as a change.
    cdef lane acts = splat(1) - lane_less(size, splat(1e-300))
    work.changed[index] = lane_any(acts)
    if not work.changed[index]:
        return
    changed_two_port(&wiring.branch[index], change, acts, changed)
    for i in range(4):
        two_port[i] = spread(grid.two_port[4 * wiring.adjustable[index] + i])
        changed[i] = where(acts, changed[i], two_port[i])
        entry = &work.admittance[wiring.branch_entry[4 * index + i]]
        entry[0] = plus(entry[0], minus(changed[i], two_port[i]))
        two_port[i] = changed[i]


cdef inline void apply_sited_wires(const Wiring* wiring, lane* values, int site) noexcept nogil:
    """Lane by lane, since each has its device at another site."""
    cdef int first = wiring.site_start[site], n_options = wiring.site_start[site + 1] - first
    cdef double* scalars
    cdef double option
    cdef int i, k, wire
    for i in range(LANES):
        scalars = <double*>values + i
        option = rint(scalars[LANES * wiring.site_column[site]])
        if 0 <= option < n_options:
            k = first + <int>option
            for wire in range(wiring.option_start[k], wiring.option_start[k + 1]):
                scalars[LANES * wiring.target[wire]] += wiring.offset[wire] + wiring.scale[wire] * (
                    scalars[LANES * wiring.column[wire]] - wiring.origin[wire]
                )
        elif option != option:
            scalars[LANES * wiring.section[<int>SCHEDULED]] = option


cdef inline void grow_loads(
    const NewtonGrid* grid, const Wiring* wiring, Work* work
) noexcept nogil:
    cdef lane growth = work.load_growth[0]
    cdef int i
    for i in range(grid.pattern.n_buses):
        work.scheduled[i] = minus(work.scheduled[i], scaled(spread(wiring.load[i]), growth))
    for i in range(grid.n_dependent):
        work.load[i] = plus(work.load[i], scaled(spread(wiring.load[grid.dependent[i]]), growth))


cdef inline void restore_voltage_control(const NewtonGrid* grid, Work* work) noexcept nogil:
    cdef int i
    for i in range(grid.n_controlled):
        work.switched[i] = work.q_fixed[i] = splat(0)


cdef inline void apply_inputs(
    const NewtonGrid* grid, const Wiring* wiring, Work* work
) noexcept nogil:
    cdef lane* values = work.values
    cdef const double* initial = wiring.initial
    cdef Py_ssize_t i, stop = wiring.section[<int>END]
    for i in range(wiring.section[<int>SCHEDULED], stop):
        values[i] = splat(initial[i])
    for i in range(wiring.n_unsited):
        values[wiring.target[i]] += splat(wiring.offset[i]) + splat(wiring.scale[i]) * (
            values[wiring.column[i]] - splat(wiring.origin[i])
        )
    for i in range(wiring.n_sites):
        apply_sited_wires(wiring, values, i)
    for i in range(wiring.n_adjustable):
        adjust_branch(grid, wiring, work, i)
    if wiring.load != NULL:
        grow_loads(grid, wiring, work)
    restore_voltage_control(grid, work)
