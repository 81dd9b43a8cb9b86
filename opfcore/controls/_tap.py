"""A transformer's tap, or a voltage regulator."""

from collections.abc import Sequence
from dataclasses import dataclass

from opfcore._support.checks import positive_number
from opfcore.parts import Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class Tap(SizedControl):
    """The from-side turns ratio of a branch. ``"all"`` and ``"any"`` mean the transformers.

    A branch is a transformer if its ``ratio`` is not 0. On a feeder, a tap on a line is a voltage
    regulator at that line's from end.

    >>> opfcore.controls.Tap(11, 0.9, 1.1, step=0.0125)
    Tap(branch=11, lower=0.9, upper=1.1, step=0.0125)
    """

    key = "tap"
    _rank, _always_listed = 0, True

    branch: Sites
    lower: float = 0.9
    upper: float = 1.1
    step: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number(f"The lower bound of the {self._at()}", self.lower)

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(ratio=values[0])

    def _is_usual_at(self, site: Site) -> bool:
        return bool(site.ratio != 0)
