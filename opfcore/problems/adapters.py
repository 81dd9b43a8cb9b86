"""Run other libraries' optimisers on our problems, a whole population per call.

Pass the point that they return through :func:`opfcore.audit` to get its verdict.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import float_array
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.problems._problem import Problem

__all__ = ["for_pymoo", "for_scipy"]


def for_scipy(problem: Problem, *, threads: int | None = None) -> dict[str, Any]:
    """The arguments that make :func:`scipy.optimize.differential_evolution` solve a problem.

    They are ``func``, ``bounds``, ``constraints``, ``vectorized``, ``updating`` and ``polish``.
    SciPy's default ``tol`` stops when the population agrees within 1%, so pass a smaller one.

    >>> from scipy.optimize import differential_evolution
    >>> problem = opfcore.study("ieee30/cost").problem
    >>> arguments = opfcore.adapters.for_scipy(problem)
    >>> found = differential_evolution(**arguments, popsize=2, maxiter=100, tol=0)
    >>> opfcore.audit(problem, found.x).converged
    True
    """
    from scipy.optimize import Bounds, NonlinearConstraint

    _require_problem(problem)
    scorer = _SharedScores(problem, threads)
    return {
        "func": scorer.objective,
        "bounds": Bounds(problem.lower, problem.upper),
        "constraints": NonlinearConstraint(scorer.violation, -np.inf, 0),
        "vectorized": True,
        "updating": "deferred",
        # The total violation has no gradient at a limit, which SciPy's polish would need.
        "polish": False,
    }


def for_pymoo(problem: Problem, *, terms: Sequence[str] = (), threads: int | None = None) -> Any:
    """The problem as a ``pymoo.core.problem.Problem``, with one constraint per kind of limit.

    It has the problem's one objective, or one objective for each of ``terms``.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> opfcore.adapters.for_pymoo(problem, terms=["cost", "emission"]).n_obj
    2
    """
    from opfcore.problems._pymoo import PymooProblem

    _require_problem(problem)
    if isinstance(terms, str):
        raise InputError(f'terms must be a list, such as ["cost", "loss"], not {terms!r}.')
    return PymooProblem(problem, tuple(terms), threads)


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"An adapter takes a problem, such as study.problem, not a {type(problem).__name__}."
        )


class _SharedScores:
    """SciPy asks for a population's violations, then for the objectives of its feasible members.

    One evaluation answers both. Its candidates are columns, or a single vector.
    """

    def __init__(self, problem: Problem, threads: int | None) -> None:
        self._problem = problem
        self._threads = threads
        self._feasible_rows = np.empty((0, len(problem.lower)))
        self._feasible_objectives = np.empty(0)

    def violation(self, candidates: ArrayLike) -> Floats:
        columns = float_array("candidates", candidates)
        rows = np.atleast_2d(columns.T)
        scores = self._problem.evaluate(rows, threads=self._threads)
        feasible = scores.violation == 0
        self._feasible_rows = rows[feasible]
        self._feasible_objectives = scores.objective[feasible]
        return scores.violation if columns.ndim == 1 else scores.violation[np.newaxis]

    def objective(self, candidates: ArrayLike) -> Floats | float:
        columns = float_array("candidates", candidates)
        rows = np.atleast_2d(columns.T)
        if np.array_equal(rows, self._feasible_rows):
            objectives = self._feasible_objectives
        else:
            objectives = self._problem.evaluate(rows, threads=self._threads).objective
        return float(objectives[0]) if columns.ndim == 1 else objectives
