# Turn one lane's solution into a start that all lanes share.

from block_lu cimport SharedBlock, factorise
from equations cimport build_jacobian, find_imbalance
from grid cimport Grid, Start, Work
from lane cimport lane, lane_get, lane_sqrt, splat
from phasor cimport Complex, minus, squared


cdef inline size_t start_size(const Grid* grid) noexcept nogil:
    """In doubles."""
    return 8 * (<size_t>grid.pattern.buses + grid.pattern.pairs) + grid.helds


cdef inline double* copy_first_lane(const void* lanes, size_t count, double* out) noexcept nogil:
    cdef size_t i
    for i in range(count):
        out[i] = lane_get(<const lane*>lanes + i, 0)
    return out + count


cdef inline Start share_first_lane(const Grid* grid, Work* work, double* memory) noexcept nogil:
    cdef size_t buses = grid.pattern.buses
    cdef lane inverse
    cdef Start start
    cdef int i
    start.voltage = <Complex*>memory
    memory = copy_first_lane(work.voltage, 2 * buses, memory)

    find_imbalance(grid, work, 0, grid.pattern.buses)
    for i in range(grid.pattern.buses):
        work.step[i] = minus(work.scheduled[i], work.step[i])
    start.power = <Complex*>memory
    memory = copy_first_lane(work.step, 2 * buses, memory)

    start.inverse_vm = memory
    for i in range(grid.helds):
        inverse = splat(1) / lane_sqrt(squared(work.voltage[grid.held[i]]))
        memory = copy_first_lane(&inverse, 1, memory)

    build_jacobian(grid, work)
    factorise(grid.pattern, work.matrix)
    start.factors = <SharedBlock*>memory
    copy_first_lane(work.matrix, 4 * (buses + 2 * <size_t>grid.pattern.pairs), memory)
    return start
