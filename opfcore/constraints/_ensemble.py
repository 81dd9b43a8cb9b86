"""Several constraint techniques at once."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from opfcore._core import selection
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.constraints._penalty import SelfAdaptivePenalty
from opfcore.constraints._population import Population
from opfcore.constraints._rule import (
    ConstraintRule,
    FeasibilityRule,
    Judge,
    Keys,
    Run,
    checked_rule,
)


@dataclass(frozen=True, kw_only=True)
class Ensemble(ConstraintRule):
    """Several rules together. With ``normalise=True``, all of them normalise.

    :class:`~opfcore.algorithms.ECHTDE` keeps one population per rule, as published. In any other
    method, each rule ranks the candidates and the smaller sum of ranks wins.

    >>> from opfcore.constraints import Ensemble, Epsilon, FeasibilityRule
    >>> rule = Ensemble(rules=(FeasibilityRule(), Epsilon()))
    """

    #: The techniques, one or more.
    rules: tuple[ConstraintRule, ...] = (FeasibilityRule(), SelfAdaptivePenalty())

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.rules, tuple | list) or not self.rules:
            raise InputError(f"rules must be a tuple of one or more rules, not {self.rules!r}.")
        rules = [checked_rule("Each of rules", rule) for rule in self.rules]
        if self.normalise:
            rules = [replace(rule, normalise=True) for rule in rules]
        object.__setattr__(self, "rules", tuple(rules))

    def start(self, search: Run, population: Population) -> Judge:
        return _RankSumJudge(self, search, population)


class _RankSumJudge(Judge):
    def __init__(self, rule: Ensemble, search: Run, population: Population) -> None:
        super().__init__(rule, search, population)
        self._judges = [member.start(search, population) for member in rule.rules]

    def keys(self, *pool: Population) -> list[Keys]:
        everyone = pool[0].joined(*pool[1:])
        total = np.sum([judge._ranks(everyone) for judge in self._judges], axis=0)
        total[everyone.violation == np.inf] = np.inf
        tie_break = selection.ranks(super().keys(everyone)[0])
        edges = pairwise(accumulate(map(len, pool), initial=0))
        return [(total[start:stop], tie_break[start:stop]) for start, stop in edges]

    def fitness(self, population: Population) -> Floats:
        return self.keys(population)[0][0]
