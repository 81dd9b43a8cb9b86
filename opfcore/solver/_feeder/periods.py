"""The feeder's own search, with every plan scored over several periods."""

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import Search
from opfcore.problems.feeder import FeederProblem
from opfcore.problems.periods import MultiPeriodProblem
from opfcore.solver._feeder.local import LocalSearch
from opfcore.solver._feeder.memetic import descend, evolve
from opfcore.solver._feeder.stage import Stage
from opfcore.solver._feeder.views import Plans, View


def search_over_periods(
    search: Search, problem: MultiPeriodProblem, share: float, *, devices: bool
) -> None:
    """Go on from the best point so far, on a share of what is left.

    Without ``devices``, only the switches move. ``problem`` is that of the search, or one with the
    same variables and fewer periods.
    """
    if problem is not search.problem:
        with Stage(search, problem, share, to_outer=lambda candidates: candidates) as reduced:
            reduced.evaluate(search.best.x)
            if reduced.remaining:
                search_over_periods(reduced, problem, 1.0, devices=devices)
        return
    view = _PlansOverPeriods(problem, search.best.x[0])
    free = slice(0, len(view.lower)) if devices else view.plain._layout.picks
    with Stage(search, view, share) as stage:
        start = stage.evaluate(view.from_whole(search.best.x))
        (evolve if devices else descend)(stage, LocalSearch(view.plain, free, stage.rng), start)


class _PlansOverPeriods(View):
    """Plans of a single period. What is chosen per period stays as it is in one candidate."""

    def __init__(self, whole: MultiPeriodProblem, held: Floats) -> None:
        super().__init__(whole)
        assert isinstance(whole._plain, FeederProblem)
        self.plain, self._plans = whole._plain, Plans(whole._plain)
        self._held, self._once = held, whole._schedule.once
        self.lower, self.upper, self.step = self._plans.lower, self._plans.upper, self._plans.step

    def to_whole(self, rows: Floats) -> Floats:
        candidates = np.tile(self._held, (len(rows), 1))
        candidates[:, : len(self._once)] = self._plans.to_whole(rows)[:, self._once]
        return candidates

    def from_whole(self, rows: Floats) -> Floats:
        plain = np.tile(self.plain.nominal, (len(rows), 1))
        plain[:, self._once] = rows[:, : len(self._once)]
        return self._plans.from_whole(plain)
