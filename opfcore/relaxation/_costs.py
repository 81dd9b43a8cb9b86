"""For each generator, a convex function that is nowhere above its share of the objective."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.parts import OutputCurve, PolynomialCurve, RippleCurve
from opfcore.relaxation._affine import Affine
from opfcore.relaxation._program import ConeProgram, columns

#: What one term adds for one generator: a weight and a curve.
_Part: TypeAlias = tuple[float, OutputCurve]

_SAMPLES = 257


def add_costs(
    program: ConeProgram,
    pg: Affine,
    curves: Iterable[_Part],
    mw_range: Floats,
    base: float,
    name: str,
) -> None:
    """Convex quadratic and piecewise-linear costs stay. Others give way to their envelope.

    ``pg`` holds the generators' variables, in p.u. of ``base``.
    """
    by_row: dict[int, list[_Part]] = {}
    for weight, curve in curves:
        # A ripple is nowhere below 0, so one with too many valleys to list can be left out.
        if not (isinstance(curve, RippleCurve) and curve.is_countless(mw_range[1, curve.row])):
            by_row.setdefault(curve.row, []).append((weight, curve))
    quadratics: dict[int, Floats] = {}
    lines: dict[int, tuple[Floats, Floats]] = {}
    for row, parts in by_row.items():
        pieces = _quadratic_pieces(parts)
        if len(pieces) == 1 and pieces[0, 0] >= 0:
            quadratics[row] = pieces[0]
        elif len(pieces) > 1:
            lines[row] = pieces[:, 1], pieces[:, 2]
        elif np.isfinite(mw_range[:, row]).all():
            lines[row] = _envelope(parts, *mw_range[:, row])
        else:
            raise InputError(
                f"There is no lower bound for {name}: the cost of generator {row + 1} "
                "needs a convex envelope, and its range is infinite. Give it p_min and p_max."
            )
    outputs = pg[np.array(list(quadratics), dtype=np.int64)]
    square, slope, constant = np.reshape(list(quadratics.values()), (-1, 3)).T
    program.squares[columns(outputs)] = square * base**2
    program.minimise(slope * base * outputs + constant)
    if lines:
        _add_greatest(program, base * pg, lines, base)


def _add_greatest(
    program: ConeProgram, mw: Affine, lines: dict[int, tuple[Floats, Floats]], base: float
) -> None:
    """Each generator costs the greatest of its lines, which are given as slopes and intercepts."""
    counts = [len(slopes) for slopes, _ in lines.values()]
    owners, firsts = np.arange(len(counts)).repeat(counts), np.cumsum([0, *counts[:-1]])
    slopes, intercepts = np.hstack(list(lines.values()))
    # Scaled so that each generator's steepest line has a slope of 1.
    units: Floats = base * np.maximum.reduceat(np.abs(slopes), firsts)
    units[units == 0] = 1
    costs = (slopes * mw[np.repeat(list(lines), counts)] + intercepts) * (1 / units[owners])
    least, most = np.maximum.reduceat(program.range_of(costs), firsts, axis=1)
    greatest = program.variables(least, most, implied=True)
    program.between(greatest[owners] - costs, 0, np.inf)
    program.minimise(units * greatest)


def _quadratic_pieces(parts: list[_Part]) -> Floats:
    """The weighted polynomials of a lone curve, or none if any is more than quadratic."""
    weight, curve = parts[0]
    sections = curve.sections() if len(parts) == 1 and isinstance(curve, PolynomialCurve) else []
    pieces = sections[0].polynomials if len(sections) == 1 else ()
    if any(any(piece[:-3]) for piece in pieces):
        pieces = ()
    table: Floats = np.reshape([(0, 0, *piece)[-3:] for piece in pieces], (-1, 3))
    return weight * table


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
