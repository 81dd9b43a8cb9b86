"""The limits that tie periods together: ramps, and the energy in stores."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core.snapping import follow_ramps, keep_charged
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import find_topology
from opfcore.parts import GIVEN, Device, LimitCheck, State, Store, Term, near_limits
from opfcore.periods import Periods
from opfcore.problems._network_problem import NetworkProblem
from opfcore.problems.periods._schedule import Schedule
from opfcore.problems.periods._totals import SlackOutput

CONSTRAINTS = ("ramp", "storage")


class Bounded(NamedTuple):
    """A quantity with its limits. The arrays are candidates x periods, or broadcast to that."""

    kind: str
    #: A generator's label, or for a store what is limited.
    what: str
    values: Floats
    lower: Floats | float
    upper: Floats | float
    unit: str
    device: Device | None = None


@dataclass(frozen=True)
class ConverterLoss(Term):
    """The MW that the converter of one of the problem's devices loses."""

    name: str
    index: int
    resistance: float

    def value(self, state: State) -> ArrayLike:
        _, row, (_, mw, mvar) = state._placed[self.index]
        vm: Floats = state.vm[np.arange(len(state)), row]
        return self.resistance * (mw**2 + mvar**2) / vm**2 / state.network.base_mva  # type: ignore[no-any-return]


class Couplings:
    def __init__(self, plain: NetworkProblem, periods: Periods) -> None:
        self._plain, self._hours, network = plain, periods.hours, plain.network
        rates = [network.generators.ramp] if plain._kind == "opf" else []
        rates += [rate for limit in plain.limits if (rate := limit._ramps(network)) is not None]
        rate = np.min([np.full(len(network.generators), np.inf), *rates], axis=0)
        limited = np.isfinite(rate)
        if limited.any():  # Never on a feeder, whose network may have no topology as it stands.
            limited &= network._derived(find_topology).live_generator
        rows = np.flatnonzero(limited)
        #: By generator row, the MW by which each period may differ from the one before.
        spans = (self._hours + np.roll(self._hours, 1)) / 2
        self.ramps: dict[int, Floats] = {int(row): rate[row] * spans for row in rows}
        devices = plain._devices.devices
        self.stores: dict[Device, Store] = {d: s for d in devices if (s := d.control._store())}
        if not periods.in_order:
            self._refuse_disorder()
        self._outputs = plain._output_columns()
        #: The terms of one period that these limits read.
        self.terms: list[Term] = [SlackOutput(row) for row in self.ramps if self._outputs[row] < 0]
        self._losses = {
            device: ConverterLoss(f"converter loss {index}", index, store.converter_r)
            for index, device in enumerate(devices)
            if (store := self.stores.get(device)) and store.converter_r
        }
        self.terms += self._losses.values()
        for device, store in self.stores.items():
            self._require_reachable_end(device, store, periods)

    def repair(self, candidates: Floats, schedule: Schedule) -> Floats:
        if not (self.ramps or self.stores):
            return candidates
        repaired, box = np.array(candidates, order="C"), schedule.box
        for row, change in self.ramps.items():
            if (column := self._outputs[row]) >= 0 and schedule.varies[column]:
                follow_ramps(repaired, schedule.first[column], change, box.lower, box.upper)
        for device, store in self.stores.items():
            size, power = (schedule.first.item(column) for column in device.columns[:2])
            keep_charged(repaired, size, power, self._hours, store)
        return repaired

    def violations(self, rows: Floats, terms: Mapping[str, Floats]) -> Floats:
        """Candidates x ``CONSTRAINTS``, in p.u. ``terms`` are candidates x periods."""
        broken = np.zeros((len(rows), len(CONSTRAINTS)))
        for each in self._bounded(rows, terms):
            excess = np.maximum(each.values - each.upper, each.lower - each.values)
            # A repaired schedule lies on its limits, and rounding must not count as breaking them.
            excess = np.maximum(excess / self._plain.network.base_mva - 1e-10, 0)
            broken[:, CONSTRAINTS.index(each.kind)] += excess.sum(axis=1)
        return broken

    def checks(self, rows: Floats, terms: Mapping[str, Floats]) -> Iterator[LimitCheck]:
        """For one candidate, whose arrays still have a first axis."""
        for kind, what, values, lower, upper, unit, device in self._bounded(rows, terms):
            label = what if device is None else f"{self.label(device, rows[0, 0])}, {what}"
            low, high = (np.broadcast_to(bound, values.shape)[0] for bound in (lower, upper))
            base = self._plain.network.base_mva
            for check in near_limits(kind, str, values[0], low, high, unit, base):
                yield replace(check, element=label, period=int(check.element) + 1)

    def label(self, device: Device, row: Floats) -> str:
        option = 0 if device.site_column == GIVEN else int(row[device.site_column])
        return self._plain._listing.label(device, device.sites.item(option))

    def energy(
        self, device: Device, rows: Floats, terms: Mapping[str, Floats]
    ) -> tuple[Floats, Floats]:
        """The MW that a store gives to its converter, and its MWh at the end of each period."""
        store, power = self.stores[device], rows[:, :, device.columns[1]]
        if device in self._losses:
            power = power + terms[self._losses[device].name]
        drawn = np.where(
            power > 0, power / store.discharge_efficiency, power * store.charge_efficiency
        )
        start = store.start * rows[:, :1, device.columns[0]]
        return power, start - np.cumsum(drawn * self._hours, axis=1)

    def _bounded(self, rows: Floats, terms: Mapping[str, Floats]) -> Iterator[Bounded]:
        generators = self._plain.network.generators
        for row, change in self.ramps.items():
            column = self._outputs[row]
            output = terms[SlackOutput(row).name] if column < 0 else rows[:, :, column]
            allowed = np.append(np.inf, change[1:])
            steps = np.diff(output, axis=1, prepend=output[:, :1])
            yield Bounded("ramp", generators._label(row), steps, -allowed, allowed, "MW")
        for device, store in self.stores.items():
            capacity, mw, mvar = (rows[:, :, column] for column in device.columns)
            power, energy = self.energy(device, rows, terms)
            least = np.append(np.full(len(self._hours) - 1, store.least), store.end) * capacity
            yield Bounded("storage", "energy", energy, least, capacity, "MWh", device)
            if store.c_rate or store.converter_r:
                most = capacity * store.c_rate if store.c_rate else np.inf
                limits = -np.minimum(store.charge_mw, most), np.minimum(store.discharge_mw, most)
                yield Bounded("storage", "power", power, *limits, "MW", device)
            if store.mva:
                yield Bounded(
                    "storage", "converter", np.hypot(mw, mvar), -np.inf, store.mva, "MVA", device
                )

    def _refuse_disorder(self) -> None:
        """The ramps in a case file are no reason to refuse scenarios, but a user's own are."""
        stated = any(limit._ramps(self._plain.network) is not None for limit in self._plain.limits)
        if stated or self.stores:
            raise InputError(
                "Ramps and storage need periods that follow each other, and these are scenarios or "
                "representative periods. Give the periods in order of time, with their hours."
            )
        self.ramps = {}

    def _require_reachable_end(self, device: Device, store: Store, periods: Periods) -> None:
        capacity = device.variables[0].lower
        charge = min(store.charge_mw, store.c_rate * capacity if store.c_rate else np.inf)
        most = store.start * capacity + store.charge_efficiency * charge * self._hours.sum()
        if most < store.end * capacity * (1 - 1e-12):
            raise InputError(
                f"The {device.control._at()} cannot hold {store.end * capacity:g} MWh at the end "
                f"of {periods._label(len(periods) - 1)}: charging all the time gives {most:g} MWh. "
                "Lower its end, or raise its start or its power."
            )
