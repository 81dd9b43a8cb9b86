"""The one entry point for fronts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from opfcore._support.checks import whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.algorithms import (
    Algorithm,
    Callback,
    Record,
    Search,
    checked_seed,
    divisions_for,
    lattice_size,
    named,
)
from opfcore.algorithms.operators import pareto_ranks
from opfcore.problems import Problem
from opfcore.problems.feeder import FeederProblem
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.solver._auto import default_budget
from opfcore.solver._front.front import Front
from opfcore.solver._front.points import as_result, distinct_rows, front_of, thinned
from opfcore.solver._front.tracer import Tracer
from opfcore.solver._result import Result
from opfcore.solver._solve import AUTO, chosen_method

_MOST_TERMS = 5
_TRACED_POINTS = 21


def trade_off(
    problem: Problem,
    terms: Sequence[str],
    *,
    points: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    algorithm: str | Algorithm = AUTO,
    evaluations: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> Front:
    """Find the front between two to five terms of a problem, whatever their weights.

    Every point is audited. Infeasible, duplicate and dominated points are dropped, so there may be
    fewer than ``points``. Ctrl-C gives the points so far.

    :param terms: the names of the terms. For a :class:`FunctionProblem`, those of its objectives.
    :param points: the most points. The default is 21, or for a multi-objective method its whole
        population. A method that is given by name gets a population of at least this size. Where
        three terms are traced, the count is rounded up to 3, 6, 10, 15, 21, and so on. A traced
        front has room for the end of every term.
    :param algorithm: ``"auto"`` traces the front of an OPF or a feeder point by point with the
        default solver, and takes ``"nsga2"`` or ``"moead"`` for any other problem. A
        multi-objective method finds all points in one run. Any other method runs once per point.
    :param evaluations: the most candidates to score, for all the points together.
    :param time_limit: seconds after which to stop.
    :param callback: as for :func:`solve`. While a front is traced, it sees each point's own run.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> front = opfcore.trade_off(problem, ["cost", "emission"], points=3, seed=1)
    >>> round(front.compromise.terms["cost"])
    835
    >>> opfcore.trade_off(problem, ["cost", "loss"], algorithm="nsga2", points=10, seed=1)
    <Front of ieee30/cost: cost against loss, 10 points>
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"trade_off takes a problem, such as study.problem, not a {type(problem).__name__}."
        )
    names, seed = front_terms(terms), checked_seed(seed)
    if points is not None:
        points = whole_number("points", points, 2)
    method = _method_for(problem, names, algorithm, points)
    if method is not None and method.multi_objective:
        if evaluations is None:
            evaluations = default_budget(problem, method, timed=time_limit is not None)
        search = Search(
            problem,
            terms=names,
            evaluations=evaluations,
            seed=seed,
            threads=threads,
            time_limit=time_limit,
            callback=callback,
        )
        found, record = _evolved(search, method, points), search.record
    else:
        count, record = points or _TRACED_POINTS, Record(evaluations, time_limit=time_limit)
        if len(names) == 3:
            count = lattice_size(3, divisions_for(3, count))
        found = Tracer(
            problem, names, count, method, record, seed=seed, threads=threads, callback=callback
        ).trace()
    return Front(
        names,
        front_of(found, names),
        algorithm=AUTO if method is None else method.name,
        seed=seed,
        evaluations=record.evaluations,
        seconds=record.seconds,
        stopped=record.stop_reason or "finished",
    )


def front_terms(terms: object) -> tuple[str, ...]:
    names = tuple(terms) if isinstance(terms, Iterable) and not isinstance(terms, str) else ()
    if (
        not all(isinstance(name, str) for name in names)
        or not 2 <= len(set(names)) == len(names) <= _MOST_TERMS
    ):
        raise InputError(
            f'terms must be two to five different names, such as ["cost", "loss"], not {terms!r}.'
        )
    return names


def _method_for(
    problem: Problem, names: tuple[str, ...], algorithm: str | Algorithm, points: int | None
) -> Algorithm | None:
    """``None`` stands for the default solver."""
    method = chosen_method(algorithm)
    if method is None and not isinstance(problem, OptimalPowerFlow | FeederProblem):
        method = named("nsga2" if len(names) == 2 else "moead")
    if method is None or method is algorithm or not method.multi_objective:
        return method
    if points is not None and points > (getattr(method, "population_size", None) or 100):
        return replace(method, population_size=points)  # type: ignore[call-arg]
    return method


def _evolved(search: Search, method: Algorithm, points: int | None) -> list[Result]:
    """Run a multi-objective method, and audit the best of its last members."""
    members = search.run(method)
    members = members[members.violation == 0]
    members = members[np.unique(members.objectives, axis=0, return_index=True)[1]]
    members = members[pareto_ranks(members.objectives) == 0]
    if points is None and search.stop_reason == "interrupted":
        points = getattr(method, "population_size", None)
    if points is not None and len(members):
        members = members[distinct_rows(members.objectives)]
        members = members[thinned(members.objectives, points)]
    return _audited(search, (members if len(members) else search.best).x, method.name)


def _audited(search: Search, candidates: Floats, algorithm: str) -> list[Result]:
    """Ctrl-C leaves those that have been audited by then."""
    problem, results = search.problem, []
    run = {
        "seed": search.seed,
        "seconds": search.seconds,
        "stopped": search.stop_reason or "finished",
    }
    try:
        for candidate in candidates:
            audit = problem.audit(problem.decode(candidate))
            results.append(
                as_result(
                    problem,
                    audit,
                    evaluations=search.evaluations,
                    stage=algorithm,
                    algorithm=algorithm,
                    **run,
                )
            )
    except KeyboardInterrupt:
        if not results:
            raise
        search.stop_reason = "interrupted"
    return results
