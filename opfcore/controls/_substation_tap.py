"""The tap changer of a feeder's substation."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfcore._support.checks import positive_number
from opfcore.network import REFERENCE
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class SubstationTap(SizedControl):
    """The voltage in p.u. that a feeder's substation holds. ``"all"`` means every substation.

    >>> opfcore.controls.SubstationTap(1, 0.95, 1.05, step=0.0125).key
    'substation_tap'
    """

    key, label = "substation_tap", "substation tap"
    _unit = "p.u."

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number(f"The lower bound of the {self._at()}", self.lower)

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(vg=values[0])

    def suits(self, site: Site) -> bool:
        """It needs a substation: a bus of type 3 with a generator in service."""
        return bool(site.kind == REFERENCE and site.generating)

    def _is_usual_at(self, site: Site) -> bool:
        return True
