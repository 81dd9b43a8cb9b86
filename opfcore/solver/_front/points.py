"""The audited points of a front: stating them, scaling them and sorting them out."""

import math
from collections.abc import Sequence

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import History, farthest_first
from opfcore.problems import Audit, Problem
from opfcore.solver._result import Result, make_result

#: Two points are the same if no term differs by more than this share of its span.
SAME_POINT = 1e-5


def as_result(
    problem: Problem, audit: Audit, *, evaluations: int, stage: str, **run: object
) -> Result:
    """A point that had no search to itself. Its history is one row."""
    history = History(
        evaluations=np.array([evaluations], dtype=np.int64),
        objective=np.array([audit.objective]),
        violation=np.array([violation_of(audit)]),
    )
    return make_result(
        problem, audit, evaluations=evaluations, history=history, stages=(stage,), **run
    )


def violation_of(audit: Audit) -> float:
    return sum(
        (check.excess_pu for check in audit.violations), 0.0 if audit.converged else math.inf
    )


def values_of(points: Sequence[Audit], names: Sequence[str]) -> Floats:
    rows = [[point.terms.get(name, math.nan) for name in names] for point in points]
    return np.array(rows, dtype=np.float64).reshape(len(points), len(names))


def coincide(values: Floats) -> bool:
    return bool((np.ptp(values, axis=0) <= _resolution(values)).all())


def spans_of(values: Floats) -> Floats:
    spans: Floats = np.maximum(np.ptp(values, axis=0), _resolution(values))
    return spans


def scaled(values: Floats) -> Floats:
    """Each term from 0 at its least to 1 at its greatest."""
    shares: Floats = (values - values.min(axis=0)) / spans_of(values)
    return shares


def distinct_rows(values: Floats) -> list[int]:
    """The rows that no other dominates. Of rows that are the same, the first stays."""
    slack = np.maximum(SAME_POINT * spans_of(values), _resolution(values) / 10)
    kept = np.empty(0, dtype=np.intp)
    for row, point in enumerate(values):
        others = values[kept]
        if not (others <= point + slack).all(axis=1).any():
            kept = np.append(kept[~(point <= others).all(axis=1)], row)
    rows: list[int] = kept.tolist()
    return rows


def thinned(values: Floats, count: int) -> list[int]:
    """At most ``count`` well spread rows, among them the least of each term."""
    if len(values) <= count:
        return list(range(len(values)))
    return farthest_first(
        scaled(values), list(dict.fromkeys(values.argmin(axis=0).tolist())), count
    )


def front_of(results: Sequence[Result], names: Sequence[str]) -> tuple[Result, ...]:
    """The undominated feasible results in order of their terms, or else the least violating."""
    feasible = [result for result in results if result.feasible]
    if not feasible:
        return (min(results, key=violation_of),)
    values = values_of(feasible, names)
    return tuple(
        feasible[row] for row in sorted(distinct_rows(values), key=values.tolist().__getitem__)
    )


def _resolution(values: Floats) -> Floats:
    """For each term, the least difference that is more than a solver's error."""
    resolution: Floats = 1e-6 * np.abs(values).max(axis=0) + 1e-9
    return resolution
