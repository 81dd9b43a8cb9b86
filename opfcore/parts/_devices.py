"""A problem's controls as columns of a candidate, and as wires into a load flow.

A control with ``count`` devices has a column for each device's site if that is chosen, and then,
variable by variable, a column for each device. A site's column holds its place in the list of
sites. Atoms of the effects that are not plain variables follow the candidate as *derived* columns.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Floats, Ints
from opfcore.flow import WireTable
from opfcore.network import Network
from opfcore.parts._control import Control, Variable
from opfcore.parts._effects import (
    QUANTITIES,
    Change,
    Quantity,
    changes_at,
    difference,
    traced_changes,
    usual_values,
    with_changes,
)
from opfcore.parts._expression import Call, atom_value
from opfcore.parts._sites import LiveSites, is_chosen, site_of, site_rows

#: In place of the column of a site that is given.
GIVEN = -1


@dataclass(frozen=True, eq=False)
class Device:
    """One of the devices of a control."""

    control: Control
    variables: Sequence[Variable]
    #: The rows at which it may stand.
    sites: Ints
    site_column: int
    #: One for each variable.
    columns: tuple[int, ...]

    @cached_property
    def shown(self) -> Sequence[Variable]:
        """The variables as ``controls`` lists them."""
        return self.control._shown_variables()

    @property
    def is_new(self) -> bool:
        """Whether it is something to build, and not a setting of what the network has."""
        return self.site_column != GIVEN or math.isinf(self.control._rank)


class Placed(NamedTuple):
    """A device at a site, with a value for each variable."""

    device: Device
    row: Any
    values: Sequence[Any]


class Absent(Placed):
    """A device that has been taken out of the network. Terms see it with values of 0."""


class Devices:
    """The devices of ``controls``, whose columns are the last of a candidate, from ``first`` on."""

    def __init__(
        self, network: Network, controls: Sequence[Control], live: LiveSites, first: int
    ) -> None:
        self.network, self.live, self.first = network, live, first
        self.devices: list[Device] = []
        #: For each column from ``first`` on.
        self.variables: list[Variable] = []
        #: The site columns of each group of devices that must stand apart.
        self.apart: list[list[int]] = []
        #: For each derived column, its device and its formula.
        self.derived: list[tuple[Device, Call]] = []
        self._usual = usual_values(network)
        found = _find_sites(network, controls, live)
        keys = list(dict.fromkeys(control.key for control in controls))
        found.sort(key=lambda pair: (pair[0]._rank, keys.index(pair[0].key)))
        effects: list[dict[int, list[Change]]] = []
        for control, by_row in found:
            groups = [by_row] if is_chosen(control) else [{row: by_row[row]} for row in by_row]
            for group in groups:
                self._add_devices(control, np.array(list(group), dtype=np.int64))
                effects += [group] * control.count
        self.stop = first + len(self.variables)
        #: Each wire adds to the value in ``network``.
        self.wires = self._wires(effects)
        #: The quantities that any device changes.
        self.quantities: dict[str, Quantity] = {
            name: each for name, each in QUANTITIES.items() if each.action in self.wires.action
        }

    def ranges(self) -> Floats:
        """Rows of lower bounds, upper bounds, steps and one p.u., with the devices' columns."""
        base = self.network.base_mva
        rows = [(each.lower, each.upper, each.step, each._one_pu(base)) for each in self.variables]
        return np.array(rows, dtype=np.float64).reshape(-1, 4).T

    def listed_sizes(self) -> dict[int, Sequence[float]]:
        """By column, the values of each variable that lists them."""
        columns = enumerate(self.variables, self.first)
        return {column: sorted(each.sizes) for column, each in columns if len(each.sizes)}

    def sizes_of(self, key: str) -> list[Variable]:
        """The first variable of each device with this key, which a user gave."""
        sizes = [device.variables[0] for device in self.devices if device.control.key == key]
        if not sizes:
            keys = list(dict.fromkeys(device.control.key for device in self.devices))
            raise UnknownNameError("control", key, keys, "" if keys else "Add it to the controls.")
        return sizes

    def as_given(self) -> Floats:
        """The devices' columns, as near as can be to leaving the network as it is."""
        values, wires = np.zeros(self.stop + len(self.derived)), self.wires
        for device in self.devices:
            if device.site_column != GIVEN:
                group = [other for other in self.devices if other.control is device.control]
                share = (group.index(device) % device.control.count + 0.5) / device.control.count
                values[device.site_column] = int(share * len(device.sites))
        acting = (wires.site_column == GIVEN) | (values[wires.site_column] == wires.option)
        acting &= wires.scale != 0
        values[wires.column[acting]] = 0.0 - wires.offset[acting] / wires.scale[acting]
        return values[self.first : self.stop]

    def derived_columns(self, candidates: Floats) -> Floats:
        columns = np.empty((len(candidates), len(self.derived)))
        with np.errstate(all="ignore"):  # NaN leaves a candidate without a load flow.
            for index, (device, call) in enumerate(self.derived):
                columns[:, index] = atom_value(call, [candidates[:, c] for c in device.columns])
        return columns

    def changed_columns(self, candidates: Floats) -> dict[str, Floats]:
        """The columns of the network that differ by candidate, each as candidates x elements."""
        inputs, wires = np.hstack([candidates, self.derived_columns(candidates)]), self.wires
        acting = (wires.site_column == GIVEN) | (inputs[:, wires.site_column] == wires.option)
        amounts = np.where(acting, inputs[:, wires.column] * wires.scale + wires.offset, 0)
        changed = {}
        for action, _, column, _ in self.quantities.values():
            changed[column] = np.tile(self._usual[column], (len(candidates), 1))
            own = wires.action == action
            np.add.at(changed[column].T, wires.row[own], amounts[:, own].T)
        return changed

    def placed(self, candidate: Floats) -> list[Placed]:
        """What a candidate, whose sites are whole numbers within their bounds, stands for."""
        values = candidate.tolist()
        return [
            Placed(
                device,
                device.sites.item(int(values[device.site_column]) * (device.site_column != GIVEN)),
                [values[column] for column in device.columns],
            )
            for device in self.devices
        ]

    def placed_by_candidate(self, candidates: Floats) -> list[Placed]:
        """The same for a batch, with a vector in place of each number."""
        options = [
            0 if device.site_column == GIVEN else candidates[:, device.site_column].astype(np.intp)
            for device in self.devices
        ]
        return [
            Placed(device, device.sites[option], [candidates[:, c] for c in device.columns])
            for device, option in zip(self.devices, options, strict=True)
        ]

    def columns_of(self, placed: Iterable[Placed]) -> Floats:
        """The reverse of ``placed``: the devices' columns."""
        candidate = np.zeros(self.stop)
        for device, row, values in placed:
            candidate[list(device.columns)] = values
            if row not in device.sites:
                site = site_of(self.network, device.control, row)
                raise InputError(f"This problem allows no {device.control._at(site)}. Move it.")
            if device.site_column != GIVEN:
                candidate[device.site_column] = np.argmax(device.sites == row)
        return candidate[self.first :]

    def apply(self, network: Network, placed: Iterable[Placed]) -> Network:
        """``network`` with the devices in it. This calls the controls, and uses no wire."""
        changes = [
            change
            for each in placed
            if not isinstance(each, Absent)
            for change in changes_at(self.network, each.device.control, each.row, each.values)
        ]
        return with_changes(network, changes) if changes else network

    def _add_devices(self, control: Control, sites: Ints) -> None:
        variables, count = control.variables(), control.count
        site_columns = [GIVEN]
        if is_chosen(control):
            site_columns = self._add_columns(Variable(0, len(sites) - 1, step=1), count)
            if count > 1 and not control._shares_sites:
                self.apart.append(site_columns)
        columns = zip(*(self._add_columns(variable, count) for variable in variables), strict=True)
        for site_column, own in zip(site_columns, columns, strict=True):
            self.devices.append(Device(control, variables, sites, site_column, own))

    def _add_columns(self, variable: Variable, count: int) -> list[int]:
        first = self.first + len(self.variables)
        self.variables += [variable] * count
        return list(range(first, first + count))

    def _wires(self, effects: list[dict[int, list[Change]]]) -> WireTable:
        table: list[tuple[float, ...]] = []
        for device, by_row in zip(self.devices, effects, strict=True):
            column_of: dict[int | Call, int] = dict(enumerate(device.columns))
            for option, changes in enumerate(by_row.values()):
                for change in changes:
                    offset, factors = difference(change, self._usual)
                    for atom, scale in factors or [(0, 0.0)] * bool(offset):
                        if isinstance(atom, Call) and atom not in column_of:
                            column_of[atom] = self.stop + len(self.derived)
                            self.derived.append((device, atom))
                        target = change.quantity.action, column_of[atom], change.row
                        table.append((*target, device.site_column, option, scale, offset))
                        offset = 0.0
        *whole, scales, offsets = np.array(table, dtype=np.float64).reshape(-1, 7).T
        action, column, row, site_column, options = (part.astype(np.int64) for part in whole)
        origins = np.zeros(len(table))
        return WireTable(action, column, row, origins, scales, offsets, site_column, options)


def _find_sites(
    network: Network, controls: Sequence[Control], live: LiveSites
) -> list[tuple[Control, dict[int, list[Change]]]]:
    """For each control, its changes at each of its sites. No two may replace the same value."""
    taken: dict[tuple[Quantity, int], Control] = {}
    found: dict[int, dict[int, list[Change]]] = {}
    live_rows = {element: set(rows.tolist()) for element, rows in live._asdict().items()}

    def freedom(index: int) -> tuple[bool, bool]:
        return controls[index]._sites in ("any", "all"), is_chosen(controls[index])

    for index in sorted(range(len(controls)), key=freedom):
        control, found[index] = controls[index], {}
        count = len(control.variables())
        for row in site_rows(network, control, live):
            changes = traced_changes(network, control, row, count)
            _require_live(network, control, changes, live_rows)
            values = [(quantity, at) for quantity, at, _ in changes if quantity.replaces]
            rivals = [taken[value] for value in values if value in taken]
            if not rivals:
                taken |= dict.fromkeys(values, control)
                found[index][row] = changes
            elif not freedom(index)[0]:
                raise InputError(
                    f"The {control._at(site_of(network, control, row))} and the {rivals[0]._at()} "
                    "would set the same value twice. Remove one, or give them different sites."
                )
        if len(found[index]) < (1 if control._shares_sites else control.count):
            free = listed(site_of(network, control, row) for row in found[index]) or "none"
            raise InputError(
                f"The {control._at()} needs {control.count} site{'s' * (control.count > 1)} that "
                f"suit it and that no other control takes, but {network.name} offers {free}. "
                "Name more sites or lower its count."
            )
    return [(control, found[index]) for index, control in enumerate(controls)]


def _require_live(
    network: Network, control: Control, changes: list[Change], live: dict[str, set[int]]
) -> None:
    for quantity, row, _ in changes:
        if row not in live[quantity.element]:
            table = network.buses if quantity.element == "bus" else network.branches
            raise InputError(
                f"The {control._at()} has an effect on {table._label(row)}, which is out of "
                "service. Connect it or drop the effect."
            )
