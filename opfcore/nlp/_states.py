"""The load flow equations and the limits of one state of the network."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Bools, Floats, Ints
from opfcore.flow import Action
from opfcore.nlp._controls import LEAST_VOLTAGE, ControlVariables
from opfcore.nlp._grid import Grid
from opfcore.nlp._program import NOWHERE, Formula, Program
from opfcore.parts import branch_power, shunt_power

# Keeps the magnitude of a flow differentiable at zero, as a share of the rating.
_FLOW_ROUNDING = 1e-3
_PARAMETERS = {
    "r": Action.RESISTANCE,
    "x": Action.REACTANCE,
    "ratio": Action.RATIO,
    "shift": Action.SHIFT,
}


@dataclass(frozen=True, eq=False)
class Limits:
    """Limits of one kind: the rows or variables that they bound, and their elements' rows."""

    kind: str
    elements: Ints
    indices: Ints
    on_rows: bool
    #: How an audit names each element, and one p.u. in the audit's unit.
    label: Callable[[int], str]
    one_pu: float


class NetworkState:
    """The network intact or under one outage: its voltages, power balance and limits.

    With ``excess``, a row, every limit may be broken, and the amounts are added to that row. With
    ``switching``, a PV bus lets go of its voltage at a reactive limit.
    """

    def __init__(
        self,
        program: Program,
        grid: Grid,
        controls: ControlVariables,
        excess: int | None,
        switching: bool = False,
    ) -> None:
        self.program, self.grid, self.controls, self._excess = program, grid, controls, excess
        self.limits: list[Limits] = []
        network, base = grid.network, grid.network.base_mva
        self._names: dict[str, tuple[Callable[[int], str], float]] = {
            "voltage": (network.buses._label, 1.0),
            **dict.fromkeys(("p", "q"), (network.generators._label, base)),
            "flow": (network.branches._label, base),
            "angle": (network.branches._label, np.degrees(1.0)),
        }
        topology = grid.topology
        held = np.radians(grid.network.buses.va)
        angle_range = np.where(topology.reference, held, [[-np.inf], [np.inf]])
        self.va = program.variables.add_where(topology.live_bus, angle_range)
        switches = topology.generating & ~topology.reference & switching
        loads = topology.live_bus & (switches | ~topology.generating)
        own_vm = self._limited("voltage", loads, grid.vm_range, LEAST_VOLTAGE)
        self.vm = np.where(loads, own_vm, controls.vg)
        self.pg = np.where(
            topology.slack, self._limited("p", topology.slack, grid.p_range), controls.pg
        )
        #: Per bus, the rows of the power that leaves it, less what its controls inject.
        self.p_rows, self.q_rows = self._balance(switching)
        #: Rows that are at most 0 if each PV bus holds its voltage or is at a reactive limit.
        self.switching_rows = self._switch(switches) if switching else np.empty(0, dtype=np.int64)
        self._limit_flows()
        self._limit_angles()

    def add_branches(
        self,
        formula: Formula,
        where: Bools,
        rows: Sequence[Ints],
        variables: Mapping[str, Ints] | None = None,
        **data: Floats,
    ) -> None:
        """Apply a formula to the closed branches in ``where``. All arrays are by branch."""
        grid, targets = self.grid, self.controls.targets
        near, far = grid.topology.from_row, grid.topology.to_row
        ends = {"v_from": self.vm[near], "v_to": self.vm[far], **(variables or {})}
        ends |= {"a_from": self.va[near], "a_to": self.va[far]}
        data |= {"g_end": grid.end_shunt.real, "b_end": grid.end_shunt.imag}
        # Branches at which devices move the same parameters share a formula.
        moved = np.array([targets[action] != NOWHERE for action in _PARAMETERS.values()])
        pattern = np.where(where & grid.closed, 2 ** np.arange(len(moved)) @ moved, -1)
        for each in np.unique(pattern[pattern >= 0]):
            chosen, unknown, known = np.flatnonzero(pattern == each), dict(ends), dict(data)
            for (name, action), moves in zip(_PARAMETERS.items(), moved[:, chosen[0]], strict=True):
                (unknown if moves else known)[name] = (targets if moves else grid.usual)[action]
            if fixed_impedance := {"r", "x"} <= known.keys():
                del known["r"], known["x"]
                known |= {"g": grid.series.real, "b": grid.series.imag}
            self.program.add_formula(
                formula if fixed_impedance else _by_impedance(formula),
                [row[chosen] for row in rows],
                {name: column[chosen] for name, column in unknown.items()},
                {name: column[chosen] for name, column in known.items()},
            )

    def add_shunts(
        self, formula: Formula, rows: Sequence[Ints], factor: float = 1.0, **variables: Ints
    ) -> None:
        """Apply a formula to every shunt admittance. All arrays are by bus."""
        grid, targets = self.grid, self.controls.targets
        fixed = (grid.bus_shunt != 0) & grid.topology.live_bus
        g, b, zero = targets[Action.CONDUCTANCE], targets[Action.SUSCEPTANCE], np.zeros(len(fixed))
        for where, unknown, known in (
            (fixed, {}, {"g": grid.bus_shunt.real, "b": grid.bus_shunt.imag}),
            (g != NOWHERE, {"g": g}, {"b": zero}),
            (b != NOWHERE, {"b": b}, {"g": zero}),
        ):
            self._add_at_buses(formula, where, rows, {**variables, **unknown}, known, factor)

    def add_draws(self, p_rows: Ints, q_rows: Ints, factor: float) -> None:
        """Add ``factor`` times each bus's net draw, but for its demand and generators' Q."""
        program, grid, topology = self.program, self.grid, self.grid.topology
        self.add_shunts(shunt_power, [p_rows, q_rows], factor)
        live, buses, base = topology.live_generator, grid.network.buses, grid.network.base_mva
        program.add_linear(p_rows[topology.generator_row[live]], self.pg[live], -factor)
        for rows, action in ((p_rows, Action.ACTIVE_POWER), (q_rows, Action.REACTIVE_POWER)):
            injected = self.controls.targets[action]
            program.add_linear(rows[injected != NOWHERE], injected[injected != NOWHERE], -factor)
        load = {"p": buses.pd / base, "q": buses.qd / base}
        load |= {"current": buses.constant_current, "impedance": buses.constant_impedance}
        varying = buses._voltage_dependent() & topology.live_bus
        self._add_at_buses(_load_change, varying, [p_rows, q_rows], {}, load, factor)

    def limit_rows(
        self,
        kind: str,
        count: int,
        label: Callable[[int], str],
        one_pu: float,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = 0.0,
    ) -> Ints:
        """New rows for a limit of a part's own, which hold between these bounds."""
        rows = self.program.rows.add(count, lower, upper)
        self._names[kind] = label, one_pu
        self._record(kind, np.ones(count, dtype=bool), rows)
        return rows

    def _add_at_buses(
        self,
        formula: Formula,
        where: Bools,
        rows: Sequence[Ints],
        variables: Mapping[str, Ints],
        data: Mapping[str, Floats],
        factor: float,
    ) -> None:
        if where.any():
            self.program.add_formula(
                formula,
                [row[where] for row in rows],
                {name: column[where] for name, column in {"v": self.vm, **variables}.items()},
                {**{name: column[where] for name, column in data.items()}, "factor": factor},
            )

    def _switch(self, switches: Bools) -> Ints:
        """Below its set point a bus must be at its upper limit, and above it at its lower."""
        program, grid, generating = self.program, self.grid, self.grid.topology.generating
        q = self._limited("q", generating, grid.q_range)
        program.add_linear(self.q_rows[generating], q[generating], -1.0)
        unknown = {"q": q[switches], "v": self.vm[switches], "vg": self.controls.vg[switches]}
        rows = [program.rows.add(int(switches.sum()), upper=0) for _ in range(2)]
        for own, limit, sign in zip(rows, grid.q_range[:, switches], (-1, 1), strict=True):
            limited = np.isfinite(limit)
            known = {"limit": np.where(limited, limit, sign), "limited": limited}
            program.add_formula(_sag_times_reserve, [own], unknown, known)
        return np.concatenate(rows)

    def _balance(self, switching: bool) -> tuple[Ints, Ints]:
        """With ``switching``, the generators' reactive power is left to ``_switch``."""
        program, grid, topology = self.program, self.grid, self.grid.topology
        q_range = np.zeros(1) if switching else grid.q_range
        p_rows = program.rows.add_where(topology.live_bus, -grid.demand.real)
        q_rows = program.rows.add_where(topology.live_bus, q_range - grid.demand.imag)
        if not switching:
            self._record("q", topology.generating, q_rows)
        near, far = topology.from_row, topology.to_row
        ends = [p_rows[near], q_rows[near], p_rows[far], q_rows[far]]
        self.add_branches(branch_power, grid.closed, ends)
        self.add_draws(p_rows, q_rows, 1.0)
        return p_rows, q_rows

    def _limit_flows(self) -> None:
        rated = self.grid.closed & np.isfinite(self.grid.rating)
        ends = [self.program.rows.add_where(rated, np.array([[-np.inf], [0]])) for _ in range(2)]
        by_current = self.grid.network.branches.current_limited
        for kind in (False, True):
            formula = _overload(by_current=kind, exact=self._excess is not None)
            self.add_branches(formula, rated & (by_current == kind), ends, rating=self.grid.rating)
        self._record("flow", rated, *ends)

    def _limit_angles(self) -> None:
        grid = self.grid
        limited = grid.closed & np.isfinite(grid.angle_range).any(axis=0)
        if self._excess is None:
            limited &= ~_angle_limit_is_implied(grid)
        rows = self.program.rows.add_where(limited, grid.angle_range)
        self.program.add_linear(rows[limited], self.va[grid.topology.from_row[limited]])
        self.program.add_linear(rows[limited], self.va[grid.topology.to_row[limited]], -1.0)
        self._record("angle", limited, rows)

    def _limited(self, kind: str, where: Bools, ranges: Floats, floor: float = -np.inf) -> Ints:
        """New variables that the load flow decides, within ``ranges``."""
        if self._excess is None:
            variables = self.program.variables.add_where(where, np.maximum(ranges, floor))
            self.limits.append(
                Limits(kind, np.flatnonzero(where), variables[where], False, *self._names[kind])
            )
            return variables
        variables = self.program.variables.add_where(where, np.array([[floor], [np.inf]]))
        rows = self.program.rows.add_where(where, ranges)
        self.program.add_linear(rows[where], variables[where])
        self._record(kind, where, rows)
        return variables

    def _record(self, kind: str, where: Bools, *ends: Ints) -> None:
        """Rows with the same limits on the same elements. Only the worst end counts as broken."""
        program, rows = self.program, np.array(ends)[:, where]
        self.limits += [
            Limits(kind, np.flatnonzero(where), end, True, *self._names[kind]) for end in rows
        ]
        if self._excess is not None:
            for sign, limit in ((1.0, program.rows.lower), (-1.0, program.rows.upper)):
                bounded = rows[:, np.isfinite(limit[rows[0]])]
                amounts = program.variables.add(bounded.shape[1], lower=0)
                program.add_linear(bounded, amounts, sign)
                program.add_linear(self._excess, amounts)


def _sag_times_reserve(*, q: Any, v: Any, vg: Any, limit: Any, limited: Any) -> list[Any]:
    return [(vg - v) * (limit - limited * q)]


def _angle_limit_is_implied(grid: Grid) -> Bools:
    """Whether a branch's rating keeps its angle within limits, which then need no row.

    The series current is at most rating / v + abs(y_end) v at the to end, and it drops at least
    v abs(sin d) across the series admittance.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        lowest = np.minimum(grid.vm_range[0, grid.topology.to_row], 1)
        current = grid.rating / lowest**2 + np.abs(grid.end_shunt)
        widest = np.arcsin(current / np.abs(grid.series))
    shifts = grid.ranges[Action.SHIFT]
    implied: Bools = shifts[0] - widest > grid.angle_range[0]
    implied &= shifts[1] + widest < grid.angle_range[1]
    for action in (Action.RESISTANCE, Action.REACTANCE):
        implied &= grid.ranges[action][0] == grid.ranges[action][1]
    return implied


@cache
def _overload(*, by_current: bool, exact: bool) -> Formula:
    """At each end, the excess over the rating in p.u. Unless ``exact``, only near the rating."""

    def formula(*, rating: Any, **branch: Any) -> list[Any]:
        p_from, q_from, p_to, q_to = branch_power(**branch)
        squares = [p_from**2 + q_from**2, p_to**2 + q_to**2]
        if by_current:
            squares = [squares[0] / branch["v_from"] ** 2, squares[1] / branch["v_to"] ** 2]
        if not exact:
            return [(square / rating - rating) / 2 for square in squares]
        rounding = (_FLOW_ROUNDING * rating) ** 2
        return [np.sqrt(square + rounding) - np.sqrt(rating**2 + rounding) for square in squares]

    return formula


@cache
def _by_impedance(formula: Formula) -> Formula:
    """The same formula of a branch, with r and x in place of g and b."""
    return lambda *, r, x, **rest: formula(g=r / (r * r + x * x), b=-x / (r * r + x * x), **rest)


def _load_change(*, v: Any, p: Any, q: Any, current: Any, impedance: Any, factor: Any) -> list[Any]:
    """How much more a load draws than at 1 p.u."""
    change = factor * (current * (v - 1) + impedance * (v * v - 1))
    return [p * change, q * change]
