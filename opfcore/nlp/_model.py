"""The smooth model of an optimal power flow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from opfcore._typing import Complexes, Floats, Ints
from opfcore.nlp import _choices
from opfcore.nlp._choices import Choice, Setting, Spans, Steps
from opfcore.nlp._flat_start import quiet_voltages
from opfcore.nlp._goal import TIE_BREAK, Goal
from opfcore.nlp._grid import read_grid
from opfcore.nlp._ipopt import Ipopt, Iterate, Trust
from opfcore.nlp._program import OBJECTIVE, Program
from opfcore.nlp._states import ControlVariables, Released, State
from opfcore.nlp._terms import Terms

if TYPE_CHECKING:
    from opfcore.problems.opf._problem import OptimalPowerFlow

# A goal is a maximum over misses, which lie above terms, which may be maxima themselves.
_DEEPEST_MAXIMUM = 3
# In p.u. An answer keeps clear of limits by more than a load flow's rounding. Where that fails, as
# when the feasible set has no interior, a patient solve may use a little of the tolerance.
_CLEARANCE = 2e-9
_LEEWAY = 2e-8


@dataclass(frozen=True, eq=False)
class Point:
    """A candidate and a state of the intact network, which need not solve its load flow."""

    candidate: Floats
    #: Per bus, p.u.
    vm: Floats
    #: Per bus, radians.
    va: Floats
    #: Per generator, p.u.
    pg: Floats

    @property
    def voltage(self) -> Complexes:
        voltage: Complexes = self.vm * np.exp(1j * self.va)
        return voltage


@dataclass(frozen=True, eq=False)
class Solution(Point):
    """Where Ipopt ended on a model."""

    model: "SmoothModel"
    setting: Setting
    iterate: Iterate


class SmoothModel:
    """A problem as a nonlinear program, with a state for each of ``outages``, by branch number.

    A ``goal`` replaces the problem's objective. An ``elastic`` model ignores both, and minimises
    the sum of the amounts by which limits are broken.
    """

    def __init__(
        self,
        problem: "OptimalPowerFlow",
        *,
        outages: Mapping[int, Released],
        goal: Goal | None = None,
        elastic: bool = False,
    ) -> None:
        self.problem, self.elastic = problem, elastic
        self.program = program = Program()
        self.grid = grid = read_grid(problem)
        controls = ControlVariables(program, grid)
        excess, rules = OBJECTIVE if elastic else None, problem._outage_rules
        self.states = [State(program, grid, controls, excess)]
        if rules is not None:
            for branch, released in outages.items():
                during = grid.during(branch - 1, rules)
                self.states.append(State(program, during, controls, excess, released))
        self.columns, self._units = self._place_candidate(controls), problem._layout.unit

        self.terms = Terms(problem, self.states[0])
        if goal is not None and not elastic:
            self._aim_at(goal)
        elif not elastic:
            for name, weight in problem.objective.items():
                self.terms.add(name, OBJECTIVE, weight)
        self.choices = self._find_choices(self.terms.names)
        self._ipopt = Ipopt(program)

    def solve(
        self, start: Point, setting: Setting, trust: Trust, go_on: Callable[[], bool]
    ) -> Solution:
        """Find a local optimum with the discrete choices at ``setting``."""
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
        warm = isinstance(start, Solution) and start.model is self and start.iterate.converged
        if isinstance(start, Solution) and warm and trust == "warm":
            x = start.iterate.x.copy()
            for choice, old, new in zip(self.choices, start.setting, setting, strict=True):
                if new is not None and new != old:
                    x[choice.variable] = choice.landing(new, x[choice.variable])
            moved = replace(start.iterate, x=self._under_ceilings(x, variable_range, row_range))
            iterate = self._ipopt.run(moved, variable_range, row_range, trust, go_on)
        else:
            x = self._under_ceilings(x, variable_range, row_range)
            trust = "near" if trust == "warm" else trust
            iterate = self._ipopt.run(x, variable_range, row_range, trust, go_on)
        x, intact = np.clip(np.nan_to_num(iterate.x), *variable_range), self.states[0]
        return Solution(
            candidate=np.clip(
                x[self.columns] * self._units, self.problem.lower, self.problem.upper
            ),
            vm=np.where(intact.vm >= 0, x[intact.vm], 1.0),
            va=np.where(intact.va >= 0, x[intact.va], 0.0),
            pg=np.where(intact.pg >= 0, x[intact.pg], 0.0),
            model=self,
            setting=setting,
            iterate=iterate,
        )

    def flat_start(self) -> Point:
        """Every control in the middle of its range, and voltages that drive no flows."""
        problem, (vm, va) = self.problem, quiet_voltages(self.grid)
        candidate = (problem.lower + problem.upper) / 2
        candidate[problem._layout.columns["vg"]] = vm[problem._layout.buses]
        demand = np.abs(self.grid.demand.real).sum()
        return Point(candidate, vm, va, np.clip(self.grid.p_range, -demand, demand).mean(axis=0))

    def values_of_choices(self, point: Point) -> Floats:
        return self._variables_at(point)[[choice.variable for choice in self.choices]]

    def nearest_setting(self, point: Point) -> tuple[int, ...]:
        values = self.values_of_choices(point)
        return tuple(c.nearest(value) for c, value in zip(self.choices, values, strict=True))

    def _aim_at(self, goal: Goal) -> None:
        program = self.program
        misses, worst = program.variables.add(len(goal.aims)), program.variables.add(1)
        for miss, (name, aim) in zip(misses, goal.aims.items(), strict=True):
            row = program.rows_under(np.array([miss]), aim / goal.spans[name])
            self.terms.add(name, int(row[0]), 1 / goal.spans[name])
        program.add_linear(program.rows_under(worst.repeat(len(misses))), misses)
        program.add_linear(OBJECTIVE, worst)
        program.add_linear(OBJECTIVE, misses, TIE_BREAK)

    def _place_candidate(self, controls: ControlVariables) -> Ints:
        """The variable of each column of a candidate."""
        layout, grid, units = self.problem._layout, self.grid, self.problem._layout.unit
        columns = np.concatenate(
            [
                controls.pg[layout.generators],
                controls.vg[layout.buses],
                controls.ratio[grid.taps],
                controls.shunts,
                controls.shift[grid.shifts],
                controls.units,
            ]
        )
        self.program.variables.lower[columns] = self.problem.lower / units
        self.program.variables.upper[columns] = self.problem.upper / units
        return columns

    def _find_choices(self, terms: set[str]) -> list[Choice]:
        problem, bounds = self.problem, self.program.variables
        choices: list[Choice] = []
        for column in np.flatnonzero(problem.step):
            variable, step = int(self.columns[column]), problem.step[column] / self._units[column]
            count = int((bounds.upper[variable] - bounds.lower[variable]) / step + 1e-9) + 1
            choices.append(Steps(variable, bounds.lower[variable], step, count))
        breaks, zones = _choices.cost_breaks(problem, terms), _choices.zones(problem)
        base = problem.network.base_mva
        for row in np.flatnonzero(self.grid.topology.live_generator).tolist():
            variable = int(self.states[0].pg[row])
            whole = bounds.lower[variable], bounds.upper[variable]
            ripple, cuts = self.terms.ripples.get(variable), breaks.get(row, {})
            if ripple is not None:
                cuts = dict.fromkeys((ripple.crests(whole) * base).tolist(), 0.0) | cuts
            spans = _choices.output_spans(whole, zones.get(row, []), cuts, base)
            if spans not in ((), (whole,)):
                choices.append(Spans(variable, spans, row not in breaks, ripple))
        return choices

    def _ranges(self, setting: Setting) -> tuple[Floats, Floats]:
        variables, rows = self.program.variables, self.program.rows
        variable_range = np.array([variables.lower, variables.upper])
        row_range = np.array([rows.lower, rows.upper])
        for choice, option in zip(self.choices, setting, strict=True):
            first, last = (0, choice.count - 1) if option is None else (option, option)
            variable_range[:, choice.variable] = choice.span(first)[0], choice.span(last)[1]
            if option is None and choice.ripple is not None:
                row_range[1, choice.ripple.rows] = np.inf
                variable_range[0, choice.ripple.ceiling] = 0.0
        for section in self.terms.sections:
            lower, upper = variable_range[:, section.variable]
            inside = np.clip([lower, upper], -1e9, 1e9).mean()
            if not section.lower < inside <= section.upper:
                row_range[1, section.rows] = np.inf
        return variable_range, row_range

    def _shift_limits(self, variable_range: Floats, row_range: Floats, outwards: float) -> None:
        """Move the limits on what the load flow decides. Equalities stay as they are."""
        for limits in (limits for state in self.states for limits in state.limits):
            ranges = row_range if limits.on_rows else variable_range
            lower, upper = ranges[:, limits.indices]
            ranges[:, limits.indices[upper - lower > 4 * _CLEARANCE]] += [[-outwards], [outwards]]

    def _variables_at(self, point: Point) -> Floats:
        x = np.zeros(len(self.program.variables))
        for state in self.states:
            for variables, values in (
                (state.vm, point.vm),
                (state.va, point.va),
                (state.pg, point.pg),
            ):
                x[variables[variables >= 0]] = values[variables >= 0]
        x[self.columns] = point.candidate / self._units
        for variables, value in self.terms.starts:
            x[variables] = value
        return x

    def _under_ceilings(self, x: Floats, variable_range: Floats, row_range: Floats) -> Floats:
        """``x`` within its ranges, and each auxiliary maximum at the greatest of its rows."""
        x = np.clip(x, *variable_range)
        if self.program.ceilings:
            rows, ceilings = (
                np.concatenate(part) for part in zip(*self.program.ceilings, strict=True)
            )
            for _ in range(_DEEPEST_MAXIMUM):
                needed = self._ipopt.rows(x)[rows] + x[ceilings] - row_range[1, rows]
                x[ceilings] = variable_range[0, ceilings]
                np.maximum.at(x, ceilings, needed)
        return x
