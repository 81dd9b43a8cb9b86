"""Solve a program with the compiled interior-point method of ``src_cython/interior``."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from opfcore._core.patterns import Status
from opfcore._support.simd import instruction_set, lane_module
from opfcore._support.typing import Floats
from opfcore.nlp._iterate import Iterate, Trust
from opfcore.nlp._layout import lay_out
from opfcore.nlp._ordering import plan_elimination
from opfcore.nlp._program import Program

_COLD = {"push": 0.02, "slack": 0.3, "barrier": 1.0, "reach": 1.0}
_NEAR = {"push": 0.01, "slack": 0.1, "barrier": 0.1, "reach": 1.0}
_WARM = {"push": 0.01, "slack": 0.01, "barrier": 1e-5, "reach": 0.0}
#: The fields are those of ``Options`` and ``Start`` in ``barrier.pxd``.
_USUAL = {"most_iterations": 250, "patience": 20, "restarts": True, "least_barrier": 0.0}
_OPTIONS: dict[Trust, dict[str, object]] = {
    "cold": {**_USUAL, "start": _COLD},
    "patient": {**_USUAL, "start": _COLD, "most_iterations": 400, "patience": 0},
    "feasible": {**_USUAL, "start": _COLD, "most_iterations": 60, "least_barrier": 0.1},
    "near": {**_USUAL, "start": _NEAR},
    "warm": {**_USUAL, "start": _WARM, "most_iterations": 60, "patience": 10, "restarts": False},
}
_IN_WORDS = {status: status.name.lower().replace("_", " ") for status in Status}
_IN_WORDS[Status.RUNNING] = "stopped"
# The kernel returns to Python after about so many blocks have been factorised: a few milliseconds.
_BLOCKS_PER_CALL = 10_000


class InteriorPoint:
    """A program, ready to be solved from many starts, within different bounds and on threads."""

    def __init__(self, program: Program) -> None:
        variables, rows = program.variables, program.rows
        equal = np.concatenate([variables.lower == variables.upper, rows.lower == rows.upper])
        self.layout = lay_out(program)
        self.plan = plan_elimination(self.layout, equal)
        # The blocks are four numbers wide, so AVX-512 has nothing to add to AVX2.
        self._kernel = lane_module("interior", instruction_set().replace("avx512", "avx2"))
        self._pattern = self._kernel.Pattern(self.layout, self.plan)
        self._stride = _BLOCKS_PER_CALL // (len(self.plan.row) + 100) + 1
        self._idle: list[Any] = []

    @contextmanager
    def workspace(self) -> Iterator[Any]:
        """Memory that no other thread is using."""
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = self._kernel.Workspace(self._pattern)
        try:
            yield workspace
        finally:
            self._idle.append(workspace)

    def rows(self, x: Floats) -> Floats:
        """The value of every row."""
        with self.workspace() as workspace:
            values: Floats = workspace.rows(x)
        return values

    def run(
        self,
        start: Floats | Iterate,
        variable_range: Floats,
        row_range: Floats,
        trust: Trust,
        go_on: Callable[[], bool],
        cutoff: float = np.inf,
    ) -> Iterate:
        """``go_on`` is asked between iterations: after each, or after a few short ones.

        The solve ends early, not converged, once its optimum is clearly above ``cutoff``.
        """
        x, multipliers = start, None
        if isinstance(start, Iterate):
            x = start.x
            multipliers = np.concatenate([start.variable_multipliers, start.row_multipliers])
        lower, upper = np.concatenate([variable_range, row_range], axis=1)
        with self.workspace() as workspace:
            workspace.begin(x, multipliers, lower, upper, {**_OPTIONS[trust], "cutoff": cutoff})
            while go_on() and workspace.advance(self._stride):
                pass
            x, multipliers, objective, status, iterations = workspace.outcome()
        return Iterate(
            x=x,
            objective=objective,
            variable_multipliers=multipliers[: len(x)],
            row_multipliers=multipliers[len(x) :],
            converged=status in (Status.SOLVED, Status.ACCEPTABLE),
            infeasible=status == Status.INFEASIBLE,
            status=_IN_WORDS[status],
            iterations=iterations,
            cut_off=status == Status.ABOVE_CUTOFF,
        )
