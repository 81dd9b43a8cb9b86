"""Local optima of an optimal power flow, each confirmed by an audit."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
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
from opfcore.nlp._outages import describe_conflict, screen_outages
from opfcore.problems import Audit, better_solution, is_at

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow

# Over all its states. It keeps a model within a few gigabytes.
_MOST_BUSES = 40_000
# The same, once the outages in the model are known to conflict.
_MOST_BUSES_IN_CONFLICT = 8_000
_FIRST_OUTAGES = 5
# A load flow may switch buses a little otherwise than the model. A violation of up to so many p.u.
# that results is met by a margin on that outage's limits, so many times at most.
_MISMATCH, _MARGIN_ROUNDS = 1e-2, 4
# In p.u. A least violation below the first counts as none, and above the second as a conflict.
_NO_VIOLATION, _CONFLICT = 1e-6, 1e-2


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

    Outages enter the model only once a load flow finds them violated, and then stay.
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
        #: The outages in the model by branch number, each with the margin on its limits.
        self.outages: dict[int, float] = {}
        #: Whether those outages leave the model far from feasible, with every choice relaxed.
        self.in_conflict = False
        #: Is told in a few words how the work on the outages stands.
        self.report: Callable[[str], None] = lambda activity: None
        #: The most that the load flows of the outages may use.
        self.threads: int | None = 1
        self._models: dict[bool, SmoothModel] = {}
        self._secured: Solution | None = None

    def model(self, *, elastic: bool = False) -> SmoothModel:
        if elastic not in self._models:
            self._models[elastic] = SmoothModel(
                self.problem,
                outages=self.outages,
                goal=self._goal,
                elastic=elastic,
                local_solver=self._local_solver,
            )
        self._models[elastic].margins = {} if elastic else self.outages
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
        """Screen all outages, add the worst and solve again, until the model no longer changes.

        Where the model then has no feasible point, its violation is minimised instead.
        """
        if not self.problem.outages or solution is self._secured:
            return solution
        best, elastic, rounds = None, solution.model.elastic, 0
        relaxed = all(option is None for option in solution.setting)
        while solution.iterate.converged and self.go_on():
            broken = screen_outages(solution, self.threads)
            self.report(
                f"{len(broken)} of {len(self.problem.outages)} outages break limits, "
                f"{len(self.outages)} in the model"
            )
            rank = sum(broken.values()), solution.model.elastic, solution.iterate.objective
            if best is None or rank <= best[0]:
                best = rank, solution
            far = solution.model.elastic and solution.iterate.objective > _CONFLICT
            self.in_conflict |= far and relaxed
            wanted = self.outages | dict.fromkeys(self._worst_new(broken, far), 0.0)
            if self.problem.switch_pv_to_pq and not solution.model.elastic:
                missed = [one for one in self.outages if 0 < broken.get(one, 0) < _MISMATCH]
                rounds += bool(missed)
                if rounds <= _MARGIN_ROUNDS:
                    wanted |= {one: self.outages[one] + 1.5 * broken[one] for one in missed}
            if not self._use(wanted):
                break
            solution = self._again(solution, elastic)
            # Even with every limit lifted, some outage has no load flow.
            self.in_conflict |= solution.iterate.infeasible and relaxed
        self.report("")
        self._secured = solution if best is None else best[1]
        return self._secured

    def confirm(self, solution: Solution) -> Checked:
        """Secure a solution against the outages, and audit it."""
        solution = self.secure(solution)
        best = checked = self.check(solution.candidate, solution)
        # The audit's load flows can end at other solutions than those of the screen.
        while solution.iterate.converged and not self.in_conflict and self.go_on():
            new = self._worst_new((check.outage for check in checked.audit.violations), False)
            if not self._use(self.outages | dict.fromkeys(new, 0.0)):
                break
            solution = self.secure(self._again(solution, solution.model.elastic))
            checked = self.check(solution.candidate, solution)
            best = min(checked, best, key=lambda one: one.rank)
        return best

    def conflict(self, audit: Audit) -> str:
        """In words, why the problem seems to have no feasible point."""
        broken = describe_conflict(audit.violations, self.problem.network.branches._label)
        return f"The outages conflict with the limits, so no search was run. Broken most: {broken}."

    def _counted(self, solution: Solution) -> Solution:
        self.iterations += solution.iterate.iterations
        self.ipopt_iterations += solution.iterate.ipopt_iterations
        return solution

    def _again(self, solution: Solution, elastic: bool) -> Solution:
        """Solve a changed model. Unless ``elastic``, the objective counts wherever it can."""
        if not solution.model.elastic:
            found = self.solve(solution, solution.setting, "near", persist=False)
            if found.iterate.converged:
                return found
        least = self.solve(solution, solution.setting, "near", elastic=True)
        if elastic or not least.iterate.converged or least.iterate.objective > _NO_VIOLATION:
            return least
        found = self.solve(least, least.setting, "near")
        return found if found.iterate.converged else least

    def _valued(self, candidate: Floats, audit: Audit, solution: Solution | None) -> Checked:
        objective = audit.objective if self._goal is None else self._goal.value_of(audit)
        return Checked(candidate, audit, objective, solution)

    def _worst_new(self, broken: Iterable[int | None], in_conflict: bool) -> list[int]:
        """Of outages in order, the first that are new: a few, since one often covers for many."""
        new = [one for one in dict.fromkeys(broken) if one is not None and one not in self.outages]
        most_buses = _MOST_BUSES_IN_CONFLICT if in_conflict else _MOST_BUSES
        room = most_buses // len(self.problem.network.buses) - 1 - len(self.outages)
        return new[: max(min(max(_FIRST_OUTAGES, len(self.outages)), room), 0)]

    def _use(self, outages: dict[int, float]) -> bool:
        """Whether that changes the model."""
        changed = outages != self.outages
        if outages.keys() != self.outages.keys():
            self._models = {}
        self.outages = outages
        return changed
