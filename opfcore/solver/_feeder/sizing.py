"""Refine a plan's continuous sizes where a limit binds, by sequential quadratic programming.

Random moves only creep along a binding limit, since nearly every direction either breaks it or
gives something away. Derivatives come from load flows on both sides of the point, in one batch.
"""

import contextlib
import warnings
from typing import Any

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.algorithms import Search
from opfcore.constraints import Population
from opfcore.solver._feeder.ranking import key_of, ranked
from opfcore.solver._feeder.views import Plans

#: A limit counts as binding within this many p.u.
_NEAR = 2e-3
#: The difference step, as a share of a variable's typical size.
_DIFFERENCE = 1e-4
#: Limits are tightened by this, so that the solver's tolerance does not leave them broken.
_SAFETY = 2e-8
_MOST_ITERATIONS, _MOST_LIMITS = 25, 200


class _CannotGoOnError(Exception):
    """The budget is used up, or a point has no load flow."""


def refine_sizes(search: Search, plan: Population, columns: Ints, typical: Floats) -> Population:
    """The best plan found by changing ``columns``. Only a search of ``Plans`` gives the limits."""
    if not isinstance(search.problem, Plans):
        return plan
    problem = _Sizing(search, plan, columns, typical)
    with contextlib.suppress(_CannotGoOnError):
        problem.solve()
    return problem.best


class _Sizing:
    """Its variables are the sizes over their typical values."""

    def __init__(self, search: Search, plan: Population, columns: Ints, typical: Floats) -> None:
        assert isinstance(search.problem, Plans)
        self._search, self._view = search, search.problem
        self._columns, self._typical = columns, typical
        self._plan, self.best = plan.x[0], plan
        self._lower = self._view.lower[columns] / typical
        self._upper = self._view.upper[columns] / typical
        self._at, self._found = np.empty(0), (np.empty(0), np.empty(0))

    def solve(self) -> None:
        start = self._plan[self._columns] / self._typical
        values = self._evaluate(start[None])[0]
        nearest = 1 + np.argsort(-values[1:], kind="stable")[:_MOST_LIMITS]
        if not len(nearest) or values[nearest[0]] < -_NEAR:
            return
        from scipy.optimize import Bounds, minimize

        def objective(x: Floats) -> tuple[float, Floats]:
            found, slopes = self._linearised(x)
            scale = abs(values[0]) or 1.0
            return found[0] / scale, slopes[0] / scale

        limits: Any = {
            "type": "ineq",
            "fun": lambda x: -self._linearised(x)[0][nearest] - _SAFETY,
            "jac": lambda x: -self._linearised(x)[1][nearest],
        }
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            minimize(
                objective,
                start,
                jac=True,
                method="SLSQP",
                bounds=Bounds(self._lower, self._upper),
                constraints=limits,
                tol=1e-8,
                options={"maxiter": _MOST_ITERATIONS},
            )

    def _linearised(self, x: Floats) -> tuple[Floats, Floats]:
        """The objective and then each limit's excess, with their derivatives."""
        if not np.array_equal(x, self._at):
            steps = _DIFFERENCE * np.eye(len(x))
            points = np.clip(np.vstack([x, x + steps, x - steps]), self._lower, self._upper)
            values = self._evaluate(points)
            rise, run = (np.subtract(*np.split(each[1:], 2)) for each in (values, points))
            self._at, self._found = x.copy(), (values[0], rise.T / run.diagonal())
        return self._found

    def _evaluate(self, points: Floats) -> Floats:
        search, rows = self._search, np.tile(self._plan, (len(points), 1))
        rows[:, self._columns] = points * self._typical
        if search.remaining < len(rows) or not np.isfinite(rows).all():
            raise _CannotGoOnError
        with self._view.keeping_excesses() as excesses:
            tried = search.evaluate(np.clip(rows, self._view.lower, self._view.upper))
        self.best = min(self.best, tried[ranked(tried)[0]], key=key_of)
        if not np.isfinite(tried.objective).all():
            raise _CannotGoOnError
        return np.column_stack([tried.objective, np.vstack(excesses)])
