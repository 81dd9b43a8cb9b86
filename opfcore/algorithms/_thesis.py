"""What the methods of Gupta's thesis have in common."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.constraints import ConstraintRule, Judge, Population, StaticPenalty


@dataclass(frozen=True, kw_only=True)
class ThesisMethod(Algorithm):
    """A population of fixed size, under the thesis's quadratic penalty by default."""

    _fewest_members: ClassVar[int] = 2

    constraints: ConstraintRule = field(default_factory=StaticPenalty)
    #: The number of members.
    population_size: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, self._fewest_members)

    def _name_variant(self, stem: str, variant: int) -> None:
        """Check a variant's number, and keep a standard name in step with it."""
        if whole_number("variant", variant) not in (1, 2, 3):
            raise InputError(f"variant must be 1, 2 or 3, not {variant}.")
        if self.name in (stem, f"{stem}1", f"{stem}2", f"{stem}3"):
            object.__setattr__(self, "name", f"{stem}{variant}")


def greedy_step(search: Search, judge: Judge, population: Population, moves: Floats) -> Population:
    """Evaluate one move per member, and make those that are strictly better."""
    trials = search.evaluate(moves)
    return population.replaced(judge.better(trials, population), trials)


def reach_of(search: Search, step: float) -> Floats:
    """``step`` of each variable's range, but enough to take a stepped one to its next value."""
    span = search.upper - search.lower
    return np.minimum(np.maximum(step * span, search.problem.step), span)


def check_step(step: object) -> None:
    finite_number("step", positive_number("step", step), maximum=1)
