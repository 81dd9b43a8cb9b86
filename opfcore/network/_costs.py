"""The cost curves of generators."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError


@dataclass(frozen=True, init=False)
class PolynomialCost:
    """A cost in $/h that is a polynomial in the output in MW, highest power first.

    >>> opfcore.PolynomialCost([0.01, 2, 0]).coefficients
    (0.01, 2.0, 0.0)
    """

    coefficients: tuple[float, ...]

    def __init__(self, coefficients: Iterable[float]) -> None:
        checked = tuple(finite_number("A cost coefficient", value) for value in coefficients)
        object.__setattr__(self, "coefficients", checked)


@dataclass(frozen=True, init=False)
class PiecewiseCost:
    """A cost through ``(MW, $/h)`` points, linear between them and beyond the ends.

    >>> len(opfcore.PiecewiseCost([(0, 0), (50, 100), (100, 300)]).points)
    3
    """

    points: tuple[tuple[float, float], ...]

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        checked = tuple(
            (finite_number("A cost point's MW", mw), finite_number("A cost point's $/h", cost))
            for mw, cost in points
        )
        if len(checked) < 2 or any(left[0] >= right[0] for left, right in pairwise(checked)):
            raise InputError(
                "A piecewise-linear cost needs two or more points in order of rising MW, "
                f"not {checked}."
            )
        object.__setattr__(self, "points", checked)


Cost: TypeAlias = PolynomialCost | PiecewiseCost
