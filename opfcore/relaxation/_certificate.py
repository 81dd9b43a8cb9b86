"""Turn any multipliers, however inexact, into a bound that holds.

With the rows g(x) in cones K and multipliers z in the dual cones, z g(x) >= 0 at every feasible
point. So the Lagrangian f(x) - z g(x) is nowhere above the objective there, and its least value
over a set that holds every feasible point is a lower bound. Here that set is the program's box
and its products, over which the least value has a closed form. Without an objective, a positive
bound proves that there is no feasible point.

Nothing here asks how the multipliers were found, or whether the solver converged.
"""

import numpy as np

from opfcore._support.typing import Floats
from opfcore.relaxation._program import ConeProgram, Cones, Products

# Covers the rounding of a factor and of a sum, as a share of the magnitudes that were added.
_ROUNDING = 1e-13


def verified_bound(program: ConeProgram, multipliers: Floats, *, weight: float = 1.0) -> float:
    """No feasible point has ``weight`` times its objective below this. It may be ``-inf``."""
    if not np.isfinite(multipliers).all():
        return -np.inf
    width = len(program.lower)
    slopes = weight * program.objective.widened(width).toarray()[0]
    magnitudes, allowance, first = np.abs(slopes), 0.0, 0
    for cones in program.cones:
        given = multipliers[first : first + len(cones.rows)]
        first += len(given)
        if cones.priced:
            prices, matrix = _in_dual_cones(cones, given), cones.rows.widened(width)
            slopes -= prices @ matrix
            magnitudes += np.abs(prices) @ abs(matrix)
            allowance += cones.tolerance * np.abs(prices).sum()
    errors = _ROUNDING * magnitudes
    for products in reversed(program.products):
        _eliminate(products, slopes, errors, program.upper)
    box, squares = (program.lower, program.upper), weight * program.squares
    least = np.minimum(*(_least(squares, slopes + side * errors, *box) for side in (-1, 1)))
    bound = float(least.sum() - _ROUNDING * np.abs(least).sum() - allowance)
    return -np.inf if np.isnan(bound) else bound


def _in_dual_cones(cones: Cones, multipliers: Floats) -> Floats:
    """The multipliers, moved into the dual cones where they lie outside or on the edge."""
    if cones.kind == "zero":
        return multipliers
    if cones.kind == "nonnegative":
        return np.maximum(multipliers, 0)
    if cones.kind == "second order":
        moved = multipliers.reshape(-1, cones.size).copy()
        norms = np.linalg.norm(moved[:, 1:], axis=1)
        moved[:, 0] = np.maximum(moved[:, 0], (1 + _ROUNDING) * norms)
        return moved.ravel()
    row, column = np.tril_indices(cones.size)
    moved = multipliers.reshape(-1, len(row)).copy()
    matrices = np.zeros((len(moved), cones.size, cones.size))
    matrices[:, row, column] = moved / np.where(row == column, 1, np.sqrt(2))
    eigenvalues = np.linalg.eigvalsh(matrices)
    lacking = _ROUNDING * np.abs(eigenvalues).max(axis=1) - eigenvalues[:, 0]
    moved[:, row == column] += np.maximum(lacking, 0)[:, None]
    return moved.ravel()


def _eliminate(products: Products, slopes: Floats, errors: Floats, upper: Floats) -> None:
    """Move the slopes of p and q onto u and i, where p^2 + q^2 <= u i.

    With s the length of their slope, they add at least -s sqrt(u i) >= -t i - s^2 u / (4 t) for
    every t > 0. The best t leaves i without a slope, so its range, which is wide, costs nothing.
    """
    parts, second = [products.real, products.imag], products.second
    steepness = np.hypot(*(np.abs(slopes[parts]) + errors[parts]))
    at_limit = steepness / (2 * np.sqrt(np.clip(upper[second], 1e-12, 1e30)))
    moved = np.maximum((1 - 4 * _ROUNDING) * slopes[second] - 2 * errors[second], at_limit)
    charges = steepness**2 / np.maximum(4 * moved, np.finfo(float).tiny)
    first = products.first.widened(len(slopes))
    slopes[parts] = errors[parts] = 0
    slopes[second] -= moved
    errors[second] += _ROUNDING * moved
    slopes -= charges @ first
    errors += _ROUNDING * (charges @ abs(first))


def _least(squares: Floats, slopes: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each variable, the least of ``squares x^2 + slopes x`` over its range."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        x = np.clip(np.where(slopes == 0, 0, -slopes / (2 * np.abs(squares))), lower, upper)
        return np.where(np.isfinite(x), (squares * x + slopes) * x, -np.inf)
