# Turn one lane's solution into a start that all lanes share.

cimport floats
from doubles cimport Phasor, SharedBlock, factorise, minus, squared
from equations cimport build_jacobian, find_imbalance, varying_current
from lane cimport lane, lane_get, lane_sqrt, splat
from libc.float cimport FLT_EPSILON
from libc.math cimport sqrt
from structures cimport Complex, NewtonGrid
from work cimport FloatStart, Start, Work


cdef inline size_t n_factors(const NewtonGrid* grid) noexcept nogil:
    return 4 * (grid.pattern.n_buses + 2 * <size_t>grid.pattern.n_pairs)


cdef inline size_t start_size(const NewtonGrid* grid) noexcept nogil:
    """The doubles of a solved start. Its floats follow them."""
    return 6 * <size_t>grid.pattern.n_buses + grid.n_controlled + n_factors(grid)


cdef inline size_t float_start_size(const NewtonGrid* grid) noexcept nogil:
    cdef size_t n_buses = grid.pattern.n_buses
    return 6 * n_buses + 2 * <size_t>grid.fixed.start[n_buses] + n_factors(grid)


cdef inline double* copy_first_lane(const void* lanes, size_t count, double* out) noexcept nogil:
    cdef size_t i
    for i in range(count):
        out[i] = lane_get(<const lane*>lanes + i, 0)
    return out + count


cdef inline float* copy_as_floats(const void* values, size_t count, float* out) noexcept nogil:
    cdef size_t i
    for i in range(count):
        out[i] = <float>(<const double*>values)[i]
    return out + count


cdef inline void share_as_floats(
    const NewtonGrid* grid, Start* start, float* memory
) noexcept nogil:
    cdef size_t bus, n_buses = grid.pattern.n_buses
    cdef FloatStart* single = &start.single
    cdef floats.Complex* current = <floats.Complex*>memory
    cdef floats.Complex* free = current + n_buses
    cdef Complex v, s
    cdef int i
    for bus in range(n_buses):
        v, s = start.voltage[bus], start.power[bus]
        current[bus].re = <float>((s.re * v.re + s.im * v.im) / (v.re * v.re + v.im * v.im))
        current[bus].im = <float>((s.re * v.im - s.im * v.re) / (v.re * v.re + v.im * v.im))
        free[bus].re = free[bus].im = 1
    for i in range(grid.n_controlled):
        free[grid.controlled[i]].re = i >= grid.n_slack
        free[grid.controlled[i]].im = 0
    single.current, single.free = current, free
    memory += 4 * n_buses
    single.voltage = <floats.Complex*>memory
    memory = copy_as_floats(start.voltage, 2 * n_buses, memory)
    single.fixed_admittance = <floats.Complex*>memory
    memory = copy_as_floats(grid.fixed_admittance, 2 * <size_t>grid.fixed.start[n_buses], memory)
    single.factors = <floats.SharedBlock*>memory
    copy_as_floats(start.factors, n_factors(grid), memory)
    single.rounding = <float>(FLT_EPSILON * grid.largest_stiffness / sqrt(n_buses))


cdef inline Start share_first_lane(
    const NewtonGrid* grid, Work* work, double* memory
) noexcept nogil:
    cdef size_t bus, n_buses = grid.pattern.n_buses
    cdef Phasor found
    cdef lane inverse
    cdef Start start
    cdef int i
    start.voltage = <Complex*>memory
    memory = copy_first_lane(work.voltage, 2 * n_buses, memory)

    find_imbalance(grid, work, 0, grid.pattern.n_buses)
    start.power = <Complex*>memory
    for bus in range(n_buses):
        found = minus(work.scheduled[bus], work.step[bus])
        memory = copy_first_lane(&found, 2, memory)
    start.varying_current = <Complex*>memory
    for bus in range(n_buses):
        found = varying_current(grid, work, bus)
        memory = copy_first_lane(&found, 2, memory)

    start.inverse_vm = memory
    for i in range(grid.n_controlled):
        inverse = splat(1) / lane_sqrt(squared(work.voltage[grid.controlled[i]]))
        memory = copy_first_lane(&inverse, 1, memory)

    build_jacobian(grid, work)
    factorise(grid.pattern, work.matrix)
    start.factors = <SharedBlock*>memory
    memory = copy_first_lane(work.matrix, n_factors(grid), memory)
    share_as_floats(grid, &start, <float*>memory)
    return start
