"""The variables of the controls, which all states of the network share.

Each column of a candidate is a variable, in p.u. So is each *target*: a value of one element that
devices change. It is tied to its wires by a row,

    target - sum over its wires of z (scale * input + offset) = the network's own value.

For a device at a given site z is 1. Otherwise z is a variable that its bounds pin at 1 for the
present site and at 0 for the others. So one program serves every choice of sites, and a row's
multiplier says what a device would gain at that target. A target that is simply one of the columns,
as a tap's ratio is, needs neither a variable nor a row of its own.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.flow import Action
from opfcore.nlp._grid import Grid, wires_in_pu
from opfcore.nlp._program import NOWHERE, Formula, Program
from opfcore.parts import GIVEN, atom_value
from opfcore.problems.opf import Layout

# Polar equations are singular at zero voltage. No operating point is this low.
LEAST_VOLTAGE = 0.05


class ControlVariables:
    """Arrays by element hold ``NOWHERE`` where there is no variable."""

    def __init__(self, program: Program, layout: Layout, grid: Grid) -> None:
        self.layout, self._grid, devices = layout, grid, layout.devices
        lower, upper = layout.lower / layout.unit, layout.upper / layout.unit
        lower[layout.vg] = np.clip(LEAST_VOLTAGE, lower[layout.vg], upper[layout.vg])
        #: The variable of each column of a candidate.
        self.columns = program.variables.add(len(lower), lower, upper)
        self.pg = np.full(len(grid.network.generators), NOWHERE)
        self.vg = np.full(len(grid.network.buses), NOWHERE)
        self.pg[layout.generators], self.vg[layout.buses] = (
            self.columns[layout.pg],
            self.columns[layout.vg],
        )
        self._derived = program.variables.add(len(devices.derived))
        for variable, (device, call) in zip(self._derived, devices.derived, strict=True):
            row, own = program.rows.add(1, 0, 0), list(device.columns)
            inputs = {f"x{index}": self.columns[[column]] for index, column in enumerate(own)}
            program.add_formula(_atom_formula(call, tuple(layout.unit[own])), [row], inputs, {})
            program.add_linear(row, variable, -1.0)
        #: By site column, the z of each of its sites.
        self.indicators: dict[int, Ints] = {
            device.site_column: program.variables.add(len(device.sites), 0, 0)
            for device in devices.devices
            if device.site_column != GIVEN
        }
        #: By action, the variable of each element.
        self.targets = {
            action: np.full(len(usual), NOWHERE) for action, usual in grid.usual.items()
        }
        #: For each wire, the row of its target.
        self.wire_rows = np.full(len(devices.wires.action), NOWHERE)
        self._tie_targets(program)

    def fill(self, x: Floats, candidate: Floats) -> None:
        """Put a candidate into ``x``, with all that follows from it."""
        devices, candidate = self.layout.devices, candidate.copy()
        for column, indicators in self.indicators.items():
            candidate[column] = round(candidate[column])
            x[indicators] = np.arange(len(indicators)) == candidate[column]
        x[self._derived] = devices.derived_columns(candidate[None])[0]
        for action, values in self.target_values(candidate).items():
            moved = self.targets[action] != NOWHERE
            x[self.targets[action][moved]] = values[moved]
        x[self.columns] = candidate / self.layout.unit

    def target_values(self, candidate: Floats) -> dict[Action, Floats]:
        """For each action that devices have, its value at every element."""
        devices = self.layout.devices
        wires, inputs = (
            devices.wires,
            np.append(candidate, devices.derived_columns(candidate[None])),
        )
        acting = (wires.site_column == GIVEN) | (inputs[wires.site_column] == wires.option)
        amounts = np.where(acting, self._scale * inputs[wires.column] + self._offset, 0)
        values = {}
        for quantity in devices.quantities.values():
            usual, own = self._grid.usual[quantity.action], wires.action == quantity.action
            values[quantity.action] = usual + np.bincount(wires.row[own], amounts[own], len(usual))
        return values

    def _tie_targets(self, program: Program) -> None:
        layout, wires = self.layout, self.layout.devices.wires
        self._scale, self._offset = wires_in_pu(layout)
        inputs = np.append(self.columns, self._derived)[wires.column]
        scale = self._scale * np.append(layout.unit, np.ones(len(self._derived)))[wires.column]
        given = wires.site_column == GIVEN
        for action in np.unique(wires.action).tolist():
            own, usual = wires.action == action, self._grid.usual[action]
            count = np.bincount(wires.row[own], minlength=len(usual))
            constant = usual + np.bincount(
                wires.row[own & given], self._offset[own & given], len(usual)
            )
            plain = own & given & (np.abs(scale - 1) < 1e-14)
            plain[plain] = ((count == 1) & (np.abs(constant) < 1e-14))[wires.row[plain]]
            count[wires.row[plain]] = 0
            targets = program.variables.add_where(count > 0, np.array([[-np.inf], [np.inf]]))
            rows = program.rows.add_where(count > 0, constant)
            program.add_linear(rows[count > 0], targets[count > 0])
            targets[wires.row[plain]] = inputs[plain]
            self.targets[action], self.wire_rows[own] = targets, rows[wires.row[own]]
        tied = given & (self.wire_rows != NOWHERE)
        program.add_linear(self.wire_rows[tied], inputs[tied], -scale[tied])
        sites = zip(wires.site_column[~given].tolist(), wires.option[~given].tolist(), strict=True)
        z = np.array([self.indicators[column][option] for column, option in sites], dtype=np.int64)
        data = {"scale": scale[~given], "offset": self._offset[~given]}
        program.add_formula(_at_site, [self.wire_rows[~given]], {"z": z, "x": inputs[~given]}, data)


def _at_site(*, z: Any, x: Any, scale: Any, offset: Any) -> list[Any]:
    return [-z * (scale * x + offset)]


@lru_cache(maxsize=256)
def _atom_formula(call: Any, units: tuple[float, ...]) -> Formula:
    return lambda **x: [atom_value(call, [v * u for v, u in zip(x.values(), units, strict=True)])]
