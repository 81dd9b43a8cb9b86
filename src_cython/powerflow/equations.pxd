# The power-flow equations and their Jacobian.
#
# The power leaving bus i is S_i = sum_k T_ik, with T_ik = V_i conj(Y_ik V_k). The unknowns are
# the angle t and the log-magnitude u of each voltage, V = exp(u + j t), so that
#
#     dS_i/dt_k = -j T_ik  (+ j S_i if k = i)        dS_i/du_k = T_ik  (+ S_i if k = i).
#
# With T = a + jb and S = P + jQ, the block from (t_k, u_k) to (P_i, Q_i) is [[b, a], [-a, b]],
# and the diagonal block gains [[-Q, P], [P, Q]]. Nothing needs a sine, cosine or square root.
#
# A voltage-controlled bus has "du = 0" in place of its Q equation, and a slack bus has "dt = 0" in
# place of its P equation too. So every bus pair is one 2 x 2 block.
#
# A load L with the shares c of constant current and z of constant impedance draws
# L (c (|V| - 1) + z (|V|^2 - 1)) more than at 1 p.u., so dS_i/du_i gains L (c |V| + 2 z |V|^2).

from doubles cimport (Block, Phasor, differentiate_power, fix_magnitude, less_conjugate_product,
                      minus, phasor, plus_product, relative_change, replace_row, scaled, squared,
                      where)
from lane cimport lane, lane_max, lane_sqrt, splat
from libc.float cimport DBL_EPSILON
from structures cimport Complex, NewtonGrid
from work cimport Work


cdef inline Phasor varying_current(
    const NewtonGrid* grid, const Work* work, Py_ssize_t bus
) noexcept nogil:
    cdef Phasor current = phasor(splat(0), splat(0))
    cdef Py_ssize_t p
    for p in range(grid.varying.start[bus], grid.varying.start[bus + 1]):
        current = plus_product(current, work.voltage[grid.varying.column[p]], work.admittance[p])
    return current


cdef inline void find_imbalance(
    const NewtonGrid* grid, Work* work, int first, int stop
) noexcept nogil:
    """Put in `step` the scheduled power less the power that leaves each bus."""
    # Rows are short, so pointers run on from one to the next instead of being worked out anew.
    cdef const int* row_start = grid.fixed.start
    cdef const int* columns = grid.fixed.column
    cdef const int* column = columns + row_start[first]
    cdef const int* end
    cdef const Complex* admittance = grid.fixed_admittance + row_start[first]
    cdef const Phasor* voltage = work.voltage
    cdef const Phasor* scheduled = work.scheduled
    cdef Phasor* step = work.step
    cdef Phasor current
    cdef Py_ssize_t bus
    for bus in range(first, stop):
        end = columns + row_start[bus + 1]
        current = varying_current(grid, work, bus)
        while column != end:
            current = plus_product(current, voltage[column[0]], admittance[0])
            column += 1
            admittance += 1
        step[bus] = less_conjugate_product(scheduled[bus], voltage[bus], current)


cdef inline Phasor extra_load(const NewtonGrid* grid, const Work* work, int i) noexcept nogil:
    """What the i-th voltage-dependent load draws beyond its power at 1 p.u."""
    cdef lane square = squared(work.voltage[grid.dependent[i]])
    return scaled(
        work.load[i],
        (lane_sqrt(square) - splat(1)) * splat(grid.current_share[i])
        + (square - splat(1)) * splat(grid.impedance_share[i]),
    )


cdef inline void subtract_extra_loads(const NewtonGrid* grid, Work* work) noexcept nogil:
    cdef Phasor* imbalance
    cdef int i
    for i in range(grid.n_dependent):
        imbalance = &work.step[grid.dependent[i]]
        imbalance[0] = minus(imbalance[0], extra_load(grid, work, i))


cdef inline void find_supply(const NewtonGrid* grid, Work* work) noexcept nogil:
    """Put in `step`, at each voltage-controlled bus, minus the power that its control gives."""
    cdef int i
    for i in range(grid.n_controlled):
        find_imbalance(grid, work, grid.controlled[i], grid.controlled[i] + 1)
    subtract_extra_loads(grid, work)


cdef inline lane find_mismatch(const NewtonGrid* grid, Work* work, double tolerance) noexcept nogil:
    """Put the mismatch in `step`. Return its largest magnitude, which may overlook a NaN."""
    find_imbalance(grid, work, 0, grid.pattern.n_buses)
    return finish_mismatch(grid, work, tolerance)


cdef inline lane finish_mismatch(
    const NewtonGrid* grid, Work* work, double tolerance
) noexcept nogil:
    """As find_mismatch, where `step` already holds each bus's imbalance."""
    cdef Phasor* step = work.step
    cdef int bus, i
    subtract_extra_loads(grid, work)
    for i in range(grid.n_slack):
        step[grid.controlled[i]] = scaled(step[grid.controlled[i]], splat(0))
    for i in range(grid.n_slack, grid.n_controlled):
        bus = grid.controlled[i]
        step[bus].im = (step[bus].im + work.q_fixed[i]) * work.switched[i]

    cdef lane largest = splat(0)
    cdef double share
    if 4 * DBL_EPSILON * grid.largest_stiffness <= tolerance:
        for bus in range(grid.pattern.n_buses):
            largest = lane_max(largest, squared(step[bus]))
    else:
        # Beside a near-zero impedance, rounding alone leaves more than the tolerance.
        for bus in range(grid.pattern.n_buses):
            share = min(1.0, tolerance / (4 * DBL_EPSILON * grid.stiffness[bus]))
            largest = lane_max(largest, squared(step[bus]) * splat(share * share))
    return lane_sqrt(largest)


cdef inline void build_jacobian(const NewtonGrid* grid, Work* work) noexcept nogil:
    cdef Block* matrix = work.matrix
    cdef lane square, slope
    cdef int bus, i
    differentiate_power(grid, grid.fixed_admittance, work.admittance, work.voltage, matrix)
    for i in range(grid.n_dependent):
        bus = grid.dependent[i]
        square = squared(work.voltage[bus])
        slope = lane_sqrt(square) * splat(grid.current_share[i])
        slope += square * splat(2 * grid.impedance_share[i])
        matrix[bus].b += work.load[i].re * slope
        matrix[bus].d += work.load[i].im * slope

    for i in range(grid.n_slack):
        replace_row(grid, matrix, grid.controlled[i])
    for i in range(grid.n_slack, grid.n_controlled):
        fix_magnitude(grid, matrix, grid.controlled[i], work.switched[i])


cdef inline void take_step(const NewtonGrid* grid, Work* work, lane moving) noexcept nogil:
    cdef Phasor* voltage = work.voltage
    cdef const Phasor* step = work.step
    cdef Phasor before
    cdef Py_ssize_t bus
    for bus in range(grid.pattern.n_buses):
        before = voltage[bus]
        voltage[bus] = where(
            moving, plus_product(before, before, relative_change(step[bus])), before
        )
