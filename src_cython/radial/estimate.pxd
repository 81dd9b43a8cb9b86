# Descent on an estimate of the loss, which needs no load flow.
#
# Take every voltage as 1 p.u. and leave the losses out of the flows. The flow F into a node is then
# the sum of what it and those below it draw, and the loss is the sum of r |F|^2 (Baran and Wu).
#
# A branch exchange moves the flow J of the opened link from leg a of a loop to leg b. With R the
# resistance round the loop and E the sum of r F along a leg, the loss changes by
#
#     R |J|^2 + 2 J . (E_b - E_a)                                          (Civanlar et al.)
#
# A device that injects S at a node, with R and E now summed from the root to that node, saves
#
#     2 S . E - R |S|^2,   which is greatest at S = E / R.
#
# More load at a node adds a multiple of that node's E to the loss, and E is much of its voltage
# drop. So a descent with exaggerated loads gives up some loss for higher voltages where they are.
#
# The estimate only proposes plans. A load flow scores each of them.

from plan cimport (
    Device, Feeder, Plan, Range, allowed, clipped, exchange, lay_out, link_at, node_of, parent_of,
    site_of, total_size, trace_loop,
)


cdef struct Power:
    double p, q


cdef struct Estimate:
    Power* flow         # per node: F
    Power* drop         # per node: E from the root
    double* resistance  # per node: R from the root


cdef inline void add(Power* to, double factor, Power power) noexcept nogil:
    to.p += factor * power.p
    to.q += factor * power.q


cdef inline double dot(Power a, Power b) noexcept nogil:
    return a.p * b.p + a.q * b.q


cdef inline Power output(const Plan* plan, const Device* device) noexcept nogil:
    cdef const double* size = &plan.value[device.size_column]
    cdef double q = device.q + (size[device.stride] if device.has_ratio else 0)
    return Power(size[0] * device.p, size[0] * q)


cdef inline void find_flows(const Feeder* feeder, Plan* plan, Power* flow) noexcept nogil:
    """Turn each node's load into the flow into it."""
    cdef int i, place, arc
    lay_out(feeder, plan)
    for i in range(feeder.devices):
        add(&flow[node_of(feeder, plan, &feeder.device[i])], -1, output(plan, &feeder.device[i]))
    for place in range(feeder.nodes - 1, 0, -1):
        arc = plan.order.arc[place]
        add(&flow[feeder.head[arc ^ 1]], 1, flow[feeder.head[arc]])


cdef inline void reroute(const Plan* plan, Power* flow, int side, int height) noexcept nogil:
    """Change the flows as `exchange` changes the tree."""
    cdef const int* leg = plan.leg[side]
    cdef Power moved = flow[leg[height]]
    cdef int i
    for i in range(plan.length[1 - side]):
        add(&flow[plan.leg[1 - side][i]], 1, moved)
    for i in range(height + 1, plan.length[side]):
        add(&flow[leg[i]], -1, moved)
    for i in range(height, 0, -1):
        flow[leg[i]] = moved
        add(&flow[leg[i]], -1, flow[leg[i - 1]])
    flow[leg[0]] = moved


cdef inline bint improve_loop(
    const Feeder* feeder, Plan* plan, Power* flow, int loop
) noexcept nogil:
    """Make the loop's best branch exchange, and say whether there was one that saves loss."""
    cdef double around = feeder.resistance[plan.opened[loop]], r, change, best = -1e-14
    cdef Power gap = Power(0, 0), moved  # E_1 - E_0
    cdef int side, height, best_side = -1, best_height = 0
    trace_loop(feeder, plan, loop)
    for side in range(2):
        for height in range(plan.length[side]):
            r = feeder.resistance[link_at(plan, side, height)]
            around += r
            add(&gap, (2 * side - 1) * r, flow[plan.leg[side][height]])
    for side in range(2):
        for height in range(plan.length[side]):
            moved = flow[plan.leg[side][height]]
            change = around * dot(moved, moved) + (2 - 4 * side) * dot(moved, gap)
            if change < best and feeder.switched[link_at(plan, side, height)]:
                best, best_side, best_height = change, side, height
    if best_side < 0:
        return False
    reroute(plan, flow, best_side, best_height)
    exchange(plan, loop, best_side, best_height)
    return True


cdef inline void inject(
    const Feeder* feeder, const Plan* plan, Power* flow, const Device* device, double sign
) noexcept nogil:
    cdef int node = node_of(feeder, plan, device)
    cdef Power power = output(plan, device)
    while node:
        add(&flow[node], -sign, power)
        node = parent_of(feeder, plan, node)


cdef inline void sum_from_root(
    const Feeder* feeder, const Plan* plan, Estimate sums
) noexcept nogil:
    """`plan.order` must be up to date."""
    cdef int place, arc, node, parent
    sums.drop[0], sums.resistance[0] = Power(0, 0), 0
    for place in range(1, feeder.nodes):
        arc = plan.order.arc[place]
        node, parent = feeder.head[arc], feeder.head[arc ^ 1]
        sums.resistance[node] = sums.resistance[parent] + feeder.resistance[arc >> 1]
        sums.drop[node] = sums.drop[parent]
        add(&sums.drop[node], feeder.resistance[arc >> 1], sums.flow[node])


cdef inline bint is_taken(
    const Feeder* feeder, const Plan* plan, const Device* device, int site
) noexcept nogil:
    """Whether another device, from which this one must stand apart, is at a site."""
    cdef const Device* other = feeder.device + feeder.kind[device.kind].first
    cdef int _
    for _ in range(feeder.kind[device.kind].count if device.apart else 0):
        if other != device and other.first_site == device.first_site:
            if site_of(plan, other) == site:
                return True
        other += 1
    return False


cdef inline bint improve_device(
    const Feeder* feeder, Plan* plan, Estimate sums, const Device* device
) noexcept nogil:
    """Give a device its best site and output, and say whether that changed it by much."""
    if device.p == 0 and device.q == 0:
        return False
    cdef Py_ssize_t column = device.size_column
    cdef const Range* limits = &feeder.range[column]
    cdef int site, node, old_site = site_of(plan, device)
    cdef double old_size = plan.value[column], ratio = 0, best = -1e300
    cdef double others = total_size(feeder, plan, device.kind) - old_size
    cdef double room = feeder.kind[device.kind].cap - others
    cdef double most = allowed(feeder, column, room + 1e-9 * limits.step, -1)
    cdef double pull, stiffness, size, saved
    cdef Power drop, each = Power(device.p, device.q)
    inject(feeder, plan, sums.flow, device, -1)
    sum_from_root(feeder, plan, sums)
    for site in range(device.sites):
        node = feeder.site_node[device.first_site + site]
        drop = sums.drop[node]
        if device.has_ratio:
            size = max(min(drop.p, most * sums.resistance[node]), 1e-300)
            ratio = allowed(feeder, column + device.stride, drop.q / size - device.q, 0)
            each.q = device.q + ratio
        pull, stiffness = dot(drop, each), max(sums.resistance[node] * dot(each, each), 1e-300)
        size = clipped(pull / stiffness, limits.lower, most)
        if limits.step or limits.sizes:
            size = allowed(feeder, column, size, 0)
        saved = size * (2 * pull - size * stiffness)
        if saved > best and not is_taken(feeder, plan, device, site):
            best, plan.value[column] = saved, size
            if device.site_column >= 0:
                plan.value[device.site_column] = site
            if device.has_ratio:
                plan.value[column + device.stride] = ratio
    inject(feeder, plan, sums.flow, device, 1)
    size = plan.value[column]
    return site_of(plan, device) != old_site or abs(size - old_size) > 0.02 * abs(old_size)
