"""The terms and zones that depend on one generator's output, for ``curves.pxd``."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from opfcore.flow import Curve, Shape, mean_output
from opfcore.network import Cost, Network, PiecewiseCost
from opfcore.problems.opf._statement import of_kind
from opfcore.problems.opf.limits import Limit, ProhibitedZone
from opfcore.problems.opf.terms import Emission, Fuels, Solar, Term, ValvePoint, Wind


def term_curves(network: Network, terms: Sequence[Term]) -> dict[str, list[Curve]]:
    """The curves of each term that is a sum over generators. Undefined terms have none."""
    costs = [
        curve for row, cost in enumerate(network.costs or ()) for curve in _cost_curves(row, cost)
    ]
    fuels = [curve for table in of_kind(terms, Fuels) for curve in _fuel_curves(table)]
    fuelled = {curve.row for curve in fuels}
    p_min = network.generators.p_min
    renewables: list[Wind | Solar] = [*of_kind(terms, Wind), *of_kind(terms, Solar)]
    return {
        "cost": costs,
        "valve_point": [
            Curve(
                each.generator - 1, Shape.RIPPLE, (each.e, p_min[each.generator - 1]), abs(each.d)
            )
            for each in of_kind(terms, ValvePoint)
        ],
        "multi_fuel_cost": [*fuels, *(curve for curve in costs if curve.row not in fuelled)],
        "renewable_cost": [curve for unit in renewables for curve in _renewable_curves(unit)],
        "emission": [
            curve
            for each in of_kind(terms, Emission)
            for curve in _emission_curves(each, network.base_mva)
        ],
    }


def zone_curves(network: Network, limits: Sequence[Limit]) -> list[Curve]:
    return [
        Curve(zone.generator - 1, Shape.ZONE, (zone.lower, zone.upper), 1 / network.base_mva)
        for zone in of_kind(limits, ProhibitedZone)
    ]


def _pieces(row: int, polynomials: list[Sequence[float]], cuts: list[float]) -> Iterator[Curve]:
    spans = pairwise([-math.inf, *cuts, math.inf])
    for polynomial, span in zip(polynomials, spans, strict=True):
        yield Curve(row, Shape.POLYNOMIAL, polynomial, 1.0, *span)


def _cost_curves(row: int, cost: Cost) -> Iterator[Curve]:
    if not isinstance(cost, PiecewiseCost):
        return _pieces(row, [cost.coefficients or (0.0,)], [])
    lines: list[Sequence[float]] = []
    for (mw, dollars), (next_mw, next_dollars) in pairwise(cost.points):
        slope = (next_dollars - dollars) / (next_mw - mw)
        lines.append((slope, dollars - slope * mw))
    return _pieces(row, lines, [mw for mw, _ in cost.points[1:-1]])


def _fuel_curves(fuels: Fuels) -> Iterator[Curve]:
    polynomials: list[Sequence[float]] = [(c, b, a) for _, _, a, b, c in fuels.pieces]
    return _pieces(fuels.generator - 1, polynomials, [piece[1] for piece in fuels.pieces[:-1]])


def _emission_curves(emission: Emission, base_mva: float) -> Iterator[Curve]:
    row = emission.generator - 1
    quadratic = (emission.gamma / base_mva / base_mva, emission.beta / base_mva, emission.alpha)
    yield Curve(row, Shape.POLYNOMIAL, quadratic)
    if emission.omega:
        yield Curve(row, Shape.EXPONENTIAL, (emission.mu / base_mva,), emission.omega)


def _renewable_curves(unit: Wind | Solar) -> Iterator[Curve]:
    """The expected surplus is the expected shortfall plus the mean output less the schedule."""
    row = unit.generator - 1
    if isinstance(unit, Wind):
        speeds = unit.cut_in, unit.rated_speed, unit.cut_out
        power = 3 if unit.curve == "cubic" else 1
        values = [unit.rated_mw, unit.scale, unit.shape, *speeds, power]
        shape = Shape.WIND_SHORTFALL
    else:
        cap = math.inf if unit.cap_mw is None else unit.cap_mw
        values = [unit.rated_mw, unit.mu, unit.sigma, unit.g_std, unit.r_c, cap]
        shape = Shape.SOLAR_SHORTFALL
    mean = mean_output(shape, np.array(values, dtype=np.float64))
    yield Curve(row, shape, values, unit.reserve + unit.penalty)
    yield Curve(row, Shape.POLYNOMIAL, (unit.direct - unit.penalty, unit.penalty * mean))
