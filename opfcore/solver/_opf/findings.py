"""The audited points of a run, its distinct local optima, and the words for its stages."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import Population, Search
from opfcore.nlp import Checked, Refiner, limit_multipliers, nodal_prices
from opfcore.problems import with_flat_start_note
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.solver._answer import Answer, distinct_optima, in_words, is_same_value


class Findings:
    def __init__(self, problem: OptimalPowerFlow, search: Search, refiner: Refiner) -> None:
        self._problem, self._search, self._refiner = problem, search, refiner
        self._found: list[Checked] = []
        self.stages: list[str] = []

    @property
    def optima(self) -> list[Checked]:
        """The feasible local optima, best first. One that was reached twice is there twice."""
        return sorted((one for one in self._found if one.optimal), key=lambda one: one.rank)

    def optimum_of(self, value: float) -> Checked | None:
        """The known optimum that has about this value."""
        return next((one for one in self.optima if is_same_value(one.objective, value)), None)

    def keep(self, checked: Checked) -> None:
        """Enter an audited point in the search's record, as one evaluation."""
        self._found.append(checked)
        problem = self._problem
        names = problem.constraint_names
        broken = np.zeros((1, len(names)))
        for check in checked.audit.violations:
            broken[0, names.index(check.kind) if check.kind in names else 0] += check.excess_pu
        scores = np.array([checked.objective]), np.array([checked.violation])
        known = checked.audit.terms
        terms = {name: np.array([known[name]]) for name in problem.objective if name in known}
        self._search.record.add(Population(checked.candidate[None], *scores, broken), 1, terms)

    def keep_unsolved(self, candidate: Floats) -> None:
        """Enter a point without scores, so that the run can be stopped before it has a real one."""
        worst, names = np.full(1, np.inf), self._problem.constraint_names
        broken = np.full((1, len(names)), np.inf)
        self._search.record.add(Population(candidate[None], worst, worst, broken), 0)

    def end_stage(self, stage: str, checked: Checked | None, remark: str = "") -> None:
        """A stage of the local solver, which ended at ``checked`` or found nothing."""
        rank = (math.inf, math.inf) if checked is None else checked.rank
        self._search.record.end_stage(stage, rank)
        outcome = "no optimum" if checked is None else in_words(*rank)
        solution = None if checked is None else checked.solution
        ended = None if solution is None else solution.iterate
        if ended is not None and not ended.converged and ended.status != "feasible":
            outcome += f", not converged ({ended.status})"
        self.stages.append(f"{stage} ({self._refiner.effort()}): {outcome}{remark}")

    def end_search(self, stage: str, effort: str, leader: Population) -> None:
        """A stage whose outcome is known by its scores."""
        found = leader.violation.item(0), leader.objective.item(0)
        self._search.record.end_stage(stage, found)
        self.stages.append(f"{stage} ({effort}): {in_words(*found)}")

    def answer(self, check: Callable[[], Checked], *, priced: bool) -> Answer:
        """``check`` audits the search's best point, if that has not been done."""
        refiner, found, searched = self._refiner, self._found, self._search.best.x[0]
        if not any(np.array_equal(one.candidate, searched) for one in found):
            found = [*found, check()]
        best = min(found, key=lambda one: one.rank)
        audit, stages = with_flat_start_note(best.audit), tuple(self.stages)
        if refiner.in_conflict and not audit.feasible:
            conflict = refiner.conflict(audit)
            audit, stages = replace(audit, notes=(*audit.notes, conflict)), (*stages, conflict)
        if refiner.outages:
            held = f"{len(refiner.outages)} of {len(refiner.problem.outages)}"
            stages += (f"{held} outages in the smooth model, and all in every audit",)
        optima = distinct_optima(one.audit for one in self.optima)
        same = self.optimum_of(best.objective)
        solution = None if same is None else same.solution
        prices = nodal_prices(solution) if solution is not None and priced else None
        if solution is None or prices is None:
            return Answer(audit, stages, optima=optima)
        return Answer(audit, stages, prices, limit_multipliers(solution, best.audit), optima)
