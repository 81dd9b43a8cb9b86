"""Penalty functions."""

from dataclasses import dataclass

import numpy as np

from opfcore._core import selection
from opfcore._support.checks import positive_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.constraints._population import Population
from opfcore.constraints._rule import ConstraintRule, Judge, Keys, Run


@dataclass(frozen=True, kw_only=True)
class StaticPenalty(ConstraintRule):
    """Rank by ``objective + sum(factor * violation ** exponent)`` over the constraints.

    With ``normalise=True``, each factor is multiplied by its constraint's weight.

    >>> rule = opfcore.constraints.StaticPenalty(factor=1e4, exponent=1)
    """

    #: One factor for all constraints, or one for each of ``problem.constraint_names``.
    factor: float | tuple[float, ...] = 1e5
    #: The power to which each constraint's violation is raised.
    exponent: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number("exponent", self.exponent)
        if isinstance(self.factor, tuple | list | np.ndarray):
            factors = tuple(positive_number("factor", factor) for factor in self.factor)
            object.__setattr__(self, "factor", factors)
        else:
            positive_number("factor", self.factor)

    def start(self, search: Run, population: Population) -> Judge:
        return _StaticJudge(self, search, population)


class _StaticJudge(Judge):
    def __init__(self, rule: StaticPenalty, search: Run, population: Population) -> None:
        super().__init__(rule, search, population)
        count = population.by_constraint.shape[1]
        if isinstance(rule.factor, tuple) and len(rule.factor) != count:
            raise InputError(
                f"The penalty has {len(rule.factor)} factors, but the problem has {count} "
                "constraints. Give one number, or one for each of problem.constraint_names."
            )
        factors = np.full(count, rule.factor, dtype=np.float64)
        self._measure = selection.Measure(count, rule.normalise, factors, rule.exponent)
        self._measure.keys((population,))

    def keys(self, *pool: Population) -> list[Keys]:
        return self._measure.penalised_keys(pool)

    def fitness(self, population: Population) -> Floats:
        return self.keys(population)[0][0]


@dataclass(frozen=True, kw_only=True)
class SelfAdaptivePenalty(ConstraintRule):
    """Tessema and Yen's penalty, which has no factor to choose.

    The objective and the violation are scaled to the candidates being compared, and the feasible
    share of those sets their balance.

    >>> rule = opfcore.constraints.SelfAdaptivePenalty(normalise=True)
    """

    def start(self, search: Run, population: Population) -> Judge:
        return _SelfAdaptiveJudge(self, search, population)


class _SelfAdaptiveJudge(Judge):
    def keys(self, *pool: Population) -> list[Keys]:
        return selection.self_adaptive_keys(self._measure.keys(pool))

    def fitness(self, population: Population) -> Floats:
        return self.keys(population)[0][0]
