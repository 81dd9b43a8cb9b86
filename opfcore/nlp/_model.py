"""Local optima of the smooth model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from opfcore._support.typing import Floats
from opfcore.nlp._choices import Setting
from opfcore.nlp._formulation import Formulation, Point
from opfcore.nlp._goal import Goal
from opfcore.nlp._iterate import Iterate, Trust
from opfcore.nlp._local import LocalSolver, Solvers

# A goal is a maximum over misses, which lie above terms, which may be maxima themselves.
_DEEPEST_MAXIMUM = 3
# In p.u. An answer keeps clear of limits by more than a load flow's rounding. Where that fails, as
# when the feasible set has no interior, a patient solve may use a little of the tolerance.
_CLEARANCE = 2e-9
_LEEWAY = 2e-8
# The rows that switch buses leave no room around a point. So they are met only up to each of these
# in turn (Scholtes's relaxation), in p.u. of voltage times p.u. of power.
_SWITCHING_SLACKS = 1e-4, 1e-6, 1e-8


@dataclass(frozen=True, eq=False)
class Solution(Point):
    """Where a solve ended on a model."""

    model: "SmoothModel"
    setting: Setting
    iterate: Iterate


class SmoothModel(Formulation):
    """A formulation, with the solver that has been prepared for it."""

    def __init__(self, *statement: Any, local_solver: LocalSolver = "auto", **more: Any) -> None:
        super().__init__(*statement, **more)
        self._local_solver = local_solver
        #: By outage, how far inside its limits that state must stay, in p.u.
        self.margins: Mapping[int, float] = {}

    @cached_property
    def solvers(self) -> Solvers:
        return Solvers(self.program, self._local_solver)

    def aim_at(self, goal: Goal) -> None:
        """Move the aims of the goal with which the model was built. Its terms and spans stay."""
        aims = [aim / goal.spans[name] for name, aim in goal.aims.items()]
        self.program.rows.upper[self.goal_rows] = aims

    def solve(
        self,
        start: Point,
        setting: Setting,
        trust: Trust,
        go_on: Callable[[], bool],
        *,
        persist: bool = True,
        cutoff: float = np.inf,
    ) -> Solution:
        """Find a local optimum with the discrete choices at ``setting``.

        ``Solvers.run`` explains ``persist`` and ``cutoff``.
        """
        x = self._variables_at(start)
        setting = tuple(
            choice.nearest(x[choice.variable])
            if option is None and not choice.relaxable
            else option
            for choice, option in zip(self.choices, setting, strict=True)
        )
        variable_range, row_range = self._ranges(setting)
        self._shift_limits(
            variable_range, row_range, _LEEWAY if trust == "patient" else -_CLEARANCE
        )
        first: Floats | Iterate
        warm = isinstance(start, Solution) and start.model is self and start.iterate.converged
        if isinstance(start, Solution) and warm and trust == "warm":
            x = start.iterate.x.copy()
            for choice, old, new in zip(self.choices, start.setting, setting, strict=True):
                if new is not None and new != old:
                    x[choice.variable] = choice.landing(new, x[choice.variable])
            first = replace(start.iterate, x=self._under_ceilings(x, variable_range, row_range))
        else:
            first = self._under_ceilings(x, variable_range, row_range)
            trust = "near" if trust == "warm" else trust
        switching = np.concatenate([state.switching_rows for state in self.states])
        iterate = None
        for slack in _SWITCHING_SLACKS if len(switching) else (0.0,):
            row_range[1, switching] = slack
            found = self.solvers.run(
                first, variable_range, row_range, trust, go_on, persist=persist, cutoff=cutoff
            )
            if iterate is not None and not found.converged:
                iterate = replace(iterate, iterations=iterate.iterations + found.iterations)
                break
            first = iterate = found if iterate is None else found.after(iterate)
            if not found.converged:
                break
            trust = "warm"
        assert iterate is not None
        x, intact = np.clip(np.nan_to_num(iterate.x), *variable_range), self.states[0]
        return Solution(
            candidate=np.clip(
                x[self.columns] * self._units,
                self.problem._layout.lower,
                self.problem._layout.upper,
            ),
            vm=np.where(intact.vm >= 0, x[intact.vm], 1.0),
            va=np.where(intact.va >= 0, x[intact.va], 0.0),
            pg=np.where(intact.pg >= 0, x[intact.pg], 0.0),
            model=self,
            setting=setting,
            iterate=iterate,
        )

    def _shift_limits(self, variable_range: Floats, row_range: Floats, outwards: float) -> None:
        """Move the limits on what the load flow decides. Equalities stay as they are."""
        for state in self.states:
            margin = (
                0.0 if state.grid.outage is None else self.margins.get(state.grid.outage + 1, 0)
            )
            for limits in state.limits:
                ranges = row_range if limits.on_rows else variable_range
                lower, upper = ranges[:, limits.indices]
                shift = outwards - (0.0 if limits.kind == "q" else margin)
                roomy = upper - lower > 4 * (_CLEARANCE + margin)
                ranges[:, limits.indices[roomy]] += [[-shift], [shift]]

    def _under_ceilings(self, x: Floats, variable_range: Floats, row_range: Floats) -> Floats:
        """``x`` within its ranges, and each auxiliary maximum at the greatest of its rows."""
        x = np.clip(x, *variable_range)
        if any(len(rows) for rows, _ in self.program.ceilings):
            rows, ceilings = (
                np.concatenate(part) for part in zip(*self.program.ceilings, strict=True)
            )
            for _ in range(_DEEPEST_MAXIMUM):
                needed = self.solvers.rows(x)[rows] + x[ceilings] - row_range[1, rows]
                x[ceilings] = variable_range[0, ceilings]
                np.maximum.at(x, ceilings, needed)
        return x
