"""Generators' cost curves as polynomial pieces in MW."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from opfcore.network import PiecewiseCost, PolynomialCost, find_topology
from opfcore.problems.opf import of_kind
from opfcore.problems.opf.terms import Fuels

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow

#: The terms that are sums of generators' cost curves.
CURVE_TERMS = ("cost", "multi_fuel_cost")
#: A generator with more valve points than this is not followed from one to the next.
MOST_RIPPLES = 1000

# Slopes that fall by less than this share are a rounding of equal ones.
_SAME_SLOPE = 1e-9


@dataclass(frozen=True)
class Section:
    """Above ``lower`` and up to ``upper`` MW, the cost is the greatest of these polynomials."""

    lower: float
    upper: float
    #: Coefficients, highest power first.
    polynomials: tuple[tuple[float, ...], ...]


def cost_curves(problem: "OptimalPowerFlow", term: str) -> dict[int, list[Section]]:
    """The sections of each live generator's curve in one of ``CURVE_TERMS``, by its row."""
    network = problem.network
    curves = dict(enumerate(_sections(cost) for cost in network.costs or ()))
    if term == "multi_fuel_cost":
        for fuels in of_kind(problem.terms, Fuels):
            edges = [-math.inf, *(piece[1] for piece in fuels.pieces[:-1]), math.inf]
            curves[fuels.generator - 1] = [
                Section(lower, upper, ((c, b, a),))
                for (lower, upper), (_, _, a, b, c) in zip(
                    pairwise(edges), fuels.pieces, strict=True
                )
            ]
    live = network._derived(find_topology).live_generator
    return {row: sections for row, sections in curves.items() if live[row]}


def _sections(cost: PolynomialCost | PiecewiseCost) -> list[Section]:
    """A piecewise-linear curve is cut wherever its slope falls, so that each section is convex."""
    if isinstance(cost, PolynomialCost):
        return [Section(-math.inf, math.inf, (cost.coefficients or (0.0,),))]
    mw, dollars = np.array(cost.points).T
    slopes = np.diff(dollars) / np.diff(mw)
    lines = list(zip(slopes.tolist(), (dollars[:-1] - slopes * mw[:-1]).tolist(), strict=True))
    cuts = (1 + np.flatnonzero(np.diff(slopes) < -_SAME_SLOPE * np.abs(slopes[1:]))).tolist()
    edges = pairwise([-math.inf, *mw[cuts].tolist(), math.inf])
    spans = pairwise([0, *cuts, len(lines)])
    return [
        Section(lower, upper, tuple(lines[first:last]))
        for (lower, upper), (first, last) in zip(edges, spans, strict=True)
    ]
