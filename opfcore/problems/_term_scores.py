"""Several terms of a problem from one evaluation, for fronts."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from opfcore._support.errors import OpfcoreWarning, UnknownNameError
from opfcore._support.typing import Floats
from opfcore.problems._problem import Problem, Scores


def with_terms(problem: Problem, names: Sequence[str]) -> Problem:
    """The same problem, whose :attr:`Scores.terms` also holds these. They get a weight of 0."""
    weights = getattr(problem, "objective", None)
    if not isinstance(weights, Mapping) or weights.keys() >= set(names):
        return problem
    if not hasattr(problem, "replace"):
        unknown = next(name for name in names if name not in weights)
        raise UnknownNameError("term", unknown, weights)
    return with_objective(problem, {**weights, **{name: weights.get(name, 0) for name in names}})


def with_objective(problem: Problem, weights: Mapping[str, float]) -> Problem:
    # The user was warned of the network's omissions when stating the problem.
    with warnings.catch_warnings(action="ignore", category=OpfcoreWarning):
        changed: Problem = problem.replace(objective=weights)  # type: ignore[attr-defined]
    return changed


def term_matrix(scores: Scores, names: Sequence[str]) -> Floats:
    """Candidates x terms, with ``inf`` throughout for a candidate that could not be evaluated."""
    values = np.empty((len(scores.objective), len(names)))
    for column, name in enumerate(names):
        if name not in scores.terms:
            raise UnknownNameError("term", name, scores.terms)
        values[:, column] = scores.terms[name]
    values[scores.violation == np.inf] = np.inf
    return values
