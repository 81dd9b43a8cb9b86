"""Refine a problem with users' terms and limits that cannot be traced, by finite differences.

The rest of the problem keeps its exact smooth model. Round the present controls, the users' terms
are replaced by a quadratic and their limits by linear rows, both from one batch of load flows. That
model is solved within a trust region, and an audit of the whole problem judges the step. A step
counts if no earlier point has both a lower objective and a lower violation.
"""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opfcore._support.errors import OpfcoreWarning
from opfcore._support.typing import Floats, Ints
from opfcore.nlp._discrete import round_off
from opfcore.nlp._model import Solution
from opfcore.nlp._program import OBJECTIVE
from opfcore.nlp._refiner import Checked, Refiner
from opfcore.problems.opf import OptimalPowerFlow

# Steps and the trust region are shares of each control's range.
_SLOPE_STEP, _CURVATURE_STEP = 5e-4, 5e-3
_FIRST_RADIUS, _LEAST_RADIUS = 1.0, 1e-6
_MOST_STEPS = 40
# A step that promises a smaller share of the objective is not worth taking.
_LEAST_GAIN = 1e-9
# With more controls than this, only the diagonal of the curvature is taken.
_MOST_COUPLED = 400
# Candidates times buses: the size of one call of the kernel, and of a curvature that is cheap.
_BATCH, _CHEAP = 300_000, 200_000
# In the limits' own units. The linear rows aim this far inside.
_CLEARANCE = 1e-8


@dataclass(frozen=True, eq=False)
class _Expansion:
    """The users' parts round a candidate. Row 0 is the terms' sum, and the others are limits."""

    candidate: Floats
    #: The columns that can move, and the width of each in its own unit.
    columns: Ints
    widths: Floats
    values: Floats
    slopes: Floats
    #: Of the Lagrangian.
    curvature: Floats


class _Approximation(Refiner):
    """A refiner whose model holds an expansion."""

    def __init__(self, like: Refiner, expansion: _Expansion) -> None:
        super().__init__(like.problem, like.go_on, None, like._local_solver)
        self.outages, self._expansion = like.outages, expansion
        model, (values, slopes) = self.model(), (expansion.values, expansion.slopes)
        program, columns = model.program, expansion.columns
        self.moves = moves = program.variables.add(len(columns))
        units = like.problem._layout.unit[columns]
        centre = expansion.candidate[columns] / units
        ties = program.rows.add(len(columns), centre, centre)
        program.add_linear(ties, model.columns[columns])
        program.add_linear(ties, moves, -expansion.widths / units)
        program.add_linear(OBJECTIVE, program.variables.add(1, 1, 1), values[0])
        program.add_linear(OBJECTIVE, moves, slopes[0])
        one, other = np.nonzero(np.triu(expansion.curvature, 1))
        pairs = {"a": moves[one], "b": moves[other]}
        program.add_formula(_product, [OBJECTIVE], pairs, {"h": expansion.curvature[one, other]})
        program.add_formula(
            _square, [OBJECTIVE], {"a": moves}, {"h": expansion.curvature.diagonal()}
        )
        #: The limits that a move within the ranges could break, and their rows.
        self.limits = 1 + np.flatnonzero(values[1:] + np.abs(slopes[1:]).sum(axis=1) > 0)
        self.rows = program.rows.add(len(self.limits), upper=0)
        program.add_linear(self.rows[:, None], moves, slopes[self.limits])

    def step(self, start: Checked, radius: float, mended: float, *, free: bool) -> Solution:
        """Mend that share of each broken limit. Unless ``free``, the discrete settings stay."""
        model, values = self.model(), self._expansion.values[self.limits]
        variables, point = model.program.variables, self.point_at(start)
        variables.lower[self.moves], variables.upper[self.moves] = -radius, radius
        model.program.rows.upper[self.rows] = (1 - mended) * values.clip(0) - values - _CLEARANCE
        setting = (None,) * len(model.choices) if free else model.nearest_setting(point)
        return round_off(self, self.solve(point, setting, "near", persist=False))


class Differences:
    """``untraced`` has the names of terms, and the indices of limits, as ``untraceable_parts``."""

    def __init__(
        self, problem: OptimalPowerFlow, untraced: Collection[Any], threads: int | None
    ) -> None:
        self._problem, self._threads = problem, threads
        #: Whether the users' parts have mattered, so that the smooth part alone would mislead.
        self.were_needed = False
        weights = problem.objective
        self.weights = {name: weights.pop(name) for name in untraced if name in weights}
        self._limits = [each for i, each in enumerate(problem._numpy_limits) if i in untraced]
        others = [each for each in problem.limits if not any(each is one for one in self._limits)]
        with warnings.catch_warnings(action="ignore", category=OpfcoreWarning):
            #: The problem without those parts.
            self.smooth_part = problem.replace(objective=weights or {"loss": 0}, limits=others)

    def check(self, refiner: Refiner, candidate: Floats, solution: Solution | None) -> Checked:
        """Audit the whole problem."""
        return Refiner(self._problem, refiner.go_on).check(candidate, solution)

    def refine(self, refiner: Refiner, start: Checked) -> Checked:
        """The best point on the way from ``start``. ``refiner`` is that of the smooth part."""
        here = self.check(refiner, start.candidate, start.solution)
        if here.optimal and not self.weights:
            return here
        self.were_needed = True
        best = here = replace(here, solution=None)
        seen, radius, mended = [here.rank], _FIRST_RADIUS, 1.0
        free, model, expansion = bool(refiner.model().choices), None, None
        multipliers: dict[int, float] = {}
        for number in range(_MOST_STEPS):
            if radius < _LEAST_RADIUS or not here.audit.converged or not refiner.go_on():
                break
            if model is None:
                expansion = self._expand(refiner, here.candidate, multipliers, expansion, number)
                if expansion is None:
                    break
                model = _Approximation(refiner, expansion)
            solution = model.step(here, radius, mended, free=free)
            refiner.iterations += model.iterations
            model.iterations = 0
            if not solution.iterate.converged or solution.model.elastic:
                if not (free or here.violation) or mended < 0.01:
                    break
                free, mended = False, mended if free else mended / 2
                continue
            found = self.check(refiner, solution.candidate, solution)
            promised = here.objective - solution.iterate.objective
            if here.audit.feasible and promised <= _LEAST_GAIN * abs(here.objective) and not free:
                return min(replace(here, solution=solution), found, best, key=lambda one: one.rank)
            best = min(best, replace(found, solution=None), key=lambda one: one.rank)
            length = float(np.abs(solution.iterate.x[model.moves]).max())
            if not any(v <= found.violation and f <= found.objective for v, f in seen):
                seen.append(found.rank)
                duals = solution.iterate.row_multipliers[model.rows]
                multipliers = dict(zip(model.limits.tolist(), duals.tolist(), strict=True))
                here, model, mended, radius = found, None, 1.0, min(max(radius, 2 * length), 1)
            elif free:
                free = False
            else:
                radius = length / 4
        return best

    def _expand(
        self,
        refiner: Refiner,
        candidate: Floats,
        multipliers: dict[int, float],
        last: _Expansion | None,
        number: int,
    ) -> _Expansion | None:
        """``None`` if a load flow fails or a value is not finite. A dear curvature is reused."""
        problem = self._problem
        widths = problem.upper - problem.lower
        widths[list(refiner.model().controls.indicators)] = 0
        columns = np.flatnonzero(widths)
        size, axes = len(columns), np.eye(len(columns))
        coupled = size if size <= _MOST_COUPLED else 0
        one, other = np.triu_indices(coupled, 1)

        def at(first: Ints, second: Ints, step: float) -> Floats:
            """The values a step along two axes at once. The axis -1 is none."""
            chunk, parts = max(_BATCH // len(problem.network.buses), 1), []
            padded = np.vstack([axes * step * widths[columns], np.zeros(size)])
            for begin in range(0, len(first), chunk):
                rows = np.tile(candidate, (len(first[begin : begin + chunk]), 1))
                rows[:, columns] += padded[first[begin : begin + chunk]]
                rows[:, columns] += padded[second[begin : begin + chunk]]
                if not refiner.go_on():
                    raise _NoValuesError
                parts.append(self._values(rows))
            return np.concatenate(parts)

        each, none = np.arange(size), np.full(size, -1)
        try:
            values = at(none[:1], none[:1], 0)[0] if size else self._values(candidate[None])[0]
            if not size:
                return None
            slopes = (at(each, none, _SLOPE_STEP) - at(each, none, -_SLOPE_STEP)).T / (
                2 * _SLOPE_STEP
            )
            if last is not None and number % 3 and len(one) * len(problem.network.buses) > _CHEAP:
                return _Expansion(
                    candidate, columns, widths[columns], values, slopes, last.curvature
                )
            weights = np.zeros(len(values))
            weights[[0, *multipliers]] = 1, *multipliers.values()
            up, down = (at(each, none, sign * _CURVATURE_STEP) @ weights for sign in (1, -1))
            centre, curvature = values @ weights, np.zeros((size, size))
            if len(one):
                both = at(one, other, _CURVATURE_STEP) @ weights
                curvature[one, other] = both - up[one] - up[other] + centre
            curvature += curvature.T + np.diag(up + down - 2 * centre)
        except _NoValuesError:
            return None
        curvature /= _CURVATURE_STEP**2
        return _Expansion(candidate, columns, widths[columns], values, slopes, curvature)

    def _values(self, candidates: Floats) -> Floats:
        """A row for each candidate, whose stepped controls may lie between their steps."""
        problem = self._problem
        scores, flows_of = problem._evaluator.score(candidates, self._threads, True)
        if flows_of is None or not np.isfinite(scores.objective).all():
            raise _NoValuesError
        state = problem._state(
            flows_of(np.arange(len(candidates))),
            lambda: problem._devices.placed_by_candidate(candidates),
        )
        total = np.zeros(len(candidates))
        for name, weight in self.weights.items():
            total += weight * problem._terms[name]._values(state)
        values = np.column_stack([total, *(limit._excesses(state) for limit in self._limits)])
        if not np.isfinite(values).all():
            raise _NoValuesError
        return values


class _NoValuesError(Exception):
    """The run has stopped, or the users' parts have no finite values near a candidate."""


def _product(*, a: Any, b: Any, h: Any) -> list[Any]:
    return [h * a * b]


def _square(*, a: Any, h: Any) -> list[Any]:
    return [h * a * a / 2]
