"""The record of a run: its budget, best point, history, stages and reasons to stop."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from types import MappingProxyType
from typing import Literal, TypeAlias

import numpy as np

from opfcore._core import selection
from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.errors import InputError, OpfcoreError
from opfcore._support.typing import Floats
from opfcore.algorithms._history import History, Snapshot, StageEnd
from opfcore.constraints import Population

StopReason: TypeAlias = Literal["budget", "time limit", "target", "callback", "interrupted"]
Callback: TypeAlias = Callable[[Snapshot], object]

_NO_TERMS: Mapping[str, Floats] = MappingProxyType({})
_UNLIMITED = sys.maxsize


class Record:
    """What is kept of a run, whoever does the work: an algorithm, a local solver or an inner run.

    Work is entered with :meth:`add` or :meth:`spend`, and each of them decides whether the run
    must stop. The arguments are those of :class:`Search`.
    """

    def __init__(
        self,
        budget: int | None,
        *,
        time_limit: float | None = None,
        target: float | None = None,
        callback: Callback | None = None,
    ) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function of one argument, not {callback!r}.")
        allowed = math.inf if time_limit is None else positive_number("time_limit", time_limit)

        self.budget = None if budget is None else whole_number("evaluations", budget, 1)
        self.evaluations = 0
        self.stop_reason: StopReason | None = None

        self._target = -math.inf if target is None else finite_number("target", target)
        self._callback = callback
        self._best: Population | None = None
        self._best_key = (math.inf, math.inf)
        self._best_terms: dict[str, float] = {}
        # The evaluations, (violation, objective) and terms at each improvement.
        self._improvements: list[tuple[int, tuple[float, float], dict[str, float]]] = []
        self._activity = ""
        self._stages: list[StageEnd] = []
        self._began = perf_counter()
        self._deadline = self._began + allowed
        # The share of the budget in use: its first and last evaluation, and when it began.
        self._first, self._last, self._share_began = 0, self.budget or _UNLIMITED, self._began

    @property
    def best(self) -> Population:
        """The best feasible candidate seen, or else the least violating, as a population of one."""
        if self._best is None:
            raise OpfcoreError("The search has no best candidate: it has evaluated nothing yet.")
        return self._best

    @property
    def best_terms(self) -> Mapping[str, Floats]:
        """The terms of :attr:`best`, in the form that :meth:`add` takes."""
        return {name: np.array([value]) for name, value in self._best_terms.items()}

    @property
    def history(self) -> History:
        rows = self._improvements
        if rows and rows[-1][0] < self.evaluations:
            rows = [*rows, (self.evaluations, *rows[-1][1:])]
        names = dict.fromkeys(name for _, _, terms in rows for name in terms)
        return History(
            evaluations=np.array([used for used, _, _ in rows], dtype=np.int64),
            objective=np.array([key[1] for _, key, _ in rows]),
            violation=np.array([key[0] for _, key, _ in rows]),
            terms={
                name: np.array([terms.get(name, math.inf) for _, _, terms in rows])
                for name in names
            },
            stages=tuple(self._stages),
        )

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        """Infinite without a time limit, and negative after it."""
        return self._deadline - perf_counter()

    @property
    def remaining(self) -> int:
        """The evaluations left in the present :meth:`share`: 0 once the run has stopped."""
        return 0 if self.stop_reason else self._last - self.evaluations

    @property
    def progress(self) -> float:
        """How much of the present :meth:`share` is used, from 0 to 1."""
        first, last, began = self._first, self._last, self._share_began
        if last == _UNLIMITED:
            return min(1.0, (perf_counter() - began) / max(self._deadline - began, 1e-9))
        return (self.evaluations - first) / (last - first) if last > first else 1.0

    def add(self, scored: Population, cost: int, terms: Mapping[str, Floats] = _NO_TERMS) -> None:
        """Enter candidates that took ``cost`` evaluations, with their :attr:`Scores.terms`.

        The count stops at the budget, so a point that was found without evaluations can still be
        entered after the budget is used up.
        """
        used = self.evaluations + cost
        self.evaluations = used if used < self._last else self._last
        row = selection.record_breaker(scored, *self._best_key)
        if row >= 0 or self._best is None:
            row = max(row, 0)
            key = (scored.violation.item(row), scored.objective.item(row))
            values = {name: column.item(row) for name, column in terms.items()}
            self._best, self._best_key, self._best_terms = scored[row], key, values
            rows = self._improvements
            if rows and rows[-1][0] == self.evaluations:
                rows.pop()
            rows.append((self.evaluations, key, values))
        elif self._callback is None and used < self._last and self._deadline == math.inf:
            return  # Nothing has changed that could stop the run.
        self._consider_stopping()

    def spend(self, evaluations: int) -> None:
        """Count evaluations that gave no candidate to enter."""
        self.evaluations = min(self.evaluations + evaluations, self._last)
        self._consider_stopping()

    def end_stage(self, name: str, found: tuple[float, float] | None = None) -> None:
        """Mark the end of a stage that ``found`` a (violation, objective): by default the best."""
        violation, objective = self._best_key if found is None else found
        self._stages.append(StageEnd(name, self.evaluations, float(objective), float(violation)))

    def report(self, activity: str) -> None:
        """Say in each later :class:`Snapshot` what the work is about. Empty text ends that."""
        self._activity = activity

    def interrupt(self) -> bool:
        """Stop for Ctrl-C. It is refused while there is no answer to keep."""
        if self._best is not None:
            self.stop_reason = "interrupted"
        return self._best is not None

    def may_evaluate(self) -> bool:
        """Whether another batch may start."""
        if self.stop_reason is None and self.evaluations and perf_counter() >= self._deadline:
            self.stop_reason = "time limit"
        return self.stop_reason is None and self.evaluations < self._last

    def may_iterate(self) -> bool:
        """Whether work that costs no evaluations may go on. The callback is asked.

        The end of the budget does not stop such work, but every other reason does.
        """
        going = (None, "budget")
        if self.stop_reason in going:
            self.stop_reason = None
            self._consider_stopping()
        if self.stop_reason in going and perf_counter() >= self._deadline:
            self.stop_reason = "time limit"
        return self.stop_reason in going

    @contextmanager
    def share(self, evaluations: int | None) -> Iterator[None]:
        """Let :attr:`remaining` and :attr:`progress` refer to at most so many more evaluations."""
        outer = self._first, self._last, self._share_began
        if evaluations is not None:
            wanted = whole_number("evaluations", evaluations, 1)
            self._last = min(self._last, self.evaluations + wanted)
        self._first, self._share_began = self.evaluations, perf_counter()
        try:
            yield
        finally:
            self._first, self._last, self._share_began = outer

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """Lift the time limit and the target, to refine the answer of a run that has ended.

        A run that the user stopped stays stopped.
        """
        ended = self.stop_reason
        if ended not in ("interrupted", "callback"):
            self.stop_reason, self._deadline, self._target = None, math.inf, -math.inf
        try:
            yield
        finally:
            if self.stop_reason in (None, "budget"):
                self.stop_reason = ended

    def _consider_stopping(self) -> None:
        violation, objective = self._best_key
        asked = False
        if self._callback is not None and self._best is not None:
            now = Snapshot(
                evaluations=self.evaluations,
                budget=self.budget,
                seconds=self.seconds,
                x=self._best.x[0].copy(),
                objective=objective,
                violation=violation,
                activity=self._activity,
            )
            asked = bool(self._callback(now))
        if self.stop_reason is not None:
            return
        if violation == 0 and objective <= self._target:
            self.stop_reason = "target"
        elif asked:
            self.stop_reason = "callback"
        elif self.evaluations == self.budget:
            self.stop_reason = "budget"
        elif perf_counter() >= self._deadline:
            self.stop_reason = "time limit"
