"""A unified power flow controller."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from opfcore._support.checks import finite_number
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl, Variable


@dataclass(frozen=True, repr=False)
class UPFC(SizedControl):
    """A unified power flow controller at the from end of a branch, in its injection model.

    It has three variables. The series converter adds the voltage ``r exp(j angle) V`` to the from
    bus's V, with r from ``lower`` to ``upper`` and any angle. The shunt converter supplies the
    active power that this takes, without loss. The third variable is the reactive power that the
    two converters together inject, up to ``mvar`` either way.

    That is the same as an ideal transformer and an injection at the from bus, which is how a saved
    case holds it. The series converter's own reactance is taken to be part of the branch's.

    >>> [each.unit for each in opfcore.controls.UPFC("2-5", 0, 0.1, mvar=20).variables()]
    ['p.u.', 'degrees', 'MVAr']
    """

    key, label = "upfc", "UPFC"

    branch: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0
    _: KW_ONLY
    #: The most reactive power that it gives or takes, MVAr.
    mvar: float = 0.0

    def __post_init__(self) -> None:
        finite_number(f"mvar of the {self._at()}", self.mvar, 0)
        super().__post_init__()
        for bound in (self.lower, self.upper):
            finite_number(f"The series voltage of the {self._at()}", bound, 0, 0.5)

    def variables(self) -> Sequence[Variable]:
        return [
            replace(super().variables()[0], unit="p.u.", name="series voltage"),
            # More than a turn, so that a local solver meets no bound on its way round.
            Variable(-270, 270, unit="degrees", name="series angle"),
            Variable(0 - self.mvar, self.mvar, unit="MVAr", name="reactive power"),
        ]

    def effects(self, site: Site, values: Sequence[float]) -> list[Effect]:
        size, angle = values[0], np.radians(values[1])
        along, across = 1 + size * np.cos(angle), size * np.sin(angle)
        return [
            Effect(
                ratio=(site.ratio or 1.0) / np.hypot(along, across),
                shift=site.shift - np.degrees(np.arctan2(across, along)),
            ),
            Effect(mvar=values[2], bus=site.from_bus),
        ]

    def _is_usual_at(self, site: Site) -> bool:
        return bool(site.ratio == 0)
