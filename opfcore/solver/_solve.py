"""The one entry point for every problem and every algorithm."""

from opfcore._errors import InputError, UnknownNameError
from opfcore.algorithms import Algorithm, Search
from opfcore.algorithms._registry import ALGORITHMS
from opfcore.algorithms._search import Callback
from opfcore.algorithms._start import Start
from opfcore.problems._problem import Problem
from opfcore.problems.feeder import FeederProblem
from opfcore.solver._feeder import default_budget, solve_feeder
from opfcore.solver._result import Result, make_result

AUTO = "auto"


def solve(
    problem: Problem,
    algorithm: str | Algorithm = AUTO,
    *,
    evaluations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    callback: Callback | None = None,
    start: Start | None = None,
    refine: bool = False,
) -> Result:
    """Minimise a problem, and audit the best point found."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve takes a problem, such as study.problem or OptimalPowerFlow(network), "
            f"not a {type(problem).__name__}."
        )
    method = _method(algorithm)
    if evaluations is None and time_limit is None:
        evaluations = min(max(1000 * len(problem.lower), 10_000), 300_000)
        if method is None and isinstance(problem, FeederProblem):
            evaluations = default_budget(problem)
    search = Search(
        problem,
        evaluations=evaluations,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        target=target,
        callback=callback,
        start=start,
    )
    if isinstance(problem, FeederProblem):
        stages = solve_feeder(search, method, refine=refine)
    else:
        ran = method or ALGORITHMS["c2ode-fr-ecm"]
        search.run(ran)
        stages = (ran.name,)
    return make_result(
        problem,
        problem.audit(problem.decode(search.best.x[0])),
        algorithm=AUTO if method is None else method.name,
        seed=search.seed,
        evaluations=search.evaluations,
        seconds=search.seconds,
        history=search.history,
        stages=stages,
        stopped=search.stop_reason or "finished",
    )


def _method(algorithm: object) -> Algorithm | None:
    """The algorithm that was asked for, or ``None`` for the default solver."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if not isinstance(algorithm, str):
        raise InputError(
            "algorithm must be a name, or an object such as opfcore.algorithms.C2oDE(), "
            f"not {algorithm!r}."
        )
    if algorithm != AUTO and algorithm not in ALGORITHMS:
        raise UnknownNameError("algorithm", algorithm, [AUTO, *ALGORITHMS])
    return ALGORITHMS.get(algorithm)
