# The L-index of voltage stability (Kessel and Glavitsch).
#
# Let u be the voltages that the load buses L would have with no load and the generator buses G
# where they are: Y_LL u = -Y_LG V_G. Then the index of bus j is |1 - u_j / V_j|. The complex
# system is solved as 2 x 2 real blocks on the Jacobian's pattern, with "u = V" in the rows of G.

from doubles cimport (Block, Phasor, block, clear_fill, factorise, minus, phasor, replace_row,
                      spread, squared, substitute)
from lane cimport lane, lane_max, lane_sqrt, splat
from structures cimport NewtonGrid
from work cimport Work


cdef inline Block as_block(Phasor y) noexcept nogil:
    return block(y.re, -y.im, y.im, y.re)


cdef inline lane largest_l_index(
    const NewtonGrid* grid, const double* counted, Work* work
) noexcept nogil:
    """NaN where Y_LL is singular. Overwrites `matrix` and `step`."""
    cdef int bus, p
    clear_fill(grid, work.matrix)
    for p in range(grid.fixed.start[grid.pattern.n_buses]):
        work.matrix[grid.fixed.slot[p]] = as_block(spread(grid.fixed_admittance[p]))
    for p in range(grid.varying.start[grid.pattern.n_buses]):
        work.matrix[grid.varying.slot[p]] = as_block(work.admittance[p])
    for bus in range(grid.pattern.n_buses):
        work.step[bus] = phasor(splat(0), splat(0))
    for p in range(grid.n_controlled):
        replace_row(grid, work.matrix, grid.controlled[p])
        work.step[grid.controlled[p]] = work.voltage[grid.controlled[p]]
    factorise(grid.pattern, work.matrix)
    substitute(grid.pattern, work.matrix, work.step)

    cdef lane largest = splat(0)
    cdef lane index
    for bus in range(grid.pattern.n_buses):
        index = squared(minus(work.voltage[bus], work.step[bus])) / squared(work.voltage[bus])
        largest = lane_max(index * splat(counted[bus]), largest) + index * splat(0)
    return lane_sqrt(largest)
