# The tree that a set of open switches leaves, in depth-first order.
#
# Node 0 stands for all substations. Link l has two arcs: 2l runs from its from bus to its to bus,
# and 2l + 1 back. The arcs that leave a node form a ring. Walk round the tree as round a hedge:
# cross a closed arc and take the next one in the ring there, or stay and skip an open one. That
# meets every arc once and the nodes in depth-first order, with no stack and no branch to predict.
# Opening a link only swaps the arcs that follow its two arcs.
#
# Of a closed link's two arcs, the one that the walk meets first leads away from the root. By the
# time that it meets the other, it has been to every node that the link feeds.

from libc.stdint cimport uint32_t
from libc.string cimport memcpy


cdef struct Walk:
    int nodes
    int arcs
    int first           # an arc that leaves node 0
    const int* reaches  # per arc: the node that it reaches
    # Per arc: the arcs that the walk takes after it and before it.
    uint32_t* following
    uint32_t* preceding
    # Scratch: the arcs in the order of the walk, and per arc its time and the nodes met till then.
    uint32_t* tour
    uint32_t* time
    uint32_t* met


# Several trees lie side by side: place k of tree t is slot k * stride + t. The buses that a bus
# feeds fill the places between its own and `end`. Every array needs nodes + 1 places.
cdef struct Trees:
    int* slot    # per node: its slot
    int* arc     # per slot: the arc that feeds it
    int* parent  # per slot: the slot that feeds it
    int* end     # per slot: 2 * stride * (the first place after all that it feeds) + `end_offset`


cdef inline size_t walk_size(int arcs) noexcept nogil:
    return 5 * arcs * sizeof(uint32_t)


cdef inline Walk own_walk(Walk walk, void* memory) noexcept nogil:
    """A copy that may be changed, in `walk_size` bytes. Of the tables, it needs `following`."""
    cdef int arc
    walk.following = <uint32_t*>memcpy(memory, walk.following, walk.arcs * sizeof(uint32_t))
    walk.preceding, walk.tour = walk.following + walk.arcs, walk.following + 2 * walk.arcs
    walk.time, walk.met = walk.following + 3 * walk.arcs, walk.following + 4 * walk.arcs
    for arc in range(walk.arcs):
        walk.preceding[walk.following[arc]] = arc
    return walk


cdef inline void toggle(Walk walk, const int* links, int count) noexcept nogil:
    cdef uint32_t arc, one, other
    cdef int i
    for i in range(count):
        arc = 2 * links[i]
        one, other = walk.following[arc], walk.following[arc + 1]
        walk.following[arc], walk.following[arc + 1] = other, one
        walk.preceding[other], walk.preceding[one] = arc, arc + 1


cdef inline bint go_round(Walk walk) noexcept nogil:
    """Note the tour, and say whether it has every arc.

    Each step waits for the one before, so two walkers set out in opposite directions.
    """
    cdef size_t onward = walk.first, back = walk.preceding[onward], time, last = walk.arcs - 1
    cdef size_t after, before
    for time in range(<size_t>walk.arcs // 2):
        after, before = walk.following[onward], walk.preceding[back]
        walk.tour[time], walk.tour[last - time] = onward, back
        walk.time[onward], walk.time[back] = time, last - time
        onward, back = after, before
    return onward == walk.tour[walk.arcs // 2] and walk.time[walk.first] == 0


cdef inline bint grow_tree(
    Walk walk, const int* opened, int count, Trees trees, int tree, int stride, int end_offset
) noexcept nogil:
    """Lay out one tree, unless it does not reach every node.

    With as many links open as the network has loops, that also means that no loop is left.
    """
    cdef size_t time, arc, place = 0, slot = tree
    cdef int* slots = trees.slot + tree
    cdef int i
    toggle(walk, opened, count)
    cdef bint whole = go_round(walk)
    toggle(walk, opened, count)
    if not whole:
        return False
    for i in range(count):
        walk.time[2 * opened[i]] = walk.time[2 * opened[i] + 1] = 0
    # Keep only the arcs that lead away from the root.
    for time in range(<size_t>walk.arcs):
        arc = walk.tour[time]
        walk.tour[place], walk.met[arc] = arc, place
        place += walk.time[arc ^ 1] > time
    if place != <size_t>walk.nodes - 1:
        return False
    slots[0], end_offset = tree, end_offset + 2 * stride
    for place in range(<size_t>walk.nodes - 1):
        arc, slot = walk.tour[place], slot + stride
        trees.arc[slot], trees.end[slot] = arc, walk.met[arc ^ 1] * 2 * stride + end_offset
        slots[<size_t>walk.reaches[arc] * stride] = slot
    slot = tree
    for place in range(<size_t>walk.nodes - 1):
        slot += stride
        trees.parent[slot] = slots[<size_t>walk.reaches[walk.tour[place] ^ 1] * stride]
    return True
