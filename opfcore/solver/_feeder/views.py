"""Other ways to look at a problem, for one stage of a search."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Controls, Floats, Indices, Ints
from opfcore.problems import Audit, Problem, Scores
from opfcore.problems.feeder import FeederProblem


class View(Problem):
    """A problem whose candidates stand for those of ``whole``, and have the same scores."""

    def __init__(self, whole: Problem) -> None:
        self.whole, self.name, self.constraint_names = whole, whole.name, whole.constraint_names

    @abstractmethod
    def to_whole(self, rows: Floats) -> Floats: ...

    @abstractmethod
    def from_whole(self, rows: Floats) -> Floats: ...

    @property
    def nominal(self) -> Floats | None:
        nominal = self.whole.nominal
        return None if nominal is None else self.from_whole(nominal[None])[0]

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        return self.whole.evaluate(self.to_whole(np.asarray(candidates)), threads=threads)

    def decode(self, candidate: ArrayLike) -> Controls:
        return self.whole.decode(self.to_whole(np.asarray(candidate)[None])[0])

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        row: Floats = self.from_whole(self.whole.encode(controls)[None])[0]
        return row

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        return self.whole.audit(controls)


class Part(View):
    """Some of the variables, with the others held as they are in one candidate."""

    def __init__(self, whole: Problem, held: Floats, free: slice | Ints) -> None:
        super().__init__(whole)
        self._held, self.free = held, free
        self.lower, self.upper, self.step = whole.lower[free], whole.upper[free], whole.step[free]

    def to_whole(self, rows: Floats) -> Floats:
        candidates = np.repeat(self._held[None], len(rows), axis=0)
        candidates[:, self.free] = rows
        return candidates

    def from_whole(self, rows: Floats) -> Floats:
        return rows[:, self.free].copy()


class Plans(View):
    """Candidates that hold the open links themselves in place of picks, as the moves need.

    Only radial plans may be scored: nothing is repaired.
    """

    def __init__(self, whole: FeederProblem) -> None:
        super().__init__(whole)
        self._layout, self._score = whole._layout, whole._score
        self._excesses: list[Floats] | None = None
        self.lower, self.upper, self.step = whole.lower, whole.upper.copy(), whole.step
        self.upper[self._layout.picks] = len(whole._model.graph.branch) - 1

    def to_whole(self, rows: Floats) -> Floats:
        candidates = rows.copy()
        self._layout.set_opened(candidates, self._links(rows))
        return candidates

    def from_whole(self, rows: Floats) -> Floats:
        plans = self._layout.snap(np.clip(rows, self.whole.lower, self.whole.upper, order="C"))
        plans[:, self._layout.picks] = self._layout.repaired(plans)
        return plans

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        rows = np.asarray(candidates)
        return self._score(rows, self._links(rows), threads, self._excesses)

    @contextmanager
    def keeping_excesses(self) -> Iterator[list[Floats]]:
        """Meanwhile, each batch adds to this list how far its rows exceed each single limit."""
        self._excesses = []
        try:
            yield self._excesses
        finally:
            self._excesses = None

    def _links(self, rows: Floats) -> Indices:
        return rows[:, self._layout.picks].astype(np.int32)
