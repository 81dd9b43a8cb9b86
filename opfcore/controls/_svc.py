"""A static VAr compensator."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class SVC(SizedControl):
    """A static VAr compensator: a susceptance, as MVAr at 1 p.u. Positive is capacitive.

    >>> opfcore.controls.SVC([21, 24, 30], -10, 10, count=2).count
    2
    """

    key, label = "svc", "SVC"
    _unit = "MVAr"

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(bs=values[0])

    def suits(self, site: Site) -> bool:
        """It needs a bus without a generator, which would undo whatever it does."""
        return not site.generating
