"""Tracing a front point by point, with a solver for one objective.

1. Each term is minimised alone, which gives the ends.
2. Each further point minimises a :class:`~opfcore.nlp.Goal`. The whole solver does that for the
   first few, and on a smooth problem a local solver then moves from point to point.
3. A point that some later point beats at its own goal is solved again from there.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from time import perf_counter

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import Algorithm, Callback, Record, Search, Snapshot
from opfcore.nlp import Goal
from opfcore.problems import Problem, with_objective, with_terms
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.solver._auto import default_budget, obstacle_to_ipopt, run_auto, run_method
from opfcore.solver._front import aims, points
from opfcore.solver._front.continuation import Continuation
from opfcore.solver._front.scalarised import Scalarised
from opfcore.solver._result import Result
from opfcore.solver._solve import AUTO, solve

# An end of the front gives way to a point that is as good in its term and better by this share of
# the span in another.
_WORTH_MOVING = 1e-2
# So many points between the ends get the whole solver, whose searches may find other basins.
_ANCHORS = 3


class _StoppedError(Exception):
    """The run has reached its budget or its time limit, or the user has stopped it."""


class Tracer:
    """Finds up to ``count`` points with ``method``, or with the default solver if that is ``None``.

    ``record`` holds the budget and the time limit of all the points together.
    """

    def __init__(
        self,
        problem: Problem,
        names: tuple[str, ...],
        count: int,
        method: Algorithm | None,
        record: Record,
        *,
        seed: int,
        threads: int | None,
        callback: Callback | None,
    ) -> None:
        self._problem, self._scorer = problem, with_terms(problem, names)
        self._names, self._count, self._method, self._record = names, count, method, record
        self._seed, self._threads, self._callback = seed, threads, callback
        self._label = AUTO if method is None else method.name
        self._found: list[Result] = []
        # The terms of each point found, or inf if it is infeasible.
        self._values = np.empty((0, len(names)))
        self._runs_left = max(count, len(names)) + len(names)
        self._continuation: Continuation | None = None
        self._continued: list[tuple[Goal, Result]] = []

    def trace(self) -> list[Result]:
        """Every point found, whether feasible and undominated or not."""
        try:
            self._trace()
        except _StoppedError:
            pass
        except KeyboardInterrupt:
            if not self._found:
                raise
            self._record.stop_reason = "interrupted"
        return self._found

    def _trace(self) -> None:
        ends = [self._minimise(name) for name in self._names]
        if not any(end.feasible for end in ends):
            return
        ends = [self._tidied(ends, index) for index in range(len(ends))]
        self._found, self._continued = ends, []
        self._values = corners = points.values_of(ends, self._names)
        if points.coincide(corners):
            return
        spans = points.spans_of(corners)
        first: Iterable[Floats] = aims.between_pairs(corners)[: max(self._count - len(ends), 0)]
        if len(ends) == 2:
            first = aims.along_the_line(corners, self._count)
        for number, aim in enumerate(first):
            self._reach(self._goal(aim, spans), whole=number < _ANCHORS)
        if len(ends) > 2:
            self._fill_gaps(spans)
        self._revisit()

    def _minimise(self, name: str) -> Result:
        if self._method is not None:
            return self._search(Goal({name: 0.0}, {name: 1.0}))
        result = solve(
            with_objective(self._problem, {name: 1}),
            evaluations=self._share(),
            seed=self._seed,
            threads=self._threads,
            time_limit=self._seconds_left(),
            callback=self._callback,
        )
        weights = dict(getattr(self._problem, "objective", {}))
        parts = (
            weight * result.terms.get(term, math.inf) for term, weight in weights.items() if weight
        )
        objective = sum(parts, 0.0)
        return self._keep(
            replace(result, objective=objective, weights=weights, prices=None, multipliers=None)
        )

    def _tidied(self, ends: list[Result], index: int) -> Result:
        """The least of one term may be reached in many ways, some needlessly bad for the others."""
        usable = [end for end in ends if end.feasible]
        values = points.values_of(usable, self._names)
        row, spans = values[:, index].argmin(), points.spans_of(values)
        if points.coincide(values):
            return usable[row]
        others = np.arange(len(ends)) != index
        other = self._reach(self._goal(values.min(axis=0) + aims.IGNORED * spans * others, spans))
        gain = (values[row] - points.values_of([other], self._names)[0]) / spans
        better = gain[index] > -points.SAME_POINT and gain.max() > _WORTH_MOVING
        return other if other.feasible and better else usable[row]

    def _fill_gaps(self, spans: Floats) -> None:
        """Aims that lead to no new point are made up for only where they cost little."""
        gaps, most = aims.Gaps(), self._count * (2 if self._continued else 1)
        while len(self._found) < most:
            values = self._values[np.isfinite(self._values).all(axis=1)]
            values = values[points.distinct_rows(values)]
            wanted = min(len(values) // 3 + 1, self._count - len(values), most - len(self._found))
            if not (chosen := gaps.widest(values, wanted)):
                return
            for aim in chosen:
                self._reach(self._goal(aim, spans))

    def _revisit(self) -> None:
        for goal, result in tuple(self._continued):
            misses = self._misses(goal)
            if misses.min() < goal.value_of(result) - points.SAME_POINT:
                row = next(row for row, one in enumerate(self._found) if one is result)
                del self._found[row]
                self._values = np.delete(self._values, row, axis=0)
                self._reach(goal)

    def _reach(self, goal: Goal, *, whole: bool = False) -> Result:
        return (None if whole else self._continue(goal)) or self._search(goal)

    def _continue(self, goal: Goal) -> Result | None:
        problem, began = self._problem, perf_counter()
        if self._method or not isinstance(problem, OptimalPowerFlow):
            return None
        if obstacle_to_ipopt(problem, goal):
            return None
        if self._continuation is None:
            self._continuation = Continuation(problem, self._record.may_iterate, goal)
        if not self._continuation.applies:
            return None
        audit = self._continuation.solve(goal, self._found[self._misses(goal).argmin()])
        if audit is None:
            return None
        seconds = perf_counter() - began
        now = Snapshot(
            evaluations=1,
            budget=1,
            seconds=seconds,
            x=problem.encode(audit.controls),
            objective=goal.value_of(audit),
            violation=0.0,
        )
        asked = self._callback is not None and self._callback(now)
        result = points.as_result(
            problem,
            audit,
            algorithm=AUTO,
            seed=self._seed,
            evaluations=1,
            seconds=seconds,
            stage="the local solver from a neighbouring point of the front",
            stopped="callback" if asked else "finished",
        )
        self._continued.append((goal, result))
        return self._keep(result)

    def _search(self, goal: Goal) -> Result:
        problem, method = self._problem, self._method
        budget = self._share() or default_budget(problem, method, timed=False, goal=goal)
        # The best for this goal first, in case the budget does not cover them all.
        known = [self._found[row] for row in np.argsort(self._misses(goal), kind="stable")]
        search = Search(
            Scalarised(self._scorer, goal),
            evaluations=budget,
            seed=self._seed,
            threads=self._threads,
            time_limit=self._seconds_left(),
            callback=self._callback,
            start=[result for result in known if result.feasible],
        )
        if method is None:
            answer = run_auto(search, problem, agreeing=1, goal=goal)
        else:
            answer = run_method(search, method, refine=False)
        return self._keep(answer.as_result(problem, search, self._label))

    def _keep(self, result: Result) -> Result:
        """Enter a point, and end the tracing if its run was stopped or nothing is left for more."""
        row = np.where(result.feasible, points.values_of([result], self._names), np.inf)
        self._found, self._values = [*self._found, result], np.vstack([self._values, row])
        self._runs_left -= 1
        self._record.spend(result.evaluations)
        if result.stopped == "interrupted":
            raise KeyboardInterrupt
        if result.stopped == "callback":
            self._record.stop_reason = "callback"
        if self._record.stop_reason:
            raise _StoppedError
        return result

    def _goal(self, aim: Floats, spans: Floats) -> Goal:
        return Goal(*(dict(zip(self._names, part.tolist(), strict=True)) for part in (aim, spans)))

    def _misses(self, goal: Goal) -> Floats:
        """The value of a goal at each point found."""
        return goal.value(dict(zip(self._names, self._values.T, strict=True)))

    def _share(self) -> int | None:
        """The next run's part of the budget, if there is a budget."""
        if self._record.budget is None:
            return None
        return max(self._record.remaining // max(self._runs_left, 1), 1)

    def _seconds_left(self) -> float | None:
        left = self._record.seconds_left
        return None if left == math.inf else max(left, 1e-9)
