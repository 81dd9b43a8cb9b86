"""Stochastic ranking."""

from dataclasses import dataclass

from opfcore._support.checks import finite_number
from opfcore.constraints._population import Population
from opfcore.constraints._rule import ConstraintRule, Judge, Run


@dataclass(frozen=True, kw_only=True)
class StochasticRanking(ConstraintRule):
    """Runarsson and Yao's rule: by chance compare objectives alone, else as the feasibility rule.

    The probability moves linearly from ``first_chance`` to ``last_chance`` over the budget.

    >>> constant = opfcore.constraints.StochasticRanking(first_chance=0.45, last_chance=0.45)
    """

    #: The probability of comparing objectives alone, at the start.
    first_chance: float = 0.475
    #: The same at the end of the budget.
    last_chance: float = 0.025

    def __post_init__(self) -> None:
        super().__post_init__()
        finite_number("first_chance", self.first_chance, 0, 1)
        finite_number("last_chance", self.last_chance, 0, 1)

    def start(self, search: Run, population: Population) -> Judge:
        return _StochasticJudge(self, search, population)


class _StochasticJudge(Judge):
    def __init__(self, rule: StochasticRanking, search: Run, population: Population) -> None:
        super().__init__(rule, search, population)
        self._first, self._last = rule.first_chance, rule.last_chance

    def _chance(self) -> float:
        return self._first + (self._last - self._first) * self.search.progress
