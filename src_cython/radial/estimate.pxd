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
# A unit that injects S at a node, with R and E now summed from the root to that node, saves
#
#     2 S . E - R |S|^2,   which is greatest at S = E / R.
#
# More load at a node adds a multiple of that node's E to the loss, and E is much of its voltage
# drop. So a descent with exaggerated loads gives up some loss for higher voltages where they are.
#
# The estimate only proposes plans. A load flow scores each of them.

from plan cimport (
    Feeder, Plan, clipped, exchange, lay_out, link_at, parent_of, total_mw, trace_loop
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


cdef inline Power output(const Plan* plan, int unit) noexcept nogil:
    return Power(plan.mw[unit], plan.mw[unit] * plan.ratio[unit])


cdef inline void find_flows(const Feeder* feeder, Plan* plan, Power* flow) noexcept nogil:
    """Turn each node's load into the flow into it."""
    cdef int unit, place, arc
    lay_out(feeder, plan)
    for unit in range(feeder.units):
        add(&flow[feeder.site_node[plan.site[unit]]], -1, output(plan, unit))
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
    const Feeder* feeder, const Plan* plan, Power* flow, int unit, double sign
) noexcept nogil:
    cdef int node = feeder.site_node[plan.site[unit]]
    cdef Power power = output(plan, unit)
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


cdef inline bint improve_unit(
    const Feeder* feeder, Plan* plan, Estimate sums, int unit
) noexcept nogil:
    """Give a unit its best site and output, and say whether that changed it by much."""
    cdef int site, node, old_site = plan.site[unit]
    cdef double old_mw = plan.mw[unit], ratio = feeder.least_ratio, best = -1e300
    cdef double room = feeder.cap - total_mw(feeder, plan) + old_mw
    cdef double most = clipped(room, feeder.least_mw, feeder.most_mw), pull, stiffness, mw, saved
    cdef Power drop
    inject(feeder, plan, sums.flow, unit, -1)
    sum_from_root(feeder, plan, sums)
    for site in range(feeder.sites):
        node = feeder.site_node[site]
        drop = sums.drop[node]
        if feeder.least_ratio < feeder.most_ratio:
            mw = max(min(drop.p, most * sums.resistance[node]), 1e-300)
            ratio = clipped(drop.q / mw, feeder.least_ratio, feeder.most_ratio)
        pull, stiffness = drop.p + ratio * drop.q, sums.resistance[node] * (1 + ratio * ratio)
        mw = clipped(pull / stiffness, feeder.least_mw, most)
        saved = mw * (2 * pull - mw * stiffness)
        if saved > best:
            best = saved
            plan.site[unit], plan.mw[unit], plan.ratio[unit] = site, mw, ratio
    inject(feeder, plan, sums.flow, unit, 1)
    return plan.site[unit] != old_site or abs(plan.mw[unit] - old_mw) > 0.02 * old_mw
