"""A start for Ipopt that needs no load flow."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from opfcore._support.typing import Floats
from opfcore.nlp._grid import Grid

# How firmly a bus is drawn to the middle of its range, as an admittance in p.u.
_PULL = 10.0


def quiet_voltages(grid: Grid, ratio: Floats, shift: Floats) -> tuple[Floats, Floats]:
    """Magnitudes (p.u.) and angles (radians) at which the branches carry next to nothing.

    At 1 p.u. and angle 0, a phase shifter or a tapped transformer of low impedance carries many
    times its rating, and Ipopt needs a hundred iterations to recover.
    """
    topology = grid.topology
    middle = np.clip(np.clip(grid.vm_range, 0.9, 1.1).mean(axis=0), *grid.vm_range)
    middle[~topology.live_bus] = 1.0
    log_vm = _levelled(grid, np.log(ratio), np.log(middle), _PULL)
    held = np.radians(grid.network.buses.va)
    pull = np.where(topology.reference | ~topology.live_bus, 1e6, 0)
    va = _levelled(grid, shift, held, pull)
    return np.clip(np.exp(log_vm), *grid.vm_range), va


def _levelled(grid: Grid, steps: Floats, targets: Floats, pull: Floats | float) -> Floats:
    """The least-squares fit of values at buses to ``steps`` across branches and to ``targets``."""
    closed, topology = grid.closed, grid.topology
    identity = sparse.eye_array(len(targets), format="csr")
    across = identity[topology.from_row[closed]] - identity[topology.to_row[closed]]
    weighted = across.T @ sparse.diags_array(np.abs(grid.series[closed]))
    matrix = weighted @ across + sparse.diags_array(np.broadcast_to(pull, len(targets)))
    return np.atleast_1d(spsolve(matrix.tocsc(), weighted @ steps[closed] + pull * targets))
