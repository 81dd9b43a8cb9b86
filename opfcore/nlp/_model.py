"""Local optima of the smooth model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from opfcore._support.typing import Floats, Ints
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
        own = start if isinstance(start, Solution) and start.model is self else None
        if own is None or not own.iterate.converged or trust != "warm":
            own, x = None, self._variables_at(start)
            trust = "near" if trust == "warm" else trust
        else:
            x = own.iterate.x.copy()
        setting = tuple(
            choice.nearest(x[choice.variable])
            if option is None and not choice.relaxable
            else option
            for choice, option in zip(self.choices, setting, strict=True)
        )
        if own is not None:
            for choice, old, new in zip(self.choices, own.setting, setting, strict=True):
                if new is not None and new != old:
                    x[choice.variable] = choice.landing(new, x[choice.variable])
        variable_range, row_range = self._ranges(setting)
        outwards = _LEEWAY if trust == "patient" else -_CLEARANCE
        for ranges, (indices, outages) in zip(
            (variable_range, row_range), self._limits, strict=True
        ):
            self._shift_limits(ranges, indices, outages, outwards)
        x = self._under_ceilings(x, variable_range, row_range)

        def run(first: Floats | Iterate, trust: Trust, slack: float) -> Iterate:
            row_range[1, self._switching_rows] = slack
            return self.solvers.run(
                first, variable_range, row_range, trust, go_on, persist=persist, cutoff=cutoff
            )

        iterate = run(x if own is None else replace(own.iterate, x=x), trust, _SWITCHING_SLACKS[0])
        for slack in _SWITCHING_SLACKS[1:] if len(self._switching_rows) else ():
            if iterate.converged:
                # If the tighter solve fails, the looser optimum stands, and a load flow judges it.
                tighter = run(iterate, "warm", slack)
                iterate = tighter.after(iterate) if tighter.converged else iterate.after(tighter)
        return self._solution(iterate, setting, variable_range)

    def _solution(self, iterate: Iterate, setting: Setting, variable_range: Floats) -> Solution:
        # Unlike clip, fmin and fmax also remove a NaN. The 0 at the end is read for the index -1.
        x = np.fmin(np.fmax(iterate.x, variable_range[0]), variable_range[1])
        x = np.append(np.where(np.isfinite(x), x, 0.0), 0.0)
        intact, layout = self.states[0], self.problem._layout
        return Solution(
            candidate=np.fmin(np.fmax(x[self.columns] * self._units, layout.lower), layout.upper),
            vm=np.where(intact.vm >= 0, x[intact.vm], 1.0),
            va=x[intact.va],
            pg=x[intact.pg],
            model=self,
            setting=setting,
            iterate=iterate,
        )

    @cached_property
    def _switching_rows(self) -> Ints:
        return np.concatenate([state.switching_rows for state in self.states])

    @cached_property
    def _limits(self) -> list[Ints]:
        """The variables, then the rows, that hold limits on what the load flow decides.

        Below each index stands the outage whose margin it takes, or 0.
        """
        found = [[np.empty((2, 0), dtype=np.int64)] for _ in range(2)]
        for state in self.states:
            for limits in state.limits:
                # A bus that switches sits on its reactive limit, so that must not move.
                outage = (
                    -1 if state.grid.outage is None or limits.kind == "q" else state.grid.outage
                )
                outages = np.full(len(limits.indices), outage + 1)
                found[limits.on_rows].append(np.array([limits.indices, outages]))
        return [np.hstack(parts) for parts in found]

    def _shift_limits(self, ranges: Floats, indices: Ints, outages: Ints, outwards: float) -> None:
        """Equalities stay as they are."""
        margin: Floats | float = 0.0
        if any(self.margins.values()):
            by_branch = np.zeros(len(self.problem.network.branches) + 1)
            by_branch[list(self.margins)] = list(self.margins.values())
            margin = by_branch[outages]
        lower, upper = ranges[0][indices], ranges[1][indices]
        shift = (upper - lower > 4 * (_CLEARANCE + margin)) * (outwards - margin)
        ranges[0][indices], ranges[1][indices] = lower - shift, upper + shift

    def _under_ceilings(self, x: Floats, variable_range: Floats, row_range: Floats) -> Floats:
        """``x`` within its ranges, and each auxiliary maximum at the greatest of its rows."""
        x = np.minimum(np.maximum(x, variable_range[0]), variable_range[1])
        if any(len(rows) for rows, _ in self.program.ceilings):
            rows, ceilings = (
                np.concatenate(part) for part in zip(*self.program.ceilings, strict=True)
            )
            for _ in range(_DEEPEST_MAXIMUM):
                needed = self.solvers.rows(x)[rows] + x[ceilings] - row_range[1, rows]
                x[ceilings] = variable_range[0, ceilings]
                np.maximum.at(x, ceilings, needed)
        return np.asarray(x, dtype=np.float64)
