"""A search within a search."""

import math
from collections.abc import Callable
from dataclasses import replace
from types import TracebackType

from opfcore._support.typing import Floats
from opfcore.algorithms import Search, Snapshot
from opfcore.problems import Problem
from opfcore.solver._feeder.views import View


class Stage(Search):
    """A search of another problem, on a share of the evaluations and time that ``outer`` has left.

    The outer search is charged for every evaluation, hears of every improvement, and can stop
    this one. So its history, callback and target see only candidates of its own problem. Use it in
    a ``with`` block, and only while ``outer.remaining``.

    :param to_outer: What candidates stand for in the outer problem, unless this is a view of it.
        Their scores differ there, so each improvement costs one more evaluation.
    """

    def __init__(
        self,
        outer: Search,
        problem: Problem,
        share: float = 1.0,
        *,
        start: Floats | None = None,
        to_outer: Callable[[Floats], Floats] | None = None,
    ) -> None:
        seconds = max(share * outer.record.seconds_left, 1e-9)
        super().__init__(
            problem,
            evaluations=None if outer.budget is None else max(1, int(share * outer.remaining)),
            seed=int(outer.rng.integers(2**63)),
            threads=outer.threads,
            time_limit=None if seconds == math.inf else seconds,
            callback=self._report,
            start=start,
        )
        self._outer, self._to_outer = outer, to_outer
        self._charged = 0
        self._reported: object = None

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        handled = super().__exit__(kind, error, traceback)
        if handled:
            self._pass_on_interrupt()
        return handled

    def _pass_on_interrupt(self) -> None:
        self.stop_reason = self._outer.stop_reason = "interrupted"
        if isinstance(self._outer, Stage):
            self._outer._pass_on_interrupt()

    def _report(self, now: Snapshot) -> bool:
        outer, best = self._outer, self.best
        spent, self._charged = now.evaluations - self._charged, now.evaluations
        improved, self._reported = best is not self._reported, best
        if improved and isinstance(self.problem, View):
            whole = replace(best, x=self.problem.to_whole(best.x))
            outer.record.add(whole, spent, self.record.best_terms)
        elif improved and self._to_outer is not None:
            outer.evaluations += spent
            outer.evaluate(self._to_outer(best.x))
        else:
            outer.record.spend(spent)
        return not outer.remaining
