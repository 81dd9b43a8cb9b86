"""Controls of an optimal power flow, beyond the generators' outputs and voltages.

Each moves between ``lower`` and ``upper``. With a ``step``, it takes only the values
``lower + k * step``.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.errors import InputError, UnknownNameError

__all__ = ["DG", "PhaseShift", "Shunt", "Tap"]


@dataclass(frozen=True)
class Tap:
    """The from-side turns ratio of a branch, numbered from 1.

    >>> opfcore.controls.Tap(11, 0.9, 1.1, step=0.0125)
    Tap(branch=11, lower=0.9, upper=1.1, step=0.0125)
    """

    branch: int
    lower: float = 0.9
    upper: float = 1.1
    step: float = 0.0

    def __post_init__(self) -> None:
        label = f"the tap on branch {whole_number('branch', self.branch)}"
        _check_range(self, label)
        positive_number(f"The lower bound of {label}", self.lower)


@dataclass(frozen=True)
class PhaseShift:
    """The phase shift of a branch, numbered from 1, in degrees.

    >>> opfcore.controls.PhaseShift(11, -10, 10).upper
    10
    """

    branch: int
    lower: float
    upper: float
    step: float = 0.0

    def __post_init__(self) -> None:
        _check_range(self, f"the phase shift on branch {whole_number('branch', self.branch)}")


@dataclass(frozen=True)
class Shunt:
    """Reactive compensation in MVAr, added to whatever the bus has. Positive is capacitive.

    A ``"susceptance"`` gives that many MVAr at 1 p.u. and is part of the admittance matrix, so it
    enters the L-index. An ``"injection"`` gives them at any voltage.

    >>> opfcore.controls.Shunt(10, 0, 5, step=1).model
    'susceptance'
    """

    bus: int
    lower: float
    upper: float
    step: float = 0.0
    model: Literal["susceptance", "injection"] = "susceptance"

    def __post_init__(self) -> None:
        _check_range(self, f"the shunt at bus {whole_number('bus', self.bus)}")
        if self.model not in ("susceptance", "injection"):
            raise UnknownNameError("shunt model", self.model, ["susceptance", "injection"])


@dataclass(frozen=True)
class DG:
    """The output of a distributed generator in MW, taken off the bus's load at no cost.

    Below a ``power_factor`` of 1 it supplies reactive power too. For a fixed output, use
    :meth:`opfcore.Network.with_dg`.

    >>> opfcore.controls.DG(30, 0, 5).power_factor
    1.0
    """

    bus: int
    lower: float
    upper: float
    step: float = 0.0
    power_factor: float = 1.0

    def __post_init__(self) -> None:
        label = f"the DG unit at bus {whole_number('bus', self.bus)}"
        _check_range(self, label)
        finite_number(f"The power factor of {label}", self.power_factor, 0.01, 1)


Control: TypeAlias = Tap | PhaseShift | Shunt | DG


def _check_range(control: Control, label: str) -> None:
    lower = finite_number(f"The lower bound of {label}", control.lower)
    upper = finite_number(f"The upper bound of {label}", control.upper)
    finite_number(f"The step of {label}", control.step, 0)
    if lower > upper:
        raise InputError(
            f"The bounds of {label} are crossed: lower is {lower:g} and upper {upper:g}. Swap them."
        )
