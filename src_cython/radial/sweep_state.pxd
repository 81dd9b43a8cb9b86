# What the sweep works on: a batch of candidates, and one tree per lane.

from libc.stdlib cimport calloc
from libc.string cimport memcpy

from lane cimport LANES, lane, splat
from sweep_tables cimport Arc, ArcEnds, Feeder, Link, Regulator
from tree cimport Trees, Walk, own_walk, walk_size


cdef extern from "gather.h" nogil:
    lane lane_gather(const void* values, const int* index, size_t stride)
    void lane_gather_pairs(
        const void* values, const int* index, size_t stride, lane* first, lane* second
    )
    void lane_store_pairs(lane* out, lane first, lane second)
    int lane_pair_position(int i)


# Each bus waits for the one before it, so two vectors, "even" and "odd", take turns in the sweep.
cdef enum:
    VECTORS = 2
    WIDTH = VECTORS * LANES
    IDLE = -1


cdef struct Measures:
    double loss, deviation, stability, voltage_excess, current_excess, supply


cdef struct Batch:
    Py_ssize_t rows
    int loops, columns
    const int* opened
    const double* inputs
    Measures* measures
    double* voltage


# `step` is how far v moved in the last sweep.
cdef struct Bus:
    lane p, q, r, x, drop, step


# Demand and ArcEnds of sweep_tables.pxd, for one vector of buses.
cdef struct Demands:
    lane p, q, load_p, load_q, current, impedance, shunt_p, shunt_q


cdef struct Ends:
    lane shift, near_p, near_q, near_scale, near_limit, far_p, far_q, far_limit, gain


# How one vector of candidates is converging. See sweep_steps.pxd.
cdef struct Progress:
    lane running, solved, sweeps, loss, supply, lowest, sensitivity
    lane residual, residual_sum, last_residual, last_residual_sum
    lane step_sum, ahead, slope


# A bus of one lane whose voltage is held. See sweep_regulators.pxd.
cdef struct HeldBus:
    Regulator range
    double q, step, last_step
    int slot


cdef struct HeldBuses:
    HeldBus* bus
    double* reactance
    double damping
    int count


# Arrays of lanes are indexed by place * VECTORS + vector, or as doubles by slot.
cdef struct State:
    Progress progress[VECTORS]
    Py_ssize_t row[WIDTH]
    Py_ssize_t tree_of[WIDTH]  # the row whose tree each lane holds
    HeldBuses held[WIDTH]
    Py_ssize_t length
    bint has_ends
    Walk walk
    Trees trees
    Bus* bus
    Demands* demand
    Ends* ends
    lane* gain
    lane* v
    lane* sums  # the running sums of P and Q in pairs, which `trees.end` indexes
    # The feeder's tables, or copies of them if wires change links.
    Link* links
    Arc* arcs
    ArcEnds* arc_ends
    double* elimination


cdef inline double* in_slot(lane* first, size_t record_size, size_t slot) noexcept nogil:
    """One slot's entry in an array of records, given that field of the first record."""
    return <double*>(<char*>first + slot // LANES * record_size) + slot % LANES


cdef inline int pair_of(int slot) noexcept nogil:
    """Where a slot's pair is in `sums`, read as doubles."""
    return 2 * (slot - slot % LANES + lane_pair_position(slot % LANES))


cdef inline void* take(char** cursor, size_t size) noexcept nogil:
    cursor[0] += (size + 63) // 64 * 64
    return cursor[0] - (size + 63) // 64 * 64


cdef inline void* take_copy(
    char** cursor, const void* table, size_t size, bint fill
) noexcept nogil:
    cdef void* copy = take(cursor, size)
    return memcpy(copy, table, size) if fill else copy


cdef inline char* share_out(
    const Feeder* feeder, State* state, char* cursor, bint fill
) noexcept nogil:
    """Point the state's arrays into memory from `cursor` on, and return where they end."""
    cdef size_t nodes = feeder.walk.nodes, arcs = feeder.walk.arcs, vectors = (nodes + 1) * VECTORS
    cdef size_t lanes = vectors * sizeof(lane), indices = vectors * LANES * sizeof(int)
    cdef size_t held = feeder.regulator_wires.count
    cdef int tree
    state.bus = <Bus*>take(&cursor, vectors * sizeof(Bus))
    state.demand = <Demands*>take(&cursor, feeder.voltage_dependent * vectors * sizeof(Demands))
    state.ends = <Ends*>take(&cursor, state.has_ends * vectors * sizeof(Ends))
    state.gain = <lane*>take(&cursor, feeder.has_gains * lanes)
    state.v = <lane*>take(&cursor, lanes)
    state.sums = <lane*>take(&cursor, 2 * lanes)
    state.trees.slot = <int*>take(&cursor, indices)
    state.trees.arc = <int*>take(&cursor, indices)
    state.trees.parent = <int*>take(&cursor, indices)
    state.trees.end = <int*>take(&cursor, indices)
    cdef void* walk = take(&cursor, walk_size(arcs))
    if fill:
        state.walk = own_walk(feeder.walk, walk)
    state.links, state.arcs = <Link*>feeder.links, <Arc*>feeder.arcs
    state.arc_ends = <ArcEnds*>feeder.ends
    if feeder.link_wires.count:
        state.links = <Link*>take_copy(&cursor, feeder.links, arcs // 2 * sizeof(Link), fill)
        state.arcs = <Arc*>take_copy(&cursor, feeder.arcs, arcs * sizeof(Arc), fill)
        state.arc_ends = <ArcEnds*>take_copy(&cursor, feeder.ends, arcs * sizeof(ArcEnds), fill)
    for tree in range(WIDTH):
        state.held[tree].bus = <HeldBus*>take(&cursor, held * sizeof(HeldBus))
        state.held[tree].reactance = <double*>take(&cursor, held * held * sizeof(double))
    state.elimination = <double*>take(&cursor, held * (held + 3) * sizeof(double))
    return cursor


cdef inline void* prepare(const Feeder* feeder, State* state, const Batch* batch) noexcept nogil:
    """Give a zeroed state its memory, in one block that the caller frees."""
    cdef char* nowhere = <char*>64
    cdef int i
    state.has_ends = feeder.needs_ends or batch.voltage != NULL
    state.length = feeder.walk.nodes * VECTORS
    cdef char* block = <char*>calloc(<size_t>share_out(feeder, state, nowhere, False), 1)
    if block == NULL:
        return NULL
    share_out(feeder, state, block + (64 - <size_t>block % 64), True)
    for i in range(WIDTH):
        state.row[i] = state.tree_of[i] = IDLE
    for i in range(VECTORS):
        state.v[i] = splat(1)
    return block
