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
# A bus that holds its voltage has "du = 0" in place of its Q equation, and a reference bus has
# "dt = 0" in place of its P equation too. So every bus pair is one 2 x 2 block.

from block_lu cimport Block, block, diagonal
from grid cimport Grid, Holder, Patch, Work
from lane cimport lane, lane_max, lane_sqrt, lane_where, splat
from phasor cimport (Complex, Phasor, less_conjugate_product, minus, phasor, plus, plus_product,
                     scaled, squared, times, times_conjugate)


cdef inline void find_imbalance(const Grid* grid, Work* work, int first, int stop) noexcept nogil:
    """Put in `step` the scheduled power less the power that leaves each bus, patches aside."""
    # Rows are short, so pointers run on from one to the next instead of being worked out anew.
    cdef const int* row_start = grid.row_start
    cdef const int* columns = grid.column
    cdef const int* column = columns + row_start[first]
    cdef const int* end
    cdef const Complex* admittance = grid.admittance + row_start[first]
    cdef const Phasor* voltage = work.voltage
    cdef const Phasor* scheduled = work.scheduled
    cdef Phasor* step = work.step
    cdef Phasor current
    cdef Py_ssize_t bus
    for bus in range(first, stop):
        end = columns + row_start[bus + 1]
        current = times(voltage[column[0]], admittance[0])
        column += 1
        admittance += 1
        while column != end:
            current = plus_product(current, voltage[column[0]], admittance[0])
            column += 1
            admittance += 1
        step[bus] = less_conjugate_product(scheduled[bus], voltage[bus], current)


cdef inline Phasor patch_power(const Work* work, const Patch* patch) noexcept nogil:
    cdef Phasor current = times(work.voltage[patch.column], patch.admittance)
    return times_conjugate(work.voltage[patch.row], current)


cdef inline void subtract_patches(Work* work) noexcept nogil:
    cdef Patch* patch
    cdef int p
    for p in range(work.patches):
        patch = &work.patch[p]
        work.step[patch.row] = minus(work.step[patch.row], patch_power(work, patch))


cdef inline void find_supply(const Grid* grid, Work* work) noexcept nogil:
    """Put in `step`, at each held bus, minus the power that its slack or voltage control gives."""
    cdef int h
    for h in range(grid.helds):
        find_imbalance(grid, work, grid.held[h], grid.held[h] + 1)
    subtract_patches(work)


cdef inline lane find_mismatch(const Grid* grid, Work* work) noexcept nogil:
    """Put the mismatch in `step`. Return its largest magnitude, which may overlook a NaN."""
    find_imbalance(grid, work, 0, grid.pattern.buses)
    return finish_mismatch(grid, work)


cdef inline lane finish_mismatch(const Grid* grid, Work* work) noexcept nogil:
    """As find_mismatch, where `step` already holds each bus's imbalance."""
    cdef Phasor* step = work.step
    cdef Holder* holder = work.holder
    cdef int bus, h
    subtract_patches(work)
    for h in range(grid.references):
        step[grid.held[h]] = scaled(step[grid.held[h]], splat(0))
    for h in range(grid.references, grid.helds):
        bus = grid.held[h]
        step[bus].im = (step[bus].im + holder[h].q_fixed) * holder[h].switched

    cdef lane largest = splat(0)
    for bus in range(grid.pattern.buses):
        largest = lane_max(largest, squared(step[bus]))
    return lane_sqrt(largest)


cdef inline Block coupling(Phasor t) noexcept nogil:
    return block(t.im, t.re, -t.re, t.im)


cdef inline Block own_power(Phasor s) noexcept nogil:
    return block(-s.im, s.re, s.re, s.im)


cdef inline void add_block(Block* m, Block x) noexcept nogil:
    m[0] = block(m.a + x.a, m.b + x.b, m.c + x.c, m.d + x.d)


cdef inline void clear_fill(const Grid* grid, Block* matrix) noexcept nogil:
    cdef int p
    for p in range(grid.fills):
        matrix[grid.fill[p]] = diagonal(0)


cdef inline void replace_row(const Grid* grid, Block* matrix, int bus) noexcept nogil:
    """Replace both equations of a bus by "x = the right-hand side"."""
    cdef int p
    for p in range(grid.row_start[bus], grid.row_start[bus + 1]):
        matrix[grid.slot[p]] = diagonal(0)
    matrix[bus] = diagonal(1)


cdef inline void build_jacobian(const Grid* grid, Work* work) noexcept nogil:
    cdef Block* matrix = work.matrix
    cdef Phasor here, term, power
    cdef lane switched
    cdef int bus, p, h
    clear_fill(grid, matrix)
    for bus in range(grid.pattern.buses):
        here = work.voltage[bus]
        power = phasor(splat(0), splat(0))
        for p in range(grid.row_start[bus], grid.row_start[bus + 1]):
            term = times_conjugate(here, times(work.voltage[grid.column[p]], grid.admittance[p]))
            matrix[grid.slot[p]] = coupling(term)
            power = plus(power, term)
        add_block(&matrix[bus], own_power(power))
    for p in range(work.patches):
        term = patch_power(work, &work.patch[p])
        add_block(&matrix[work.patch[p].slot], coupling(term))
        add_block(&matrix[work.patch[p].row], own_power(term))

    for h in range(grid.references):
        replace_row(grid, matrix, grid.held[h])
    for h in range(grid.references, grid.helds):
        bus = grid.held[h]
        switched = work.holder[h].switched
        for p in range(grid.row_start[bus], grid.row_start[bus + 1]):
            matrix[grid.slot[p]].c *= switched
            matrix[grid.slot[p]].d *= switched
        matrix[bus].d += splat(1) - switched


cdef inline void take_step(const Grid* grid, Work* work, lane moving) noexcept nogil:
    """Turn each voltage by dt and stretch it by 1 + du, in the moving lanes.

    The turn is z / conj(z) with z = 1 - dt^2/12 + j dt/2. Its magnitude is exactly 1, so held
    voltages stay held, and its angle is dt to fifth order.
    """
    cdef Phasor* voltage = work.voltage
    cdef const Phasor* steps = work.step
    cdef Phasor step, turn, moved
    cdef lane a, b, stretch
    cdef Py_ssize_t bus
    for bus in range(grid.pattern.buses):
        step = steps[bus]
        a = splat(1) - step.re * step.re * splat(1.0 / 12)
        b = step.re * splat(0.5)
        stretch = (splat(1) + step.im) / (a * a + b * b)
        turn = phasor(a * a - b * b, a * step.re)
        moved = scaled(times(voltage[bus], turn), stretch)
        voltage[bus] = phasor(
            lane_where(moving, moved.re, voltage[bus].re),
            lane_where(moving, moved.im, voltage[bus].im),
        )
