"""The batch load flow of a feeder. sweep_steps.pxd derives the sweep.

A lane that has converged or collapsed is frozen. Once half are, they are reported and take new
candidates while the slow ones carry on, so a slow candidate holds up only its own lane. No lane
ever reads another, so a result does not depend on the rest of the batch.
"""

from libc.stdlib cimport free
from libc.string cimport memset

from lane cimport LANES, lane_get
from sweep_intake cimport refill
from sweep_report cimport report_ended
from sweep_state cimport VECTORS, WIDTH, Arc, Batch, Grid, Measures, Node, State, prepare
from sweep_steps cimport backward, forward, judge
from tree cimport Walk


cdef int sweep_once(const Grid* grid, State* state) noexcept nogil:
    """Return how many lanes go on."""
    cdef int vector, i, running = 0
    backward(grid, state)
    forward(grid, state)
    for vector in range(VECTORS):
        judge(&state.progress[vector])
        for i in range(LANES):
            running += <int>lane_get(&state.progress[vector].running, i)
    return running


cdef void solve_batch(const Grid* grid, State* state, const Batch* batch) noexcept nogil:
    cdef Py_ssize_t row = 0
    cdef int stragglers, vector
    while row < batch.rows:
        row = refill(grid, state, batch, row)
        stragglers = WIDTH // 2 if row < batch.rows else 0
        while sweep_once(grid, state) > stragglers:
            pass
        if grid.needs_terminals or batch.voltage:
            # Lanes that froze in the last sweep have older flows than those that froze before it.
            backward(grid, state)
        for vector in range(VECTORS):
            report_ended(grid, state, batch, vector)


cdef class Sweep:
    """One feeder's tables. Any number of threads may solve with it at once."""

    cdef Grid grid
    cdef object tables

    def __init__(self, tables):
        cdef const Arc[::1] arcs = tables.arcs
        cdef const double[:, ::1] basics = tables.basics
        cdef const Node[::1] nodes = tables.nodes
        cdef int[::1] reaches = tables.walk.reaches, following = tables.walk.following
        cdef Walk walk = Walk(
            nodes.shape[0], arcs.shape[0], tables.walk.first, &reaches[0], &following[0], NULL
        )
        self.tables = tables
        self.grid = Grid(
            walk, &arcs[0], &basics[0, 0], &nodes[0],
            tables.has_gains, tables.voltage_dependent, tables.needs_terminals,
        )

    def solve(
        self,
        const int[:, ::1] opened,
        const int[:, ::1] unit_node,
        const double[:, :, ::1] unit_power,
        double[:, ::1] measures,
        double[:, :, ::1] voltage=None,
    ):
        """Fill `measures` and, if given, `voltage` for each row.

        A row opens as many links as there are loops, and has units that inject (P, Q) at nodes.
        If its first link is negative, or it is not radial or has no load flow, its measures are
        infinite and its voltages NaN.
        """
        if opened.shape[0] == 0:
            return
        cdef Batch batch
        memset(&batch, 0, sizeof(Batch))
        batch.rows, batch.loops, batch.units = opened.shape[0], opened.shape[1], unit_node.shape[1]
        batch.measures = <Measures*>&measures[0, 0]
        if batch.loops:
            batch.opened = &opened[0, 0]
        if batch.units:
            batch.unit_node, batch.unit_power = &unit_node[0, 0], &unit_power[0, 0, 0]
        if voltage is not None:
            batch.voltage = &voltage[0, 0, 0]
        cdef State state
        memset(&state, 0, sizeof(State))
        cdef void* block = prepare(&self.grid, &state)
        if block == NULL:
            raise MemoryError
        with nogil:
            solve_batch(&self.grid, &state, &batch)
        free(block)
