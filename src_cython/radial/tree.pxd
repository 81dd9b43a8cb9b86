# The tree that a set of open switches leaves, in depth-first order.
#
# Node 0 stands for all substations. Link l has two arcs: 2l runs from its from bus to its to bus,
# and 2l + 1 back. The arcs that leave a node form a ring. Walk round the tree as round a hedge:
# cross a closed arc and take the next one in the ring there, or stay and skip an open one. That
# meets every arc once and the nodes in depth-first order, with no stack and no branch to predict.
# Opening a link only swaps the entries of its two arcs in the tables of the walk.

from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t


cdef struct Visit:
    int64_t arrival  # the node's slot in the high half, and the arc that feeds it in the low
    int64_t end


cdef struct Walk:
    int nodes
    int arcs
    int first       # an arc that leaves node 0
    int* reaches    # per arc: the node where the walk stands after it
    int* following  # per arc: the arc that the walk takes next
    Visit* visits   # per node, and one more: scratch


# Several trees lie side by side: place k of tree t is slot k * stride + t. The buses that a bus
# feeds fill the places between its own and `end`. Every array needs nodes + 1 places.
cdef struct Trees:
    int* slot    # per node: its slot
    int* arc     # per slot: the arc that feeds it
    int* parent  # per slot: the slot that feeds it
    int* end     # per slot: the first slot after all that it feeds, plus the tree's `end_offset`


cdef inline void swap_ends(int* table, int link) noexcept nogil:
    table[2 * link], table[2 * link + 1] = table[2 * link + 1], table[2 * link]


cdef inline void toggle(Walk walk, const int* links, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        swap_ends(walk.reaches, links[i])
        swap_ends(walk.following, links[i])


cdef inline bint grow_tree(
    Walk walk, const int* opened, int count, Trees trees, int tree, int stride, int end_offset
) noexcept nogil:
    """Lay out one tree, unless it does not reach every node.

    With as many links open as the network has loops, that also means that no loop is left.
    The walk writes by node, as a write by slot would make each step wait for the one before. For
    the same reason, each loop reads what its next round needs before it writes.
    """
    cdef const int* reaches = walk.reaches
    cdef const int* following = walk.following
    cdef Visit* visits = walk.visits
    cdef Py_ssize_t arc = walk.first, free = tree + stride, node, onward, slot, parent, _
    cdef int64_t arrival, next_arrival
    cdef Visit* visit
    for node in range(1, walk.nodes + 1):
        visits[node].arrival = INT64_MAX
    visits[0].arrival = <int64_t>tree << 32
    toggle(walk, opened, count)
    node, onward = reaches[arc], following[arc]
    for _ in range(walk.arcs):
        visit = &visits[node]
        arrival, next_arrival = visit.arrival, <int64_t>free << 32 | arc
        arc, node, onward = onward, reaches[onward], following[onward]
        free += stride * (arrival == INT64_MAX)
        visit.arrival, visit.end = min(arrival, next_arrival), free
    toggle(walk, opened, count)
    if free != tree + walk.nodes * stride:
        return False
    next_arrival = visits[1].arrival
    for node in range(1, walk.nodes):
        slot, arc = next_arrival >> 32, next_arrival & INT32_MAX
        parent, free = visits[reaches[arc ^ 1]].arrival >> 32, visits[node].end + end_offset
        next_arrival = visits[node + 1].arrival
        trees.slot[node * stride + tree] = slot
        trees.arc[slot], trees.end[slot], trees.parent[slot] = arc, free, parent
    return True
