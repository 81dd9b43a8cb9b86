# What the sweep works on: a feeder's tables, a batch of candidates, and one tree per lane.

from libc.stdlib cimport calloc
from libc.string cimport memcpy

from lane cimport LANES, lane, splat
from tree cimport Trees, Visit, Walk


cdef extern from "gather.h" nogil:
    lane lane_gather(const void* values, const int* index, size_t stride)
    void lane_gather_pairs(
        const void* values, const int* index, size_t stride, lane* first, lane* second
    )
    void lane_store_pairs(lane* out, lane first, lane second)


# Each bus waits for the one before it, so two vectors, "even" and "odd", take turns in the sweep.
cdef enum:
    VECTORS = 2
    WIDTH = VECTORS * LANES
    IDLE = -1


# The records that opfcore/flow/radial/_tables.py describes and fills.
cdef struct Arc:
    double r, x, gain, shift
    double power_p, power_q, current_p, current_q, admittance_p, admittance_q
    double near_p, near_q, near_scale, near_limit, far_p, far_q, far_limit


cdef struct Node:
    double vm_min, vm_max, counted


cdef struct Grid:
    Walk walk
    const Arc* arcs
    const double* basics
    const Node* nodes
    bint has_gains, voltage_dependent, needs_terminals


cdef struct Measures:
    double loss, deviation, voltage_excess, current_excess


cdef struct Batch:
    Py_ssize_t rows
    int loops, units
    const int* opened
    const int* unit_node
    const double* unit_power
    Measures* measures
    double* voltage


# `step` is how far v moved in the last sweep.
cdef struct Bus:
    lane p, q, r, x, drop, step


# The parts of a bus's draw that go with 1, |V| and |V|^2.
cdef struct Draw:
    lane power_p, power_q, current_p, current_q, admittance_p, admittance_q


# How one vector of candidates is converging. See sweep_steps.pxd.
cdef struct Progress:
    lane running, solved, sweeps, loss, lowest
    lane residual, residual_sum, last_residual, last_residual_sum
    lane step_sum, ahead, slope


# Arrays of lanes are indexed by place * VECTORS + vector, or as doubles by slot.
cdef struct State:
    Progress progress[VECTORS]
    Py_ssize_t row[WIDTH]
    int length
    Walk walk
    Trees trees
    Bus* bus
    Draw* draw
    lane* gain
    lane* v
    lane* sums  # per slot: the running sums of P and Q, side by side


cdef inline double* in_slot(lane* first, size_t record_size, int slot) noexcept nogil:
    """One slot's entry in an array of records, given that field of the first record."""
    return <double*>(<char*>first + slot // LANES * record_size) + slot % LANES


cdef inline lane of_arcs(const double* field, const State* state, int i) noexcept nogil:
    """A field of the arcs that feed one vector of buses, given that field of the first arc."""
    return lane_gather(field, &state.trees.arc[i * LANES], sizeof(Arc) // sizeof(double))


cdef inline void* take(char** cursor, size_t size) noexcept nogil:
    cursor[0] += size
    return cursor[0] - size


cdef inline void* prepare(const Grid* grid, State* state) noexcept nogil:
    """Give the state its memory, in one block that the caller frees."""
    cdef size_t vectors = (grid.walk.nodes + 1) * VECTORS, lanes = vectors * sizeof(lane)
    cdef size_t indices = vectors * LANES * sizeof(int), table = grid.walk.arcs * sizeof(int)
    cdef size_t draws = vectors * sizeof(Draw) if grid.voltage_dependent else 0
    cdef size_t gains = lanes if grid.has_gains else 0
    cdef size_t visits = grid.walk.nodes * sizeof(Visit)
    cdef size_t size = vectors * sizeof(Bus) + draws + gains + 3 * lanes
    size += 4 * indices + visits + 2 * table
    cdef char* block = <char*>calloc(size + 64, 1)
    if block == NULL:
        return NULL
    cdef char* cursor = block + (64 - <size_t>block % 64)
    cdef int i
    state.length = grid.walk.nodes * VECTORS
    state.bus = <Bus*>take(&cursor, vectors * sizeof(Bus))
    state.draw = <Draw*>take(&cursor, draws)
    state.gain = <lane*>take(&cursor, gains)
    state.v = <lane*>take(&cursor, lanes)
    state.sums = <lane*>take(&cursor, 2 * lanes)
    state.trees.slot = <int*>take(&cursor, indices)
    state.trees.arc = <int*>take(&cursor, indices)
    state.trees.parent = <int*>take(&cursor, indices)
    state.trees.end = <int*>take(&cursor, indices)
    state.walk = grid.walk
    state.walk.visits = <Visit*>take(&cursor, visits)
    state.walk.reaches = <int*>memcpy(take(&cursor, table), grid.walk.reaches, table)
    state.walk.following = <int*>memcpy(take(&cursor, table), grid.walk.following, table)
    for i in range(WIDTH):
        state.row[i] = IDLE
    for i in range(VECTORS):
        state.v[i] = splat(1)
    return block
