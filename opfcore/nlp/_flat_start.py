"""A start for the local solver that needs no load flow."""

import numpy as np

from opfcore._core.elimination import order_buses
from opfcore._core.patterns import solve_laplacian
from opfcore._support.typing import Floats
from opfcore.nlp._grid import Grid

# How firmly a bus is drawn to the middle of its range, as an admittance in p.u.
_PULL = 10.0


def quiet_voltages(grid: Grid, ratio: Floats, shift: Floats) -> tuple[Floats, Floats]:
    """Magnitudes (p.u.) and angles (radians) at which the branches carry next to nothing.

    At 1 p.u. and angle 0, a phase shifter or a tapped transformer of low impedance carries many
    times its rating, and a solver needs a hundred iterations to recover.
    """
    topology, leveller = grid.topology, _Leveller(grid)
    middle = np.clip(np.clip(grid.vm_range, 0.9, 1.1).mean(axis=0), *grid.vm_range)
    middle[~topology.live_bus] = 1.0
    log_vm = leveller.fit(np.log(ratio), np.log(middle), np.full(len(middle), _PULL))
    held = np.radians(grid.network.buses.va)
    pull = np.where(topology.reference | ~topology.live_bus, 1e6, 0.0)
    va = leveller.fit(shift, held, pull)
    return np.clip(np.exp(log_vm), *grid.vm_range), va


class _Leveller:
    """Least-squares fits of values at buses, in which a branch weighs as much as its admittance."""

    def __init__(self, grid: Grid) -> None:
        self._closed, topology = grid.closed, grid.topology
        ends = np.array([topology.from_row, topology.to_row], dtype=np.int32)
        near, far = np.compress(grid.closed, ends, axis=1)
        found = order_buses(len(topology.live_bus), near, far, 2**62)
        assert found is not None
        self._order, self._start, self._later = found
        self._position = np.argsort(self._order).astype(np.int32)
        self._near, self._far = self._position[near], self._position[far]
        self._weights = np.abs(grid.series[grid.closed])

    def fit(self, steps: Floats, targets: Floats, pull: Floats) -> Floats:
        """To ``steps`` across the branches, and to ``targets`` with the weights ``pull``."""
        flows, count = self._weights * steps[self._closed], len(targets)
        values = (pull * targets)[self._order]
        values += np.bincount(self._near, flows, count) - np.bincount(self._far, flows, count)
        pull = pull[self._order]
        solve_laplacian(
            self._start, self._later, self._near, self._far, self._weights, pull, values
        )
        return values[self._position]
