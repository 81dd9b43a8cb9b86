"""The smooth model of an optimal power flow."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from opfcore._support.typing import Complexes, Floats
from opfcore.flow import Action
from opfcore.nlp._choices import Choice, Setting, Sites, Sizes, Spans, Steps, output_spans
from opfcore.nlp._controls import ControlVariables
from opfcore.nlp._flat_start import quiet_voltages
from opfcore.nlp._goal import TIE_BREAK, Goal
from opfcore.nlp._grid import read_grid
from opfcore.nlp._program import OBJECTIVE, Program
from opfcore.nlp._states import NetworkState
from opfcore.nlp._terms import Terms
from opfcore.nlp._tracing import UntraceableError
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
    the sum of the amounts by which limits are broken. A term or limit whose calculation cannot be
    followed raises ``UntraceableError``.
    """

    def __init__(
        self,
        problem: OptimalPowerFlow,
        *,
        outages: Iterable[int],
        goal: Goal | None = None,
        elastic: bool = False,
    ) -> None:
        self.problem, self.elastic = problem, elastic
        self.program = program = Program()
        self.grid = grid = read_grid(problem)
        self.controls = controls = ControlVariables(program, problem._layout, grid)
        excess, rules = OBJECTIVE if elastic else None, problem._outage_rules
        self.states = [NetworkState(program, grid, controls, excess)]
        if rules is not None:
            switching = problem.switch_pv_to_pq
            for branch in outages:
                during = grid.during(branch - 1, rules)
                self.states.append(NetworkState(program, during, controls, excess, switching))
        self.columns, self._units = controls.columns, problem._layout.unit

        self.terms = Terms(problem, self.states[0])
        if goal is not None and not elastic:
            self._aim_at(goal)
        elif not elastic:
            for name, weight in problem.objective.items():
                self.terms.add(name, OBJECTIVE, weight)
        self._add_own_limits()
        for limit in problem.limits:
            limit._add_declared(self.states[0])
        self.choices = [*self._device_choices(), *self._building_choices(), *self._output_choices()]

    def flat_start(self) -> Point:
        """Every control in the middle of its range, and voltages that drive no flows."""
        problem, layout = self.problem, self.problem._layout
        candidate, sites = (problem.lower + problem.upper) / 2, list(self.controls.indicators)
        if sites:
            candidate[sites] = problem.nominal[sites]
        values = self.grid.usual | self.controls.target_values(candidate)
        vm, va = quiet_voltages(self.grid, values[Action.RATIO], values[Action.SHIFT])
        candidate[layout.vg] = vm[layout.buses]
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

    def _add_own_limits(self) -> None:
        for limit in self.problem._numpy_limits:
            tracer = self.terms.tracer
            formula, count = tracer.formula(limit.excess)
            label, one_pu = (
                partial(limit._element, count=count),
                limit._one_pu(self.problem._devices),
            )
            rows = self.states[0].limit_rows(limit.name, count, label, one_pu)
            self.program.add_formula(formula, rows.tolist(), tracer.variables, {"weight": 1.0})

    def _device_choices(self) -> Iterator[Choice]:
        bounds, box = self.program.variables, self.problem._layout.box
        for column in sorted({*np.flatnonzero(box.step).tolist(), *box.sizes}):
            variable, step = self.columns.item(column), box.step[column] / self._units[column]
            if column in box.sizes:
                values = tuple((np.array(box.sizes[column]) / self._units[column]).tolist())
                yield Sizes(variable, values[0], 0.0, len(values), values)
            else:
                count = int((bounds.upper[variable] - bounds.lower[variable]) / step + 1e-9) + 1
                kind = Sites if column in self.controls.indicators else Steps
                yield kind(variable, bounds.lower[variable], step, count)

    def _building_choices(self) -> Iterator[Choice]:
        """A continuous size may be set to 0 outright, where merely having the device costs."""
        bounds, taken = self.program.variables, {each.variable for each in self._device_choices()}
        for size, _, remainder in self.terms.remainders:
            whole = bounds.lower[size], bounds.upper[size]
            if size not in taken and whole[0] <= 0 <= whole[1] and remainder(*whole) > 1e-9:
                taken.add(size)
                yield Spans(size, (whole, (0.0, 0.0)), relaxable=False, ripple=None)

    def _output_choices(self) -> Iterator[Choice]:
        bounds, breaks, base = self.program.variables, self.terms.breaks, self.grid.network.base_mva
        zones: dict[int, list[tuple[float, float]]] = {}
        for row, lower, upper in self.problem._zones:
            zones.setdefault(row, []).append((lower, upper))
        for row, variable in enumerate(self.states[0].pg.tolist()):
            ripple, cuts = self.terms.ripples.get(variable), breaks.get(row, {})
            if variable < 0 or not (ripple or cuts or row in zones):
                continue
            whole = bounds.lower[variable], bounds.upper[variable]
            if ripple is not None:
                cuts = dict.fromkeys((ripple.crests(whole) * base).tolist(), 0.0) | cuts
            spans = output_spans(whole, zones.get(row, []), cuts, base)
            if spans not in ((), (whole,)):
                yield Spans(variable, spans, row not in breaks, ripple)

    def _ranges(self, setting: Setting) -> tuple[Floats, Floats]:
        variables, rows = self.program.variables, self.program.rows
        lowest, highest = variable_range = np.array([variables.lower, variables.upper])
        row_range = np.array([rows.lower, rows.upper])
        for choice, option in zip(self.choices, setting, strict=True):
            if option is not None:
                lowest[choice.variable], highest[choice.variable] = choice.span(option)
                continue
            lowest[choice.variable] = choice.span(0)[0]
            highest[choice.variable] = choice.span(choice.count - 1)[1]
            if choice.ripple is not None:
                row_range[1, choice.ripple.rows] = np.inf
                variable_range[0, choice.ripple.ceiling] = 0.0
        for column, indicators in self.controls.indicators.items():
            site = variable_range[0, self.columns[column]]
            variable_range[:, indicators] = np.arange(len(indicators)) == site
        for size, remainder, function in self.terms.remainders:
            variable_range[:, remainder] = function(*variable_range[:, size])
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
        self.controls.fill(x, point.candidate)
        for variables, value in self.terms.starts:
            x[variables] = value
        return x


def untraceable_parts(problem: OptimalPowerFlow, terms: Iterable[str]) -> dict[Any, str]:
    """Why some of these terms, by name, or of ``_numpy_limits``, by index, have no smooth form."""
    names = [name for name in terms if problem._terms[name]._compiled() is None]
    if not names and not problem._numpy_limits:
        return {}
    problem.evaluate([problem.nominal], threads=1)  # A plain mistake is reported as it is.
    program, grid, found = Program(), read_grid(problem), {}
    state = NetworkState(program, grid, ControlVariables(program, problem._layout, grid), None)
    form = Terms(problem, state)
    trials: dict[Any, Callable[[], object]] = {n: partial(form.add, n, OBJECTIVE, 1) for n in names}
    for index, limit in enumerate(problem._numpy_limits):
        trials[index] = partial(form.tracer.formula, limit.excess)
    for key, trial in trials.items():
        try:
            trial()
        except UntraceableError as error:
            part = f"term {key!r}" if key in names else f"limit {problem._numpy_limits[key].name!r}"
            found[key] = f"the {part} is a Python function that cannot be differentiated ({error})"
    return found
