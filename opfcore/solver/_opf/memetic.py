"""A memetic search: many starts and evolution, with every member refined by the local solver.

1. The smooth model is solved from a flat start, with steps and zones relaxed and then rounded. If
   that is infeasible, the violation is minimised instead. Devices then move to better sites, and
   an economic dispatch proposes the generators' valleys. A large smooth problem ends here.
2. It is solved from random voltages and angles, until new optima stop appearing.
3. If there are several optima, or none, the convex relaxation gives a start and a lower bound. An
   optimum that meets the bound ends the run.
4. Independent evolutionary searches over the controls are each refined.
5. The discrete settings evolve, and those of the best point are searched one and two at a time.

Effort is counted in evaluations and iterations, never in seconds, so a seed repeats its run.
"""

import math

import numpy as np

from opfcore._support.errors import InputError, MissingExtraError
from opfcore.algorithms import Algorithm, Population, Search
from opfcore.nlp import (
    Checked,
    Goal,
    LocalSolver,
    Spans,
    search_neighbourhood,
    search_sites,
)
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.relaxation import relax
from opfcore.solver._answer import Answer, is_same_value
from opfcore.solver._opf.descent import HUGE, Descent
from opfcore.solver._opf.evolution import evolve
from opfcore.solver._opf.starts import Starts
from opfcore.solver._opf.valleys import redispatched

# From this size in buses a smooth problem gets no further starts, and from HUGE no problem does.
_LARGE = 100
# From this size, the semidefinite relaxation can take longer than all the rest.
_SEMIDEFINITE = 64
_LEAST_SEARCH = 1000
_ITERATIONS_PER_CHOICE, _MOST_ITERATIONS = 80, 1500
# Random starts end after this many in a row without a new optimum: about 900 over the buses.
_IDLE_START_BUSES, _FEWEST_IDLE_STARTS, _MOST_IDLE_STARTS = 900, 8, 96
_STARTS_AT_ONCE = 8
# The iterations of the evolution, times the buses.
_EVOLUTION_WORK = 400_000
# An optimum that lies this near to the lower bound, as a share, counts as the global one.
_CLOSED_GAP = 1e-5
# With fewer generators that have valleys, moves of one or two at a time are enough.
_MANY_VALLEYS = 3
# How far the demand of a dispatch is varied, as a share, since it knows the loss only roughly.
_LOSS_ERROR = 1e-3


class Memetic:
    """The local solver at work within a search, which keeps the history and the reasons to stop.

    With a ``goal``, the search's own problem must have that goal as its objective.
    """

    def __init__(
        self,
        problem: OptimalPowerFlow,
        search: Search,
        goal: Goal | None = None,
        local_solver: LocalSolver = "auto",
    ) -> None:
        self._problem, self._search, self._goal = problem, search, goal
        self._descent = descent = Descent(problem, search, goal, local_solver)
        self._refiner, self._findings = descent.refiner, descent.findings
        self._go_on = descent.go_on
        self._buses = len(problem.network.buses)
        self._bound = -math.inf

    def solve(self, method: Algorithm, searches: int, patience: int) -> Answer:
        """Run the stages that suit the problem.

        The budget is shared among ``searches``, which end once ``patience`` in a row add nothing.
        The other stages go on longer with more patience, too.
        """
        search = self._search
        with search:
            given = search.evaluate(search.starts) if len(search.starts) else None
            if self._buses < HUGE:
                search.evaluate(self._problem.nominal[None])
            else:
                self._findings.keep_unsolved(self._problem.lower)
            if given is not None:
                self._descent.refine("the given start", _leader(given).x[0])
            self._descent.from_flat_start()
            if self._buses >= HUGE and not self._findings.optima and self._go_on():
                search.evaluate(self._problem.nominal[None])
            if not self._is_feasible():
                self._lessen_violation()
            elif not self._findings.optima:
                self._descent.refine("the best point so far", search.best.x[0], persist=True)
            if self._findings.optima:
                self._search_sites(self._findings.optima[0])
            if search.remaining:
                self._redispatch(patience)
            if self._is_worth_exploring():
                self._explore(patience)
                self._search_and_refine(method, searches, patience)
                self._evolve(patience)
            if self._has_settings_to_improve():
                self._improve(self._findings.optima[0])
            unsolved = not self._is_feasible() and not self._descent.is_hopeless()
            if unsolved and self._buses < HUGE and search.remaining:
                self._search_once(method, searches, start=search.best)
        return self._descent.answer()

    def refine(self, stage: str) -> Answer:
        """Refine the best point of a search that has ended. Its discrete settings stay."""
        search = self._search
        self._findings.stages.append(stage)
        search.record.end_stage(stage)
        with search.record.overtime(), search:
            self._descent.refine("its answer", search.best.x[0], persist=True)
        return self._descent.answer()

    def _is_feasible(self) -> bool:
        return bool(self._search.best.violation[0] == 0)

    def _can_improve(self) -> bool:
        """Whether the run goes on, and the lower bound leaves room for a better point."""
        optima = self._findings.optima
        best = optima[0].objective if optima else math.inf
        closed = optima and best - self._bound <= _CLOSED_GAP * abs(best)
        return not closed and self._bound < math.inf and self._go_on()

    def _is_worth_exploring(self) -> bool:
        """With two evaluations or fewer, the user asks for the local solver alone."""
        if not self._go_on() or not self._search.remaining:
            return False
        model = self._refiner.model()
        rugged = bool(model.choices or model.terms.rugged)
        return self._buses < (HUGE if rugged or not self._findings.optima else _LARGE)

    def _explore(self, patience: int) -> None:
        starts = Starts(self._refiner.model(), self._search.rng)
        distinct = self._from_random_starts(starts, patience)
        if (distinct > 1 or not self._findings.optima) and self._goal is None and self._go_on():
            self._from_relaxation(starts)

    def _from_random_starts(self, starts: Starts, patience: int) -> int:
        """Returns the number of distinct optima of the model with its discrete choices relaxed."""
        refiner, findings = self._refiner, self._findings
        enough = np.clip(_IDLE_START_BUSES // self._buses, _FEWEST_IDLE_STARTS, _MOST_IDLE_STARTS)
        enough = enough * min(patience, 3) // 3
        values: list[float] = []
        reached: list[Checked] = []
        count = idle = 0
        all_relaxed = all(choice.relaxable for choice in refiner.model().choices)
        while idle < enough and count < 4 * enough and self._go_on():
            points = [starts.random() for _ in range(_STARTS_AT_ONCE)]
            if count == 0:
                points[0] = starts.of_the_case()
            relaxed = (None,) * len(refiner.model().choices)
            tasks = [(point, relaxed) for point in points]
            for solution in refiner.solve_all(tasks, "cold", self._search.threads):
                count, idle, value = count + 1, idle + 1, solution.iterate.objective
                if solution.iterate.converged and not any(is_same_value(value, v) for v in values):
                    values.append(value)
                    if (checked := findings.optimum_of(value)) is None:
                        checked = self._descent.keep(self._descent.settle(solution))
                        # Where a start also draws sites or fuels, only a better optimum is news.
                        if all_relaxed or any(checked is one for one in findings.optima[:1]):
                            idle = 0
                    reached.append(checked)
        best = min(reached, key=lambda one: one.rank, default=None)
        findings.end_stage(f"{refiner.name} from {count} random starts", best)
        return len(values)

    def _from_relaxation(self, starts: Starts) -> None:
        """Nothing happens where the problem has no relaxation, or Clarabel is not installed."""
        small = self._buses < _SEMIDEFINITE
        try:
            model, outcome = relax(self._problem, "auto" if small else "cone", self._go_on)
        except (InputError, MissingExtraError):
            return
        self._bound = outcome.bound
        if outcome.bound == math.inf:
            self._findings.stages.append("the relaxation proves that no point is feasible")
        elif outcome.bound > -math.inf and self._go_on():
            start = starts.at(*model.state_at(outcome.x))
            remark = f", and none can be below {outcome.bound:.9g}"
            self._descent.descend(
                "from the relaxation", start, ("near",), relaxed=True, remark=remark
            )

    def _search_and_refine(self, method: Algorithm, searches: int, patience: int) -> None:
        """Where the local solver fails on a feasible problem, one search gets the whole budget."""
        search, idle = self._search, 0
        if self._is_feasible() and not self._findings.optima and search.remaining:
            self._search_once(method, 1, start=search.best)
        while idle < patience and search.remaining and self._can_improve():
            before = search.best.violation.item(0), search.best.objective.item(0)
            self._search_once(method, searches)
            after = search.best.violation.item(0), search.best.objective.item(0)
            idle = idle + 1 if all(map(is_same_value, before, after)) else 0

    def _search_once(
        self, method: Algorithm, searches: int, start: Population | None = None
    ) -> None:
        """While all is infeasible, the local solver has tried already, and would fail again."""
        search, used = self._search, self._search.evaluations
        share = min(max((search.budget or 0) // searches, _LEAST_SEARCH), search.remaining)
        # One evaluation is left for the refined point.
        leader = _leader(search.run(method, evaluations=max(share - 1, 1), start=start))
        self._findings.end_search(method.name, f"{search.evaluations - used:,} evaluations", leader)
        if self._is_feasible():
            self._descent.refine("its answer", leader.x[0])

    def _lessen_violation(self) -> None:
        if not self._go_on():
            return
        stage, start = "on the violation alone", self._refiner.model().flat_start()
        least = self._descent.descend(stage, start, ("patient",), relaxed=True, elastic=True)
        if least is None:
            return
        if not least.audit.feasible:
            least = self._search_sites(least)
        if not least.audit.feasible and self._refiner.model().choices:
            least = self._improve(least)
        if least.audit.feasible:
            self._descent.refine("that point", least.candidate, persist=True)

    def _search_sites(self, best: Checked) -> Checked:
        search = self._search
        if self._go_on() and self._descent.is_exact() and self._refiner.model().controls.indicators:
            for found in search_sites(self._refiner, best, search.rng, search.threads):
                found = self._descent.keep(found)
                best = min(best, found, key=lambda one: one.rank)
            self._findings.end_stage("search over the devices' sites", best)
        return best

    def _has_settings_to_improve(self) -> bool:
        known = self._findings.optima and self._descent.is_exact()
        return bool(known and self._refiner.model().choices) and self._can_improve()

    def _redispatch(self, patience: int) -> None:
        refiner, findings, rng = self._refiner, self._findings, self._search.rng
        if self._goal is not None or not self._has_settings_to_improve():
            return
        if sum(isinstance(choice, Spans) for choice in refiner.model().choices) < _MANY_VALLEYS:
            return
        starts, idle = Starts(refiner.model(), rng), 0
        while idle < patience and self._can_improve():
            best, idle = findings.optima[0], idle + 1
            centre = best.solution
            error = _LOSS_ERROR * (idle - 1)
            pg = None if centre is None else redispatched(centre, error, rng, self._go_on)
            if centre is not None and pg is not None:
                start = starts.at(centre.vm, centre.va, pg, centre.candidate)
                setting = refiner.model().nearest_setting(start)
                self._descent.keep(
                    self._descent.settle(refiner.solve(start, setting, "near", persist=False))
                )
                if not is_same_value(findings.optima[0].objective, best.objective):
                    idle = 0
        findings.end_stage("valleys from an economic dispatch", findings.optima[0])

    def _evolve(self, patience: int) -> None:
        refiner, findings, search = self._refiner, self._findings, self._search
        if not self._has_settings_to_improve():
            return
        founders = [one.solution for one in findings.optima if one.solution is not None]
        generations = min(patience, 3) * min(max(len(refiner.model().choices) // 4, 2), 6)
        allowed = _EVOLUTION_WORK * min(patience, 3) // 3 // max(self._buses, 20)
        for better in evolve(
            refiner, founders, search.rng, search.threads, patience=generations, iterations=allowed
        ):
            self._descent.keep(refiner.confirm(better))
        findings.end_stage("evolution of the discrete settings", findings.optima[0])

    def _improve(self, best: Checked) -> Checked:
        if self._go_on() and self._descent.is_exact():
            allowed = _ITERATIONS_PER_CHOICE * (len(self._refiner.model().choices) + 2)
            allowed = min(allowed, _MOST_ITERATIONS * HUGE // max(self._buses, HUGE))
            for better in search_neighbourhood(self._refiner, best, allowed):
                best = min(best, self._descent.keep(better), key=lambda one: one.rank)
            self._findings.end_stage("neighbourhood search over the discrete settings", best)
        return best


def _leader(population: Population) -> Population:
    return population[np.lexsort((population.objective, population.violation))[:1]]
