"""What every search method has in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from opfcore._support.errors import InputError
from opfcore.algorithms._search import Search
from opfcore.constraints import ConstraintRule, FeasibilityRule, Population, checked_rule


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """A search method and its settings. A run never changes it.

    To write one, subclass it as a frozen dataclass and define :meth:`run`. To change a setting,
    use :func:`dataclasses.replace`.

    >>> isinstance(opfcore.algorithms.named("c2ode-fr"), opfcore.algorithms.Algorithm)
    True
    """

    #: The label in results and reports. If empty, the class's name in lower case.
    name: str = ""
    #: How candidates are compared. Each method defaults to the technique of its paper.
    constraints: ConstraintRule = field(default_factory=FeasibilityRule)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {self.name!r}.")
        if not self.name:
            object.__setattr__(self, "name", type(self).name or type(self).__name__.lower())
        checked_rule("constraints", self.constraints)

    @property
    def multi_objective(self) -> bool:
        """Whether one run finds a whole front. Write ``multi_objective = True`` in such a class.

        It compares members by :meth:`~opfcore.constraints.Judge.fitness_by_term`, and
        :func:`opfcore.trade_off` reports the undominated members that :meth:`run` returns.
        """
        return False

    @abstractmethod
    def run(self, search: Search) -> Population:
        """Evaluate candidates while ``search.next_generation()``, and return the last members."""
