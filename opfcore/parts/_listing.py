"""Devices as users see them: in a ``controls`` dictionary, in tables and in the list of limits.

Each device has an entry in the list under its control's key. The entry is a number if that is all
there is to say. Otherwise it is a list, which begins with the site if any such device's is chosen.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Controls, Floats
from opfcore.network import Network
from opfcore.parts._checks import BINDING_MARGIN, ROUNDING, LimitCheck, forbidden, near_limits
from opfcore.parts._control import Variable
from opfcore.parts._devices import GIVEN, Absent, Device, Devices, Placed
from opfcore.parts._sites import row_of, site_of


class Setting(NamedTuple):
    """One number of a ``controls`` dictionary, with its range and unit."""

    #: The key of ``controls`` that holds it.
    control: str
    element: str
    value: float
    lower: float | None
    upper: float | None
    unit: str


class Listing:
    def __init__(self, devices: Devices) -> None:
        self.devices, self._network = devices, devices.network
        self.by_key: dict[str, list[Device]] = {}
        for device in devices.devices:
            self.by_key.setdefault(device.control.key, []).append(device)
        self._with_site = {
            key: any(each.site_column != GIVEN or each.control._names_site for each in group)
            for key, group in self.by_key.items()
        }

    def write(self, placed: Iterable[Placed]) -> Controls:
        controls: Controls = {key: [] for key in self.by_key}
        for device, row, values in placed:
            control = device.control
            entry = [float(value) for value in control._shown(values)]
            if self._with_site[control.key]:
                entry.insert(0, int(self.site_number(device, row)))
            controls[control.key].append(entry if len(entry) > 1 else entry[0])
        return controls

    def read(self, controls: Mapping[str, Any]) -> list[Placed]:
        """The devices in anyone's ``controls``. Other keys are left to the caller."""
        placed = []
        for key, group in self.by_key.items():
            given = controls.get(key, [])
            entries = list(given) if _is_list(given) else None
            if entries is None or len(entries) != len(group):
                found = f"has {len(entries or ())} entries" if key in controls else "is missing"
                raise InputError(
                    f"{key} {found}, but must have {len(group)} entries: one per "
                    f"{group[0].control.label or key} that the problem controls."
                )
            for number, (device, entry) in enumerate(zip(group, entries, strict=True), start=1):
                placed.append(self.read_entry(device, entry, f"Entry {number} of {key}"))
        return placed

    def read_entry(self, device: Device, entry: Any, label: str) -> Placed:
        control, row = device.control, device.sites.item(0)
        numbers = list(entry) if _is_list(entry) else [entry]
        names = [control._element] * self._with_site[control.key]
        names += [each.name or each.unit or "value" for each in device.shown]
        if len(numbers) != len(names):
            form = f"[{', '.join(names)}]" if len(names) > 1 else "a plain number"
            raise InputError(f"{label} is {entry!r:.40}. Give {form}.")
        if self._with_site[control.key]:
            row = row_of(self._network, control._element, numbers.pop(0))
            if device.site_column == GIVEN and row != device.sites[0]:
                group = self.by_key[control.key]
                sites = [int(self.site_number(each, each.sites[0])) for each in group]
                raise InputError(
                    f"{control.key} must list the problem's {control.label or control.key} sites "
                    f"in their order: {sites}."
                )
        shown = [finite_number(label, number) for number in numbers]
        return Placed(device, row, control._values(shown))

    def arrays(self, placed: Iterable[Placed], rows: int, kind: type = float) -> dict[str, Floats]:
        """The same as ``write`` for a batch, with a first axis of candidates. NaN fills gaps."""
        entries: dict[str, list[list[Any]]] = {}
        for device, row, values in placed:
            key, shown = device.control.key, device.control._shown(values)
            site = [self.site_number(device, row)] * self._with_site[key]
            entries.setdefault(key, []).append([*site, *shown])
        arrays = {}
        for key, group in entries.items():
            array: Floats = np.full((rows, len(group), max(map(len, group))), np.nan, kind)
            for index, entry in enumerate(group):
                for place, column in enumerate(entry):
                    array[:, index, place] = column
            arrays[key] = array if array.shape[2] > 1 else array[:, :, 0]
        return arrays

    def settings(self, placed: Iterable[Placed]) -> Iterator[Setting]:
        for device, row, values in placed:
            control = device.control
            site = str(site_of(self._network, control, row))
            for each, value in zip(device.shown, control._shown(values), strict=True):
                bounds = float(each.lower), float(each.upper)
                yield Setting(control.key, _named(site, each), float(value), *bounds, each.unit)

    def checks(self, placed: Sequence[Placed]) -> Iterator[LimitCheck]:
        """Each device against its sites, and against its bounds or its nearest allowed size."""
        base = self._network.base_mva
        placed = [each for each in placed if not isinstance(each, Absent)]
        crowds = Counter((id(each.device.control), each.row) for each in placed)
        for device, row, values in placed:
            control = device.control
            if row != device.sites.item(0) and row not in device.sites:
                yield forbidden("control", f"{self.label(device, row)}, where no unit may go")
            apart = device.site_column != GIVEN and not control._shares_sites
            if crowds.pop((id(control), row), 0) > 1 and apart:
                yield forbidden("control", f"a second {self.label(device, row)}")
            for index, (variable, value) in enumerate(zip(device.variables, values, strict=True)):
                size, one_pu = _missed_size(variable, value), variable._one_pu(base)
                lower, upper = (variable.lower, variable.upper) if size is None else (size, size)
                if min(value - lower, upper - value) <= BINDING_MARGIN * one_pu:
                    element = self.label(device, row, index) + ", off its steps" * (
                        size is not None
                    )
                    yield from near_limits(
                        "control", element, value, lower, upper, variable.unit, one_pu
                    )

    def label(self, device: Device, row: int, variable: int | None = None) -> str:
        """How the list of limits names a device, or one of its variables."""
        label = device.control._at(site_of(self._network, device.control, row))
        return label if variable is None else _named(label, device.variables[variable])

    def site_number(self, device: Device, row: Any) -> Any:
        return self._network.buses.number[row] if device.control._element == "bus" else row + 1


def site_entry(network: Network, placed: Placed) -> dict[str, Any]:
    """For ``details["sites"]``: where a device stands, and its size."""
    (device, row, values), control = placed, placed.device.control
    place = {control._element: site_of(network, control, row).number} if control._element else {}
    size = {"size": float(values[0]), "unit": device.variables[0].unit}
    return {"device": control.label or control.key, **place, **size}


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _named(element: str, variable: Variable) -> str:
    return f"{element}, {variable.name}" if variable.name else element


def _missed_size(variable: Variable, value: float) -> float | None:
    """The nearest value that a stepped or listed variable may take, unless it is at one."""
    lower, upper, step = variable.lower, variable.upper, variable.step
    if step:
        most = (upper - lower) / step + ROUNDING
        size = lower + step * min(max(round((value - lower) / step), 0), int(most))
    else:
        size = min(variable.sizes, key=lambda size: abs(size - value), default=value)
    return round(size, 12) if abs(size - value) > ROUNDING * (step or abs(size)) else None
