"""The batch load flow of a feeder."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from opfcore._support.simd import lane_module
from opfcore._support.typing import Complexes, Floats, Indices
from opfcore.flow._wires import Wires
from opfcore.flow.radial._graph import ROOT, UNFED, Graph
from opfcore.flow.radial._tables import Limits, build_tables, set_points
from opfcore.flow.radial._wiring import Regulator, Wiring
from opfcore.network import Network

if TYPE_CHECKING:
    from opfcore._core.sweep_portable import Sweep

#: What the sweep gives for each candidate, in p.u. ``voltage`` and ``current`` sum how far limits
#: are exceeded, and ``supply`` is the active power that enters the impedances at the substations.
MEASURES = ("loss", "voltage_deviation", "inverse_stability", "voltage", "current", "supply")


class RadialMeasure(NamedTuple):
    """A term as a factor times one of the ``MEASURES``, or times ``"switch_operations"``.

    The loss and the supply count in MW here.
    """

    name: str
    factor: float = 1.0


class RadialFlow:
    """Solves candidates, each of which is a row of open links and a row of the wires' inputs.

    The stability index costs time, so its inverse is NaN unless ``stability`` asks for it.
    """

    def __init__(
        self,
        network: Network,
        graph: Graph,
        limits: Limits,
        wires: Sequence[Wires] = (),
        regulators: Sequence[Regulator] = (),
        *,
        stability: bool = False,
    ) -> None:
        self.tables = build_tables(network, graph, limits)
        wiring = Wiring(network, graph, wires, regulators)
        self._sweep: Sweep = lane_module("sweep").Sweep(self.tables, wiring, stability=stability)
        self._node, self._substation_wires = graph.node, wiring.substations
        self._set_point, self._angle = set_points(network), np.radians(network.buses.va)

    def measures(self, opened: Indices, inputs: Floats) -> Floats:
        """Rows x ``MEASURES``. The loss is infinite where there is no load flow."""
        measures = np.empty((len(opened), len(MEASURES)))
        self._sweep.solve(opened, inputs, measures)
        return measures

    def solve(self, opened: Indices, inputs: Floats) -> tuple[Floats, Complexes]:
        """The measures, and the voltages as rows x buses.

        The voltages are NaN in a row without a load flow, and 0 at a bus that cannot be fed.
        """
        measures = np.empty((len(opened), len(MEASURES)))
        polar = np.empty((len(opened), len(self.tables.nodes), 2))
        self._sweep.solve(opened, inputs, measures, polar)
        voltage: Complexes = (polar[..., 0] * np.exp(1j * polar[..., 1]))[:, self._node]
        for row in np.flatnonzero(self._node == ROOT).tolist():
            voltage[:, row] *= self._substation_vm(row, inputs) * np.exp(1j * self._angle[row])
        voltage[:, self._node == UNFED] *= 0
        return measures, voltage

    def _substation_vm(self, row: int, inputs: Floats) -> Floats:
        wires = self._substation_wires
        chosen = np.floor(inputs[:, wires.site_column] + 0.5) == wires.option
        acts = (wires.row == row) & (chosen | (wires.site_column < 0))
        change = wires.scale * (inputs[:, wires.column] - wires.origin) + wires.offset
        vm: Floats = self._set_point[row] + (acts * change).sum(axis=1)
        return vm
