"""The way from one start to an audited local optimum, which every stage of the search takes."""

import math

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import Search
from opfcore.flow import has_solution
from opfcore.nlp import (
    Checked,
    Differences,
    Goal,
    LocalSolver,
    Point,
    Refiner,
    Solution,
    Trust,
    cross_borders,
    round_off,
    untraceable_parts,
)
from opfcore.problems import Audit
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.solver._answer import Answer, is_same_value
from opfcore.solver._opf.findings import Findings

#: From this size in buses, a single solve or a load flow that fails takes a noticeable time.
HUGE = 1000


class Descent:
    """Solves from starts, and enters what it finds in the record of a search."""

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
        self.refiner = Refiner(smooth_part, search.record.may_iterate, goal, local_solver)
        self.refiner.threads = search.threads
        self.refiner.report = search.record.report
        self.findings = Findings(problem, search, self.refiner)
        self.findings.stages += [f"finite differences, as {why}" for why in untraced.values()]
        self._buses = len(problem.network.buses)
        # Values in the smooth part, and where finite differences led from each.
        self._refined: list[tuple[float, Checked]] = []

    def go_on(self) -> bool:
        return not self.is_hopeless() and self._search.record.may_iterate()

    def is_hopeless(self) -> bool:
        """Whether no controls withstand the outages, of which every further try would take long."""
        return self.refiner.in_conflict and not self.findings.optima

    def answer(self) -> Answer:
        return self.findings.answer(self._check_best, priced=self._goal is None and self.is_exact())

    def is_exact(self) -> bool:
        """Whether the smooth model has held all that matters, without finite differences."""
        return self._differences is None or not self._differences.were_needed

    def from_flat_start(self) -> None:
        start = self.refiner.model().flat_start() if self.go_on() else None
        trusts: tuple[Trust, ...] = ("cold", "patient")
        if start is not None and self._is_hurried() and (feasible := self._secure_feasible(start)):
            start, trusts = feasible, ("near", *trusts)
        if start is not None and self.go_on():
            self.descend("from a flat start", start, trusts, relaxed=True)

    def refine(self, source: str, candidate: Floats, *, persist: bool = False) -> None:
        if self.go_on() and not self.is_exact():
            refined = self.keep(self._check(candidate))
            self.findings.end_stage(f"{self.refiner.name} from {source}", refined)
        elif self.go_on():
            start = self.refiner.point_at(self.refiner.check(candidate))
            trusts: tuple[Trust, ...] = ("near", "cold", "patient") if persist else ("near",)
            self.descend(f"from {source}", start, trusts)

    def descend(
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
        refiner = self.refiner
        found: list[Checked] = []
        for trust in trusts:
            model = refiner.model(elastic=elastic)
            setting = (None,) * len(model.choices) if relaxed else model.nearest_setting(start)
            # One more start that fails is no loss, and is not worth the time of Ipopt.
            persist = trusts != ("near",)
            solution = refiner.solve(start, setting, trust, elastic=elastic, persist=persist)
            if not solution.iterate.converged and self._search.record.seconds_left < 0:
                if found:
                    break
                self.findings.end_stage(f"{refiner.name} {stage}", self._keep_in_haste(solution))
                return None
            found.append(self.settle(solution))
            hopeless = trust == "cold" and solution.iterate.infeasible
            if found[-1].optimal or hopeless or not self.go_on():
                break
        best = self.keep(min(found, key=lambda one: one.rank))
        self.findings.end_stage(f"{refiner.name} {stage}", best, remark)
        return best

    def settle(self, solution: Solution) -> Checked:
        """Fix the choices that are still relaxed, and audit the outcome."""
        refiner = self.refiner
        if None in solution.setting:
            solution = round_off(refiner, refiner.secure(solution))
        solution = cross_borders(refiner, solution)
        hasty = self._is_hurried() and not self._problem.outages and self._differences is None
        return (self._check_in_haste(solution) if hasty else None) or refiner.confirm(solution)

    def keep(self, checked: Checked) -> Checked:
        """Enter a point of the smooth model, refined further where parts are missing from that."""
        if self._differences is not None:
            done = (
                after for before, after in self._refined if is_same_value(before, checked.objective)
            )
            if not checked.optimal or (after := next(done, None)) is None:
                after = self._differences.refine(self.refiner, checked)
                self._refined.append((checked.objective, after))
            checked = after
        self.findings.keep(checked)
        return checked

    def _is_hurried(self) -> bool:
        """Whether a time limit may end the run within one solve."""
        return self._search.record.seconds_left < math.inf and self._buses >= HUGE

    def _secure_feasible(self, start: Point) -> Point | None:
        """The way to an optimum is feasible only near its end, which the time may not reach."""
        if not self.go_on():
            return None
        refiner = self.refiner
        relaxed = (None,) * len(refiner.model().choices)
        found = refiner.solve(start, relaxed, "feasible", persist=False)
        self.findings.end_stage(f"{refiner.name} to a feasible point", self._keep_in_haste(found))
        return found if found.iterate.status == "feasible" else None

    def _keep_in_haste(self, point: Solution) -> Checked | None:
        checked = self._check_in_haste(point)
        return None if checked is None else self.keep(checked)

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

    def _check(self, candidate: Floats) -> Checked:
        if self._differences is None:
            return self.refiner.check(candidate)
        return self._differences.check(self.refiner, candidate, None)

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
