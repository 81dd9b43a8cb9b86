"""Local optima of an optimal power flow, each confirmed by an audit."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.threads import workers_for
from opfcore._support.typing import Floats
from opfcore.nlp._choices import Setting
from opfcore.nlp._formulation import Point
from opfcore.nlp._goal import Goal
from opfcore.nlp._iterate import Trust
from opfcore.nlp._local import LocalSolver
from opfcore.nlp._model import SmoothModel, Solution
from opfcore.nlp._states import Released
from opfcore.nlp._switching import next_released
from opfcore.problems import Audit, better_solution, is_at

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow

# Over all its states. It keeps a model within a few gigabytes.
_MOST_BUSES = 40_000
_FIRST_OUTAGES = 3
_SWITCHING_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Checked:
    """A candidate and its audit. ``solution`` is where a solve ended, if it gave the candidate."""

    candidate: Floats
    audit: Audit
    #: The audit's objective, or the value of the goal.
    objective: float
    solution: Solution | None = None

    @property
    def violation(self) -> float:
        excess = sum(check.excess_pu for check in self.audit.violations)
        return excess if self.audit.converged else math.inf

    @property
    def rank(self) -> tuple[float, float]:
        """The lower the better."""
        return self.violation, self.objective

    @property
    def optimal(self) -> bool:
        """Whether it is feasible and a local optimum of the objective."""
        solution = self.solution
        if solution is None or solution.model.elastic or None in solution.setting:
            return False
        return solution.iterate.converged and self.audit.feasible


class Refiner:
    """Finds local optima of a problem. ``go_on`` is asked between iterations.

    Outages enter the model only once an audit finds them violated, and then stay.
    """

    def __init__(
        self,
        problem: "OptimalPowerFlow",
        go_on: Callable[[], bool],
        goal: Goal | None = None,
        local_solver: LocalSolver = "auto",
    ) -> None:
        self.problem, self.go_on, self._goal = problem, go_on, goal
        self._local_solver = local_solver
        #: What ``stages`` calls the solver.
        self.name = "Ipopt" if local_solver == "ipopt" else "interior point"
        #: The iterations so far, and those of them that Ipopt took.
        self.iterations = self.ipopt_iterations = 0
        self._reported = 0, 0
        self.outages: dict[int, Released] = {}
        self._models: dict[bool, SmoothModel] = {}

    def model(self, *, elastic: bool = False) -> SmoothModel:
        if elastic not in self._models:
            self._models[elastic] = SmoothModel(
                self.problem,
                outages=self.outages,
                goal=self._goal,
                elastic=elastic,
                local_solver=self._local_solver,
            )
        return self._models[elastic]

    def aim_at(self, goal: Goal) -> None:
        """Change the goal. If only its aims differ, the model stays, and so do its warm starts."""
        old, self._goal = self._goal, goal
        if old is None or list(old.aims) != list(goal.aims) or old.spans != goal.spans:
            self._models.pop(False, None)
        elif False in self._models:
            self._models[False].aim_at(goal)

    def effort(self) -> str:
        """The iterations since this was last asked, in words."""
        own = self.iterations - self._reported[0]
        by_ipopt = self.ipopt_iterations - self._reported[1]
        self._reported = self.iterations, self.ipopt_iterations
        took_over = by_ipopt and self._local_solver != "ipopt"
        return f"{own} iterations" + (f", {by_ipopt} after Ipopt took over" if took_over else "")

    def check(self, candidate: Floats, solution: Solution | None = None) -> Checked:
        """If the usual start does not lead to the solver's voltages, those are tried too."""
        controls = self.problem.decode(candidate)
        checked = self._valued(candidate, self.problem.audit(controls), solution)
        if solution is None or not solution.iterate.converged:
            return checked
        if is_at(checked.audit, solution.voltage):
            return checked
        restarted = self.problem.audit(controls, start=solution.voltage)
        return self._valued(candidate, better_solution(checked.audit, restarted), solution)

    def point_at(self, checked: Checked) -> Point:
        """The candidate with its load flow, or with flat voltages if it has none."""
        network = checked.audit.network
        if network is None:
            flat = self.model().flat_start()
            return Point(checked.candidate, flat.vm, flat.va, flat.pg)
        return Point(
            self.problem.encode(checked.audit.controls),
            network.buses.vm,
            np.radians(network.buses.va),
            network.generators.pg / network.base_mva,
        )

    def solve(
        self,
        start: Point,
        setting: Setting,
        trust: Trust,
        *,
        elastic: bool = False,
        persist: bool = True,
        cutoff: float = math.inf,
    ) -> Solution:
        """One solve of the model as it stands. Without ``persist``, Ipopt never takes over."""
        model = self.model(elastic=elastic)
        found = model.solve(start, setting, trust, self.go_on, persist=persist, cutoff=cutoff)
        return self._counted(found)

    def solve_all(
        self,
        tasks: Sequence[tuple[Point, Setting]],
        trust: Trust,
        threads: int | None,
        *,
        elastic: bool = False,
        cutoff: float = math.inf,
    ) -> list[Solution]:
        """One try from each start with its setting. The threads never change the results."""
        model = self.model(elastic=elastic)
        workers = min(workers_for(len(tasks) * len(model.program.rows), threads), len(tasks))
        if workers < 2 or model.solvers.compiled is None:
            return [
                self.solve(*task, trust, elastic=elastic, persist=False, cutoff=cutoff)
                for task in tasks
            ]
        stop = threading.Event()

        def solve(task: tuple[Point, Setting]) -> Solution:
            return model.solve(
                *task, trust, lambda: not stop.is_set(), persist=False, cutoff=cutoff
            )

        with ThreadPoolExecutor(workers) as pool:
            try:
                futures = [pool.submit(solve, task) for task in tasks]
                # Only the calling thread may ask whether to go on.
                while self.go_on() and wait(futures, timeout=0.02).not_done:
                    pass
            finally:
                stop.set()
        return [self._counted(future.result()) for future in futures]

    def secure(self, solution: Solution) -> Solution:
        """Solve a relaxed model again until it holds the outages that matter."""
        while self.problem.outages and solution.iterate.converged and self.go_on():
            off_steps = self.problem._layout.decode(solution.candidate)
            if not self._add_outages(self.problem.audit(off_steps, start=solution.voltage)):
                break
            solution = self._again(solution)
        return solution

    def confirm(self, solution: Solution) -> Checked:
        """Audit a solution, and solve again for as long as that changes the outages' states."""
        best = checked = self.check(solution.candidate, solution)
        switches = 0
        while solution.iterate.converged and self.go_on():
            if not self._add_outages(checked.audit):
                switches += 1
                if switches > _SWITCHING_ROUNDS or not self._switch_buses(solution):
                    break
            solution = self._again(solution)
            checked = self.check(solution.candidate, solution)
            best = min(checked, best, key=lambda one: one.rank)
        return best

    def _counted(self, solution: Solution) -> Solution:
        self.iterations += solution.iterate.iterations
        self.ipopt_iterations += solution.iterate.ipopt_iterations
        return solution

    def _again(self, solution: Solution) -> Solution:
        return self.solve(solution, solution.setting, "near", elastic=solution.model.elastic)

    def _valued(self, candidate: Floats, audit: Audit, solution: Solution | None) -> Checked:
        objective = audit.objective if self._goal is None else self._goal.value_of(audit)
        return Checked(candidate, audit, objective, solution)

    def _add_outages(self, audit: Audit) -> bool:
        """Take in the worst new ones: a few at first, since one often covers for many."""
        broken = dict.fromkeys(check.outage for check in audit.violations)
        new = [branch for branch in broken if branch is not None and branch not in self.outages]
        room = _MOST_BUSES // len(self.problem.network.buses) - 1 - len(self.outages)
        new = new[: max(min(max(_FIRST_OUTAGES, len(self.outages)), room), 0)]
        return self._use({**self.outages, **{branch: {} for branch in new}})

    def _switch_buses(self, solution: Solution) -> bool:
        return self.problem.switch_pv_to_pq and self._use(self.outages | next_released(solution))

    def _use(self, outages: dict[int, Released]) -> bool:
        """Whether that changes the model."""
        if outages == self.outages:
            return False
        self.outages, self._models = outages, {}
        return True
