"""A distributed generator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl, Variable


@dataclass(frozen=True, repr=False)
class DG(SizedControl):
    """The output of a distributed generator in MW, taken off the bus's load at no cost.

    With a positive ``power_factor`` below 1 it supplies reactive power too, and with a negative one
    it absorbs some. Given two power factors, the solver chooses between them. The unit's entry in
    ``controls`` is then ``[bus, MW, MVAr]``, and otherwise ``[bus, MW]``. For a fixed output, use
    :meth:`opfcore.Network.with_dg`.

    >>> opfcore.controls.DG(30, 0, 5).power_factor
    1.0
    """

    key, label = "dg", "DG"
    _unit, _rank, _names_site, _is_hosted = "MW", 3, True, True

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0
    power_factor: float | Sequence[float] = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.power_factor, list):
            object.__setattr__(self, "power_factor", tuple(self.power_factor))
        super().__post_init__()

    def variables(self) -> Sequence[Variable]:
        least, most = self._mvar_per_mw
        chosen = [Variable(least, most, name="MVAr per MW")] * (least < most)
        return [*super().variables(), *chosen]

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        ratio = values[1] if len(values) > 1 else self._mvar_per_mw[0]
        return Effect(mw=values[0], mvar=values[0] * ratio)

    @cached_property
    def _mvar_per_mw(self) -> tuple[float, float]:
        """The least and the greatest."""
        label, given = f"The power factor of the {self._at()}", self.power_factor
        ends = given if isinstance(given, tuple) and len(given) == 2 else [given]
        ratios = [mvar_per_mw(label, end) for end in ends]
        return min(ratios), max(ratios)

    def _shown(self, values: Sequence[Any]) -> Sequence[Any]:
        return [values[0], values[0] * values[1]] if len(values) > 1 else values

    def _shown_variables(self) -> Sequence[Variable]:
        size, *ratios = self.variables()
        ends = [mw * ratio for mw in (self.lower, self.upper) for ratio in self._mvar_per_mw]
        return [size, *(Variable(min(ends), max(ends), unit="MVAr") for _ in ratios)]

    def _values(self, shown: Sequence[float]) -> Sequence[float]:
        if len(shown) == 1:
            return shown
        # Reactive power without any active power is as far out of range as a ratio can be.
        idle = math.copysign(1e9, shown[1]) if shown[1] else self._mvar_per_mw[0]
        return [shown[0], shown[1] / shown[0] if shown[0] else idle]


def mvar_per_mw(label: str, power_factor: object) -> float:
    factor = finite_number(label, power_factor, -1, 1)
    if abs(factor) < 1e-3:
        raise InputError(
            f"{label} cannot be 0, since the size is in MW. Use 1 for no reactive power."
        )
    return math.sqrt(1 - factor**2) / factor + 0.0
