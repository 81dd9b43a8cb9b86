"""The discrete choices that a smooth model cannot make, such as steps, sites and fuels."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.parts import MOST_RIPPLES

Span: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Steps:
    """A variable that takes one of ``count`` evenly spaced values."""

    variable: int
    first: float
    step: float
    count: int
    #: Whether the model stays right if the variable ranges over all its options at once.
    relaxable = True
    ripple = None

    def span(self, option: int) -> Span:
        value = self.first + option * self.step
        return value, value

    def landing(self, option: int, value: float) -> float:
        return self.span(option)[0]

    def nearest(self, value: float) -> int:
        return min(max(round((value - self.first) / self.step), 0), self.count - 1)


@dataclass(frozen=True)
class Sizes(Steps):
    """A variable that takes one of some values, in rising order."""

    values: tuple[float, ...]

    def span(self, option: int) -> Span:
        return self.values[option], self.values[option]

    def nearest(self, value: float) -> int:
        return min(range(self.count), key=lambda option: abs(self.values[option] - value))


@dataclass(frozen=True)
class Sites(Steps):
    """The place of a device in its list of sites. ``_siting.py`` moves it."""

    relaxable = False


@dataclass(frozen=True, eq=False)
class Ripple:
    """The cost ``abs(sin(rate * (first - p)))`` on an output p, in p.u."""

    first: float
    rate: float
    #: The rows that hold the sine and its negative under the variable ``ceiling``.
    rows: Ints
    ceiling: int

    def crests(self, whole: Span) -> Floats:
        """Between each two valve points. Where they are countless, none counts."""
        period = math.pi / self.rate
        if not (whole[1] - self.first) / period < MOST_RIPPLES:
            return np.empty(0)
        return np.arange(self.first + period / 2, whole[1], period)

    def valley(self, value: float) -> float:
        """The nearest valve point."""
        return value - math.remainder(value - self.first, math.pi / self.rate)

    def slope(self, value: float, row_multipliers: Floats) -> float:
        """What the ripple adds to the gradient of the Lagrangian."""
        above, below = row_multipliers[self.rows]
        return float((below - above) * self.rate * math.cos(self.rate * (self.first - value)))


@dataclass(frozen=True)
class Spans:
    """A generator's output, which lies in one of several spans with one local optimum each.

    While it is relaxed, its ripple is left out.
    """

    variable: int
    spans: tuple[Span, ...]
    relaxable: bool
    ripple: Ripple | None

    @property
    def count(self) -> int:
        return len(self.spans)

    def span(self, option: int) -> Span:
        return self.spans[option]

    def landing(self, option: int, value: float) -> float:
        """Where the output is likely to end if it moves from ``value`` into a span."""
        lower, upper = self.spans[option]
        aim = min(max(value, lower), upper)
        if self.ripple is not None:
            aim = self.ripple.valley((lower + upper) / 2 if math.isfinite(upper - lower) else aim)
        return min(max(aim, lower), upper)

    def nearest(self, value: float) -> int:
        distances = [max(lower - value, value - upper, 0) for lower, upper in self.spans]
        return distances.index(min(distances))


Choice: TypeAlias = Steps | Spans
#: An option for each choice, or ``None`` to relax it.
Setting: TypeAlias = tuple[int | None, ...]


def output_spans(
    whole: Span, prohibited: list[Span], breaks: dict[float, float], base: float
) -> tuple[Span, ...]:
    """Cut ``whole`` (p.u.) at the zones and the breaks (MW). There may be nothing left."""
    allowed = [whole]
    for below, above in prohibited:
        allowed = [
            part
            for lower, upper in allowed
            for part in ((lower, min(upper, below / base)), (max(lower, above / base), upper))
            if part[0] <= part[1]
        ]
    margins = {mw / base: margin for mw, margin in breaks.items() if math.isfinite(mw)}
    spans = []
    for lower, upper in allowed:
        edges = [lower, *sorted(edge for edge in margins if lower < edge < upper), upper]
        for left, right in pairwise(edges):
            room = (right - left) / 2
            spans.append(
                (left + min(margins.get(left, 0), room), right - min(margins.get(right, 0), room))
            )
    return tuple(spans)
