"""What each column of a candidate stands for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from opfcore import controls as all_controls
from opfcore._support.checks import float_array
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Controls, Floats, Ints
from opfcore.flow import Action, Wires, has_solution, voltage_setters
from opfcore.network import PQ, PV, Network, find_topology
from opfcore.parts import Control, Devices, Listing, LiveSites, Placed, Setting, built_in
from opfcore.problems._box import Box

_BUILT_IN = built_in(all_controls, Control)


class Layout:
    """The columns are the generators' P, their buses' V, and the devices', in the user's units."""

    def __init__(
        self, network: Network, controls: Sequence[Control], *, fixed_outputs: bool
    ) -> None:
        #: The problem's network, with every generator holding its voltage.
        network = _all_regulating(network)
        self.network = network = _with_fixed_outputs(network) if fixed_outputs else network
        self._topology = topology = network._derived(find_topology)
        live = topology.live_generator
        #: The generator rows of the P columns, and the bus rows of the V columns.
        self.generators: Ints = np.flatnonzero(live & ~topology.slack)
        self.buses: Ints = np.array(list(dict.fromkeys(topology.generator_row[live].tolist())))
        self._setters = voltage_setters(network)[self.buses]
        #: The P columns and the V columns.
        self.pg, self.vg = np.split(
            np.arange(len(self.generators) + len(self.buses)), [len(self.generators)]
        )
        sites = LiveSites(np.flatnonzero(topology.live_bus), np.flatnonzero(topology.live_branch))
        self.devices = devices = Devices(network, controls, sites, len(self.pg) + len(self.vg))
        self.listing = Listing(devices)
        if "vg" in devices.quantities or self.listing.by_key.keys() & {"pg", "vg"}:
            raise InputError(
                "An optimal power flow already chooses pg and vg for every generator, the slack's "
                "voltage included. Drop the control that sets them, and bound the buses' voltages."
            )

        generators, buses, ranges = network.generators, network.buses, devices.ranges()
        outputs: list[Any] = [generators.p_min, generators.p_max, 0, network.base_mva]
        voltages: list[Any] = [buses.vm_min, buses.vm_max, 0, 1]
        #: The limits, which may be infinite, and one p.u. of each column.
        self.lower, self.upper, step, self.unit = np.hstack(
            [
                np.array(np.broadcast_arrays(*outputs))[:, self.generators],
                np.array(np.broadcast_arrays(*voltages))[:, self.buses],
                ranges,
            ]
        )
        #: Where searches move. It is finite.
        self.box = Box(*self._finite_range(), step, False, devices.listed_sizes(), devices.apart)

    def decode(self, candidate: Floats, placed: Sequence[Placed] | None = None) -> Controls:
        """``placed`` stands in for the candidate's own devices."""
        pg, vg = (column[0].tolist() for column in self._generator_columns(candidate[None]))
        empty: Controls = {kind.key: [] for kind in _BUILT_IN if kind._always_listed}
        placed = self.devices.placed(candidate) if placed is None else placed
        return {"pg": pg, "vg": vg, **empty, **self.listing.write(placed)}

    def read(self, controls: Mapping[str, Any]) -> tuple[Floats, list[Placed]]:
        """The generators' columns and the devices in anyone's ``controls``."""
        if not isinstance(controls, Mapping):
            raise InputError(
                f'controls must be like {{"pg": [...], "vg": [...]}}, not {controls!r}.'
            )
        own = ["pg", "vg", *self.listing.by_key]
        for key in (key for key in controls if key not in own):
            if key not in (known := [*own, *(kind.key for kind in _BUILT_IN)]):
                raise UnknownNameError("control", key, dict.fromkeys(known))
            if np.size(np.array(controls[key], dtype=object)):
                raise InputError(f"{key} must have 0 entries: the problem has no such control.")
        count = len(self.network.generators)
        pg = _entries(controls, "pg", count, self.generators)
        vg = _entries(controls, "vg", count, self._setters)
        return np.concatenate([pg, vg]), self.listing.read(controls)

    def settings(self, controls: Controls) -> Iterator[Setting]:
        generators, buses = self.network.generators, self.network.buses
        for row in self.generators.tolist():
            bounds = generators.p_min.item(row), generators.p_max.item(row)
            yield Setting("pg", generators._label(row), controls["pg"][row], *bounds, "MW")
        for row in np.flatnonzero(self._topology.live_generator).tolist():
            bus = self._topology.generator_row[row]
            bounds = buses.vm_min.item(bus), buses.vm_max.item(bus)
            yield Setting("vg", generators._label(row), controls["vg"][row], *bounds, "p.u.")
        yield from self.listing.settings(self.listing.read(controls))

    def changed_columns(self, candidates: Floats) -> dict[str, Floats]:
        pg = self._generator_columns(candidates)[0]
        return {"pg": pg, **self.devices.changed_columns(candidates)}

    def apply(self, candidate: Floats, placed: Sequence[Placed] | None = None) -> Network:
        """The network under a candidate. ``placed`` stands in for its own devices."""
        pg, vg = (column[0] for column in self._generator_columns(candidate[None]))
        network = self.network.replace(generators=self.network.generators.replace(pg=pg, vg=vg))
        placed = self.devices.placed(candidate) if placed is None else placed
        return self.devices.apply(network, placed)

    def wires(self, origin: Floats) -> list[Wires]:
        """For a kernel on ``apply(origin, [])``."""
        rows = self._topology.generator_row[self.generators]
        return [
            Wires(Action.ACTIVE_POWER, self.pg, rows, origin[self.pg]),
            Wires(Action.SETPOINT, self.vg, self.buses, origin[self.vg]),
            Wires(*self.devices.wires),  # type: ignore[arg-type]
        ]

    def nominal(self) -> Floats:
        """The network's own settings within the box, or else a balanced dispatch with a load flow.

        Many OPF cases hold no real dispatch, so the one given counts only if it meets the demand.
        """
        generators, box, slack = self.network.generators, self.box, self._topology.slack
        own = generators.pg[self.generators], generators.vg[self._setters], self.devices.as_given()
        given = box.snap(np.clip(np.concatenate(own), box.lower, box.upper))
        low, high = generators.p_min[slack].sum(), generators.p_max[slack].sum()
        demand = self._topology.demand.real.sum()
        meets_demand = low - 0.05 * abs(demand) <= demand - given[self.pg].sum() <= high

        # Every generator at the same fraction of its range, with 2% for losses.
        lower, upper = box.lower[self.pg], box.upper[self.pg]
        low, high = np.clip([low, high], -2 * abs(demand), 2 * abs(demand))
        room = max((upper - lower).sum() + high - low, 1e-9)
        fraction = np.clip((1.02 * demand - lower.sum() - low) / room, 0, 1)
        balanced = given.copy()
        balanced[self.pg] = np.minimum(lower + fraction * (upper - lower), upper)
        level = balanced.copy()
        level[self.vg] = np.clip(1.03, box.lower[self.vg], box.upper[self.vg])
        trials = [given, balanced, level] if meets_demand else [balanced, level, given]
        return next((trial for trial in trials if has_solution(self.apply(trial))), trials[0])

    def label(self, column: int) -> str:
        """The generator or bus of a P or V column."""
        if column < len(self.pg):
            return self.network.generators._label(self.generators.item(column))
        return self.network.buses._label(self.buses.item(column - len(self.pg)))

    def _generator_columns(self, candidates: Floats) -> tuple[Floats, Floats]:
        """``pg`` and ``vg`` by generator, with a row for each candidate."""
        generators, live = self.network.generators, self._topology.live_generator
        pg, vg = (np.tile(own, (len(candidates), 1)) for own in (generators.pg, generators.vg))
        column_of_bus = np.zeros(len(self.network.buses), dtype=np.int64)
        column_of_bus[self.buses] = self.vg
        pg[:, self.generators] = candidates[:, self.pg]
        vg[:, live] = candidates[:, column_of_bus[self._topology.generator_row[live]]]
        return pg, vg

    def _finite_range(self) -> tuple[Floats, Floats]:
        """An endless output stops at twice the demand, and an endless voltage at 0.5 or 1.5.

        The demand includes what generators with a negative ``p_min`` may draw.
        """
        lower, upper, pg, vg = self.lower.copy(), self.upper.copy(), self.pg, self.vg
        drawn = np.minimum(self.network.generators.p_min[self._topology.live_generator], 0)
        demand = np.abs(self._topology.demand.real).sum() - drawn[np.isfinite(drawn)].sum()
        reach = max(2 * demand, 1.0)
        lower[vg] = np.where(lower[vg] > 0, lower[vg], np.minimum(0.5, upper[vg]))
        upper[vg] = np.where(upper[vg] < np.inf, upper[vg], np.maximum(1.5, lower[vg]))
        lower[pg] = np.where(lower[pg] > -np.inf, lower[pg], np.minimum(upper[pg], 0) - reach)
        upper[pg] = np.where(upper[pg] < np.inf, upper[pg], np.maximum(lower[pg], 0) + reach)
        return lower, upper


def _all_regulating(network: Network) -> Network:
    """In an OPF, a generator's voltage is a control even where the file calls its bus PQ."""
    promoted = network._derived(find_topology).generating & (network.buses.kind == PQ)
    if not promoted.any():
        return network
    return network.replace(
        buses=network.buses.replace(kind=np.where(promoted, PV, network.buses.kind))
    )


def _with_fixed_outputs(network: Network) -> Network:
    generators, topology = network.generators, network._derived(find_topology)
    fixed = topology.live_generator & ~topology.slack
    generators._require(
        (generators.p_min <= generators.pg) & (generators.pg <= generators.p_max) | ~fixed,
        "pg",
        "That is outside its range, so it cannot be fixed there. Change pg, p_min or p_max.",
    )
    p_min, p_max = np.where(fixed, generators.pg, [generators.p_min, generators.p_max])
    return network.replace(generators=generators.replace(p_min=p_min, p_max=p_max))


def _entries(controls: Mapping[str, Any], key: str, count: int, used: Ints) -> Floats:
    """The ``used`` entries of a list with one per generator. The others may be ``None``."""
    given = controls.get(key, [])
    if isinstance(given, list):
        for number, value in enumerate(given, start=1):
            if isinstance(value, str | bool):
                raise InputError(f"Entry {number} of {key} is {value!r:.40}. Give a plain number.")
        given = [np.nan if value is None else value for value in given]
    values = float_array(key, given)
    if values.shape != (count,):
        found = f"has shape {values.shape}" if key in controls else "is missing"
        raise InputError(
            f"{key} {found}, but must have {count} entries: one per generator, the slack too."
        )
    valid = np.isfinite(values) & ((values > 0) | (key == "pg"))
    for row in used[~valid[used]].tolist():
        kind = "a finite" if key == "pg" else "a positive"
        raise InputError(f"Entry {row + 1} of {key} is {values[row]}. Give {kind} number.")
    return values[used]
