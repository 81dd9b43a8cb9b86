# One feeder plan while it is being changed: a tree that can be rewired in place, and its devices.
#
# Closing an open link makes one loop. Its two legs run from the link's ends up to where they meet.
# A branch exchange then opens a link on either leg, and the buses below it are fed the other way.

from libc.math cimport floor

from tree cimport Trees, Walk, grow_tree


# opfcore/solver/_feeder/devices.py fills the next three records.

# What a column may hold. If it lists its sizes, there are `sizes` of them from `first_size` on.
cdef struct Range:
    double lower, upper, step
    Py_ssize_t first_size, sizes


# Its variables are `stride` columns apart, and the first is its size. Each unit of size injects
# p + jq, and if it `has_ratio`, the second variable adds to q. Its sites start at `first_site` in
# `site_node`. Devices that share those can change places, and must differ in site if `apart`.
cdef struct Device:
    double p, q
    Py_ssize_t site_column, size_column, variables, stride, first_site, sites
    Py_ssize_t kind, has_ratio, apart


# Devices of one kind are neighbours in the list, and their sizes add up to `cap` at most.
cdef struct Kind:
    double cap
    Py_ssize_t first, count


cdef struct Feeder:
    int nodes, loops, devices, kinds
    const int* head                # per arc: the node that it reaches
    const unsigned char* switched  # per link
    const double* resistance       # per link
    const double* load             # per node: P and Q at 1 p.u., in MW and MVAr
    const Device* device
    const Kind* kind
    const Range* range             # per column
    const double* sizes
    const int* site_node


cdef struct Plan:
    int* opened    # per loop: a link
    int* feeding   # per node: an arc
    double* value  # per column. Only the devices' columns are kept up to date.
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
    if not grow_tree(plan.walk, plan.opened, feeder.loops, plan.order, 0, 1, 0):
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


cdef inline int site_of(const Plan* plan, const Device* device) noexcept nogil:
    return <int>plan.value[device.site_column] if device.site_column >= 0 else 0


cdef inline int node_of(
    const Feeder* feeder, const Plan* plan, const Device* device
) noexcept nogil:
    return feeder.site_node[device.first_site + site_of(plan, device)]


cdef inline double total_size(const Feeder* feeder, const Plan* plan, int kind) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(feeder.kind[kind].first, feeder.kind[kind].first + feeder.kind[kind].count):
        total += plan.value[feeder.device[i].size_column]
    return total


cdef inline double allowed(
    const Feeder* feeder, Py_ssize_t column, double value, int direction
) noexcept nogil:
    """The nearest value that a column may hold, or with a direction the next one that way."""
    cdef const Range* limits = &feeder.range[column]
    cdef const double* sizes = feeder.sizes + limits.first_size
    cdef double steps, most
    cdef double offset = 0.5 if direction == 0 else 1 + 1e-9 if direction > 0 else -1e-9
    cdef Py_ssize_t i = 0
    if limits.step > 0:
        most = floor((limits.upper - limits.lower) / limits.step + 1e-9)
        steps = clipped(floor((value - limits.lower) / limits.step + offset), 0, most)
        return min(limits.lower + steps * limits.step, limits.upper)
    if limits.sizes == 0:
        return clipped(value, limits.lower, limits.upper)
    while i + 1 < limits.sizes and (
        value > (sizes[i] + sizes[i + 1]) / 2 if direction == 0
        else value >= sizes[i] if direction > 0 else value > sizes[i + 1]
    ):
        i += 1
    return sizes[i]
