"""The slow and sure load flow: damped Newton-Raphson on SciPy's pivoting LU.

It takes over where the kernel, which never pivots between buses, finds no solution.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow._grid import NewtonGrid

_MOST_ITERATIONS = 30
_MOST_HALVINGS = 8


class Attempt(NamedTuple):
    """Where an attempt ended, in the grid's order."""

    converged: bool
    voltage: Complexes
    #: Per bus, the larger of the two mismatches, p.u.
    mismatch: Floats
    #: Per voltage-controlled bus.
    switched: Bools
    iterations: int


def solve_pivoting(
    grid: NewtonGrid, start: Complexes, tolerance: float, switching: bool
) -> Attempt:
    size = len(grid.order)
    matrix: Any = sparse.csr_array(
        (grid.admittance, grid.column, grid.row_start), (size, size), copy=True
    )
    voltage, scheduled = start.copy(), grid.scheduled.copy()
    voltage[grid.controlled] *= grid.setpoint / np.abs(voltage[grid.controlled])
    switched, iterations = np.zeros(len(grid.controlled), dtype=bool), 0
    while True:
        attempt = _newton(grid, matrix, scheduled, voltage, switched, tolerance)
        voltage, iterations = attempt.voltage, iterations + attempt.iterations
        supplied = (_drawn(grid, matrix, voltage) - scheduled).imag[grid.controlled]
        allowed = np.clip(supplied, grid.q_min, grid.q_max)
        excess = np.abs(supplied - allowed) * ~switched
        excess[: grid.n_slack] = 0
        if not (attempt.converged and switching and excess.any()):
            return attempt._replace(iterations=iterations)
        worst = np.argmax(excess)
        switched[worst] = True
        scheduled[grid.controlled[worst]] += 1j * allowed[worst]


def _newton(
    grid: NewtonGrid,
    matrix: Any,
    scheduled: Complexes,
    voltage: Complexes,
    switched: Bools,
    tolerance: float,
) -> Attempt:
    size = len(voltage)
    free = np.ones((2, size), dtype=bool)
    free[0, grid.controlled[: grid.n_slack]] = False
    free[1, grid.controlled[~switched]] = False
    unknown = np.flatnonzero(free)
    # Beside a near-zero impedance, rounding alone leaves more than the tolerance.
    allowed = np.maximum(tolerance, 4 * np.finfo(float).eps * np.abs(matrix.diagonal()))

    def mismatch_at(trial: Complexes) -> Floats:
        power = scheduled - _drawn(grid, matrix, trial)
        return np.where(free, [power.real, power.imag], 0.0)

    mismatch, converged, iterations = mismatch_at(voltage), False, 0
    while iterations < _MOST_ITERATIONS and not converged and np.isfinite(mismatch).all():
        converged = bool((np.abs(mismatch) < allowed).all())
        step = np.zeros((2, size))
        try:
            jacobian = _jacobian(grid, matrix, voltage)[unknown][:, unknown]
            step[free] = splu(jacobian).solve(mismatch[free])
        except (RuntimeError, ValueError):
            break
        iterations += 1
        for share in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = voltage * (1 + share * step[1]) * np.exp(1j * share * step[0])
            found = mismatch_at(trial)
            if np.linalg.norm(found / allowed) < np.linalg.norm(mismatch / allowed):
                voltage, mismatch = trial, found
                break
        else:
            break
    converged = bool((np.abs(mismatch) < allowed).all())
    return Attempt(converged, voltage, np.abs(mismatch).max(axis=0), switched, iterations)


def _drawn(grid: NewtonGrid, matrix: Any, voltage: Complexes) -> Complexes:
    """The power that leaves each bus, and what its load draws beyond its power at 1 p.u."""
    power: Complexes = voltage * (matrix @ voltage).conj()
    vm = np.abs(voltage[grid.dependent])
    growth = grid.current_share * (vm - 1) + grid.impedance_share * (vm**2 - 1)
    power[grid.dependent] += grid.load[grid.dependent] * growth
    return power


def _jacobian(grid: NewtonGrid, matrix: Any, voltage: Complexes) -> Any:
    """From (angles, log-magnitudes) to (P, Q), as derived in ``equations.pxd``."""
    terms = sparse.diags_array(voltage) @ (matrix @ sparse.diags_array(voltage)).conj()
    own = sparse.diags_array(voltage * (matrix @ voltage).conj())
    vm, slope = np.abs(voltage[grid.dependent]), np.zeros(len(voltage))
    slope[grid.dependent] = grid.current_share * vm + 2 * grid.impedance_share * vm**2
    by_angle, by_magnitude = 1j * (own - terms), own + terms + sparse.diags_array(grid.load * slope)
    blocks = [[by_angle.real, by_magnitude.real], [by_angle.imag, by_magnitude.imag]]
    return sparse.block_array(blocks, format="csc")
