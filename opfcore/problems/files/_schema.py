"""What a problem file may hold. Its keys are the arguments of the classes that they stand for."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from opfcore.problems.opf import controls, limits, terms

if TYPE_CHECKING:
    from opfcore.problems.feeder import FeederProblem
    from opfcore.problems.opf._problem import OptimalPowerFlow

VERSION = 1

NetworkProblem: TypeAlias = "OptimalPowerFlow | FeederProblem"

KINDS = ("opf", "feeder")

#: The keys that every kind of problem has, beside the arguments of its class.
COMMON_KEYS = ("version", "kind", "case", "network")

#: The arguments that are lists of objects, each written as a section with one key per class.
SECTIONS: dict[str, dict[str, type]] = {
    "controls": {
        "tap": controls.Tap,
        "shunt": controls.Shunt,
        "phase_shift": controls.PhaseShift,
        "dg": controls.DG,
    },
    "terms": {
        "valve_point": terms.ValvePoint,
        "fuels": terms.Fuels,
        "emission": terms.Emission,
        "wind": terms.Wind,
        "solar": terms.Solar,
    },
    "limits": {"prohibited_zone": limits.ProhibitedZone, "outages": limits.Outages},
}


@dataclass(frozen=True)
class FixedDG:
    """An entry of ``dg`` in the section ``[network]``."""

    bus: int
    mw: float
    mvar: float = 0.0


def problem_class(kind: str) -> "type[OptimalPowerFlow] | type[FeederProblem]":
    """The class of a kind of problem. Only the kernels of that kind are imported."""
    if kind == "feeder":
        from opfcore.problems.feeder import FeederProblem

        return FeederProblem
    from opfcore.problems.opf._problem import OptimalPowerFlow

    return OptimalPowerFlow


def arguments(build: Callable[..., Any]) -> dict[str, Any]:
    """The arguments that a file may give to ``build``, each with its default."""
    parameters = inspect.signature(build).parameters
    return {name: parameters[name].default for name in parameters if name != "network"}
