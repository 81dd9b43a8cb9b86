"""For each generator, a convex function that is nowhere above its share of the objective."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.parts import OutputCurve, PolynomialCurve, RippleCurve
from opfcore.problems.opf import OptimalPowerFlow

#: What one term adds for one generator: a weight and a curve.
_Part: TypeAlias = tuple[float, OutputCurve]

_SAMPLES = 257


@dataclass(frozen=True)
class ConvexCosts:
    """By generator row, with the output in MW. A generator is in one of the two, or in neither."""

    #: Coefficients, highest power first.
    quadratics: dict[int, Floats]
    #: Slopes and intercepts. The function is the greatest of these lines.
    lines: dict[int, tuple[Floats, Floats]]


def convex_costs(problem: OptimalPowerFlow, mw_range: Floats) -> ConvexCosts:
    """Convex quadratic and piecewise-linear costs stay. Others give way to their envelope."""
    by_row: dict[int, list[_Part]] = {}
    for weight, curve in _parts(problem):
        # A ripple is nowhere below 0, so one with too many valleys to list can be left out.
        if not (isinstance(curve, RippleCurve) and curve.is_countless(mw_range[1, curve.row])):
            by_row.setdefault(curve.row, []).append((weight, curve))
    costs = ConvexCosts({}, {})
    for row, parts in by_row.items():
        pieces = _quadratic_pieces(parts)
        if len(pieces) == 1 and pieces[0, 0] >= 0:
            costs.quadratics[row] = pieces[0]
        elif len(pieces) > 1:
            costs.lines[row] = pieces[:, 1], pieces[:, 2]
        elif np.isfinite(mw_range[:, row]).all():
            costs.lines[row] = _envelope(parts, *mw_range[:, row])
        else:
            raise InputError(
                f"There is no lower bound for {problem.name}: the cost of generator {row + 1} "
                "needs a convex envelope, and its range is infinite. Give it p_min and p_max."
            )
    return costs


def _quadratic_pieces(parts: list[_Part]) -> Floats:
    """The weighted polynomials of a lone curve, or none if any is more than quadratic."""
    weight, curve = parts[0]
    sections = curve.sections() if len(parts) == 1 and isinstance(curve, PolynomialCurve) else []
    pieces = sections[0].polynomials if len(sections) == 1 else ()
    if any(any(piece[:-3]) for piece in pieces):
        pieces = ()
    table: Floats = np.reshape([(0, 0, *piece)[-3:] for piece in pieces], (-1, 3))
    return weight * table


def _parts(problem: OptimalPowerFlow) -> Iterator[_Part]:
    for name, weight in problem.objective.items():
        if weight:
            yield from ((weight, curve) for curve in problem._terms[name]._output_curves() or ())


def _envelope(parts: list[_Part], lower: float, upper: float) -> tuple[Floats, Floats]:
    """The lower hull of many samples, less twice the most that the curve sags between two."""

    def total(mw: Floats) -> Floats:
        either_side = np.array([mw, np.nextafter(mw, np.inf)])
        shares = [[weight * curve.at(side) for weight, curve in parts] for side in either_side]
        least: Floats = np.array(shares).sum(axis=1).min(axis=0)
        return least

    breaks = [mw for _, curve in parts for mw in curve.kinks(upper) if lower < mw < upper]
    mw = np.unique([*np.linspace(lower, upper, _SAMPLES), *breaks])
    corners, values = _lower_hull(mw, total(mw))
    middles = (mw[1:] + mw[:-1]) / 2
    sag = max((np.interp(middles, corners, values) - total(middles)).max(), 0)
    slopes = np.diff(values) / np.diff(corners)
    # Each line is placed under every sample, so that a slope's rounding cannot lift it.
    return slopes, (values - slopes[:, None] * corners).min(axis=1) - 2 * sag


def _lower_hull(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Andrew's monotone chain, over points in order of rising x."""
    hull: list[int] = []
    for new in range(len(x)):
        while len(hull) > 1:
            old, last = hull[-2:]
            if (y[last] - y[old]) * (x[new] - x[old]) < (y[new] - y[old]) * (x[last] - x[old]):
                break
            hull.pop()
        hull.append(new)
    return x[hull], y[hull]
