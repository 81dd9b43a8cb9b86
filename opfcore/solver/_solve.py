"""The one entry point for every problem and every algorithm."""

from opfcore._support.checks import choice, flag
from opfcore._support.errors import InputError, UnknownNameError
from opfcore.algorithms import ALGORITHMS, Algorithm, Callback, Search, Start, named
from opfcore.nlp import LocalSolver
from opfcore.problems import Problem
from opfcore.solver._auto import AGREEING, SEARCHES, default_budget, run_auto, run_method
from opfcore.solver._result import Result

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
    local_solver: LocalSolver = "auto",
) -> Result:
    """Minimise a problem, and audit the best point found with a fresh load flow.

    The default, ``"auto"``, joins evolutionary search to an interior-point method for an optimal
    power flow and to local moves for a feeder. ``result.stages`` says what ran. Finding no feasible
    point is no error: the result is then the least violating point. Ctrl-C gives the best point so
    far.

    :param algorithm: a name from ``opfcore list algorithms``, or a configured algorithm object.
    :param evaluations: the most candidates to score. The local solver's iterations do not count,
        and each point that it gives counts once. A named algorithm gets 1,000 per variable by
        default, from 10,000 to 300,000.
    :param seed: the same seed repeats the run. Without one, ``result.seed`` says which was drawn.
    :param threads: the most threads to use; by default all cores. It never changes the result.
    :param time_limit: seconds after which to stop.
    :param target: stop once a feasible point has an objective this low.
    :param callback: called with a :class:`~opfcore.algorithms.Snapshot` after each batch of
        evaluations and between the local solver's iterations. A true result stops the run.
    :param start: one or more vectors, controls objects or results to start from.
    :param refine: refine a named algorithm's answer, with the local solver or on a feeder with
        local moves. That begins when the budget, the time limit or the target has ended the search.
    :param local_solver: for an optimal power flow. ``"auto"`` is opfcore's own interior-point
        method, and Ipopt takes over where that fails. ``"ipopt"`` is Ipopt alone, which is slower.

    >>> result = opfcore.solve(opfcore.study("ieee30/cost").problem, seed=1)
    >>> result.feasible, round(result.objective, 4)
    (True, 800.4111)
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve takes a problem, such as study.problem or OptimalPowerFlow(network), "
            f"not a {type(problem).__name__}."
        )
    method = chosen_method(algorithm)
    refine = flag("refine", refine)
    choice("local solver", local_solver, ("auto", "ipopt"))
    agreeing = AGREEING if evaluations is None else SEARCHES
    if evaluations is None:
        evaluations = default_budget(problem, method, timed=time_limit is not None)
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
    if method is None:
        answer = run_auto(search, problem, agreeing, local_solver=local_solver)
        return answer.as_result(problem, search, AUTO)
    answer = run_method(search, method, refine=refine, local_solver=local_solver)
    return answer.as_result(problem, search, method.name)


def chosen_method(algorithm: object) -> Algorithm | None:
    """The algorithm that was asked for, or ``None`` for the default solver."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if not isinstance(algorithm, str):
        raise InputError(
            "algorithm must be a name, or an object such as opfcore.algorithms.C2oDE(), "
            f"not {algorithm!r}."
        )
    if algorithm == AUTO:
        return None
    if algorithm not in ALGORITHMS and ":" not in algorithm:
        raise UnknownNameError("algorithm", algorithm, [AUTO, *ALGORITHMS])
    return named(algorithm)
