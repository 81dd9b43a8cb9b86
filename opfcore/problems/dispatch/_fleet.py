"""An economic dispatch as its solver and its bound see it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from opfcore._support.typing import Bools, Floats
from opfcore.parts import OutputCurve, PolynomialCurve, RippleCurve, Zone
from opfcore.problems.dispatch._losses import Losses

# A cut between two fuels belongs to the lower one. This far above it, in MW, the upper one holds.
_PAST_CUT = 1e-8


@dataclass(frozen=True, eq=False)
class Unit:
    lower: float
    upper: float
    #: Pairs of a weight and a curve. Their sum is the unit's share of the objective.
    curves: Sequence[tuple[float, OutputCurve]]
    #: The lower and upper edge of each prohibited zone.
    zones: Sequence[tuple[float, float]]

    def allows(self, mw: Floats) -> Bools:
        allowed = (mw >= self.lower) & (mw <= self.upper)
        for lower, upper in self.zones:
            allowed &= (mw <= lower) | (mw >= upper)
        return allowed

    def cost(self, mw: Floats) -> Floats:
        """Infinite where the unit may not run."""
        within = np.clip(mw, self.lower, self.upper)
        total = sum((weight * curve.at(within) for weight, curve in self.curves), 0 * within)
        return np.where(self.allows(mw), total, np.inf)

    def corners(self) -> Floats:
        """The MW of its limits, valve points, fuel changes and zone edges."""
        points = [self.lower, self.upper, *(edge for zone in self.zones for edge in zone)]
        for _, curve in self.curves:
            if not (isinstance(curve, RippleCurve) and curve.is_countless(self.upper)):
                points += curve.kinks(self.upper)
        mw = np.array(points)
        with np.errstate(invalid="ignore"):
            jumps = np.abs(self.cost(mw + _PAST_CUT) - self.cost(mw)) > 1e3 * _PAST_CUT
        mw = np.unique(np.append(mw, mw[jumps] + _PAST_CUT))
        return mw[self.allows(mw)]


@dataclass(frozen=True, eq=False)
class Fleet:
    units: Sequence[Unit]
    losses: Losses
    demand: float


def units_of(
    lower: Floats,
    upper: Floats,
    weighted: Iterable[tuple[float, OutputCurve]],
    zones: Iterable[Zone],
    loss_weight: float,
) -> list[Unit]:
    """The loss is the total output less the demand, so its weight is a price on each output."""
    curves: list[list[tuple[float, OutputCurve]]] = [[] for _ in lower]
    edges: list[list[tuple[float, float]]] = [[] for _ in lower]
    for weight, curve in weighted:
        curves[curve.row].append((weight, curve))
    for zone in zones:
        edges[zone.row].append((zone.lower, zone.upper))
    for row, own in enumerate(curves if loss_weight else ()):
        own.append((loss_weight, PolynomialCurve(row, ((1.0, 0.0),))))
    return list(map(Unit, lower.tolist(), upper.tolist(), curves, edges))
