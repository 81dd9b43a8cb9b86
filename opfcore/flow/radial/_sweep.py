"""The batch load flow of a feeder."""

from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.simd import lane_module
from opfcore._support.typing import Complexes, Floats, Indices
from opfcore.flow.radial._graph import ROOT, UNFED, Graph
from opfcore.flow.radial._tables import Limits, LoadModel, build_tables, set_points
from opfcore.network import Network

if TYPE_CHECKING:
    from opfcore._core.sweep_portable import Sweep

#: Per candidate: loss, voltage deviation, and how far voltages and currents exceed their limits.
MEASURES = 4


class RadialFlow:
    """Solves rows of open links, the nodes of DG units, and their (P, Q) in p.u."""

    def __init__(self, network: Network, graph: Graph, loads: LoadModel, limits: Limits) -> None:
        self.tables = build_tables(network, graph, loads, limits)
        self._sweep: Sweep = lane_module("sweep").Sweep(self.tables)
        self._node = graph.node
        self._held = set_points(network) * np.exp(1j * np.radians(network.buses.va))

    def measures(self, opened: Indices, unit_node: Indices, unit_power: Floats) -> Floats:
        """Rows x ``MEASURES`` in p.u., infinite where there is no load flow."""
        measures = np.empty((len(opened), MEASURES))
        self._sweep.solve(opened, unit_node, unit_power, measures)
        return measures

    def voltages(self, opened: Indices, unit_node: Indices, unit_power: Floats) -> Complexes:
        """Rows x buses. A row without a load flow is NaN, and a bus that cannot be fed is 0."""
        polar = np.empty((len(opened), len(self.tables.nodes), 2))
        self._sweep.solve(opened, unit_node, unit_power, np.empty((len(opened), MEASURES)), polar)
        voltage: Complexes = (polar[..., 0] * np.exp(1j * polar[..., 1]))[:, self._node]
        voltage[:, self._node == ROOT] *= self._held[self._node == ROOT]
        voltage[:, self._node == UNFED] *= 0
        return voltage
