"""The pymoo adapter's class. It has its own module so that pymoo is imported only on use."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from opfcore._support.extras import import_extra
from opfcore._support.typing import Floats
from opfcore.problems._problem import Problem

_Base = import_extra("pymoo.core.problem", extra="pymoo", purpose="for_pymoo").Problem


class PymooProblem(_Base):  # type: ignore[misc, valid-type]
    """One objective from each of ``problems``, which share their variables and limits."""

    def __init__(self, problems: Sequence[Problem], threads: int | None) -> None:
        first = problems[0]
        super().__init__(
            n_var=len(first.lower),
            n_obj=len(problems),
            n_ieq_constr=len(first.constraint_names),
            xl=first.lower,
            xu=first.upper,
        )
        self._problems = problems
        self._threads = threads

    def _evaluate(self, candidates: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        scores = [problem.evaluate(candidates, threads=self._threads) for problem in self._problems]
        out["F"] = np.column_stack([each.objective for each in scores])
        out["G"] = scores[0].by_constraint
