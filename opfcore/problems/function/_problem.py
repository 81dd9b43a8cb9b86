"""A user's own function as a problem."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, float_array, float_matrix, listed
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Controls, Floats
from opfcore.parts import BINDING_MARGIN, FEASIBILITY_TOLERANCE, LimitCheck
from opfcore.problems._audit import Audit
from opfcore.problems._box import Box
from opfcore.problems._problem import FrozenProblem, Scores
from opfcore.problems.function._functions import (
    Function,
    Functions,
    RejectedError,
    Role,
    UserFunction,
    named,
)


class FunctionProblem(FrozenProblem):
    """Minimise your own function within bounds, subject to your own constraints.

    A point at which a function gives NaN, or the objective is infinite, ranks last and is never
    called feasible. The controls of a result are ``{"x": [...]}``.

    :param objective: Takes a point, as an array, and returns the number to minimise. For a
        front, give a dictionary of such functions by name. :func:`solve` minimises their sum.
    :param lower: The least value of each variable.
    :param upper: The greatest value of each. Either bound may be one number for all variables.
    :param inequalities: Functions that must be at most 0: one, a list, or a dictionary by name.
        Each returns one number or several.
    :param equalities: Likewise, functions that must be 0.
    :param equality_tolerance: How far from 0 an equality may be.
    :param integer: Whether the variables are whole numbers: one flag, or one for each.
    :param step: A variable with a step above 0 takes only the values ``lower + k * step``.
    :param vectorized: Whether the functions take a matrix with one point in each row, and return
        one value (or, for a constraint, one row of values) per point.
    :param on_error: ``"raise"`` passes on an exception from a function, with a note of the point.
        ``"reject"`` ranks the point last and goes on.
    :param name: A label for reports.

    >>> problem = opfcore.FunctionProblem(
    ...     lambda x: x @ x, [0, 0], [4, 4], inequalities={"demand": lambda x: 3 - x.sum()}
    ... )
    >>> problem.evaluate([[1, 1], [1, 2]]).violation
    array([1., 0.])
    >>> problem.audit({"x": [1, 2]}).objective
    5.0
    """

    def __init__(
        self,
        objective: Function | Mapping[str, Function],
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        inequalities: Functions = (),
        equalities: Functions = (),
        equality_tolerance: float = 1e-4,
        integer: ArrayLike = False,
        step: ArrayLike = 0.0,
        vectorized: bool = False,
        on_error: Literal["raise", "reject"] = "raise",
        name: str = "function",
    ) -> None:
        if on_error not in ("raise", "reject"):
            raise UnknownNameError("on_error", on_error, ("raise", "reject"))
        if not isinstance(vectorized, bool):
            raise InputError(f"vectorized must be True or False, not {vectorized!r}.")
        self.name = str(name)
        self._box = Box(lower, upper, step, integer)
        self.lower, self.upper, self.step = self._box.lower, self._box.upper, self._box.step
        self._tolerance = finite_number("equality_tolerance", equality_tolerance, minimum=0)
        reject = on_error == "reject"
        objectives = objective if isinstance(objective, Mapping) else {"objective": objective}
        if not objectives:
            raise InputError("The dictionary of objectives is empty. Give at least one function.")
        self._objectives = [
            UserFunction(label, "objective", function, vectorized, reject)
            for label, function in objectives.items()
        ]
        given: dict[Role, Functions] = {"inequality": inequalities, "equality": equalities}
        self._constraints = [
            UserFunction(label, role, function, vectorized, reject)
            for role, functions in given.items()
            for label, function in named(role, functions)
        ]
        self.constraint_names = ("control", *(each.name for each in self._constraints))
        if len(set(self.constraint_names)) < len(self.constraint_names):
            raise InputError(
                "Each constraint needs a name of its own, and 'control' stands for the bounds. "
                f"The names are: {listed(self.constraint_names[1:])}."
            )
        self._freeze()

    @property
    def objective(self) -> Mapping[str, float]:
        """The weight of each objective function in the sum that is minimised: always 1."""
        return MappingProxyType({each.name: 1.0 for each in self._objectives})

    def __repr__(self) -> str:
        return (
            f"<FunctionProblem {self.name!r}: {len(self.lower)} variables, "
            f"{len(self._constraints)} constraints>"
        )

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        """Score each row of ``candidates``. The functions are called on this thread alone."""
        points = float_matrix("candidates", candidates, len(self.lower), "variable")
        usable = np.isfinite(points).all(axis=1)
        # The columns are the objectives and then the constraints.
        count = len(self._objectives)
        table = np.full((len(points), count + len(self.constraint_names)), np.inf)
        if usable.any():
            table[usable] = self._score(self._box.snap(points if usable.all() else points[usable]))
        with np.errstate(over="ignore", invalid="ignore"):
            objective, violation = table[:, :count].sum(axis=1), table[:, count:].sum(axis=1)
        failed = ~(np.isfinite(objective) & np.isfinite(violation))
        table[failed] = objective[failed] = violation[failed] = np.inf
        terms = {each.name: table[:, column] for column, each in enumerate(self._objectives)}
        return Scores(objective, violation, table[:, count:].copy(), terms)

    def _score(self, points: Floats) -> Floats:
        count = len(self._objectives)
        table = np.full((len(points), count + len(self.constraint_names)), np.inf)
        as_batch = self._objectives[0].vectorized and len(points) > 1
        if not (as_batch and self._fill(table, points)):
            # After a failed batch too, so that one bad point does not condemn the others.
            for row in range(len(points)):
                self._fill(table[row : row + 1], points[row : row + 1])
        table[:, count] = self._box.excess(points)
        return table

    def _fill(self, table: Floats, points: Floats) -> bool:
        """Call every function once and write the scores. False if an exception was rejected."""
        try:
            objectives = [objective(points) for objective in self._objectives]
            values = [constraint(points) for constraint in self._constraints]
        except RejectedError:
            return False
        for column, value in enumerate(objectives):
            table[:, column] = value[:, 0]
        pairs = zip(self._constraints, values, strict=True)
        for column, (constraint, value) in enumerate(pairs, len(objectives) + 1):
            with np.errstate(over="ignore"):
                table[:, column] = np.maximum(self._excess(constraint, value), 0.0).sum(axis=1)
        return True

    def _excess(self, constraint: UserFunction, values: Floats) -> Floats:
        return np.abs(values) - self._tolerance if constraint.role == "equality" else values

    def decode(self, candidate: ArrayLike) -> Controls:
        """``{"x": [...]}``, with each stepped variable at the nearest value that it may take."""
        return {"x": self._box.snap(self._point("candidate", candidate)).tolist()}

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        """The point that ``{"x": [...]}`` holds."""
        if not isinstance(controls, Mapping) or set(controls) != {"x"}:
            raise InputError('The controls of a function problem must be {"x": [numbers]}.')
        return self._point("x", controls["x"])

    def _point(self, name: str, values: ArrayLike) -> Floats:
        point = float_array(name, values)
        if point.shape != self.lower.shape or not np.isfinite(point).all():
            raise InputError(f"{name} must be {len(self.lower)} finite numbers, one per variable.")
        return point.copy()

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        """Call every function afresh at exactly this point, and check its bounds and steps."""
        point = self.encode(controls)
        checks = list(self._box.checks(point))
        try:
            values = list(self._defined_values(point))
        except RejectedError as failure:
            terms, notes = {}, [str(failure)]
        else:
            terms, notes = {each.name: float(values.pop(0)[0]) for each in self._objectives}, []
            for constraint, value in zip(self._constraints, values, strict=True):
                checks += self._checks(constraint, value)
        checks.sort(key=lambda check: -check.excess_pu)
        satisfied = [check for check in checks if check.excess_pu <= FEASIBILITY_TOLERANCE]
        return Audit(
            controls={"x": point.tolist()},
            converged=bool(terms),
            objective=sum(terms.values()) if terms else np.inf,
            terms=terms,
            violations=tuple(checks[: len(checks) - len(satisfied)]),
            binding=tuple(check for check in satisfied if check.excess_pu > -BINDING_MARGIN),
            notes=tuple(notes),
        )

    def _defined_values(self, point: Floats) -> Iterator[Floats]:
        for function in (*self._objectives, *self._constraints):
            values = function(point[np.newaxis])[0]
            # An inequality of -inf holds, with room to spare.
            defined = values < np.inf if function.role == "inequality" else np.isfinite(values)
            if not defined.all():
                raise RejectedError(f"The {function.label} is {values[~defined][0]} at this point.")
            yield values

    def _checks(self, constraint: UserFunction, values: Floats) -> Iterator[LimitCheck]:
        limit = self._tolerance if constraint.role == "equality" else 0.0
        for index, value in enumerate(values.tolist()):
            yield LimitCheck(
                kind=constraint.name,
                element=f"value {index + 1} of {len(values)}",
                value=value,
                limit=-limit if value < 0 < limit else limit,
                unit="",
                excess_pu=float(self._excess(constraint, values[index])),
            )
