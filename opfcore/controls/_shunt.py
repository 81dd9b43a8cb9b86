"""Reactive compensation at a bus."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from opfcore._support.checks import choice
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl


@dataclass(frozen=True, repr=False)
class Shunt(SizedControl):
    """Reactive compensation in MVAr, added to whatever the bus has. Positive is capacitive.

    A ``"susceptance"`` gives that many MVAr at 1 p.u. and is part of the admittance matrix, so it
    enters the L-index. An ``"injection"`` gives them at any voltage. ``"all"`` and ``"any"`` mean
    the buses at which no generator holds the voltage.

    >>> opfcore.controls.Shunt(10, 0, 5, step=1).model
    'susceptance'
    """

    key = "shunt"
    _unit, _rank, _always_listed = "MVAr", 1.0, True

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0
    model: Literal["susceptance", "injection"] = "susceptance"

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("shunt model", self.model, ["susceptance", "injection"])

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(bs=values[0]) if self.model == "susceptance" else Effect(mvar=values[0])

    def _is_usual_at(self, site: Site) -> bool:
        return not site.generating
