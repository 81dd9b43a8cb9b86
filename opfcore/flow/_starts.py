"""Voltages to start a load flow from, where the bus table's will not do."""

from contextlib import suppress

import numpy as np

from opfcore._support.typing import Complexes
from opfcore.flow._grid import NewtonGrid, build_grid
from opfcore.network import Network


@np.errstate(all="ignore")
def first_start(network: Network) -> Complexes:
    """The bus table's voltages in the grid's order, unless they ignore a large phase shift.

    Such a start leads to the collapsed solution, if to any.
    """
    grid = network._derived(build_grid)
    turned = np.abs(grid.shift) > np.pi / 4
    near, far = grid.start[grid.ends[turned]].T
    if (np.abs(np.angle(near / far * np.exp(-1j * grid.shift[turned]))) < np.pi / 4).all():
        return grid.start
    return dc_start(grid)


def flat_start(grid: NewtonGrid) -> Complexes:
    start = np.full(len(grid.order), np.exp(1j * np.angle(grid.start[grid.controlled[0]])))
    slack = grid.controlled[: grid.n_slack]
    start[slack] = grid.start[slack]
    return start


def dc_start(grid: NewtonGrid) -> Complexes:
    """The angles of a DC load flow, and magnitudes that follow the set points and the taps."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    start = flat_start(grid)
    size, count = len(grid.order), len(grid.ends)
    weight, shift = np.abs(grid.two_port[:, 1]), grid.shift
    incidence = sparse.csc_array(
        (np.tile([1.0, -1.0], count), (np.repeat(np.arange(count), 2), grid.ends.ravel())),
        shape=(count, size),
    )
    stiffness = sparse.csc_array(incidence.T @ sparse.diags_array(weight) @ incidence)
    free = np.setdiff1d(np.arange(size), grid.controlled[: grid.n_slack])
    angle = np.angle(start)
    power = grid.scheduled.real + incidence.T @ (weight * shift) - stiffness @ angle
    # A network that generates more than its load is scheduling for its losses.
    load = np.maximum(-grid.scheduled.real, 0)
    power -= max(grid.scheduled.real.sum(), 0) * load / max(load.sum(), 1e-12)
    # At 1 p.u., a bus tied closely to a generator at 1.1 would draw more than Newton can undo.
    level, loads = np.zeros(size), np.setdiff1d(np.arange(size), grid.controlled)
    level[grid.controlled] = np.log(grid.setpoint)
    with suppress(RuntimeError, ValueError):
        angle[free] += splu(stiffness[free][:, free]).solve(power[free])
        log_ratio = np.nan_to_num(np.log(np.abs(grid.two_port[:, 3] / grid.two_port[:, 0]))) / 2
        drive = incidence.T @ (weight * log_ratio) - stiffness @ level
        level[loads] = splu(stiffness[loads][:, loads]).solve(drive[loads])
    voltage: Complexes = np.exp(level + 1j * angle)
    return voltage
