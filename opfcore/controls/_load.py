"""A new load."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfcore.controls._dg import mvar_per_mw
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class Load(SizedControl):
    """A new load in MW, such as a charging station. It draws constant power.

    With a positive ``power_factor`` below 1 it draws reactive power too. For a load of fixed size
    whose site is to be chosen, make the two bounds equal.

    >>> opfcore.controls.Load("any", 0.5, 0.5, power_factor=0.95, count=2).key
    'load'
    """

    key, label = "load", "new load"
    _unit, _is_hosted = "MW", True

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0
    power_factor: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._mvar_per_mw()

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(mw=-values[0], mvar=-values[0] * self._mvar_per_mw())

    def _mvar_per_mw(self) -> float:
        return mvar_per_mw(f"The power factor of the {self._at()}", self.power_factor)
