# The parts of a Newton step that both precisions share. equations.pxd derives them.


cdef inline Block coupling(Phasor t) noexcept nogil:
    return block(t.im, t.re, -t.re, t.im)


cdef inline void clear_fill(const NewtonGrid* grid, Block* matrix) noexcept nogil:
    cdef int p
    for p in range(grid.n_fill):
        matrix[grid.fill[p]] = diagonal(0)


cdef inline void replace_row(const NewtonGrid* grid, Block* matrix, int bus) noexcept nogil:
    """Replace both equations of a bus by "x = the right-hand side"."""
    cdef int p
    for p in range(grid.entries.start[bus], grid.entries.start[bus + 1]):
        matrix[grid.entries.slot[p]] = diagonal(0)
    matrix[bus] = diagonal(1)


cdef inline void differentiate_power(
    const NewtonGrid* grid, const Complex* fixed, const Phasor* varying, const Phasor* voltage,
    Block* matrix,
) noexcept nogil:
    """The Jacobian of the power that leaves each bus, for the admittances `fixed` and `varying`."""
    cdef SparseRows shared = grid.fixed, own = grid.varying
    cdef Phasor here, term, power
    cdef Block* pivot
    cdef Py_ssize_t bus, p = 0, q = 0, stop
    clear_fill(grid, matrix)
    for bus in range(grid.pattern.n_buses):
        here = voltage[bus]
        power = phasor(splat(0), splat(0))
        stop = shared.start[bus + 1]
        while p < stop:
            term = times_conjugate(here, times(voltage[shared.column[p]], fixed[p]))
            matrix[shared.slot[p]] = coupling(term)
            power = plus(power, term)
            p += 1
        stop = own.start[bus + 1]
        while q < stop:
            term = times_conjugate(here, times(voltage[own.column[q]], varying[q]))
            matrix[own.slot[q]] = coupling(term)
            power = plus(power, term)
            q += 1
        pivot = &matrix[bus]
        pivot[0] = block(
            pivot.a - power.im, pivot.b + power.re, pivot.c + power.re, pivot.d + power.im
        )


cdef inline void fix_magnitude(
    const NewtonGrid* grid, Block* matrix, int bus, lane switched
) noexcept nogil:
    """Replace the Q equation of a PV bus by "du = the right-hand side", unless it has switched."""
    cdef Block* entry
    cdef int p
    for p in range(grid.entries.start[bus], grid.entries.start[bus + 1]):
        entry = &matrix[grid.entries.slot[p]]
        entry.c *= switched
        entry.d *= switched
    matrix[bus].d += splat(1) - switched


cdef inline Phasor relative_change(Phasor step) noexcept nogil:
    """(V' - V) / V, where V' is V turned by the angle dt and stretched by 1 + du.

    The turn is z / conj(z) with z = 1 - dt^2/12 + j dt/2. Its magnitude is exactly 1, so
    controlled voltages stay at their set points, and its angle is dt to fifth order.
    """
    cdef lane square = step.re * step.re
    cdef lane a = splat(1) - square * splat(1.0 / 12)
    cdef lane stretch = (splat(1) + step.im) / (a * a + square * splat(0.25))
    return phasor(step.im - square * splat(0.5) * stretch, a * step.re * stretch)


cdef inline lane longest_after(const NewtonGrid* grid, lane length) noexcept nogil:
    """The squared length that the next step on the same factors may have."""
    return length * splat(1.0 / 16) + splat(4e-4 * grid.pattern.n_buses)


cdef inline lane promising(
    const NewtonOptions* options, int patience, lane error, lane rate
) noexcept nogil:
    """Whether `patience` more steps at this rate would reach the tolerance."""
    cdef int _
    for _ in range(patience):
        error *= rate
    return lane_less(error, splat(options.tolerance)) * lane_less(rate, splat(0.5))


cdef inline int count(lane condition) noexcept nogil:
    cdef int i, total = 0
    for i in range(LANES):
        total += lane_get(&condition, i) != 0
    return total
