"""What every constraint technique has in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from opfcore._core import selection
from opfcore._support.checks import flag
from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.constraints._population import Population

Keys: TypeAlias = tuple[Floats, Floats]


class Run(Protocol):
    """What a rule may know of the search that it serves."""

    rng: np.random.Generator
    generation: int

    @property
    def progress(self) -> float: ...


@dataclass(frozen=True, kw_only=True)
class ConstraintRule(ABC):
    """A way to weigh the objective against broken limits. It holds settings and never changes.

    >>> rule = opfcore.constraints.FeasibilityRule(normalise=True)
    >>> opfcore.algorithms.C2oDE(constraints=rule).constraints
    FeasibilityRule(normalise=True)
    """

    #: Weigh each constraint by the inverse of its largest violation so far, in place of adding
    #: them as they are.
    normalise: bool = False

    def __post_init__(self) -> None:
        flag("normalise", self.normalise)

    @abstractmethod
    def start(self, search: Run, population: Population) -> "Judge":
        """The judge for one run, given its :class:`~opfcore.algorithms.Search` and members."""


def checked_rule(name: str, rule: object) -> ConstraintRule:
    if not isinstance(rule, ConstraintRule):
        raise InputError(
            f"{name} must be a rule such as opfcore.constraints.FeasibilityRule(), not {rule!r}."
        )
    return rule


class Judge:
    """A constraint rule at work in one run: it compares and ranks candidates.

    This class applies the feasibility rule. For a new technique, override :meth:`keys`.

    >>> search = opfcore.algorithms.Search(opfcore.study("ieee30/cost").problem, evaluations=100)
    >>> population = search.first_population(10)
    >>> judge = opfcore.constraints.FeasibilityRule().start(search, population)
    >>> judge.best(population) == int(population.violation.argmin())
    True
    """

    def __init__(self, rule: ConstraintRule, search: Run, population: Population) -> None:
        #: The search, for its ``progress``, ``generation`` and ``rng``.
        self.search = search
        self._measure = selection.Measure(population.by_constraint.shape[1], rule.normalise)
        # A measure that normalises starts from the first members' violations.
        self._measure.keys((population,))

    def keys(self, *pool: Population) -> list[Keys]:
        """Two keys per member for each population, all judged as one pool.

        The smaller first key wins, and the second breaks ties. Here they are the violation, plain
        or normalised, and the objective. No key may be NaN.
        """
        return self._measure.keys(pool)

    def better(self, these: Population, those: Population) -> Bools:
        """Row by row, whether ``these`` are strictly better than ``those``."""
        ours, theirs = self.keys(these, those)
        return selection.precedes(ours, theirs, self._chance(), self.search.rng)

    def no_worse(self, these: Population, those: Population) -> Bools:
        """Row by row, whether ``these`` are at least as good as ``those``."""
        ours, theirs = self.keys(these, those)
        return selection.precedes(ours, theirs, self._chance(), self.search.rng, True)

    def order(self, population: Population) -> Ints:
        """The rows from best to worst. Equal members keep their order."""
        return selection.order(self.keys(population)[0], self._chance(), self.search.rng)

    def best(self, population: Population) -> int:
        """The row of the best member."""
        if self._chance():
            return int(self.order(population)[0])
        return selection.least(self.keys(population)[0])

    def fitness(self, population: Population) -> Floats:
        """One number per member, smaller for better, for methods that do arithmetic on fitness.

        Where the rule has no such number of its own, a member that it takes as feasible has its
        objective, and any other the worst of those plus its violation.
        """
        return selection.feasible_first(self.keys(population)[0])

    def fitness_by_term(self, population: Population) -> Floats:
        """Members x objectives: :meth:`fitness` with each of ``population.objectives`` in turn.

        Under the feasibility rule, dominance among these rows is Deb's constrained dominance: a
        feasible member dominates every infeasible one, and of those the smaller violation wins.
        """
        x, violation, by_constraint = population.x, population.violation, population.by_constraint
        columns = [
            self.fitness(Population(x, term, violation, by_constraint))
            for term in population.objectives.T
        ]
        return np.column_stack(columns)

    def _chance(self) -> float:
        """The probability that a comparison ignores the first key."""
        return 0.0

    def _ranks(self, population: Population) -> Floats:
        return selection.ranks(self.keys(population)[0], self._chance(), self.search.rng)

    def _extremes(self, population: Population) -> tuple[int, int]:
        """The rows of the best member and of the worst. It sorts only if chance has a say."""
        if self._chance():
            ranks = self._ranks(population)
            return int(ranks.argmin()), int(ranks.argmax())
        return selection.extremes(self.keys(population)[0])

    def _contest(self, keys: Keys, holders: Ints, rivals: Ints, slots: Ints, *, ties: bool) -> Ints:
        """The row in each slot once every rival has met its holder, winning ``ties`` or not."""
        return selection.contest(
            keys, holders, rivals, slots, ties, self._chance(), self.search.rng
        )


@dataclass(frozen=True, kw_only=True)
class FeasibilityRule(ConstraintRule):
    """Deb's rule: the smaller violation wins, and at equal violation the smaller objective.

    With ``normalise=True`` it is the "superiority of feasible solutions" of Biswas et al.

    >>> algorithm = opfcore.algorithms.C2oDE(constraints=opfcore.constraints.FeasibilityRule())
    """

    def start(self, search: Run, population: Population) -> Judge:
        return Judge(self, search, population)
