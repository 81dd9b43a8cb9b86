"""Turn wires into the arrays of the Newton kernel. ``structures.pxd`` explains the fields."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core.flow_model import Section
from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Complexes, Floats, Indices, Ints
from opfcore.flow._grid import NewtonGrid, build_grid
from opfcore.flow._wires import BRANCH_ACTIONS, Action, Wires, WireTable, wire_table
from opfcore.network import Network, turns_ratio

_MOST_OPTIONS = 10_000_000


class SparseRows(NamedTuple):
    row_start: Indices
    column: Indices
    slot: Indices
    admittance: Complexes


_NO_INDICES, _ONE_ZERO = np.zeros(0, dtype=np.int32), np.zeros(1, dtype=np.int32)


class Wiring:
    """``outages`` are the rows of further branches that the kernel must be able to take out."""

    # These hold where there are no wires, as for every single load flow.
    column = target = site_column = adjustable = branch_entry = varying_row = _NO_INDICES
    origin = scale = offset = branch = np.zeros(0)
    site_start = option_start = _ONE_ZERO
    n_unsited = 0
    load: Complexes | None = None

    @np.errstate(all="ignore")  # What overflows leaves a load flow that does not converge.
    def __init__(
        self,
        network: Network,
        n_columns: int = 0,
        wires: Sequence[Wires] = (),
        outages: ArrayLike = (),
    ) -> None:
        self._network, self._grid = network, network._derived(build_grid)
        grid, conductance = self._grid, network.buses.gs[self._grid.order] / network.base_mva
        self.fixed = SparseRows(grid.row_start, grid.column, grid.slot, grid.admittance)
        self.varying = SparseRows(0 * grid.row_start, _NO_INDICES, _NO_INDICES, grid.admittance[:0])
        self.adjustable_index = np.full(len(grid.branches), -1, dtype=np.int32)
        conducting, outages = conductance != 0, np.asarray(outages, dtype=np.int64)
        if wired := bool(wires or outages.size):
            table = wire_table(wires)
            action, place = table.action, self._places(table)
            self._choose_branches(
                np.concatenate(
                    [place[action >= Action.RESISTANCE], branch_places(network, outages)]
                )
            )
            self._split_matrix(
                place[(action == Action.CONDUCTANCE) | (action == Action.SUSCEPTANCE)]
            )
            conducting[place[action == Action.CONDUCTANCE]] = True
            self.load = grid.load if (action == Action.LOAD_FACTOR).any() else None
        self.conductance_bus = _indices(np.flatnonzero(conducting))

        initial = {
            Section.INPUTS: np.zeros(n_columns),
            Section.SLACK_OUTPUTS: np.zeros(grid.n_slack),
            Section.SCHEDULED: grid.scheduled.view(np.float64),
            Section.LOADS: grid.load[grid.dependent].view(np.float64),
            Section.SETPOINTS: grid.setpoint,
            Section.ADMITTANCES: self.varying.admittance.view(np.float64),
            Section.CONDUCTANCES: conductance[conducting],
            Section.BRANCHES: np.zeros(len(BRANCH_ACTIONS) * len(self.adjustable)),
            Section.LOAD_GROWTH: np.zeros(1),
        }
        self.initial: Floats = np.concatenate(list(initial.values()))
        self.section = _indices(np.cumsum([0, *map(len, initial.values())]))
        if wired:
            self._connect(table, place)

    def _places(self, table: WireTable) -> Ints:
        """Where each wire's bus or branch stands in the grid."""
        place = np.zeros_like(table.row)
        on_branch = table.action >= Action.RESISTANCE
        on_bus = ~on_branch & (table.action != Action.LOAD_FACTOR)
        place[on_branch] = branch_places(self._network, table.row[on_branch])
        place[on_bus] = _look_up(self._grid.position, table.row[on_bus], "live bus")
        return place

    def _choose_branches(self, places: Ints) -> None:
        grid, branches = self._grid, self._network.branches
        self.adjustable = _indices(np.flatnonzero(np.bincount(places)))
        self.adjustable_index = _inverse(self.adjustable, len(grid.branches))
        columns = [branches.r, branches.x, branches.g / 2, branches.b / 2, turns_ratio(branches)]
        table = np.column_stack([*columns, np.radians(branches.shift)])
        self.branch = table[grid.branches[self.adjustable]]

    def _split_matrix(self, shunt_buses: Ints) -> None:
        grid = self._grid
        slots = grid.two_port_slot.reshape(-1, 4)[self.adjustable]
        varies = np.zeros(len(grid.order) + 2 * len(grid.later), dtype=bool)
        varies[slots] = varies[shunt_buses] = True
        self.fixed = _select(grid, ~varies[grid.slot])
        self.varying = _select(grid, varies[grid.slot])
        self.varying_row = _indices(np.flatnonzero(np.diff(self.varying.row_start)))
        self._entry_of_slot = _inverse(self.varying.slot, len(varies))
        self.branch_entry = self._entry_of_slot[slots]

    def _targets(self, action: Action, place: Ints) -> list[tuple[Section, Ints, float]]:
        """The values that an action changes: their section, their index or -1, and a factor."""
        grid, power = self._grid, 1 / self._network.base_mva
        part = int(action in (Action.REACTIVE_POWER, Action.REACTIVE_LOAD, Action.SUSCEPTANCE))

        def among(buses: Indices) -> Ints:
            return _inverse(buses, len(grid.order))[place].astype(np.int64)

        if action in (Action.ACTIVE_POWER, Action.REACTIVE_POWER):
            return [(Section.SCHEDULED, 2 * place + part, power)]
        if action in (Action.ACTIVE_LOAD, Action.REACTIVE_LOAD):
            load = (Section.LOADS, 2 * among(grid.dependent) + part, power)
            return [(Section.SCHEDULED, 2 * place + part, -power), load]
        if action in (Action.CONDUCTANCE, Action.SUSCEPTANCE):
            entry = (Section.ADMITTANCES, 2 * self._entry_of_slot[place].astype(int) + part, power)
            own = (Section.CONDUCTANCES, among(self.conductance_bus), power)
            return [entry] if part else [entry, own]
        if action == Action.SETPOINT:
            if (among(grid.controlled) < 0).any():
                raise InputError("A wire sets the voltage of a bus that no generator controls.")
            return [(Section.SETPOINTS, among(grid.controlled), 1.0)]
        if action == Action.LOAD_FACTOR:
            return [(Section.LOAD_GROWTH, place, 1.0)]
        index = len(BRANCH_ACTIONS) * self.adjustable_index[place].astype(np.int64)
        unit = np.pi / 180 if action == Action.SHIFT else 1.0
        return [(Section.BRANCHES, index + BRANCH_ACTIONS.index(action), unit)]

    def _connect(self, table: WireTable, place: Ints) -> None:
        """Give each wire its targets, and sort the sited wires by site column and option."""
        wires, targets, factors = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        for action in sorted(set(table.action.tolist())):
            chosen = np.flatnonzero(table.action == action)
            for section, index, unit in self._targets(Action(action), place[chosen]):
                wires.append(chosen[index >= 0])
                targets.append(self.section[section] + index[index >= 0])
                factors.append(np.full(len(wires[-1]), unit))
        wire = np.concatenate(wires)
        site = np.maximum(table.site_column[wire], -1)
        option = np.where(site < 0, 0, table.option[wire])
        if ((option < 0) | (option >= _MOST_OPTIONS)).any():
            raise InputError(f"The options of a site must lie from 0 to {_MOST_OPTIONS - 1}.")
        order = np.lexsort((option, site))
        wire, factor = wire[order], np.concatenate(factors)[order]
        self.column = _indices(table.column[wire])
        self.target = _indices(np.concatenate(targets)[order])
        self.origin = table.origin[wire]
        self.scale, self.offset = table.scale[wire] * factor, table.offset[wire] * factor
        self.n_unsited = int((site < 0).sum())
        self.site_column = _indices(sorted(set(site[site >= 0].tolist())))
        counts = [np.bincount(option[site == column]) for column in self.site_column]
        self.site_start = _indices(np.cumsum([0, *map(len, counts)]))
        self.option_start = _indices(np.cumsum(np.concatenate([[self.n_unsited], *counts])))


def branch_places(network: Network, rows: Ints) -> Indices:
    """Where live branches stand in the grid."""
    places = _inverse(network._derived(build_grid).branches, len(network.branches))
    return _look_up(places, rows, "branch in service")


def _look_up(places: Indices, rows: Ints, element: str) -> Indices:
    found = np.where((rows >= 0) & (rows < len(places)), rows, -1)
    result = np.append(places, np.int32(-1))[found]
    if (result < 0).any():
        raise InputError(f"Row {rows[result < 0][0] + 1} of the network holds no {element}.")
    return result


def _select(grid: NewtonGrid, chosen: Bools) -> SparseRows:
    before = _indices(np.concatenate([[0], np.cumsum(chosen)]))
    return SparseRows(
        before[grid.row_start], grid.column[chosen], grid.slot[chosen], grid.admittance[chosen]
    )


def _inverse(members: Indices | Ints, size: int) -> Indices:
    """The place of each of ``range(size)`` among ``members``, or -1."""
    places = np.full(size, -1, dtype=np.int32)
    places[members] = np.arange(len(members))
    return places


def _indices(values: ArrayLike) -> Indices:
    return np.asarray(values).astype(np.int32)
