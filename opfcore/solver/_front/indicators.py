"""Numbers that say how good a front is."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import float_array, positive_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.algorithms.operators import pareto_ranks
from opfcore.solver._front.front import Front

Points: TypeAlias = Front | ArrayLike


def hypervolume(front: Points, *, low: ArrayLike, high: ArrayLike, reference: float = 1.1) -> float:
    """The volume that the points dominate, up to ``reference`` in every scaled term.

    Larger is better. Each term is scaled from 0 at ``low`` to 1 at ``high``. Fronts can be compared
    only under the same scaling. One without a feasible point has 0.

    >>> opfcore.indicators.hypervolume([[850, 5]], low=[800, 3], high=[900, 7], reference=1)
    0.25
    """
    import moocore

    points = _scaled(_values("front", front), low, high)
    corner = np.full(points.shape[1], positive_number("reference", reference))
    return float(moocore.hypervolume(points, ref=corner)) if len(points) else 0.0


def igd_plus(
    front: Points, reference: Points, *, low: ArrayLike | None = None, high: ArrayLike | None = None
) -> float:
    """The mean distance from each point of ``reference`` to the region that ``front`` dominates.

    Smaller is better. Each term is scaled from 0 at ``low`` to 1 at ``high``, by default its least
    and greatest value in ``reference``. A front without a feasible point has ``inf``.

    >>> opfcore.indicators.igd_plus([[0, 10]], [[0, 10], [4, 0]])
    0.5
    """
    import moocore

    points, best = _values("front", front), _values("reference", reference)
    if not len(best) or points.shape[1] != best.shape[1]:
        raise InputError("reference must have at least one point, and the same terms as the front.")
    if isinstance(front, Front) and isinstance(reference, Front) and front.terms != reference.terms:
        raise InputError(f"The fronts differ in their terms: {front.terms} and {reference.terms}.")
    box = _range(best, low, high)
    if not len(points):
        return math.inf
    return float(moocore.igd_plus(_scaled(points, *box), ref=_scaled(best, *box)))


def spacing(front: Points, *, low: ArrayLike | None = None, high: ArrayLike | None = None) -> float:
    """Schott's spacing: the standard deviation of the distance from each point to its nearest.

    A distance is the sum of the differences in the terms, and 0 means evenly spaced. Each term is
    scaled from 0 at ``low`` to 1 at ``high``, by default its least and greatest value on the front.
    With fewer than two points the spacing is NaN.

    >>> opfcore.indicators.spacing([[0, 4], [1, 2], [2, 0]])
    0.0
    """
    from scipy.spatial import KDTree

    points = _values("front", front)
    if len(points) < 2:
        return math.nan
    points = _scaled(points, *_range(points, low, high))
    distances, _ = KDTree(points).query(points, k=[2], p=1)
    return float(np.std(distances, ddof=1))


def undominated(*fronts: Points) -> Floats:
    """The points of all the fronts that no other dominates, in order of the first term.

    This is the usual ``reference`` where the true front is not known.

    >>> opfcore.indicators.undominated([[1, 3], [3, 3]], [[2, 1], [1, 3]]).tolist()
    [[1.0, 3.0], [2.0, 1.0]]
    """
    parts = [_values("Each front", front) for front in fronts]
    named = {front.terms for front in fronts if isinstance(front, Front)}
    if len({part.shape[1] for part in parts}) != 1 or len(named) > 1:
        raise InputError("Give one or more fronts that have the same terms in the same order.")
    points = np.unique(np.vstack(parts), axis=0)
    best: Floats = points[pareto_ranks(points) == 0]
    return best


def _values(name: str, front: Points) -> Floats:
    if isinstance(front, Front):
        return front.values[: len(front) * front.feasible]
    values = float_array(name, front)
    if values.ndim != 2 or values.shape[1] < 2 or not np.isfinite(values).all():
        raise InputError(
            f"{name} must be a Front, or finite numbers with a row for each point and a column "
            "for each of two or more terms."
        )
    return values


def _range(
    values: Floats, low: ArrayLike | None, high: ArrayLike | None
) -> tuple[ArrayLike, ArrayLike]:
    """A term that has one value throughout is left in its own unit."""
    least, spans = values.min(axis=0), np.ptp(values, axis=0)
    return least if low is None else low, least + spans + (spans == 0) if high is None else high


def _scaled(values: Floats, low: ArrayLike, high: ArrayLike) -> Floats:
    least, most = float_array("low", low), float_array("high", high)
    if not least.shape == most.shape == values.shape[1:]:
        raise InputError(f"low and high must each have {values.shape[1]} numbers, one per term.")
    if not (np.isfinite([least, most]).all() and (least < most).all()):
        raise InputError("low and high must be finite, with low below high in every term.")
    return (values - least) / (most - least)
