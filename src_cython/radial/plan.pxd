# One feeder plan while it is being changed: a tree that can be rewired in place, and its DG units.
#
# Closing an open link makes one loop. Its two legs run from the link's ends up to where they meet.
# A branch exchange then opens a link on either leg, and the buses below it are fed the other way.

from tree cimport Trees, Walk, grow_tree


cdef struct Feeder:
    int nodes, loops, units, sites
    const int* head                # per arc: the node that it reaches
    const unsigned char* switched  # per link
    const double* resistance       # per link
    const double* load             # per node: P and Q at 1 p.u., in MW and MVAr
    const int* site_node
    double least_mw, most_mw, least_ratio, most_ratio, cap


cdef struct Plan:
    int* opened    # per loop: a link
    int* feeding   # per node: an arc
    int* site      # per unit
    double* mw     # per unit
    double* ratio  # per unit: MVAr per MW
    # The loop last traced: the nodes on each leg, from the bottom up.
    int* leg[2]
    int length[2]
    # Scratch. `marked` is all zero between calls, and `order` is as `lay_out` last left it.
    int* marked
    Walk walk
    Trees order


cdef inline double clipped(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


cdef inline int parent_of(const Feeder* feeder, const Plan* plan, int node) noexcept nogil:
    return feeder.head[plan.feeding[node] ^ 1]


cdef inline int link_at(const Plan* plan, int side, int height) noexcept nogil:
    """The link that feeds a node of the traced loop."""
    return plan.feeding[plan.leg[side][height]] >> 1


cdef inline bint lay_out(const Feeder* feeder, Plan* plan) noexcept nogil:
    """Find the tree that the open links leave. False if they leave none."""
    cdef int place
    if not grow_tree(plan.walk, plan.opened, feeder.loops, plan.order, 0, 1):
        return False
    for place in range(1, feeder.nodes):
        plan.feeding[feeder.head[plan.order.arc[place]]] = plan.order.arc[place]
    return True


cdef inline void trace_loop(const Feeder* feeder, Plan* plan, int loop) noexcept nogil:
    """Leg `side` starts at the node that arc 2 * link + side of the open link reaches."""
    cdef int node = feeder.head[2 * plan.opened[loop]], climbed = 0, height
    while node:
        plan.leg[0][climbed] = node
        climbed += 1
        plan.marked[node] = climbed
        node = parent_of(feeder, plan, node)
    node, plan.length[1] = feeder.head[2 * plan.opened[loop] + 1], 0
    while node and not plan.marked[node]:
        plan.leg[1][plan.length[1]] = node
        plan.length[1] += 1
        node = parent_of(feeder, plan, node)
    plan.length[0] = plan.marked[node] - 1 if node else climbed
    for height in range(climbed):
        plan.marked[plan.leg[0][height]] = 0


cdef inline void exchange(Plan* plan, int loop, int side, int height) noexcept nogil:
    """Close the traced loop's open link, and open the one at a height on a leg."""
    cdef int arc = 2 * plan.opened[loop] + side, node, below
    for below in range(height + 1):
        node = plan.leg[side][below]
        plan.feeding[node], arc = arc, plan.feeding[node] ^ 1
    plan.opened[loop] = arc >> 1


cdef inline double total_mw(const Feeder* feeder, const Plan* plan) noexcept nogil:
    cdef double total = 0
    cdef int unit
    for unit in range(feeder.units):
        total += plan.mw[unit]
    return total
