"""The pymoo adapter's class. It has its own module so that pymoo is imported only on use."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from opfcore._support.extras import import_extra
from opfcore._support.typing import Floats
from opfcore.problems._problem import Problem
from opfcore.problems._term_scores import term_matrix, with_terms

_Base = import_extra("pymoo.core.problem", extra="pymoo", purpose="for_pymoo").Problem

# pymoo divides by each variable's range. So a fixed one gets a range of this share of its size.
_SLIVER = 1e-9


class PymooProblem(_Base):  # type: ignore[misc, valid-type]
    """The problem's objective, or else one objective for each of ``terms``."""

    def __init__(self, problem: Problem, terms: Sequence[str], threads: int | None) -> None:
        self._fixed = problem.lower == problem.upper
        super().__init__(
            n_var=len(problem.lower),
            n_obj=len(terms) or 1,
            n_ieq_constr=len(problem.constraint_names),
            xl=problem.lower,
            xu=problem.upper + self._fixed * _SLIVER * np.maximum(np.abs(problem.upper), 1),
        )
        self._problem, self._terms, self._threads = with_terms(problem, terms), terms, threads

    def _evaluate(self, candidates: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        if self._fixed.any():
            # pymoo keeps what is returned as X, so its answer has the fixed values exactly.
            out["X"] = candidates = np.where(self._fixed, self._problem.lower, candidates)
        scores = self._problem.evaluate(candidates, threads=self._threads)
        out["F"] = term_matrix(scores, self._terms) if self._terms else scores.objective[:, None]
        out["G"] = scores.by_constraint
