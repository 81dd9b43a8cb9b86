# Turn one lane's solution into a start that all lanes share.

from block_lu cimport SharedBlock, factorise
from equations cimport build_jacobian, find_imbalance, varying_current
from lane cimport lane, lane_get, lane_sqrt, splat
from phasor cimport less_conjugate_product, minus, squared
from structures cimport Complex, NewtonGrid
from work cimport Start, Work


cdef inline size_t start_size(const NewtonGrid* grid) noexcept nogil:
    """In doubles."""
    return 8 * (<size_t>grid.pattern.n_buses + grid.pattern.n_pairs) + grid.n_controlled


cdef inline double* copy_first_lane(const void* lanes, size_t count, double* out) noexcept nogil:
    cdef size_t i
    for i in range(count):
        out[i] = lane_get(<const lane*>lanes + i, 0)
    return out + count


cdef inline Start share_first_lane(
    const NewtonGrid* grid, Work* work, double* memory
) noexcept nogil:
    cdef size_t buses = grid.pattern.n_buses
    cdef lane inverse
    cdef Start start
    cdef int i
    start.voltage = <Complex*>memory
    memory = copy_first_lane(work.voltage, 2 * buses, memory)

    find_imbalance(grid, work, 0, grid.pattern.n_buses)
    for i in range(grid.pattern.n_buses):
        work.step[i] = less_conjugate_product(
            minus(work.scheduled[i], work.step[i]), work.voltage[i], varying_current(grid, work, i)
        )
    start.power = <Complex*>memory
    memory = copy_first_lane(work.step, 2 * buses, memory)

    start.inverse_vm = memory
    for i in range(grid.n_controlled):
        inverse = splat(1) / lane_sqrt(squared(work.voltage[grid.controlled[i]]))
        memory = copy_first_lane(&inverse, 1, memory)

    build_jacobian(grid, work)
    factorise(grid.pattern, work.matrix)
    start.factors = <SharedBlock*>memory
    copy_first_lane(work.matrix, 4 * (buses + 2 * <size_t>grid.pattern.n_pairs), memory)
    return start
