"""Solve a problem over several periods with the local solver.

1. A long series in which everything is chosen once gives way to a few representative periods.
2. A feeder's switches, if there are any to choose, come from the feeder's own search.
3. The periods are stacked into one optimal power flow, which is solved from a flat start. Sites and
   steps are searched as in a single period.
4. The answer is scored on every period. Those that break a limit are added, and step 3 is repeated.

5. With the devices as they now are, the switches are searched again. A change leads back to 3.

Where the smooth model cannot be had, an evolutionary search works alone.
"""

import math

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.algorithms import Algorithm, Population, Search
from opfcore.nlp import (
    Checked,
    LocalSolver,
    Point,
    Refiner,
    UntraceableError,
    cross_borders,
    round_off,
    search_neighbourhood,
    search_sites,
    untraceable_parts,
)
from opfcore.parts import FEASIBILITY_TOLERANCE
from opfcore.problems.feeder import FeederProblem
from opfcore.problems.periods import MultiPeriodProblem
from opfcore.solver._answer import Answer, in_words
from opfcore.solver._feeder import search_over_periods
from opfcore.solver._periods.stack import Stack

# A series longer than the first is reduced to the second, and each round may add the third.
_LONG, _REPRESENTATIVE, _ADDED = 100, 24, 6
_MOST_ROUNDS, _MOST_SWITCHINGS = 10, 3
# The evaluations on all of a long series, after a feeder's own search on a reduced one.
_LAST_RESORT = 1000
# The local solver's iterations on neighbouring steps, times the buses of the stack.
_STEP_WORK = 1_500_000


class Planner:
    def __init__(
        self, problem: MultiPeriodProblem, search: Search, local_solver: LocalSolver
    ) -> None:
        self._problem, self._search, self._local_solver = problem, search, local_solver
        self._go_on, self._stages = search.record.may_iterate, list[str]()

    def solve(self, method: Algorithm) -> Answer:
        search, problem = self._search, self._problem
        with search:
            given = [search.starts] if len(search.starts) else []
            search.evaluate(np.vstack([*given, problem.nominal]))
            is_feeder = isinstance(problem._plain, FeederProblem)
            switching = is_feeder and len(problem._plain._columns_by_key()["open_branches"]) > 0
            if switching:
                self._move_locally(0.6, devices=True)
            obstacle = self._refine(search.best.x[0], from_there=bool(given))
            for _ in range(_MOST_SWITCHINGS if switching else 0):
                before = problem.decode(search.best.x[0])["open_branches"]
                self._move_locally(0.3, devices=False)
                if obstacle or problem.decode(search.best.x[0])["open_branches"] == before:
                    break
                self._refine(search.best.x[0], from_there=False)
            if obstacle and is_feeder and not switching:
                self._move_locally(0.6, devices=True)
            if obstacle or not self._is_feasible():
                left = search.remaining
                if switching and _is_reducible(problem):
                    left = min(left, _LAST_RESORT)
                self._evolve(method, left, obstacle)
        return self._answer()

    def refine(self, stage: str) -> Answer:
        """Refine the best point of a search that has ended."""
        search = self._search
        self._stages.append(stage)
        search.record.end_stage(stage)
        with search.record.overtime(), search:
            if obstacle := self._refine(search.best.x[0], from_there=True):
                raise InputError(
                    f"{self._problem.name} cannot be refined: {obstacle}. Solve it without refine."
                )
        return self._answer()

    def _is_feasible(self) -> bool:
        return bool(self._search.best.violation[0] == 0)

    def _evolve(self, method: Algorithm, evaluations: int, obstacle: str = "") -> None:
        search, used = self._search, self._search.evaluations
        if evaluations > 0 and self._go_on():
            search.run(method, evaluations=evaluations, start=search.best)
            found = search.best.violation.item(0), search.best.objective.item(0)
            search.record.end_stage(method.name, found)
            name = f"{method.name} alone, since {obstacle}" if obstacle else method.name
            self._stages.append(
                f"{name} ({search.evaluations - used:,} evaluations): {in_words(*found)}"
            )

    def _move_locally(self, share: float, *, devices: bool) -> None:
        """A feeder's own search, over its switches and perhaps the devices' sites and sizes."""
        search, problem, used = self._search, self._problem, self._search.evaluations
        if search.remaining < 2 or not self._go_on():
            return
        if _is_reducible(problem):
            problem = problem.replace(periods=problem.periods.representative(_REPRESENTATIVE))
        search_over_periods(search, problem, share, devices=devices)
        name = "evolution with local moves" if devices else "branch exchanges"
        found = search.best.violation.item(0), search.best.objective.item(0)
        search.record.end_stage(name, found)
        self._stages.append(
            f"{name} ({search.evaluations - used:,} evaluations): {in_words(*found)}"
        )

    def _refine(self, candidate: Floats, *, from_there: bool) -> str:
        """Return why there is no smooth model, or an empty string."""
        problem, periods = self._problem, self._problem.periods
        clusters = periods._clusters(_REPRESENTATIVE) if _is_reducible(problem) else None
        for _ in range(_MOST_ROUNDS):
            part = (
                problem if clusters is None else problem.replace(periods=periods._merged(clusters))
            )
            try:
                candidate = self._solve_stack(part, candidate, from_there)
            except UntraceableError as obstacle:
                return str(obstacle)
            broken = self._keep(candidate)
            if clusters is None or not self._go_on():
                break
            alone = np.bincount(clusters)[clusters] == 1
            worst = [p for p in np.argsort(-broken)[:_ADDED] if broken[p] > 0 and not alone[p]]
            self._stages.append(
                f"those were {len(part.periods)} representative periods, and the answer breaks a "
                f"limit in {np.count_nonzero(broken):,} of all {len(periods):,}"
            )
            if not worst:
                break
            clusters[worst] = clusters.max() + 1 + np.arange(len(worst))
        return ""

    def _solve_stack(self, problem: MultiPeriodProblem, start: Floats, from_there: bool) -> Floats:
        schedule, stores = problem._schedule, problem._couplings.stores
        rows = schedule.rows(start[None])[0]
        rows = self._local_optimum(Stack(problem, rows), rows, from_there)
        candidate = schedule.candidate(rows)
        if stores and self._go_on() and _wastes_energy(problem, candidate):
            directions = {d: np.where(rows[:, d.columns[1]] > 0, 1, -1) for d in stores}
            candidate = schedule.candidate(
                self._local_optimum(Stack(problem, rows, directions), rows, True)
            )
        return candidate

    def _local_optimum(self, stack: Stack, rows: Floats, from_there: bool) -> Floats:
        """From a flat start sites are searched too. From given rows they stay."""
        problem, search = stack.problem, self._search
        weighted = [name for name, weight in problem.objective.items() if weight]
        for reason in untraceable_parts(problem, weighted).values():
            raise UntraceableError(reason)
        refiner = Refiner(problem, self._go_on, None, self._local_solver)
        if from_there:
            start = refiner.point_at(refiner.check(stack.candidate_of(rows)))
        else:
            start = refiner.model().flat_start()
        best = self._descend(refiner, start)
        if not best.optimal and self._go_on():
            least = self._descend(refiner, start, elastic=True)
            least = min(
                [least, *search_sites(refiner, least, search.rng, search.threads)], key=_rank
            )
            best = min(best, least, self._descend(refiner, refiner.point_at(least)), key=_rank)
        self._report(refiner, f"{refiner.name} on {stack.periods} periods at once", best)
        if best.optimal and refiner.model().controls.indicators and not from_there:
            best = min([best, *search_sites(refiner, best, search.rng, search.threads)], key=_rank)
            self._report(refiner, "search over the devices' sites", best)
        if best.optimal and len(refiner.model().choices) > len(refiner.model().controls.indicators):
            allowed = min(_STEP_WORK // len(problem.network.buses), 1500)
            best = min([best, *search_neighbourhood(refiner, best, allowed)], key=_rank)
            self._report(refiner, "neighbourhood search over the discrete settings", best)
        return stack.rows_of(best.candidate)

    def _descend(self, refiner: Refiner, start: Point, *, elastic: bool = False) -> Checked:
        relaxed = (None,) * len(refiner.model(elastic=elastic).choices)
        solution = refiner.solve(start, relaxed, "patient" if elastic else "cold", elastic=elastic)
        return refiner.confirm(cross_borders(refiner, round_off(refiner, solution)))

    def _report(self, refiner: Refiner, stage: str, checked: Checked) -> None:
        self._search.record.end_stage(stage, checked.rank)
        solution = checked.solution
        unfinished = solution is not None and not solution.iterate.converged
        outcome = in_words(*checked.rank) + ", not converged" * unfinished
        self._stages.append(f"{stage} ({refiner.effort()}): {outcome}")

    def _keep(self, candidate: Floats) -> Floats:
        """Enter a point in the record, and return how far it breaks the limits of each period."""
        problem = self._problem
        scores = problem.evaluate(candidate[None], threads=self._search.threads)
        # The local solver's limits are exact to less than the tolerance, which a search's are not.
        broken = np.where(
            scores.by_constraint > FEASIBILITY_TOLERANCE / 10, scores.by_constraint, 0
        )
        found = Population(candidate[None], scores.objective, broken.sum(axis=1), broken)
        self._search.record.add(found, 1, scores.terms)
        each = problem._inner.evaluate(problem._schedule.rows(candidate[None])[0]).violation
        return np.where(each > FEASIBILITY_TOLERANCE / 10, each, 0)

    def _answer(self) -> Answer:
        problem = self._problem
        return Answer(problem.audit(problem.decode(self._search.best.x[0])), tuple(self._stages))


def _is_reducible(problem: MultiPeriodProblem) -> bool:
    return len(problem.periods) > _LONG and not problem._schedule.keys


def _rank(checked: Checked) -> tuple[bool, float, float]:
    """The stack's audit does not see the rows between periods, so a solver's failure ranks last."""
    solution = checked.solution
    if solution is None or not solution.iterate.converged:
        return True, math.inf, checked.violation
    if solution.model.elastic:
        return True, solution.iterate.objective, checked.objective
    return False, *checked.rank


def _wastes_energy(problem: MultiPeriodProblem, candidate: Floats) -> bool:
    """Whether a schedule holds only if a store charges and discharges at once."""
    broken = problem._score(candidate[None], None)[1]
    return bool(broken[0, problem.constraint_names.index("storage")] > FEASIBILITY_TOLERANCE)
