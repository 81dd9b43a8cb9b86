"""The batch load flow of a feeder. sweep_steps.pxd derives the sweep.

A lane that has converged or collapsed is frozen. Once half are, they are reported and take new
candidates while the slow ones carry on, so a slow candidate holds up only its own lane. No lane
ever reads another, so a result does not depend on the rest of the batch.
"""

from libc.stdint cimport uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from lane cimport LANES, lane_get
from sweep_intake cimport refill
from sweep_regulators cimport regulate
from sweep_report cimport report_ended
from sweep_state cimport VECTORS, WIDTH, Batch, Measures, State, prepare
from sweep_steps cimport backward, forward, judge
from sweep_tables cimport (
    Arc, ArcEnds, Demand, Feeder, Link, Node, Option, Regulator, Wire, Wires, describe_link
)

import numpy as np


cdef int sweep_once(const Feeder* feeder, State* state) noexcept nogil:
    """Return how many lanes go on."""
    cdef int vector, i, running = 0
    backward(feeder, state)
    forward(feeder, state)
    if feeder.regulator_wires.count:
        regulate(feeder, state)
    for vector in range(VECTORS):
        judge(&state.progress[vector], feeder.regulator_wires.count == 0)
        for i in range(LANES):
            running += <int>lane_get(&state.progress[vector].running, i)
    return running


cdef void solve_batch(const Feeder* feeder, State* state, const Batch* batch) noexcept nogil:
    cdef Py_ssize_t row = 0
    cdef int stragglers, vector
    while row < batch.rows:
        row = refill(feeder, state, batch, row)
        stragglers = WIDTH // 2 if row < batch.rows else 0
        while sweep_once(feeder, state) > stragglers:
            pass
        if state.has_ends or feeder.needs_stability:
            # Lanes that froze in the last sweep have older flows than those that froze before it.
            backward(feeder, state)
        for vector in range(VECTORS):
            report_ended(feeder, state, batch, vector)


cdef Wires as_wires(const Wire[::1] wires):
    cdef Wires found
    found.wire, found.count = NULL, wires.shape[0]
    if found.count:
        found.wire = &wires[0]
    return found


cdef class Sweep:
    """One feeder's tables. Any number of threads may solve with it at once."""

    cdef Feeder feeder
    cdef int columns
    cdef tuple kept

    def __init__(self, tables, wiring, *, bint stability):
        cdef const Link[::1] links = tables.links
        cdef const Demand[::1] demands = tables.demands
        cdef const Node[::1] nodes = tables.nodes
        cdef const Option[::1] options = wiring.options
        cdef const Regulator[::1] regulators = wiring.regulators
        cdef int[::1] reaches = tables.walk.reaches, following = tables.walk.following
        cdef int count = 2 * links.shape[0], link, arc
        if not (
            reaches.shape[0] == following.shape[0] == count > 0
            and demands.shape[0] == nodes.shape[0]
            and regulators.shape[0] == len(wiring.regulator_wires)
        ):
            raise ValueError("The tables of the sweep do not fit each other.")
        cdef double[:, ::1] arcs = np.empty((count, sizeof(Arc) // sizeof(double)))
        cdef double[:, ::1] ends = np.empty((count, sizeof(ArcEnds) // sizeof(double)))
        for link in range(links.shape[0]):
            describe_link(&links[link], <Arc*>&arcs[2 * link, 0], <ArcEnds*>&ends[2 * link, 0])
        for arc in range(count):
            arcs[arc, 2], arcs[arc, 3] = demands[reaches[arc]].p, demands[reaches[arc]].q
            arcs[arc, 4], arcs[arc, 5] = demands[reaches[arc]].load_p, demands[reaches[arc]].load_q
        self.kept, self.columns = (tables, wiring, arcs, ends), wiring.columns
        cdef Feeder* feeder = &self.feeder
        feeder.walk.nodes, feeder.walk.arcs = nodes.shape[0], count
        feeder.walk.first, feeder.walk.reaches = tables.walk.first, &reaches[0]
        feeder.walk.following = <uint32_t*>&following[0]
        feeder.links, feeder.demands, feeder.nodes = &links[0], &demands[0], &nodes[0]
        feeder.arcs, feeder.ends = <Arc*>&arcs[0, 0], <ArcEnds*>&ends[0, 0]
        if options.shape[0]:
            feeder.options = &options[0]
        if regulators.shape[0]:
            feeder.regulators = &regulators[0]
        feeder.link_wires = as_wires(wiring.link_wires)
        feeder.factor_wires = as_wires(wiring.factor_wires)
        feeder.node_wires = as_wires(wiring.node_wires)
        feeder.regulator_wires = as_wires(wiring.regulator_wires)
        feeder.has_gains = tables.has_gains or wiring.changes_gains
        feeder.voltage_dependent = tables.voltage_dependent or wiring.changes_shunts
        feeder.needs_ends, feeder.needs_stability = tables.needs_ends, stability

    def solve(
        self,
        const int[:, ::1] opened,
        const double[:, ::1] inputs,
        double[:, ::1] measures,
        double[:, :, ::1] voltage=None,
    ):
        """Fill `measures` and, if given, `voltage` for each row.

        A row opens as many links as there are loops, and has the inputs of the wires. If its first
        link is negative, or it is not radial or has no load flow, its loss is infinite and its
        voltages are NaN.
        """
        cdef Py_ssize_t rows = opened.shape[0]
        cdef int nodes = self.feeder.walk.nodes, loops = self.feeder.walk.arcs // 2 - nodes + 1
        if not (
            opened.shape[1] == loops
            and inputs.shape[0] == rows and inputs.shape[1] >= self.columns
            and measures.shape[0] == rows and measures.shape[1] * sizeof(double) == sizeof(Measures)
            and (
                voltage is None
                or voltage.shape[0] == rows and voltage.shape[1] == nodes and voltage.shape[2] == 2
            )
        ):
            raise ValueError("The arrays of the batch do not fit the feeder or each other.")
        if rows == 0:
            return
        cdef Batch batch = Batch(
            rows, loops, inputs.shape[1], NULL, NULL, <Measures*>&measures[0, 0], NULL
        )
        if loops:
            batch.opened = &opened[0, 0]
        if batch.columns:
            batch.inputs = &inputs[0, 0]
        if voltage is not None:
            batch.voltage = &voltage[0, 0, 0]
        cdef State state
        memset(&state, 0, sizeof(State))
        cdef void* block = prepare(&self.feeder, &state, &batch)
        if block == NULL:
            raise MemoryError
        with nogil:
            solve_batch(&self.feeder, &state, &batch)
        free(block)
