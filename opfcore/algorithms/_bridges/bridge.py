"""What the bridges to other libraries have in common."""

import random
import threading
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.constraints import FeasibilityRule, Population, StaticPenalty

#: Stands for infinity, with which the libraries' arithmetic would give NaN.
HUGE = 1e100
# Under the feasibility rule, an infeasible candidate scores this times (1 + its violation).
_INFEASIBLE = 1e15

_global_generators = threading.RLock()


class SearchEndedError(Exception):
    """Leaves a library's own loop once the search may evaluate no more."""


@dataclass(frozen=True, kw_only=True)
class Bridge(Algorithm):
    """An optimiser of another library. Each run works on a copy of it."""

    _library: ClassVar[str]

    #: The library's optimiser object, or the name of its class.
    optimiser: Any = field(kw_only=False)
    #: The size of the population of an optimiser given by name. By default, the library's choice.
    population_size: int | None = None

    def __post_init__(self) -> None:
        if self.population_size is not None:
            whole_number("population_size", self.population_size, 2)
            if not isinstance(self.optimiser, str):
                raise InputError("Give population_size with a name only. An object has its own.")
        if not self.name:
            given = self.optimiser
            label = given if isinstance(given, str) else type(given).__name__
            object.__setattr__(self, "name", f"{self._library}:{label}")
        super().__post_init__()
        # The libraries remember scores, so a candidate's score may not change during a run.
        rule = self.constraints
        if type(rule) not in (FeasibilityRule, StaticPenalty) or rule.normalise:
            raise InputError(
                f"An optimiser from {self._library} takes FeasibilityRule() or StaticPenalty(), "
                f"without normalise, not {rule!r}."
            )
        self._fresh(objectives=2)

    def run(self, search: Search) -> Population:
        scorer, seed = Scorer(search, self), int(search.rng.integers(2**31))
        if not len(scorer.lower):
            return search.evaluate([search.lower])
        # The libraries divide by zero and overflow where a population has gathered.
        with _seeded_globally(seed), np.errstate(all="ignore"):
            return self._run(search, scorer, seed)

    @abstractmethod
    def _fresh(self, *, objectives: int) -> Any:
        """A new optimiser for one run."""

    @abstractmethod
    def _run(self, search: Search, scorer: "Scorer", seed: int) -> Population: ...


class Scorer:
    """A search as a library sees it. Fixed variables are left out, since many cannot take them."""

    def __init__(self, search: Search, bridge: Bridge) -> None:
        self._search, self._rule = search, bridge.constraints
        self.free = np.flatnonzero(search.lower < search.upper)
        self.lower, self.upper = search.lower[self.free], search.upper[self.free]

    def evaluate(self, points: ArrayLike) -> Population:
        if not self._search.next_generation():
            raise SearchEndedError
        rows = np.atleast_2d(np.asarray(points, dtype=np.float64))
        candidates = np.tile(self._search.lower, (len(rows), 1))
        candidates[:, self.free] = rows
        return self._search.evaluate(candidates)

    def penalised(self, members: Population) -> Floats:
        """Members x objectives, with the broken limits folded in by the constraint technique."""
        if isinstance(self._rule, StaticPenalty):
            values = self._rule.start(self._search, members).fitness_by_term(members)
        else:
            violation = members.violation[:, None]
            values = np.where(violation > 0, _INFEASIBLE * (1 + violation), members.objectives)
        return np.minimum(values, HUGE)


@contextmanager
def _seeded_globally(seed: int) -> Iterator[None]:
    """Some optimisers draw from the global generators, whatever seed they are given."""
    with _global_generators:
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        try:
            yield
        finally:
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])
