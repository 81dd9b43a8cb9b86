"""A capacitor bank."""

import math
from dataclasses import dataclass
from typing import Literal

from opfcore._support.checks import finite_number
from opfcore.controls._shunt import Shunt


@dataclass(frozen=True, repr=False)
class Capacitor(Shunt):
    """A capacitor bank in MVAr. By default it gives them at any voltage, as in most studies.

    With ``model="susceptance"`` it gives them at 1 p.u., and more at a higher voltage.

    >>> opfcore.controls.Capacitor("any", 0, 2.1, step=0.15, count=3).model
    'injection'
    """

    key = "capacitor"
    _rank, _always_listed = math.inf, False

    model: Literal["susceptance", "injection"] = "injection"

    def __post_init__(self) -> None:
        super().__post_init__()
        finite_number(f"The lower bound of the {self._at()}", self.lower, 0)
