"""What a problem file may hold. Its keys are the arguments of the classes that they stand for."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from opfcore import controls, limits, terms
from opfcore.parts import Control, Limit, Term, built_in, file_key

if TYPE_CHECKING:
    from opfcore.problems.dispatch import EconomicDispatch
    from opfcore.problems.feeder import FeederProblem
    from opfcore.problems.opf import OptimalPowerFlow
    from opfcore.problems.periods import MultiPeriodProblem

VERSION = 2

NetworkProblem: TypeAlias = (
    "OptimalPowerFlow | FeederProblem | EconomicDispatch | MultiPeriodProblem"
)

KINDS = ("opf", "feeder", "dispatch")

#: The keys that every kind of problem has, beside the arguments of its class.
COMMON_KEYS = ("version", "kind", "case", "network", "periods")

#: The arguments that are lists of objects, each written as a section with one key per class.
SECTIONS: dict[str, dict[str, type]] = {
    name: {
        file_key(kind): kind
        for kind in built_in(package, base)
        if kind.__name__ in package.__all__ and "function" not in inspect.signature(kind).parameters
    }
    for name, package, base in (
        ("controls", controls, Control),
        ("terms", terms, Term),
        ("limits", limits, Limit),
    )
}


@dataclass(frozen=True)
class FixedDG:
    """An entry of ``dg`` in the section ``[network]``."""

    bus: int
    mw: float
    mvar: float = 0.0


def problem_class(kind: str) -> "type[OptimalPowerFlow | FeederProblem | EconomicDispatch]":
    """The class of a kind of problem. Only the kernels of that kind are imported."""
    if kind == "feeder":
        from opfcore.problems.feeder import FeederProblem

        return FeederProblem
    if kind == "dispatch":
        from opfcore.problems.dispatch import EconomicDispatch

        return EconomicDispatch
    from opfcore.problems.opf import OptimalPowerFlow

    return OptimalPowerFlow


def arguments(build: Callable[..., Any]) -> dict[str, Any]:
    """The arguments that a file may give to ``build``, each with its default."""
    parameters = inspect.signature(build).parameters
    return {name: parameters[name].default for name in parameters if name != "network"}
