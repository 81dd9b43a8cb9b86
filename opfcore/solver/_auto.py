"""Choose how to solve a problem from its kind."""

from opfcore._support.errors import InputError
from opfcore.algorithms import Algorithm, Search, named
from opfcore.nlp import Goal, LocalSolver, untraceable_parts
from opfcore.problems import Problem
from opfcore.problems.dispatch import EconomicDispatch
from opfcore.problems.feeder import FeederProblem
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.problems.periods import MultiPeriodProblem
from opfcore.solver import _feeder
from opfcore.solver._answer import Answer, best_of_search
from opfcore.solver._dispatch import refine_dispatch, solve_dispatch

#: The default solver shares its budget among this many searches, each of which is refined.
SEARCHES = 8
#: Without a budget from the user, they end once this many in a row bring nothing new.
AGREEING = 3

# Evaluations times periods times buses. It holds a default run to about a minute.
_MOST_WORK = 10**9
# It measures best across the studies: see ``benchmarks/search_alone.py``.
_SEARCH = "mode"


def obstacle_to_ipopt(problem: Problem, goal: Goal | None = None) -> str | None:
    """Why a problem has no smooth model, or ``None`` if it has one."""
    if not isinstance(problem, OptimalPowerFlow):
        return f"a {type(problem).__name__} has no smooth model"
    used = [name for name, weight in problem.objective.items() if weight]
    return next(iter(untraceable_parts(problem, goal.aims if goal else used).values()), None)


def _is_refinable(problem: Problem, goal: Goal | None) -> bool:
    """Finite differences stand in for parts without a smooth form, but not in a goal."""
    has_model = isinstance(problem, OptimalPowerFlow)
    return has_model and (goal is None or obstacle_to_ipopt(problem, goal) is None)


def default_budget(
    problem: Problem, method: Algorithm | None, *, timed: bool, goal: Goal | None = None
) -> int | None:
    """The evaluations of a run for which the user gave none. ``None`` lets the clock decide."""
    size = len(problem.lower)
    if method is None and _is_refinable(problem, goal):
        return SEARCHES * min(max(150 * size, 3000), 10_000)
    if timed:
        return None
    if isinstance(problem, MultiPeriodProblem):
        plain = problem._plain
        if method is None and isinstance(plain, FeederProblem) and plain._layout.loops:
            # Its switches are searched on representative periods, if there are many.
            count = (
                len(problem.periods) if problem._schedule.keys else min(len(problem.periods), 50)
            )
            affordable = _MOST_WORK // (count * len(problem.network.buses))
            return min(_feeder.default_budget(plain), max(affordable, 1000))
        affordable = _MOST_WORK // (len(problem.periods) * len(problem.network.buses))
        return min(max(1000 * size, 10_000), 300_000, max(affordable, 1000))
    if method is None and isinstance(problem, FeederProblem):
        return _feeder.default_budget(problem)
    return min(max(1000 * size, 10_000), 300_000)


def run_method(
    search: Search, method: Algorithm, *, refine: bool, local_solver: LocalSolver = "auto"
) -> Answer:
    problem = search.problem
    if isinstance(problem, FeederProblem):
        return best_of_search(problem, search, _feeder.solve_feeder(search, method, refine=refine))
    if refine and isinstance(problem, MultiPeriodProblem):
        from opfcore.solver._periods import Planner

        search.run(method)
        return Planner(problem, search, local_solver).refine(method.name)
    if refine and isinstance(problem, EconomicDispatch):
        search.run(method)
        return refine_dispatch(problem, search, method.name)
    if refine and not _is_refinable(problem, None):
        obstacle = obstacle_to_ipopt(problem)
        raise InputError(f"{problem.name} cannot be refined: {obstacle}. Solve it without refine.")
    search.run(method)
    if refine and isinstance(problem, OptimalPowerFlow):
        from opfcore.solver._opf import Memetic

        return Memetic(problem, search, None, local_solver).refine(method.name)
    return best_of_search(problem, search, (method.name,))


def run_auto(
    search: Search,
    problem: Problem,
    agreeing: int,
    goal: Goal | None = None,
    local_solver: LocalSolver = "auto",
) -> Answer:
    """With a ``goal``, the search's own problem is ``problem`` aimed at it."""
    if isinstance(problem, FeederProblem) and goal is None:
        return best_of_search(problem, search, _feeder.solve_feeder(search, None, refine=False))
    if isinstance(problem, EconomicDispatch) and goal is None:
        return solve_dispatch(problem, search, named(_SEARCH))
    if isinstance(problem, MultiPeriodProblem) and goal is None:
        from opfcore.solver._periods import Planner

        return Planner(problem, search, local_solver).solve(named(_SEARCH))
    if _is_refinable(problem, goal) and isinstance(problem, OptimalPowerFlow):
        from opfcore.solver._opf import Memetic

        return Memetic(problem, search, goal, local_solver).solve(
            named(_SEARCH), SEARCHES, agreeing
        )
    obstacle = obstacle_to_ipopt(problem, goal)
    search.run(named(_SEARCH))
    return best_of_search(problem, search, (f"{_SEARCH} alone, since {obstacle}",))
