"""A static synchronous compensator."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class STATCOM(SizedControl):
    """A static synchronous compensator: an injection in MVAr that does not depend on the voltage.

    >>> opfcore.controls.STATCOM(30, -20, 20).key
    'statcom'
    """

    key, label = "statcom", "STATCOM"
    _unit = "MVAr"

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(mvar=values[0])

    def suits(self, site: Site) -> bool:
        """It needs a bus without a generator, which would undo whatever it does."""
        return not site.generating
