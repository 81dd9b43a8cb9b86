# Generators that hold their voltage, within reactive limits, by the compensation method.
#
# More reactive power dQ at bus j raises v at bus i by about 2 X[i, j] dQ, where X[i, j] is the
# reactance of the path that the two share from the substation. So after each sweep, the held buses
# take the step that solves
#
#     2 X dQ = set point^2 - v.
#
# A bus that stands at a limit and is pushed beyond it takes no part. One that reaches a limit on
# the way stops there, and the others solve again for what is left. So in the end each bus holds
# its set point, or gives its most and is below it, or gives its least and is above it.
#
# Few buses are held, so this works on one lane at a time.

from lane cimport LANES, lane_get, lane_set
from sweep_state cimport WIDTH, Bus, Demands, HeldBus, HeldBuses, Progress, State, in_slot
from sweep_tables cimport Feeder, Option, Regulator, chosen


cdef inline double shared_reactance(State* state, int slot, int other) noexcept nogil:
    """A line with little reactance counts with some of its resistance, to keep the steps short."""
    cdef double total = 0, r, x
    while slot >= WIDTH:
        if slot <= other and other // WIDTH < state.trees.end[slot] // (2 * WIDTH):
            r = in_slot(&state.bus.r, sizeof(Bus), slot)[0]
            x = in_slot(&state.bus.x, sizeof(Bus), slot)[0]
            total += max(x, 0.1 * r, 1e-9)
        slot = state.trees.parent[slot]
    return total


cdef inline void supply(const Feeder* feeder, State* state, HeldBus* bus, double q) noexcept nogil:
    if feeder.voltage_dependent:
        in_slot(&state.demand.q, sizeof(Demands), bus.slot)[0] -= q - bus.q
    else:
        in_slot(&state.bus.q, sizeof(Bus), bus.slot)[0] -= q - bus.q
    bus.q = q


cdef inline void place_regulators(
    const Feeder* feeder, State* state, const double* inputs, int tree
) noexcept nogil:
    """As in MATPOWER, generators on one bus add up their ranges, and the last sets the voltage."""
    cdef HeldBuses* held = &state.held[tree]
    cdef HeldBus* bus
    cdef const Option* option
    cdef int i, j, slot
    held.count, held.damping = 0, 1
    for i in range(feeder.regulator_wires.count):
        option = chosen(feeder, &feeder.regulator_wires.wire[i], inputs)
        if option == NULL:
            continue
        slot, j = state.trees.slot[option.target * WIDTH + tree], 0
        while j < held.count and held.bus[j].slot != slot:
            j += 1
        bus = &held.bus[j]
        if j == held.count:
            bus[0] = HeldBus(Regulator(0, 0, 0), 0, 0, 0, slot)
            held.count += 1
        bus.range.set_point = feeder.regulators[i].set_point
        bus.range.q_min += feeder.regulators[i].q_min
        bus.range.q_max += feeder.regulators[i].q_max
    for i in range(held.count):
        bus = &held.bus[i]
        supply(feeder, state, bus, min(max(0.0, bus.range.q_min), bus.range.q_max))
        for j in range(i + 1):
            held.reactance[i * held.count + j] = shared_reactance(state, bus.slot, held.bus[j].slot)
            held.reactance[j * held.count + i] = held.reactance[i * held.count + j]


cdef inline void move_set_point(HeldBuses* held, int slot, double change) noexcept nogil:
    cdef int i
    for i in range(held.count):
        if held.bus[i].slot == slot:
            held.bus[i].range.set_point += change


cdef inline void solve_free(
    const HeldBuses* held, const double* error, const double* free, double* rows
) noexcept nogil:
    """Gauss-Jordan on [2 X, error], with a step of 0 where `free` is 0. X is positive definite."""
    cdef int n = held.count, i, j, k
    cdef double factor
    for i in range(n):
        for j in range(n):
            rows[i * (n + 1) + j] = 2 * held.reactance[i * n + j] if free[i] * free[j] else i == j
        rows[i * (n + 1) + n] = error[i] * free[i]
    for k in range(n):
        for i in range(n):
            if i != k and rows[i * (n + 1) + k] != 0:
                factor = rows[i * (n + 1) + k] / rows[k * (n + 1) + k]
                for j in range(k, n + 1):
                    rows[i * (n + 1) + j] -= factor * rows[k * (n + 1) + j]
    for i in range(n):
        rows[i * (n + 1) + n] /= rows[i * (n + 1) + i]


cdef inline void find_steps(
    HeldBuses* held, double* error, double* free, double* rows
) noexcept nogil:
    """Set each bus's `step`, such that it stays within its limits."""
    cdef int n = held.count, i, blocked = 0
    cdef double share, step, room
    cdef HeldBus* bus
    while blocked >= 0:
        solve_free(held, error, free, rows)
        share, blocked = 1, -1
        for i in range(n):
            bus, step = &held.bus[i], rows[i * (n + 1) + n]
            room = (bus.range.q_max if step > 0 else bus.range.q_min) - bus.q - bus.step
            if free[i] and abs(room) < share * abs(step):
                share, blocked = abs(room / step), i
        for i in range(n):
            held.bus[i].step += share * rows[i * (n + 1) + n]
            error[i] *= 1 - share
        if blocked >= 0:
            free[blocked] = 0


cdef inline double regulate_lane(const Feeder* feeder, State* state, int tree) noexcept nogil:
    """Take one step, and return how far the lane was from a solution."""
    cdef HeldBuses* held = &state.held[tree]
    cdef double* error = state.elimination
    cdef double* free = error + held.count
    cdef double worst = 0, turn = 0, last = 0, q
    cdef HeldBus* bus
    cdef int i
    for i in range(held.count):
        bus = &held.bus[i]
        bus.last_step, bus.step = bus.step, 0
        error[i] = bus.range.set_point * bus.range.set_point - (<double*>state.v)[bus.slot]
        free[i] = bus.q < bus.range.q_max if error[i] > 0 else bus.q > bus.range.q_min
        worst = max(worst, free[i] * abs(error[i]))
    for i in range(held.count):
        error[i] *= held.damping
    find_steps(held, error, free, free + held.count)
    for i in range(held.count):
        bus = &held.bus[i]
        turn += bus.step * bus.last_step
        last += bus.last_step * bus.last_step
        q = bus.q + bus.step
        # Rounding must not leave a bus just short of a limit.
        q = bus.range.q_max if q > bus.range.q_max - 1e-13 else q
        supply(feeder, state, bus, bus.range.q_min if q < bus.range.q_min + 1e-13 else q)
        if worst > 1e-14:
            worst = max(worst, abs(bus.step) / held.damping)
    # Steps that swing to and fro mean that the voltages respond more strongly than X says.
    if turn < -0.7 * last and held.damping > 0.1:
        held.damping *= 0.7
    return worst


cdef inline void regulate(const Feeder* feeder, State* state) noexcept nogil:
    """A lane has not converged before its held buses have."""
    cdef Progress* progress
    cdef double distance
    cdef int tree, i
    for tree in range(WIDTH):
        progress, i = &state.progress[tree // LANES], tree % LANES
        if lane_get(&progress.running, i):
            distance = regulate_lane(feeder, state, tree)
            lane_set(&progress.residual, i, max(distance, lane_get(&progress.residual, i)))
