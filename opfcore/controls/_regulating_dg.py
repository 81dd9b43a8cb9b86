"""A distributed generator that holds its voltage."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from opfcore._support.checks import finite_number, positive_number
from opfcore._support.errors import InputError
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class RegulatingDG(SizedControl):
    """A distributed generator on a feeder, sized in MW, that holds the voltage of its bus.

    It gives or takes the reactive power that keeps the bus at ``voltage``, in p.u. If that is more
    than ``mvar`` allows, it stays at the limit and the voltage moves. ``mvar`` is one number for
    both directions, or the least and the greatest output. It does not depend on the size.

    >>> opfcore.controls.RegulatingDG("any", 0.2, 2, mvar=(-0.3, 0.6)).voltage
    1.0
    """

    key, label = "regulating_dg", "regulating DG"
    _unit, _names_site, _kinds = "MW", True, ("feeder",)

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0
    _: KW_ONLY
    mvar: float | Sequence[float]
    voltage: float = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.mvar, list):
            object.__setattr__(self, "mvar", tuple(self.mvar))
        super().__post_init__()
        self._holds_voltage()

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(mw=values[0])

    def suits(self, site: Site) -> bool:
        """It needs a bus without a generator, which would work against it."""
        return not site.generating

    def _holds_voltage(self) -> tuple[float, float, float]:
        label = f"mvar of the {self._at()}"
        if isinstance(self.mvar, tuple) and len(self.mvar) == 2:
            least, most = (finite_number(label, end) for end in self.mvar)
        else:
            most = finite_number(label, self.mvar, 0)
            least = -most
        if least > most:
            raise InputError(f"{label} is ({least:g}, {most:g}). Put the smaller number first.")
        return positive_number(f"The voltage of the {self._at()}", self.voltage), least, most
