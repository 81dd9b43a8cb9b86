"""Constraints that are switched on in stages."""

import math
from dataclasses import dataclass

import numpy as np

from opfcore._support.checks import finite_number, whole_number
from opfcore.constraints._population import Population
from opfcore.constraints._rule import ConstraintRule, Judge, Keys, Run


@dataclass(frozen=True, kw_only=True)
class Staged(ConstraintRule):
    """The feasibility rule over a growing set of constraints, as in MODE-OPF.

    The constraints that the first population breaks most count from the start, and a further
    group joins them every ``generations``.

    >>> rule = opfcore.constraints.Staged(stages=4, generations=25)
    """

    #: The number of groups, of equal size, into which the constraints broken at first are cut.
    stages: int = 2
    #: The length of a stage.
    generations: int = 50
    #: The share of the budget after which all constraints count, however short the run.
    until: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("stages", self.stages, 1)
        whole_number("generations", self.generations, 1)
        finite_number("until", self.until, 0, 1)

    def start(self, search: Run, population: Population) -> Judge:
        return _StagedJudge(self, search, population)


class _StagedJudge(Judge):
    def __init__(self, rule: Staged, search: Run, population: Population) -> None:
        super().__init__(rule, search, population)
        self._rule = rule
        self._born, self._stage = search.generation, -1
        known = population.by_constraint[np.isfinite(population.violation)]
        breach = (known / len(population)).sum(axis=0)
        # Constraints that nobody breaks do not pad the groups: they join the last.
        group = max(1, math.ceil(np.count_nonzero(breach) / rule.stages))
        place = np.argsort(np.argsort(-breach, kind="stable"))
        self._stage_of = np.where(breach > 0, place // group, rule.stages - 1)

    def keys(self, *pool: Population) -> list[Keys]:
        stage = max(0, self.search.generation - self._born - 1) // self._rule.generations
        if stage >= self._rule.stages - 1 or self.search.progress >= self._rule.until:
            stage = self._rule.stages
        if stage != self._stage:
            self._stage, counted = stage, self._stage_of <= stage
            self._measure.factors = None if counted.all() else counted.astype(np.float64)
        return self._measure.keys(pool)
