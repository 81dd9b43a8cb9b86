# How the columns of a batch act on the grid. opfcore/flow/_wiring.py builds the arrays.

from enums cimport ACTIVE_POWER, RATIO, REACTIVE_POWER, SETPOINT, SHIFT, SUSCEPTANCE
from grid cimport Grid, Holder, Patch, Work
from lane cimport LANES, lane, lane_get, lane_set, splat
from libc.math cimport cos, sin
from phasor cimport Complex, Phasor, minus, phasor, scaled, spread, times, times_conjugate


# Action i takes scale[i] * (inputs[column[i]] - origin[i]) to target[i]: a bus, a holder or an
# adjustable branch. Powers and susceptances are added to the grid's, and the rest replace it.
cdef struct Wiring:
    int columns
    int actions
    const int* action
    const int* column
    const int* target
    const double* origin
    const double* scale
    # The branches whose ratio or shift is set, and their values where it is not.
    int adjustables
    const int* adjustable
    const Complex* series
    const double* ratio
    const double* shift


# An adjustable branch owns three patches, for its entries ff, ft and tf. Its tt never changes.
cdef enum:
    PATCHES_PER_BRANCH = 3


cdef inline void set_branch_patch(
    const Grid* grid, Patch* patch, int branch, int entry, Phasor admittance
) noexcept nogil:
    patch.row = grid.ends[2 * branch + entry // 2]
    patch.column = grid.ends[2 * branch + entry % 2]
    patch.slot = grid.two_port_slot[4 * branch + entry]
    patch.admittance = admittance


cdef inline Phasor rotation(lane angle) noexcept nogil:
    cdef Phasor turn = phasor(splat(1), splat(0))
    cdef int i
    for i in range(LANES):
        if lane_get(&angle, i) != 0:
            lane_set(&turn.re, i, cos(lane_get(&angle, i)))
            lane_set(&turn.im, i, sin(lane_get(&angle, i)))
    return turn


cdef inline void patch_branch(
    const Grid* grid, Patch* patches, int branch, Complex series, lane ratio, lane shift
) noexcept nogil:
    """The difference that a ratio and a shift make to a branch. See branches.pyx."""
    cdef const Complex* base = &grid.two_port[4 * branch]
    cdef lane inverse = splat(1) / ratio
    cdef Phasor mutual = scaled(spread(series), -inverse)
    cdef Phasor turn = rotation(shift)
    cdef Phasor[PATCHES_PER_BRANCH] entries
    cdef int entry
    entries[0] = scaled(spread(base[3]), inverse * inverse)
    entries[1] = times(mutual, turn)
    entries[2] = times_conjugate(mutual, turn)
    for entry in range(PATCHES_PER_BRANCH):
        set_branch_patch(
            grid, &patches[entry], branch, entry, minus(entries[entry], spread(base[entry]))
        )


cdef inline Holder holding(lane setpoint) noexcept nogil:
    cdef Holder holder
    holder.setpoint = setpoint
    holder.switched = splat(0)
    holder.q_fixed = splat(0)
    return holder


cdef inline void apply_inputs(const Grid* grid, const Wiring* wiring, Work* work) noexcept nogil:
    cdef lane* ratio = work.inputs + wiring.columns
    cdef lane* shift = ratio + wiring.adjustables
    cdef Patch* patch
    cdef lane value
    cdef int i, target
    for i in range(grid.pattern.buses):
        work.scheduled[i] = spread(grid.scheduled[i])
    for i in range(grid.helds):
        work.holder[i] = holding(splat(grid.setpoint[i]))
    for i in range(wiring.adjustables):
        ratio[i] = splat(wiring.ratio[i])
        shift[i] = splat(wiring.shift[i])

    work.patches = PATCHES_PER_BRANCH * wiring.adjustables
    for i in range(wiring.actions):
        value = (work.inputs[wiring.column[i]] - splat(wiring.origin[i])) * splat(wiring.scale[i])
        target = wiring.target[i]
        if wiring.action[i] == ACTIVE_POWER:
            work.scheduled[target].re += value
        elif wiring.action[i] == REACTIVE_POWER:
            work.scheduled[target].im += value
        elif wiring.action[i] == SETPOINT:
            work.holder[target].setpoint = value
        elif wiring.action[i] == RATIO:
            ratio[target] = value
        elif wiring.action[i] == SHIFT:
            shift[target] = value
        elif wiring.action[i] == SUSCEPTANCE:
            patch = &work.patch[work.patches]
            patch.admittance = phasor(splat(0), value)
            patch.row = patch.column = patch.slot = target
            work.patches += 1

    for i in range(wiring.adjustables):
        patch = &work.patch[PATCHES_PER_BRANCH * i]
        patch_branch(grid, patch, wiring.adjustable[i], wiring.series[i], ratio[i], shift[i])
