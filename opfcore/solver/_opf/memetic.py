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
from contextlib import suppress

import numpy as np

from opfcore._support.errors import InputError, MissingExtraError
from opfcore._support.typing import Floats
from opfcore.algorithms import Algorithm, Population, Search
from opfcore.flow import has_solution
from opfcore.nlp import (
    Checked,
    Differences,
    Goal,
    LocalSolver,
    Point,
    Refiner,
    Solution,
    Spans,
    Trust,
    cross_borders,
    round_off,
    search_neighbourhood,
    search_sites,
    untraceable_parts,
)
from opfcore.problems import Audit
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.relaxation import relax
from opfcore.solver._answer import Answer, is_same_value
from opfcore.solver._opf.evolution import evolve
from opfcore.solver._opf.findings import Findings
from opfcore.solver._opf.starts import Starts
from opfcore.solver._opf.valleys import redispatched

# From these sizes in buses, a smooth problem, and then any problem, gets no further starts.
_LARGE, _HUGE = 100, 1000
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
        weighted = [name for name, weight in problem.objective.items() if weight]
        untraced = untraceable_parts(problem, weighted) if goal is None else {}
        self._differences = Differences(problem, untraced, search.threads) if untraced else None
        smooth_part = problem if self._differences is None else self._differences.smooth_part
        self._refiner = Refiner(smooth_part, search.record.may_iterate, goal, local_solver)
        self._refiner.threads = search.threads
        self._refiner.report = search.record.report
        self._findings = Findings(problem, search, self._refiner)
        self._findings.stages += [f"finite differences, as {why}" for why in untraced.values()]
        self._buses = len(problem.network.buses)
        self._bound = -math.inf
        # Values in the smooth part, and where finite differences led from each.
        self._refined: list[tuple[float, Checked]] = []

    def solve(self, method: Algorithm, searches: int, patience: int) -> Answer:
        """Run the stages that suit the problem.

        The budget is shared among ``searches``, which end once ``patience`` in a row add nothing.
        The other stages go on longer with more patience, too.
        """
        search = self._search
        with search:
            given = search.evaluate(search.starts) if len(search.starts) else None
            if self._buses < _HUGE:
                search.evaluate(self._problem.nominal[None])
            else:
                self._findings.keep_unsolved(self._problem.lower)
            if given is not None:
                self._refine("the given start", _leader(given).x[0])
            self._from_flat_start()
            if self._buses >= _HUGE and not self._findings.optima and self._go_on():
                search.evaluate(self._problem.nominal[None])
            if not self._is_feasible():
                self._lessen_violation()
            elif not self._findings.optima:
                self._refine("the best point so far", search.best.x[0], persist=True)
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
            unsolved = not self._is_feasible() and not self._is_hopeless()
            if unsolved and self._buses < _HUGE and search.remaining:
                self._search_once(method, searches, start=search.best)
        return self._answer()

    def refine(self, stage: str) -> Answer:
        """Refine the best point of a search that has ended. Its discrete settings stay."""
        search = self._search
        self._findings.stages.append(stage)
        search.record.end_stage(stage)
        with search.record.overtime(), search:
            self._refine("its answer", search.best.x[0], persist=True)
        return self._answer()

    def _go_on(self) -> bool:
        return not self._is_hopeless() and self._search.record.may_iterate()

    def _is_hopeless(self) -> bool:
        """Whether no controls withstand the outages, of which every further try would take long."""
        return self._refiner.in_conflict and not self._findings.optima

    def _is_hurried(self) -> bool:
        """Whether a time limit may end the run within one solve."""
        return self._search.record.seconds_left < math.inf and self._buses >= _HUGE

    def _answer(self) -> Answer:
        return self._findings.answer(
            self._check_best, priced=self._goal is None and self._is_exact()
        )

    def _is_exact(self) -> bool:
        """Whether the smooth model has held all that matters, without finite differences."""
        return self._differences is None or not self._differences.were_needed

    def _check(self, candidate: Floats) -> Checked:
        if self._differences is None:
            return self._refiner.check(candidate)
        return self._differences.check(self._refiner, candidate, None)

    def _check_best(self) -> Checked:
        """Audit the search's best point, or the nominal one if none has had a load flow."""
        search, candidate = self._search, self._search.best.x[0]
        if search.best.violation[0] < math.inf:
            return self._check(candidate)
        if search.record.seconds_left < 0:
            # An audit would try every start of the load flow, for many seconds on a large network.
            audit = Audit(
                controls=self._problem.decode(candidate),
                converged=False,
                objective=math.inf,
                terms={},
                notes=("The time ran out before any controls with a load flow were found.",),
                _description=self._problem._description,
            )
            return Checked(candidate, audit, math.inf)
        return self._check(self._problem.nominal)

    def _keep(self, checked: Checked) -> Checked:
        """Enter a point of the smooth model, refined further where parts are missing from that."""
        if self._differences is not None:
            done = (
                after for before, after in self._refined if is_same_value(before, checked.objective)
            )
            if not checked.optimal or (after := next(done, None)) is None:
                after = self._differences.refine(self._refiner, checked)
                self._refined.append((checked.objective, after))
            checked = after
        self._findings.keep(checked)
        return checked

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
        return self._buses < (_HUGE if rugged or not self._findings.optima else _LARGE)

    def _from_flat_start(self) -> None:
        start = self._refiner.model().flat_start() if self._go_on() else None
        trusts: tuple[Trust, ...] = ("cold", "patient")
        if start is not None and self._is_hurried() and (feasible := self._secure_feasible(start)):
            start, trusts = feasible, ("near", *trusts)
        if start is not None and self._go_on():
            self._descend("from a flat start", start, trusts, relaxed=True)

    def _secure_feasible(self, start: Point) -> Point | None:
        """The way to an optimum is feasible only near its end, which the time may not reach."""
        if not self._go_on():
            return None
        refiner = self._refiner
        relaxed = (None,) * len(refiner.model().choices)
        found = refiner.solve(start, relaxed, "feasible", persist=False)
        self._findings.end_stage(f"{refiner.name} to a feasible point", self._keep_in_haste(found))
        return found if found.iterate.status == "feasible" else None

    def _keep_in_haste(self, point: Solution) -> Checked | None:
        checked = self._check_in_haste(point)
        return None if checked is None else self._keep(checked)

    def _check_in_haste(self, point: Solution) -> Checked | None:
        """Audit a point from its own voltages alone, since other starts can fail slowly."""
        problem = self._problem
        controls, network = problem.decode(point.candidate), problem._layout.apply(point.candidate)
        buses = network.buses.replace(vm=point.vm, va=np.degrees(point.va))
        if not has_solution(network.replace(buses=buses)):
            return None
        audit = problem.audit(controls, start=point.voltage)
        value = audit.objective if self._goal is None else self._goal.value_of(audit)
        return Checked(point.candidate, audit, value, point)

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
                        checked = self._keep(self._settle(solution))
                        # Where a start also draws sites or fuels, only a better optimum is news.
                        if all_relaxed or any(checked is one for one in findings.optima[:1]):
                            idle = 0
                    reached.append(checked)
        best = min(reached, key=lambda one: one.rank, default=None)
        findings.end_stage(f"{refiner.name} from {count} random starts", best)
        return len(values)

    def _from_relaxation(self, starts: Starts) -> None:
        """Nothing happens where the problem has no relaxation, or Clarabel is not installed."""
        with suppress(InputError, MissingExtraError):
            model, outcome = relax(
                self._problem, "auto" if self._buses < _LARGE else "cone", self._go_on
            )
            self._bound = outcome.bound
            if outcome.bound == math.inf:
                self._findings.stages.append("the relaxation proves that no point is feasible")
            elif outcome.bound > -math.inf and self._go_on():
                start = starts.at(*model.state_at(outcome.x))
                remark = f", and none can be below {outcome.bound:.9g}"
                self._descend("from the relaxation", start, ("near",), relaxed=True, remark=remark)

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
            self._refine("its answer", leader.x[0])

    def _refine(self, source: str, candidate: Floats, *, persist: bool = False) -> None:
        if self._go_on() and not self._is_exact():
            refined = self._keep(self._check(candidate))
            self._findings.end_stage(f"{self._refiner.name} from {source}", refined)
        elif self._go_on():
            start = self._refiner.point_at(self._refiner.check(candidate))
            trusts: tuple[Trust, ...] = ("near", "cold", "patient") if persist else ("near",)
            self._descend(f"from {source}", start, trusts)

    def _descend(
        self,
        stage: str,
        start: Point,
        trusts: tuple[Trust, ...],
        *,
        relaxed: bool = False,
        elastic: bool = False,
        remark: str = "",
    ) -> Checked | None:
        """Try each of ``trusts`` until one gives a local optimum. ``None`` if time runs out."""
        refiner, found = self._refiner, []
        for trust in trusts:
            model = refiner.model(elastic=elastic)
            setting = (None,) * len(model.choices) if relaxed else model.nearest_setting(start)
            # One more start that fails is no loss, and is not worth the time of Ipopt.
            persist = trusts != ("near",)
            solution = refiner.solve(start, setting, trust, elastic=elastic, persist=persist)
            if not solution.iterate.converged and self._search.record.seconds_left < 0:
                self._findings.end_stage(f"{refiner.name} {stage}", self._keep_in_haste(solution))
                return None
            found.append(self._settle(solution))
            hopeless = trust == "cold" and solution.iterate.infeasible
            if found[-1].optimal or hopeless or not self._go_on():
                break
        best = self._keep(min(found, key=lambda one: one.rank))
        self._findings.end_stage(f"{refiner.name} {stage}", best, remark)
        return best

    def _settle(self, solution: Solution) -> Checked:
        """Fix the choices that are still relaxed, and audit the outcome."""
        refiner = self._refiner
        if None in solution.setting:
            solution = round_off(refiner, refiner.secure(solution))
        solution = cross_borders(refiner, solution)
        hasty = self._is_hurried() and not self._problem.outages and self._differences is None
        return (self._check_in_haste(solution) if hasty else None) or refiner.confirm(solution)

    def _lessen_violation(self) -> None:
        if not self._go_on():
            return
        stage, start = "on the violation alone", self._refiner.model().flat_start()
        least = self._descend(stage, start, ("patient",), relaxed=True, elastic=True)
        if least is None:
            return
        if not least.audit.feasible:
            least = self._search_sites(least)
        if not least.audit.feasible and self._refiner.model().choices:
            least = self._improve(least)
        if least.audit.feasible:
            self._refine("that point", least.candidate, persist=True)

    def _search_sites(self, best: Checked) -> Checked:
        search = self._search
        if self._go_on() and self._is_exact() and self._refiner.model().controls.indicators:
            for found in search_sites(self._refiner, best, search.rng, search.threads):
                found = self._keep(found)
                best = min(best, found, key=lambda one: one.rank)
            self._findings.end_stage("search over the devices' sites", best)
        return best

    def _has_settings_to_improve(self) -> bool:
        known = self._findings.optima and self._is_exact()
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
            pg = None if centre is None else redispatched(centre, _LOSS_ERROR * (idle - 1), rng)
            if centre is not None and pg is not None:
                start = starts.at(centre.vm, centre.va, pg, centre.candidate)
                setting = refiner.model().nearest_setting(start)
                found = self._keep(
                    self._settle(refiner.solve(start, setting, "near", persist=False))
                )
                if (
                    found.optimal
                    and found.rank < best.rank
                    and not is_same_value(found.objective, best.objective)
                ):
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
            self._keep(refiner.confirm(better))
        findings.end_stage("evolution of the discrete settings", findings.optima[0])

    def _improve(self, best: Checked) -> Checked:
        if self._go_on() and self._is_exact():
            allowed = _ITERATIONS_PER_CHOICE * (len(self._refiner.model().choices) + 2)
            allowed = min(allowed, _MOST_ITERATIONS * _HUGE // max(self._buses, _HUGE))
            for better in search_neighbourhood(self._refiner, best, allowed):
                best = min(best, self._keep(better), key=lambda one: one.rank)
            self._findings.end_stage("neighbourhood search over the discrete settings", best)
        return best


def _leader(population: Population) -> Population:
    return population[np.lexsort((population.objective, population.violation))[:1]]
