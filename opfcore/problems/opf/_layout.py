"""What each column of a candidate stands for."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from opfcore._support.checks import float_array
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Controls, Floats, Ints
from opfcore.flow import Action, Wires, voltage_setters
from opfcore.network import PQ, PV, Network, find_topology, turns_ratio
from opfcore.problems._box import Box
from opfcore.problems.opf._statement import of_kind
from opfcore.problems.opf.controls import DG, Control, PhaseShift, Shunt, Tap

_KEYS = ("pg", "vg", "tap", "shunt", "shift", "dg")


class Layout:
    """The columns: generators' P, buses' V, taps, shunts, phase shifts, DG. In the user's units."""

    def __init__(self, network: Network, controls: Sequence[Control]) -> None:
        #: The problem's network, with every generator holding its voltage.
        self.network = network = _all_regulating(network)
        topology = network._derived(find_topology)
        live = topology.live_generator
        #: The generator rows of the P columns, and the bus rows of the V columns.
        self.generators: Ints = np.flatnonzero(live & ~topology.slack)
        self.buses: Ints = np.array(list(dict.fromkeys(topology.generator_row[live].tolist())))
        self._setters = voltage_setters(network)[self.buses]
        self.taps, self.shunts = of_kind(controls, Tap), of_kind(controls, Shunt)
        self.shifts, self.units = of_kind(controls, PhaseShift), of_kind(controls, DG)
        self.devices: list[Control] = [*self.taps, *self.shunts, *self.shifts, *self.units]
        groups = (self.generators, self.buses, self.taps, self.shunts, self.shifts, self.units)
        sizes = [len(group) for group in groups]
        #: The columns of each key of a ``controls`` object.
        self.columns: dict[str, Ints] = {
            key: np.arange(*span)
            for key, span in zip(_KEYS, pairwise(accumulate(sizes, initial=0)), strict=True)
        }
        self._tap_rows = np.array([tap.branch - 1 for tap in self.taps], dtype=np.int64)
        self._shift_rows = np.array([shift.branch - 1 for shift in self.shifts], dtype=np.int64)
        self._shunt_rows = network._bus_rows(np.array([shunt.bus for shunt in self.shunts]))
        self._unit_rows = network._bus_rows(np.array([unit.bus for unit in self.units]))
        self._in_matrix = np.array([shunt.model == "susceptance" for shunt in self.shunts], bool)
        self._mvar_per_mw = np.tan(np.arccos([unit.power_factor for unit in self.units]))

        base = network.base_mva
        self.unit: Floats = np.repeat([base, 1, 1, base, np.degrees(1), base], sizes)
        self.unit.flags.writeable = False
        #: The limits, which may be infinite. The box, within which searches move, is not.
        self.lower, self.upper = (
            self._limits("p_min", "vm_min", 0),
            self._limits("p_max", "vm_max", 1),
        )
        steps = [0.0] * (sizes[0] + sizes[1]) + [device.step for device in self.devices]
        self.box = Box(*self._finite_range(), steps, False)

    def _limits(self, power: str, voltage: str, side: int) -> Floats:
        return np.concatenate(
            [
                getattr(self.network.generators, power)[self.generators],
                getattr(self.network.buses, voltage)[self.buses],
                [(device.lower, device.upper)[side] for device in self.devices],
            ]
        )

    def _finite_range(self) -> tuple[Floats, Floats]:
        """An endless output stops at twice the demand, and an endless voltage at 0.5 or 1.5."""
        lower, upper = self.lower.copy(), self.upper.copy()
        demand = np.abs(self.network._derived(find_topology).demand.real).sum()
        pg, vg, reach = self.columns["pg"], self.columns["vg"], max(2 * demand, 1.0)
        lower[vg] = np.where(lower[vg] > 0, lower[vg], np.minimum(0.5, upper[vg]))
        upper[vg] = np.where(upper[vg] < np.inf, upper[vg], np.maximum(1.5, lower[vg]))
        lower[pg] = np.where(lower[pg] > -np.inf, lower[pg], np.minimum(upper[pg], 0) - reach)
        upper[pg] = np.where(upper[pg] < np.inf, upper[pg], np.maximum(lower[pg], 0) + reach)
        return lower, upper

    def as_given(self) -> Floats:
        """The candidate that leaves the network as it is."""
        network, columns = self.network, self.columns
        candidate = np.zeros(len(self.lower))
        candidate[columns["pg"]] = network.generators.pg[self.generators]
        candidate[columns["vg"]] = network.generators.vg[self._setters]
        candidate[columns["tap"]] = turns_ratio(network.branches)[self._tap_rows]
        candidate[columns["shift"]] = network.branches.shift[self._shift_rows]
        return candidate

    def decode(self, candidate: Floats) -> Controls:
        changed = self.changes(candidate[None])
        controls: Controls = {"pg": changed["pg"][0].tolist(), "vg": changed["vg"][0].tolist()}
        for key in ("tap", "shunt", "shift") if self.shifts else ("tap", "shunt"):
            controls[key] = candidate[self.columns[key]].tolist()
        if self.units:
            outputs = zip(self.units, candidate[self.columns["dg"]].tolist(), strict=True)
            controls["dg"] = [[int(unit.bus), mw] for unit, mw in outputs]
        return controls

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        if not isinstance(controls, Mapping):
            raise InputError(
                f'controls must be like {{"pg": [...], "vg": [...]}}, not {controls!r}.'
            )
        for key in controls:
            if key not in _KEYS:
                raise UnknownNameError("control", key, _KEYS)
        count = len(self.network.generators)
        parts = [
            _entries(controls, "pg", (count,), "generator, the slack too", self.generators),
            _entries(controls, "vg", (count,), "generator", self._setters),
            _entries(controls, "tap", (len(self.taps),), "tap that the problem controls"),
            _entries(controls, "shunt", (len(self.shunts),), "shunt that the problem controls"),
            _entries(controls, "shift", (len(self.shifts),), "shift that the problem controls"),
        ]
        dg = _entries(controls, "dg", (len(self.units), 2), "DG control, as [bus, MW]")
        if dg[:, 0].tolist() != (buses := [unit.bus for unit in self.units]):
            raise InputError(f"dg must list the problem's DG buses in their order: {buses}.")
        return np.concatenate([*parts, dg[:, 1]])

    def changes(self, candidates: Floats) -> dict[str, Floats]:
        """The network's columns under each row of ``candidates``. Shifts are in degrees."""
        network = self.network
        buses, generators, branches = network.buses, network.generators, network.branches
        usual = {
            "pg": generators.pg,
            "vg": generators.vg,
            "ratio": turns_ratio(branches),
            "shift": branches.shift,
            "bs": buses.bs,
            "pd": buses.pd,
            "qd": buses.qd,
        }
        changed = {name: np.tile(column, (len(candidates), 1)) for name, column in usual.items()}
        given = {key: candidates[:, columns] for key, columns in self.columns.items()}
        topology = network._derived(find_topology)
        column_of_bus = np.zeros(len(buses), dtype=np.int64)
        column_of_bus[self.buses] = np.arange(len(self.buses))
        live = topology.live_generator
        changed["pg"][:, self.generators] = given["pg"]
        changed["vg"][:, live] = given["vg"][:, column_of_bus[topology.generator_row[live]]]
        changed["ratio"][:, self._tap_rows] = given["tap"]
        changed["shift"][:, self._shift_rows] = given["shift"]
        np.add.at(changed["bs"].T, self._shunt_rows, (given["shunt"] * self._in_matrix).T)
        np.subtract.at(changed["qd"].T, self._shunt_rows, (given["shunt"] * ~self._in_matrix).T)
        np.subtract.at(changed["pd"].T, self._unit_rows, given["dg"].T)
        np.subtract.at(changed["qd"].T, self._unit_rows, (given["dg"] * self._mvar_per_mw).T)
        return changed

    def apply(self, candidate: Floats) -> Network:
        """The network with one candidate's controls written into its tables."""
        network = self.network
        new = {name: matrix[0] for name, matrix in self.changes(candidate[None]).items()}
        ratio = network.branches.ratio.copy()
        ratio[self._tap_rows] = new["ratio"][self._tap_rows]
        return network.replace(
            buses=network.buses.replace(pd=new["pd"], qd=new["qd"], bs=new["bs"]),
            generators=network.generators.replace(pg=new["pg"], vg=new["vg"]),
            branches=network.branches.replace(ratio=ratio, shift=new["shift"]),
        )

    def wires(self, applied: Network, origin: Floats) -> list[Wires]:
        """For a kernel on ``applied``, which is the network under the candidate ``origin``."""
        generator_rows = applied._derived(find_topology).generator_row[self.generators]
        pg, vg, tap, shunt, shift, dg = self.columns.values()
        inside, outside = shunt[self._in_matrix], shunt[~self._in_matrix]
        return [
            Wires(Action.ACTIVE_POWER, pg, generator_rows, origin[pg]),
            Wires(Action.SETPOINT, vg, self.buses, origin[vg]),
            Wires(Action.RATIO, tap, self._tap_rows, origin[tap]),
            Wires(Action.SUSCEPTANCE, inside, self._shunt_rows[self._in_matrix], origin[inside]),
            Wires(
                Action.REACTIVE_POWER, outside, self._shunt_rows[~self._in_matrix], origin[outside]
            ),
            Wires(Action.SHIFT, shift, self._shift_rows, origin[shift]),
            Wires(Action.ACTIVE_POWER, dg, self._unit_rows, origin[dg]),
            Wires(Action.REACTIVE_POWER, dg, self._unit_rows, origin[dg], self._mvar_per_mw),
        ]


def _all_regulating(network: Network) -> Network:
    """In an OPF, a generator's voltage is a control even where the file calls its bus PQ."""
    promoted = network._derived(find_topology).generating & (network.buses.kind == PQ)
    if not promoted.any():
        return network
    return network.replace(
        buses=network.buses.replace(kind=np.where(promoted, PV, network.buses.kind))
    )


def _entries(
    controls: Mapping[str, Any],
    key: str,
    shape: tuple[int, ...],
    each: str,
    used: Ints | None = None,
) -> Floats:
    given = controls.get(key, [])
    if isinstance(given, list):
        for number, value in enumerate(given, start=1):
            if isinstance(value, str | bool):
                raise InputError(f"Entry {number} of {key} is {value!r:.40}. Give a plain number.")
        given = [np.nan if value is None else value for value in given]
    values = float_array(key, given)
    if values.shape != shape and (values.size or shape[0]):
        found = f"has shape {values.shape}" if key in controls else "is missing"
        raise InputError(f"{key} {found}, but must have {shape[0]} entries: one per {each}.")
    values = values.reshape(shape)
    rows = np.arange(shape[0]) if used is None else used
    for row in rows.tolist():
        if not np.isfinite(values[row]).all() or (key in ("vg", "tap") and values[row] <= 0):
            kind = "a positive" if key in ("vg", "tap") else "a finite"
            raise InputError(f"Entry {row + 1} of {key} is {values[row]}. Give {kind} number.")
    return values[rows]
