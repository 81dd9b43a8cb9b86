"""The ``dg_`` arguments of a feeder problem, as a control and a cap on its total."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Ints
from opfcore.controls import DG
from opfcore.flow.radial import named
from opfcore.network import Network
from opfcore.parts import (
    Control,
    Device,
    Effect,
    LimitCheck,
    Placed,
    Setting,
    Site,
    SizeRange,
    Variable,
    near_limits,
    row_of,
    site_of,
)
from opfcore.problems.feeder._options import Options, is_list, items


@dataclass(frozen=True, repr=False)
class _Units(DG):
    """Several may share a bus."""

    _shares_sites = True


@dataclass(frozen=True, repr=False)
class _StatedUnit(DG):
    """A unit in anyone's plan, whose MW and MVAr need not keep to the power factor."""

    _shares_sites = True

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(mw=values[0], mvar=values[1])


class DGUnits:
    """Units that are all alike. Even a problem without any can audit a plan that has some."""

    key = DG.key

    def __init__(
        self,
        network: Network,
        options: Options,
        others: Sequence[Control],
        sites: Ints,
        load_mw: float,
    ) -> None:
        self._network = network
        self.count = 0 if options.mode == "switches" else options.dg_units
        #: Whether the entries under ``key`` are these units', and not those of ``others``.
        self.has_key = all(control.key != self.key for control in others)
        if self.count and not self.has_key:
            raise InputError(
                "DG units are given both by dg_units and in controls. Use one of the two."
            )
        given = options.dg_total_mw
        self.cap = SizeRange(
            self.key, -math.inf, load_mw if given is None else given, given is None
        )
        self._mw = options.dg_mw or (0.0, max(self.cap.upper, 0.0))
        if given is not None and self.count * self._mw[0] > given * (1 + 1e-12):
            raise InputError(
                f"{self.count} units of at least {self._mw[0]:g} MW exceed dg_total_mw = "
                f"{given:g}. Raise the cap, or allow fewer or smaller units."
            )
        self._sites = _allowed_sites(network, options.dg_buses, sites)
        stated = tuple(network.buses.number[self._sites].tolist()), *self._mw
        self._stated = _StatedUnit(*stated, power_factor=options.dg_power_factor)
        #: What the problem's variables stand for.
        self.controls = (
            [_Units(*stated, power_factor=options.dg_power_factor, count=self.count)]
            if self.count
            else []
        )

    def read(self, entries: object) -> list[Placed]:
        """A unit that states no MVAr runs at the problem's power factor, if that is fixed."""
        return [self._read(entry) for entry in items(self.key, entries, "[bus, MW] pairs")]

    def as_devices(self, stated: Sequence[Placed], devices: Sequence[Device]) -> list[Placed]:
        """Units from ``read`` as the problem's ``devices``, if a candidate can stand for them."""
        if len(stated) != self.count:
            raise InputError(f"dg must list {self.count} units, but lists {len(stated)}.")
        least, most = self._stated._mvar_per_mw
        for _, row, (mw, mvar) in stated:
            bus = self._network.buses.number[row]
            if row not in self._sites:
                raise InputError(f"This problem allows no unit at bus {bus}. Move the unit.")
            if least == most and abs(mvar - mw * least) > 1e-6 * self._network.base_mva:
                raise InputError(
                    f"The unit at bus {bus} does not run at this problem's power factor. "
                    "Leave its MVAr out."
                )
        return self.paired(stated, devices)

    def paired(self, placed: Sequence[Placed], devices: Sequence[Device]) -> list[Placed]:
        """The same without any check, for as many units as there are of both."""
        least, most = self._stated._mvar_per_mw
        stated = (each for each in placed if each.device.control is self._stated)
        return [
            Placed(device, row, [mw, mvar / mw if mw else least] if least < most else [mw])
            for device, (_, row, (mw, mvar)) in zip(devices, stated, strict=False)
        ]

    def write(self, placed: Sequence[Placed]) -> list[list[float]]:
        """Off unity power factor, each entry has its MVAr."""
        units = self.details(placed)
        reactive = any(self._stated._mvar_per_mw) or any(unit["mvar"] for unit in units)
        return [[unit["bus"], unit["mw"], unit["mvar"]][: 2 + reactive] for unit in units]

    def settings(self, placed: Sequence[Placed]) -> Iterator[Setting]:
        for bus, mw, *reactive in self.write(placed) if self.has_key else ():
            yield Setting(self.key, f"bus {bus}", mw, *self._mw, "MW")
            for mvar in reactive:
                yield Setting(self.key, f"bus {bus}", mvar, None, None, "MVAr")

    def details(self, placed: Sequence[Placed]) -> list[dict[str, Any]]:
        """Each unit's bus, output and power factor."""
        units = []
        for device, row, values in placed:
            if isinstance(device.control, DG):
                effect = device.control.effects(site_of(self._network, device.control, row), values)
                mw, mvar = float(effect.mw or 0), float(effect.mvar or 0)
                factor = math.copysign(mw / math.hypot(mw, mvar), mvar) if mvar else 1.0
                bus = self._network.buses.number.item(row)
                units.append({"bus": bus, "mw": mw, "mvar": mvar, "power_factor": factor})
        return units

    def count_checks(self, placed: Sequence[Placed]) -> Iterator[LimitCheck]:
        count = sum(isinstance(each.device.control, _Units | _StatedUnit) for each in placed)
        # A unit that is left out has 0 MW, which may be allowed.
        least = self.count if self._mw[0] > 0 else 0
        if not least <= count <= self.count:
            yield from near_limits(
                "control", "the number of DG units", count, least, self.count, ""
            )

    def total_checks(self, placed: Sequence[Placed], loss_mw: float | None) -> Iterator[LimitCheck]:
        """``loss_mw`` is None without a load flow."""
        sizes = [e.values[0] for e in placed if isinstance(e.device.control, _Units | _StatedUnit)]
        if sizes and not (self.cap.plus_loss and loss_mw is None):
            cap, base = self.cap.upper + self.cap.plus_loss * (loss_mw or 0), self._network.base_mva
            yield from near_limits(self.cap.name, "all DG", sum(sizes), -math.inf, cap, "MW", base)

    def _read(self, entry: Any) -> Placed:
        values = list(entry) if is_list(entry) else []
        if len(values) not in (2, 3):
            raise InputError(
                f"Each entry of dg must be [bus, MW] or [bus, MW, MVAr], not {entry!r}."
            )
        row = row_of(self._network, "bus", values[0])
        label = f"of the unit at bus {self._network.buses.number[row]}"
        least, most = self._stated._mvar_per_mw
        mw = finite_number(f"The MW {label}", values[1], -1e12, 1e12)
        mvar = mw * least * (least == most) + 0.0
        if len(values) == 3:
            mvar = finite_number(f"The MVAr {label}", values[2], -1e12, 1e12)
        variables = (
            Variable(*self._mw, unit="MW"),
            Variable(abs(mw) * least, abs(mw) * most, unit="MVAr"),
        )
        return Placed(Device(self._stated, variables, self._sites, 0, ()), row, [mw, mvar])


def _allowed_sites(network: Network, buses: Sequence[int] | None, rows: Ints) -> Ints:
    rows = rows[~network.buses.auxiliary[rows]]
    if buses is None:
        return rows
    numbers = network.buses.number[rows]
    if len(unfit := np.setdiff1d(buses, numbers)):
        raise InputError(
            f"dg_buses names {named('bus', unfit)}, but a unit cannot go at a substation, at a "
            "bus that cannot be fed, or at one that a converter added. Leave those out."
        )
    return np.compress(np.isin(numbers, buses), rows)
