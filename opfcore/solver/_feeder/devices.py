"""A problem's devices as the moves read them. src_cython/radial/plan.pxd explains the fields."""

import math
from typing import Any

import numpy as np

from opfcore.flow import Action
from opfcore.parts import Device, Devices, atom_value
from opfcore.problems.feeder import FeederProblem


def _record(reals: str, integers: str) -> np.dtype[Any]:
    fields: list[tuple[str, type]] = [(name, np.float64) for name in reals.split()]
    return np.dtype(fields + [(name, np.intp) for name in integers.split()])


_RANGE = _record("lower upper step", "first_size sizes")
_DEVICE = _record(
    "p q", "site_column size_column variables stride first_site sites kind has_ratio apart"
)
_KIND = _record("cap", "first count")

#: The power that each action injects at 1 p.u.
_INJECTS = {
    Action.ACTIVE_POWER: 1,
    Action.REACTIVE_POWER: 1j,
    Action.CONDUCTANCE: -1,
    Action.SUSCEPTANCE: 1j,
}


class DeviceTables:
    def __init__(self, problem: FeederProblem) -> None:
        devices, node = problem._devices, problem._model.graph.node
        self.ranges = np.zeros(len(problem.lower), dtype=_RANGE)
        for name in ("lower", "upper", "step"):
            self.ranges[name] = getattr(problem, name)
        self.sizes: list[float] = []
        for column, sizes in devices.listed_sizes().items():
            self.ranges[["first_size", "sizes"]][column] = len(self.sizes), len(sizes)
            self.sizes += sizes

        keys = [device.control.key for device in devices.devices]
        caps = dict.fromkeys(keys, math.inf)
        for key, _, upper, _ in problem._size_ranges:
            caps[key] = min(caps[key], upper)
        self.kinds = np.array(
            [(cap, keys.index(k), keys.count(k)) for k, cap in caps.items()], _KIND
        )

        self.site_node: list[int] = []
        records: list[tuple[float, ...]] = []
        sites = None
        for device in devices.devices:
            # Devices that can change places have the same array of sites.
            if device.sites is not sites:
                sites = device.sites
                at_bus = device.control._element == "bus"
                self.site_node += (node[sites] if at_bus else 0 * sites).tolist()
            power, has_ratio = _injection(devices, device)
            columns = device.columns
            records.append(
                (
                    power.real,
                    power.imag,
                    device.site_column,
                    columns[0],
                    len(columns),
                    device.control.count,
                    len(self.site_node) - len(sites),
                    len(sites),
                    list(caps).index(device.control.key),
                    has_ratio,
                    not device.control._shares_sites,
                )
            )
        self.records = np.array(records, dtype=_DEVICE)


def _injection(devices: Devices, device: Device) -> tuple[complex, bool]:
    """What each unit of size injects, and whether the second variable is MVAr per unit of size.

    Both are read from the wires of its first site. They only guide the search.
    """
    wires = devices.wires
    first = (wires.site_column == device.site_column) & (wires.option == 0)
    if device.control._element != "bus":
        return 0j, False
    own = np.flatnonzero(first & (wires.column == device.columns[0]))
    power = sum((_INJECTS.get(wires.action[i], 0) * wires.scale[i] for i in own), 0j)
    trial = list(np.arange(2.0, 2 + len(device.columns)))
    with np.errstate(all="ignore"):
        products = [
            column
            for column, (owner, call) in enumerate(devices.derived, devices.stop)
            if owner is device and len(trial) > 1 and atom_value(call, trial) == trial[0] * trial[1]
        ]
    reactive = first & np.isin(wires.column, products) & (wires.action == Action.REACTIVE_POWER)
    return power, bool(power == 1 and wires.scale[reactive].sum() == 1)
