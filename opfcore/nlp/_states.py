"""The variables of the controls, and the load flow and limits of each state of the network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from opfcore._support.typing import Bools, Floats, Ints
from opfcore.nlp import _formulas
from opfcore.nlp._grid import Grid
from opfcore.nlp._program import Formula, Program

# Polar equations are singular at zero voltage. No operating point is this low.
_LEAST_VOLTAGE = 0.05

#: The rows of the buses that have switched from PV to PQ, and whether at their upper limit.
Released: TypeAlias = Mapping[int, bool]


class ControlVariables:
    """The variables that all states share. Arrays are by element, and -1 where there is none."""

    def __init__(self, program: Program, grid: Grid) -> None:
        topology = grid.topology
        self.regulated = np.zeros(len(grid.closed), dtype=bool)
        self.regulated[grid.taps] = self.regulated[grid.shifts] = True
        self.pg = program.variables.add_where(
            topology.live_generator & ~topology.slack, grid.p_range
        )
        self.vg = program.variables.add_where(topology.generating, grid.vm_range)
        self.ratio = program.variables.add_where(self.regulated, grid.ratio_range)
        self.shift = program.variables.add_where(self.regulated, grid.shift_range)
        self.shunts, self.units = (
            program.variables.add(len(kind.bus), kind.lower, kind.upper)
            for kind in (grid.shunts, grid.units)
        )


@dataclass(frozen=True, eq=False)
class Limits:
    """Limits of one kind: the rows or variables that they bound, and their elements' rows."""

    kind: str
    elements: Ints
    indices: Ints
    on_rows: bool


class State:
    """The network intact or under one outage: its voltages, power balance and limits.

    With ``excess``, a row, every limit may be broken, and the amounts are added to that row.
    """

    def __init__(
        self,
        program: Program,
        grid: Grid,
        controls: ControlVariables,
        excess: int | None,
        released: Released | None = None,
    ) -> None:
        self.program, self.grid, self.controls, self._excess = program, grid, controls, excess
        self.limits: list[Limits] = []
        topology = grid.topology
        held = np.radians(grid.network.buses.va)
        angle_range = np.where(topology.reference, held, [[-np.inf], [np.inf]])
        self.va = program.variables.add_where(topology.live_bus, angle_range)
        self.released = released = released or {}
        loads = topology.live_bus & ~topology.generating
        loads[list(released)] = True
        own_vm = self._limited("voltage", loads, grid.vm_range, _LEAST_VOLTAGE)
        self.vm = np.where(loads, own_vm, controls.vg)
        self.pg = np.where(
            topology.slack, self._limited("p", topology.slack, grid.p_range), controls.pg
        )
        #: Per bus, the rows of the power that leaves it, less what its controls inject.
        self.p_rows, self.q_rows = self._balance(released)
        #: Per released bus, the row that keeps its voltage on the right side of its set point.
        self.sag_rows = self._keep_released(released)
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
        grid, controls = self.grid, self.controls
        near, far = grid.topology.from_row, grid.topology.to_row
        ends = {"v_from": self.vm[near], "v_to": self.vm[far], **(variables or {})}
        ends |= {"a_from": self.va[near], "a_to": self.va[far]}
        data |= {"g": grid.series.real, "b": grid.series.imag}
        data |= {"g_end": grid.end_shunt.real, "b_end": grid.end_shunt.imag}
        moving = {"ratio": controls.ratio, "shift": controls.shift}
        fixed = {"ratio": grid.ratio_range[0], "shift": grid.shift_range[0]}
        for group, unknown, known in (
            (controls.regulated, ends | moving, data),
            (~controls.regulated, ends, data | fixed),
        ):
            chosen = np.flatnonzero(group & where & grid.closed)
            self.program.add_formula(
                formula,
                [row[chosen] for row in rows],
                {name: column[chosen] for name, column in unknown.items()},
                {name: column[chosen] for name, column in known.items()},
            )

    def add_shunts(self, formula: Formula, rows: Sequence[Ints], **variables: Ints) -> None:
        """Apply a formula to every shunt admittance. All arrays are by bus."""
        grid, shunts = self.grid, self.grid.shunts
        fixed = np.flatnonzero((grid.bus_shunt != 0) & grid.topology.live_bus)
        switched = shunts.susceptance & grid.topology.live_bus[shunts.bus]
        admittance = grid.bus_shunt[fixed]
        for buses, unknown, known in (
            (fixed, {}, {"g": admittance.real, "b": admittance.imag}),
            (shunts.bus[switched], {"b": self.controls.shunts[switched]}, {"g": np.zeros(1)}),
        ):
            at_buses = {name: column[buses] for name, column in {"v": self.vm, **variables}.items()}
            self.program.add_formula(
                formula, [row[buses] for row in rows], at_buses | unknown, known
            )

    def _keep_released(self, released: Released) -> Ints:
        buses, at_upper = list(released), np.array(list(released.values()), dtype=bool)
        lower, upper = np.where(at_upper, -np.inf, 0), np.where(at_upper, 0, np.inf)
        rows = self.program.rows.add(len(buses), lower, upper)
        self.program.add_linear(rows, [self.vm[buses], self.controls.vg[buses]], [[1], [-1]])
        return rows

    def _balance(self, released: Released) -> tuple[Ints, Ints]:
        program, grid, topology = self.program, self.grid, self.grid.topology
        q_range = grid.q_range.copy()
        for bus, at_upper in released.items():
            q_range[:, bus] = q_range[int(at_upper), bus]
        p_rows = program.rows.add_where(topology.live_bus, -grid.demand.real)
        q_rows = program.rows.add_where(topology.live_bus, q_range - grid.demand.imag)
        self._record("q", topology.generating, q_rows)
        near, far = topology.from_row, topology.to_row
        ends = [p_rows[near], q_rows[near], p_rows[far], q_rows[far]]
        self.add_branches(_formulas.branch_power, grid.closed, ends)
        self.add_shunts(_formulas.shunt_power, [p_rows, q_rows])
        live = topology.live_generator
        program.add_linear(p_rows[topology.generator_row[live]], self.pg[live], -1.0)
        for kind, variables in (
            (grid.shunts, self.controls.shunts),
            (grid.units, self.controls.units),
        ):
            for rows, share in ((p_rows, kind.direction.real), (q_rows, kind.direction.imag)):
                direct = ~kind.susceptance & (share != 0)
                program.add_linear(rows[kind.bus[direct]], variables[direct], -share[direct])
        return p_rows, q_rows

    def _limit_flows(self) -> None:
        rated = self.grid.closed & np.isfinite(self.grid.rating)
        ends = [self.program.rows.add_where(rated, np.array([[-np.inf], [0]])) for _ in range(2)]
        formula = _formulas.branch_loading if self._excess is None else _formulas.branch_excess
        self.add_branches(formula, rated, ends, rating=self.grid.rating)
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
            self.limits.append(Limits(kind, np.flatnonzero(where), variables[where], on_rows=False))
            return variables
        variables = self.program.variables.add_where(where, np.array([[floor], [np.inf]]))
        rows = self.program.rows.add_where(where, ranges)
        self.program.add_linear(rows[where], variables[where])
        self._record(kind, where, rows)
        return variables

    def _record(self, kind: str, where: Bools, *ends: Ints) -> None:
        """Rows with the same limits on the same elements. Only the worst end counts as broken."""
        program, rows = self.program, np.array(ends)[:, where]
        self.limits += [Limits(kind, np.flatnonzero(where), end, on_rows=True) for end in rows]
        if self._excess is not None:
            for sign, limit in ((1.0, program.rows.lower), (-1.0, program.rows.upper)):
                bounded = rows[:, np.isfinite(limit[rows[0]])]
                amounts = program.variables.add(bounded.shape[1], lower=0)
                program.add_linear(bounded, amounts, sign)
                program.add_linear(self._excess, amounts)


def _angle_limit_is_implied(grid: Grid) -> Bools:
    """Whether a branch's rating keeps its angle within limits, which then need no row.

    The series current is at most rating / v + abs(y_end) v at the to end, and it drops at least
    v abs(sin d) across the series admittance.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        current = grid.rating / grid.vm_range[0, grid.topology.to_row] ** 2 + np.abs(grid.end_shunt)
        widest = np.arcsin(current / np.abs(grid.series))
    lower, upper = grid.shift_range[0] - widest, grid.shift_range[1] + widest
    implied: Bools = (lower > grid.angle_range[0]) & (upper < grid.angle_range[1])
    return implied
