"""A problem with the goal of one point of a front as its objective."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.errors import OpfcoreWarning
from opfcore._support.typing import Controls, Floats
from opfcore.nlp import Goal
from opfcore.problems import Audit, Problem, Scores
from opfcore.problems.feeder import FeederProblem
from opfcore.problems.opf import OptimalPowerFlow

NetworkProblem: TypeAlias = OptimalPowerFlow | FeederProblem


def with_term_alone(problem: NetworkProblem, term: str) -> NetworkProblem:
    # The user was warned of the network's omissions when stating the problem.
    with warnings.catch_warnings(action="ignore", category=OpfcoreWarning):
        return problem.replace(objective={term: 1})


class Aimed(Problem):
    """``by_term`` holds the same problem once for each term of the goal."""

    def __init__(self, by_term: Mapping[str, NetworkProblem], goal: Goal) -> None:
        self._by_term, self._goal = by_term, goal
        self._any = first = next(iter(by_term.values()))
        self.name, self.constraint_names = first.name, first.constraint_names
        self.lower, self.upper, self.step = first.lower, first.upper, first.step

    @property
    def nominal(self) -> Floats:
        return self._any.nominal

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        scores = {
            term: problem.evaluate(candidates, threads=threads)
            for term, problem in self._by_term.items()
        }
        return Scores(
            self._goal.value({term: one.objective for term, one in scores.items()}),
            np.max([one.violation for one in scores.values()], axis=0),
            np.max([one.by_constraint for one in scores.values()], axis=0),
        )

    def decode(self, candidate: ArrayLike) -> Controls:
        return self._any.decode(candidate)

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        return self._any.encode(controls)

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        return self._any.audit(controls)
