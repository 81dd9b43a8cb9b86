"""The smooth model of an optimal power flow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.typing import Complexes, Floats, Ints
from opfcore.nlp import _choices
from opfcore.nlp._choices import Choice, Setting, Spans, Steps
from opfcore.nlp._flat_start import quiet_voltages
from opfcore.nlp._goal import TIE_BREAK, Goal
from opfcore.nlp._grid import read_grid
from opfcore.nlp._program import OBJECTIVE, Program
from opfcore.nlp._states import ControlVariables, Released, State
from opfcore.nlp._terms import Terms

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow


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


class Formulation:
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
        #: The row of each aim. Its upper bound is the aim over the span.
        self.goal_rows = np.empty(0, dtype=np.int64)
        for miss, (name, aim) in zip(misses, goal.aims.items(), strict=True):
            row = program.rows_under(np.array([miss]), aim / goal.spans[name])
            self.goal_rows = np.append(self.goal_rows, row)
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
