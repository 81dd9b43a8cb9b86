"""Reading the starting points that a user gives."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import float_array, float_matrix
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.problems import Problem


class HasControls(Protocol):
    @property
    def controls(self) -> Mapping[str, Any]: ...


Point: TypeAlias = ArrayLike | Mapping[str, Any] | HasControls
Start: TypeAlias = Point | Sequence[Point]


def starting_points(problem: Problem, start: Start | None) -> Floats:
    """One row for each vector, controls object or result in ``start``."""
    columns = len(problem.lower)
    if start is None or (isinstance(start, list | tuple) and not start):
        return np.empty((0, columns))
    if isinstance(start, list | tuple):
        points = float_array("start", [_encoded(problem, point) for point in start])
    else:
        points = float_array("start", _encoded(problem, start))
    points = float_matrix("start", np.atleast_2d(points), columns, "variable")
    if not np.isfinite(points).all():
        raise InputError("start must hold finite numbers only.")
    return points.copy()


def _encoded(problem: Problem, point: Any) -> Any:
    controls = getattr(point, "controls", point)
    return problem.encode(controls) if isinstance(controls, Mapping) else point
