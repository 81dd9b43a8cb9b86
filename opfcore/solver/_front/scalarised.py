"""A problem whose objective is the goal of one point of a front."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Controls, Floats
from opfcore.nlp import Goal
from opfcore.problems import Audit, Problem, Scores, term_matrix


class Scalarised(Problem):
    """``problem`` must return the goal's terms in its scores. Audits stay the problem's own."""

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self._problem, self._goal = problem, goal
        self.name, self.constraint_names = problem.name, problem.constraint_names
        self.lower, self.upper, self.step = problem.lower, problem.upper, problem.step

    @property
    def nominal(self) -> Floats | None:
        return self._problem.nominal

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        scores, names = self._problem.evaluate(candidates, threads=threads), list(self._goal.aims)
        terms = dict(zip(names, np.transpose(term_matrix(scores, names)), strict=True))
        return Scores(self._goal.value(terms), scores.violation, scores.by_constraint, terms)

    def decode(self, candidate: ArrayLike) -> Controls:
        return self._problem.decode(candidate)

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        return self._problem.encode(controls)

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        return self._problem.audit(controls)
