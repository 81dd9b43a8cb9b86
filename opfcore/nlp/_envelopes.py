"""For each generator, a convex function that is nowhere above its share of the objective."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import find_topology
from opfcore.nlp._curves import CURVE_TERMS, MOST_RIPPLES, Section, cost_curves
from opfcore.problems.opf.terms import Emission, Solar, ValvePoint, Wind

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow

_SAMPLES = 257


@dataclass(frozen=True)
class ConvexCosts:
    """By generator row, with the output in MW. A generator is in one of the two, or in neither."""

    #: Coefficients, highest power first.
    quadratics: dict[int, Floats]
    #: Slopes and intercepts. The function is the greatest of these lines.
    lines: dict[int, tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class _Part:
    """What one term adds for one generator."""

    row: int
    weight: float
    function: Callable[[Floats], Floats]
    #: The MW at which it jumps or has a kink.
    breaks: tuple[float, ...] = ()
    #: If it is the greatest of some polynomials throughout, those.
    polynomials: tuple[tuple[float, ...], ...] = ()


def convex_costs(problem: "OptimalPowerFlow", mw_range: Floats) -> ConvexCosts:
    """Convex quadratic and piecewise-linear costs stay. Others give way to their envelope."""
    live = problem.network._derived(find_topology).live_generator
    by_row: dict[int, list[_Part]] = {}
    for part in _parts(problem, mw_range):
        if part.weight and live[part.row]:
            by_row.setdefault(part.row, []).append(part)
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
    pieces = parts[0].polynomials if len(parts) == 1 else ()
    if any(any(piece[:-3]) for piece in pieces):
        pieces = ()
    table: Floats = np.reshape([(0, 0, *piece)[-3:] for piece in pieces], (-1, 3))
    return parts[0].weight * table


def _parts(problem: "OptimalPowerFlow", mw_range: Floats) -> Iterator[_Part]:
    network = problem.network
    weights = {name: weight for name, weight in problem.objective.items() if weight}
    for name in (name for name in CURVE_TERMS if name in weights):
        for row, sections in cost_curves(problem, name).items():
            whole = sections[0].polynomials if len(sections) == 1 else ()
            yield _Part(row, weights[name], partial(_curve, sections), _kinks(sections), whole)
    for term in problem.terms:
        if isinstance(term, Emission) and "emission" in weights:
            emission = partial(_emission, term, network.base_mva)
            yield _Part(term.generator - 1, weights["emission"], emission)
        elif isinstance(term, ValvePoint) and "valve_point" in weights and term.d * term.e:
            yield _ripple(term, weights["valve_point"], problem, mw_range[1, term.generator - 1])
        elif isinstance(term, Wind | Solar) and "renewable_cost" in weights:
            from opfcore.nlp._renewables import expected_costs, greatest_output

            kinks = (0.0, greatest_output(term))
            expected = partial(expected_costs, term)
            yield _Part(term.generator - 1, weights["renewable_cost"], expected, kinks)


def _curve(sections: list[Section], mw: Floats) -> Floats:
    costs = [np.max([np.polyval(piece, mw) for piece in s.polynomials], axis=0) for s in sections]
    chosen: Floats = np.select([mw <= section.upper for section in sections], costs)
    return chosen


def _kinks(sections: list[Section]) -> tuple[float, ...]:
    kinks = [section.upper for section in sections]
    for section in sections:
        if len(section.polynomials) > 1:
            slopes, intercepts = np.diff(section.polynomials, axis=0).T
            kinks += (-intercepts[slopes != 0] / slopes[slopes != 0]).tolist()
    return tuple(kinks)


def _emission(term: Emission, base: float, mw: Floats) -> Floats:
    p = mw / base
    return term.alpha + term.beta * p + term.gamma * p**2 + term.omega * np.exp(term.mu * p)


def _ripple(term: ValvePoint, weight: float, problem: "OptimalPowerFlow", p_max: float) -> _Part:
    row = term.generator - 1
    p_min, period = problem.network.generators.p_min[row], np.pi / abs(term.e)
    if not (p_max - p_min) / period < MOST_RIPPLES:
        return _Part(row, weight, np.zeros_like)
    valleys = tuple(np.arange(p_min, p_max, period))
    return _Part(row, weight, lambda mw: np.abs(term.d * np.sin(term.e * (p_min - mw))), valleys)


def _envelope(parts: list[_Part], lower: float, upper: float) -> tuple[Floats, Floats]:
    """The lower hull of many samples, less twice the most that the curve sags between two."""

    def total(mw: Floats) -> Floats:
        either_side = np.array([mw, np.nextafter(mw, np.inf)])
        shares = [[part.weight * part.function(side) for part in parts] for side in either_side]
        least: Floats = np.array(shares).sum(axis=1).min(axis=0)
        return least

    breaks = [mw for part in parts for mw in part.breaks if lower < mw < upper]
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
