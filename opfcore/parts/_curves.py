"""Functions of one generator's output in MW. Most terms are sums of these.

Kernels, the smooth model and the relaxation know only these three kinds, and not the terms.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from opfcore._support.typing import Floats
from opfcore.flow import Curve, Shape
from opfcore.network import Cost, PiecewiseCost

#: A generator with more valve points than this is not followed from one to the next.
MOST_RIPPLES = 1000

# Slopes that fall by less than this share are a rounding of equal ones.
_SAME_SLOPE = 1e-9


@dataclass(frozen=True)
class OutputCurve(ABC):
    #: The generator's row.
    row: int

    def moved(self, rows: int) -> Self:
        """The same curve for the generator that many rows further on."""
        return replace(self, row=self.row + rows)

    @abstractmethod
    def at(self, mw: Floats) -> Floats: ...

    @abstractmethod
    def kinks(self, highest: float) -> Sequence[float]:
        """The MW up to ``highest`` at which it jumps or its slope does. It may list more."""

    @abstractmethod
    def compiled(self) -> Sequence[Curve]:
        """The same as the load flow kernel scores it."""


class Section(NamedTuple):
    """Above ``lower`` and up to ``upper`` MW, a curve is the greatest of these polynomials."""

    lower: float
    upper: float
    polynomials: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class PolynomialCurve(OutputCurve):
    """Polynomials, highest power first, with a cut between each two. The outer two have no end."""

    polynomials: tuple[tuple[float, ...], ...]
    #: In MW. Each belongs to the piece below it.
    cuts: tuple[float, ...] = ()
    #: If not, the pieces are lines that meet at the cuts.
    jumps: bool = False

    @classmethod
    def of_cost(cls, row: int, cost: Cost) -> "PolynomialCurve":
        if not isinstance(cost, PiecewiseCost):
            return cls(row, (cost.coefficients or (0.0,),))
        lines = []
        for (mw, dollars), (next_mw, next_dollars) in pairwise(cost.points):
            slope = (next_dollars - dollars) / (next_mw - mw)
            lines.append((slope, dollars - slope * mw))
        return cls(row, tuple(lines), tuple(mw for mw, _ in cost.points[1:-1]))

    def at(self, mw: Floats) -> Floats:
        value = polynomial_at(self.polynomials[0], mw)
        for cut, polynomial in zip(self.cuts, self.polynomials[1:], strict=True):
            value = np.where(mw > cut, polynomial_at(polynomial, mw), value)
        return value  # type: ignore[no-any-return]

    def kinks(self, highest: float) -> Sequence[float]:
        return self.cuts

    def compiled(self) -> Sequence[Curve]:
        spans = pairwise([-math.inf, *self.cuts, math.inf])
        return [
            Curve(self.row, Shape.POLYNOMIAL, polynomial, 1.0, *span)
            for polynomial, span in zip(self.polynomials, spans, strict=True)
        ]

    def sections(self) -> list[Section]:
        """The curve, cut only where it jumps or its slope falls."""
        sections = [Section(-math.inf, math.inf, self.polynomials[:1])]
        for cut, (before, after) in zip(self.cuts, pairwise(self.polynomials), strict=True):
            last = sections[-1]
            if self.jumps or after[0] - before[0] < -_SAME_SLOPE * abs(after[0]):
                sections[-1:] = last._replace(upper=cut), Section(cut, math.inf, (after,))
            else:
                sections[-1] = last._replace(polynomials=(*last.polynomials, after))
        return sections


@dataclass(frozen=True)
class RippleCurve(OutputCurve):
    """``height * abs(sin(rate * (first - P)))``. Both numbers are positive."""

    height: float
    rate: float
    first: float

    def at(self, mw: Floats) -> Floats:
        return self.height * np.abs(np.sin(self.rate * (self.first - mw)))

    def is_countless(self, highest: float) -> bool:
        return not (highest - self.first) * self.rate / math.pi < MOST_RIPPLES

    def kinks(self, highest: float) -> Sequence[float]:
        valleys: list[float] = np.arange(self.first, highest, math.pi / self.rate).tolist()
        return valleys

    def compiled(self) -> Sequence[Curve]:
        return [Curve(self.row, Shape.RIPPLE, (self.rate, self.first), self.height)]


@dataclass(frozen=True)
class FormulaCurve(OutputCurve):
    """``formula(mw, **data)``. Curves that share a formula object are differentiated once."""

    formula: Callable[..., Any]
    data: Mapping[str, float]
    pieces: tuple[Curve, ...]
    #: The MW at which its slope jumps.
    bends: tuple[float, ...] = ()

    def at(self, mw: Floats) -> Floats:
        return np.asarray(self.formula(mw, **self.data), dtype=np.float64)

    def kinks(self, highest: float) -> Sequence[float]:
        return self.bends

    def compiled(self) -> Sequence[Curve]:
        return [piece._replace(row=self.row) for piece in self.pieces]


def polynomial_at(coefficients: Sequence[Any], x: Any) -> Any:
    value = 0 * x
    for coefficient in coefficients:
        value = value * x + coefficient
    return value
