"""The default solver for an optimal power flow: evolutionary search and Ipopt together.

1. Ipopt solves the smooth model from a flat start, with steps and zones relaxed and then rounded.
   If that is infeasible, it minimises the violation instead.
2. Several independent searches each choose a basin and discrete settings, and Ipopt refines each.
   A large smooth problem skips this: there a search cannot keep up, and has nothing to choose.
3. A neighbourhood search moves the discrete settings of the best point.

Effort is counted in evaluations and iterations, never in seconds, so a seed repeats its run.
"""

import math

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import Algorithm, Population, Search
from opfcore.nlp import (
    Checked,
    Goal,
    LocalSolver,
    Point,
    Refiner,
    Trust,
    cross_borders,
    limit_multipliers,
    nodal_prices,
    round_off,
    search_neighbourhood,
)
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.solver._answer import Answer

# From these sizes in buses, a smooth problem, and then any problem, goes without a search.
_LARGE, _HUGE = 100, 1000
# Objectives that differ by a smaller share belong to the same local optimum.
_SAME_VALUE = 1e-6
_LEAST_SEARCH = 1000
_ITERATIONS_PER_CHOICE, _MOST_ITERATIONS = 80, 1500


class Hybrid:
    """Ipopt at work within a search, which keeps the history and the reasons to stop.

    With a ``goal``, the search's own problem must have that goal as its objective.
    """

    def __init__(
        self,
        problem: OptimalPowerFlow,
        search: Search,
        goal: Goal | None = None,
        local_solver: LocalSolver = "auto",
    ) -> None:
        self._problem, self._search = problem, search
        self._refiner = Refiner(problem, self._may_go_on, goal, local_solver)
        self._priced = goal is None
        self._found: list[Checked] = []
        self._stages: list[str] = []

    def solve(self, method: Algorithm, searches: int, agreeing: int) -> Answer:
        """Run the stages that suit the problem.

        The budget is shared among ``searches``, which end once ``agreeing`` in a row add nothing.
        """
        search = self._search
        with search:
            given = search.evaluate(search.starts) if len(search.starts) else None
            search.evaluate(self._problem.nominal[None])
            if given is not None:
                self._refine("the given start", _leader(given).x[0])
            self._from_flat_start()
            if not self._is_feasible():
                self._lessen_violation()
            elif not self._optima():
                self._refine("the best point so far", search.best.x[0], persist=True)
            if self._needs_search():
                self._search_and_refine(method, searches, agreeing)
            self._search_neighbourhood()
            if not self._is_feasible() and self._size < _HUGE and search.remaining:
                self._search_once(method, searches, start=search.best)
        return self._answer()

    def refine(self, stage: str) -> Answer:
        """Refine the best point of a search that has ended. Its discrete settings stay."""
        search = self._search
        self._stages.append(stage)
        search.record.end_stage(stage)
        with search.record.overtime(), search:
            self._refine("its answer", search.best.x[0], persist=True)
        return self._answer()

    @property
    def _size(self) -> int:
        return len(self._problem.network.buses)

    def _may_go_on(self) -> bool:
        return self._search.record.may_iterate()

    def _is_feasible(self) -> bool:
        return bool(self._search.best.violation[0] == 0)

    def _optima(self) -> list[Checked]:
        return [one for one in self._found if one.optimal]

    def _needs_search(self) -> bool:
        if not self._may_go_on():
            return False
        model = self._refiner.model()
        rugged = bool(model.choices or model.terms.rugged)
        return self._size < (_HUGE if rugged or not self._optima() else _LARGE)

    def _from_flat_start(self) -> None:
        if self._may_go_on():
            start = self._refiner.model().flat_start()
            self._descend(
                f"{self._refiner.name} from a flat start", start, ("cold", "patient"), relaxed=True
            )

    def _search_and_refine(self, method: Algorithm, searches: int, agreeing: int) -> None:
        search, agreed = self._search, 0
        while agreed < agreeing and search.remaining and self._may_go_on():
            before = search.best.violation.item(0), search.best.objective.item(0)
            self._search_once(method, searches)
            after = search.best.violation.item(0), search.best.objective.item(0)
            agreed = agreed + 1 if all(map(_is_close, before, after)) else 0

    def _search_once(
        self, method: Algorithm, searches: int, start: Population | None = None
    ) -> None:
        """While all is infeasible, Ipopt has tried already, and would only fail again slowly."""
        search, used = self._search, self._search.evaluations
        share = min(max((search.budget or 0) // searches, _LEAST_SEARCH), search.remaining)
        # One evaluation is left for the refined point.
        leader = _leader(search.run(method, evaluations=max(share - 1, 1), start=start))
        found = leader.violation.item(0), leader.objective.item(0)
        search.record.end_stage(method.name, found)
        outcome = _in_words(*found)
        self._stages.append(f"{method.name} ({search.evaluations - used:,} evaluations): {outcome}")
        if self._is_feasible():
            self._refine("its answer", leader.x[0])

    def _refine(self, source: str, candidate: Floats, *, persist: bool = False) -> None:
        if self._may_go_on():
            start = self._refiner.point_at(self._refiner.check(candidate))
            trusts: tuple[Trust, ...] = ("near", "cold", "patient") if persist else ("near",)
            self._descend(f"{self._refiner.name} from {source}", start, trusts)

    def _descend(
        self,
        stage: str,
        start: Point,
        trusts: tuple[Trust, ...],
        *,
        relaxed: bool = False,
        elastic: bool = False,
    ) -> Checked:
        """Try each of ``trusts`` until one gives a local optimum."""
        refiner, found = self._refiner, []
        for trust in trusts:
            model = refiner.model(elastic=elastic)
            setting = (None,) * len(model.choices) if relaxed else model.nearest_setting(start)
            solution = refiner.solve(start, setting, trust, elastic=elastic)
            if None in solution.setting:
                solution = round_off(refiner, refiner.secure(solution))
            found.append(refiner.confirm(cross_borders(refiner, solution)))
            hopeless = trust == "cold" and solution.iterate.infeasible
            if found[-1].optimal or hopeless or not self._may_go_on():
                break
        best = min(found, key=lambda one: one.rank)
        self._keep(best)
        self._report(stage, best)
        return best

    def _lessen_violation(self) -> None:
        if not self._may_go_on():
            return
        stage, start = (
            f"{self._refiner.name} on the violation alone",
            self._refiner.model().flat_start(),
        )
        least = self._descend(stage, start, ("patient",), relaxed=True, elastic=True)
        if not least.audit.feasible and self._refiner.model().choices:
            least = self._improve(least)
        if least.audit.feasible:
            self._refine("that point", least.candidate, persist=True)

    def _search_neighbourhood(self) -> None:
        optima = self._optima()
        if optima and self._refiner.model().choices:
            self._improve(min(optima, key=lambda one: one.rank))

    def _improve(self, best: Checked) -> Checked:
        if self._may_go_on():
            allowed = _ITERATIONS_PER_CHOICE * (len(self._refiner.model().choices) + 2)
            allowed = min(allowed, _MOST_ITERATIONS * _HUGE // max(self._size, _HUGE))
            for better in search_neighbourhood(self._refiner, best, allowed):
                self._keep(best := better)
            self._report("neighbourhood search over the discrete settings", best)
        return best

    def _keep(self, checked: Checked) -> None:
        """Enter an audited point in the search's record, as one evaluation."""
        self._found.append(checked)
        search, names = self._search, self._problem.constraint_names
        broken = np.zeros((1, len(names)))
        for check in checked.audit.violations:
            broken[0, names.index(check.kind) if check.kind in names else 0] += check.excess_pu
        scores = np.array([checked.objective]), np.array([checked.violation])
        known = checked.audit.terms
        terms = {name: np.array([known[name]]) for name in self._problem.objective if name in known}
        search.record.add(Population(checked.candidate[None], *scores, broken), 1, terms)

    def _report(self, stage: str, checked: Checked) -> None:
        self._search.record.end_stage(stage, (checked.violation, checked.objective))
        outcome = _in_words(checked.violation, checked.objective)
        if checked.solution is not None and not checked.solution.iterate.converged:
            outcome += f", not converged ({checked.solution.iterate.status})"
        self._stages.append(f"{stage} ({self._refiner.effort()}): {outcome}")

    def _answer(self) -> Answer:
        found, searched = self._found, self._search.best.x[0]
        if not any(np.array_equal(one.candidate, searched) for one in found):
            found = [*found, self._refiner.check(searched)]
        best = min(found, key=lambda one: one.rank)
        stages = tuple(self._stages)
        if self._refiner.outages:
            held = f"{len(self._refiner.outages)} of {len(self._problem.outages)}"
            stages += (f"{held} outages in the smooth model, and all in every audit",)
        optima = [one for one in self._optima() if _is_close(one.objective, best.objective)]
        solution = min(optima, key=lambda one: one.rank).solution if optima else None
        prices = nodal_prices(solution) if solution is not None and self._priced else None
        if solution is None or prices is None:
            return Answer(best.audit, stages)
        return Answer(best.audit, stages, prices, limit_multipliers(solution, best.audit))


def _leader(population: Population) -> Population:
    return population[np.lexsort((population.objective, population.violation))[:1]]


def _is_close(value: float, other: float) -> bool:
    return math.isclose(value, other, rel_tol=_SAME_VALUE, abs_tol=1e-8)


def _in_words(violation: float, objective: float) -> str:
    if violation == math.inf:
        return "no load flow"
    return f"infeasible by {violation:.3g} p.u." if violation else f"{objective:.9g}"
