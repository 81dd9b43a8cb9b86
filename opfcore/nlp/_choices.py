"""The discrete choices that a smooth model cannot make: steps, fuels and the sides of zones."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

from opfcore.nlp._curves import CURVE_TERMS, cost_curves
from opfcore.nlp._renewables import greatest_output
from opfcore.problems.opf._statement import of_kind
from opfcore.problems.opf.limits import ProhibitedZone
from opfcore.problems.opf.terms import Solar, Wind

if TYPE_CHECKING:
    from opfcore.problems.opf._problem import OptimalPowerFlow

# A cost may jump between fuels, and the slack's output is only as exact as the load flow. So a
# generator stays this far, in p.u., from the edge of its fuel.
_FUEL_MARGIN = 1e-7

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

    def span(self, option: int) -> Span:
        value = self.first + option * self.step
        return value, value

    def nearest(self, value: float) -> int:
        return min(max(round((value - self.first) / self.step), 0), self.count - 1)


@dataclass(frozen=True)
class Spans:
    """A generator's output, which lies in one of several spans where all is smooth."""

    variable: int
    spans: tuple[Span, ...]
    relaxable: bool

    @property
    def count(self) -> int:
        return len(self.spans)

    def span(self, option: int) -> Span:
        return self.spans[option]

    def nearest(self, value: float) -> int:
        distances = [max(lower - value, value - upper, 0) for lower, upper in self.spans]
        return distances.index(min(distances))


Choice: TypeAlias = Steps | Spans
#: An option for each choice, or ``None`` to relax it.
Setting: TypeAlias = tuple[int | None, ...]


def cost_breaks(problem: "OptimalPowerFlow", terms: set[str]) -> dict[int, dict[float, float]]:
    """By generator row, the MW at which these terms are not smooth, and the p.u. to keep clear."""
    breaks: dict[int, dict[float, float]] = {}
    if "renewable_cost" in terms:
        for unit in problem.terms:
            if isinstance(unit, Wind | Solar):
                breaks.setdefault(unit.generator - 1, {})[greatest_output(unit)] = 0.0
    for term in (term for term in CURVE_TERMS if term in terms):
        margin = _FUEL_MARGIN if term == "multi_fuel_cost" else 0.0
        for row, sections in cost_curves(problem, term).items():
            for section in sections[1:]:
                breaks.setdefault(row, {})[section.lower] = margin
    return breaks


def zones(problem: "OptimalPowerFlow") -> dict[int, list[Span]]:
    """By generator row, its prohibited zones in MW."""
    found: dict[int, list[Span]] = {}
    for zone in of_kind(problem.limits, ProhibitedZone):
        found.setdefault(zone.generator - 1, []).append((zone.lower, zone.upper))
    return found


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
