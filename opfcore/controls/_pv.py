"""A solar or wind plant, whose output follows a profile."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, Self

from opfcore._support.checks import choice, flag
from opfcore.controls._dg import mvar_per_mw
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl, Variable


@dataclass(frozen=True, repr=False)
class PV(SizedControl):
    """A solar plant with a size in MW, or with ``profile="wind"`` a wind farm.

    In each period it gives its size times that profile of the :class:`~opfcore.Periods`. With
    ``curtail`` it may give less, and its entry in ``controls`` is ``[bus, MW, share of the size]``.
    Otherwise that is ``[bus, MW]``. In a problem without periods, its whole size is available.

    >>> opfcore.controls.PV("any", 0, 2.4, count=3).profile
    'pv'
    """

    key, label = "pv", "PV plant"
    _unit, _names_site, _is_hosted = "MW", True, True

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0
    power_factor: float = 1.0
    _: KW_ONLY
    #: Which series of the periods it follows.
    profile: Literal["pv", "wind"] = "pv"
    #: Whether it may give less than is available.
    curtail: bool = False

    def __post_init__(self) -> None:
        choice("profile", self.profile, ["pv", "wind"])
        flag("curtail", self.curtail)
        super().__post_init__()
        self._mvar_per_mw()

    def variables(self) -> Sequence[Variable]:
        share = Variable(float(not self.curtail), 1, name="share", per_period=True)
        return [*super().variables(), share]

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        output = values[0] * values[1]
        return Effect(mw=output, mvar=output * self._mvar_per_mw())

    def _mvar_per_mw(self) -> float:
        return mvar_per_mw(f"The power factor of the {self._at()}", self.power_factor)

    def _in_periods(self) -> Self:
        return replace(self, curtail=True)

    def _availability(self) -> tuple[int, str, bool]:
        return 1, self.profile, self.curtail

    def _shown(self, values: Sequence[Any]) -> Sequence[Any]:
        return values[: 1 + self.curtail]

    def _shown_variables(self) -> Sequence[Variable]:
        return self._shown(self.variables())

    def _values(self, shown: Sequence[float]) -> Sequence[float]:
        return [*shown, 1.0][:2]
