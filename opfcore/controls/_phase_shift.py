"""A phase shifter."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class PhaseShift(SizedControl):
    """The phase shift of a branch, in degrees. It replaces the branch's own.

    >>> opfcore.controls.PhaseShift(11, -10, 10).upper
    10
    """

    key, label = "shift", "phase shift"
    _unit, _rank = "degrees", 2

    branch: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(shift=values[0])
