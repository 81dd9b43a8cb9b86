"""A thyristor-controlled series compensator."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfcore._support.checks import finite_number
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class TCSC(SizedControl):
    """A series compensator. At a compensation of k, the branch's reactance x becomes (1 - k) x.

    A negative k is inductive. ``"all"`` and ``"any"`` mean the lines, whose ``ratio`` is 0.

    >>> opfcore.controls.TCSC("2-5", 0, 0.5).upper
    0.5
    """

    key, label = "tcsc", "TCSC"

    branch: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        finite_number(f"The upper bound of the {self._at()}", self.upper, maximum=0.99)

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(x=(1 - values[0]) * site.x)

    def suits(self, site: Site) -> bool:
        """It needs a branch with a positive reactance."""
        return bool(site.x > 0)

    def _is_usual_at(self, site: Site) -> bool:
        return bool(site.ratio == 0)
