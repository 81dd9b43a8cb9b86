"""A plan as users write it: the ``controls`` dictionary of a feeder problem."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Controls
from opfcore.network import Network
from opfcore.parts import (
    GIVEN,
    ROUNDING,
    LimitCheck,
    Listing,
    Placed,
    Setting,
    Variable,
    forbidden,
    row_of,
)
from opfcore.problems.feeder._dg_units import DGUnits
from opfcore.problems.feeder._layout import Plan
from opfcore.problems.feeder._options import items


class PlanListing:
    def __init__(self, network: Network, listing: Listing, units: DGUnits) -> None:
        self._network, self._listing, self._units = network, listing, units
        #: Whether it has DG units, whose cap may depend on the loss.
        self.has_units = bool(units.count)
        #: The devices that come from the problem's ``controls``, by key.
        self._groups = {
            key: group
            for key, group in listing.by_key.items()
            if not (key == units.key and units.has_key)
        }
        devices = listing.devices
        #: Each device with the settings that leave the network as it is.
        self._idle = devices.placed(np.concatenate([np.zeros(devices.first), devices.as_given()]))

    def write(self, plan: Plan) -> Controls:
        controls: Controls = {"open_branches": (np.flatnonzero(~plan.closed) + 1).tolist()}
        listed = [each for each in plan.placed if each.device.control.key in self._groups]
        controls |= {self._units.key: []} | self._listing.write(listed)
        if self._units.has_key:
            controls[self._units.key] = self._units.write(plan.placed)
        return controls

    def read(self, controls: object) -> Plan:
        """Anyone's plan. What it leaves out stays as it is in the network."""
        if not isinstance(controls, Mapping):
            raise InputError(
                "A feeder's controls look like {'open_branches': [7, 9], 'dg': [[14, 0.75]]}, "
                f"not like a {type(controls).__name__}."
            )
        keys = dict.fromkeys(["open_branches", self._units.key, *self._groups])
        for key in controls:
            if key not in keys:
                raise UnknownNameError("feeder control", key, keys)
        closed = self._network.branches.in_service.copy()
        if "open_branches" in controls:
            names = items("open_branches", controls["open_branches"], "branch numbers")
            closed[:] = True
            closed[[row_of(self._network, "branch", name) for name in names]] = False
        placed = self._units.read(controls.get(self._units.key, ())) if self._units.has_key else []
        for key in self._groups:
            placed += self._read_group(key, controls.get(key, ()))
        return Plan(closed, placed)

    def read_whole(self, controls: Mapping[str, Any]) -> Plan:
        """A plan that has each of the problem's devices, as a candidate does."""
        closed, placed = self.read(controls)
        counts = Counter(each.device.control.key for each in placed)
        for key, group in self._groups.items():
            if counts[key] != len(group):
                raise InputError(f"{key} must list {len(group)} devices, but lists {counts[key]}.")
        if not self._units.has_key:
            return Plan(closed, placed)
        stated = counts[self._units.key]
        devices = self._listing.by_key.get(self._units.key, [])
        return Plan(closed, [*self._units.as_devices(placed[:stated], devices), *placed[stated:]])

    def every_device(self, plan: Plan) -> list[Placed]:
        """What terms and limits see: the problem's devices, with those left out at a size of 0."""
        given = {each.device: each for each in plan.placed}
        if self._units.has_key:
            devices = self._listing.by_key.get(self._units.key, [])
            given |= {each.device: each for each in self._units.paired(plan.placed, devices)}
        return [given.get(each.device, each) for each in self._idle]

    def checks(self, plan: Plan, loss_mw: float | None) -> Iterator[LimitCheck]:
        yield from self._listing.checks(plan.placed)
        yield from self._units.total_checks(plan.placed, loss_mw)

    def count_checks(self, plan: Plan) -> Iterator[LimitCheck]:
        """Whether the plan has the devices that it must have."""
        yield from self._units.count_checks(plan.placed)
        present = {each.device for each in plan.placed}
        for device in self._listing.devices.devices:
            size = device.variables[0]
            # A device that is left out has a size of 0, which may be allowed.
            if device.control.key in self._groups and device not in present and not _has_zero(size):
                element = f"the {device.control._at()}, which is left out"
                yield forbidden("control", element)

    def settings(self, plan: Plan) -> Iterator[Setting]:
        for row in np.flatnonzero(~plan.closed).tolist():
            label = self._network.branches._label(row)
            yield Setting("open_branches", label, float(row + 1), None, None, "")
        yield from self._units.settings(plan.placed)
        yield from self._listing.settings(
            each for each in plan.placed if each.device.control.key in self._groups
        )

    def _read_group(self, key: str, entries: object) -> list[Placed]:
        group, given = self._groups[key], items(key, entries, "settings")
        if len(given) > len(group):
            raise InputError(f"{key} has {len(given)} entries, but the problem has {len(group)}.")
        placed = [
            self._listing.read_entry(device, entry, f"Entry {number} of {key}")
            for number, (device, entry) in enumerate(zip(group, given, strict=False), start=1)
        ]
        # A tap that is left out is at the network's own ratio, which may be out of range.
        rest = group[len(given) :]
        return placed + [
            e for e in self._idle if e.device in rest and e.device.site_column == GIVEN
        ]


def _has_zero(size: Variable) -> bool:
    if size.sizes:
        return 0 in size.sizes
    steps = size.lower / size.step if size.step else 0
    return size.lower <= 0 <= size.upper and abs(steps - round(steps)) < ROUNDING
