"""Voltages to start a load flow from, where the bus table's will not do."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from opfcore._support.typing import Complexes

if TYPE_CHECKING:
    from opfcore.flow._grid import Grid


def flat_start(grid: "Grid") -> Complexes:
    start = np.full(len(grid.order), np.exp(1j * np.angle(grid.start[grid.held[0]])))
    references = grid.held[: grid.references]
    start[references] = grid.start[references]
    return start


def dc_start(grid: "Grid") -> Complexes:
    """The angles of a DC load flow, and magnitudes that follow the set points and the taps."""
    start = flat_start(grid)
    size, count = len(grid.order), len(grid.ends)
    weight, shift = np.abs(grid.two_port[:, 1]), grid.shift
    incidence = sparse.csc_array(
        (np.tile([1.0, -1.0], count), (np.repeat(np.arange(count), 2), grid.ends.ravel())),
        shape=(count, size),
    )
    stiffness = sparse.csc_array(incidence.T @ sparse.diags_array(weight) @ incidence)
    free = np.setdiff1d(np.arange(size), grid.held[: grid.references])
    angle = np.angle(start)
    power = grid.scheduled.real + incidence.T @ (weight * shift) - stiffness @ angle
    # A network that generates more than its load is scheduling for its losses.
    load = np.maximum(-grid.scheduled.real, 0)
    power -= max(grid.scheduled.real.sum(), 0) * load / max(load.sum(), 1e-12)
    # At 1 p.u., a bus tied closely to a generator at 1.1 would draw more than Newton can undo.
    level, loads = np.zeros(size), np.setdiff1d(np.arange(size), grid.held)
    level[grid.held] = np.log(grid.setpoint)
    with suppress(RuntimeError, ValueError):
        angle[free] += splu(stiffness[free][:, free]).solve(power[free])
        log_ratio = np.nan_to_num(np.log(np.abs(grid.two_port[:, 3] / grid.two_port[:, 0]))) / 2
        drive = incidence.T @ (weight * log_ratio) - stiffness @ level
        level[loads] = splu(stiffness[loads][:, loads]).solve(drive[loads])
    voltage: Complexes = np.exp(level + 1j * angle)
    return voltage
