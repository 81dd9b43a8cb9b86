"""A battery, or another store of energy."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from opfcore._support.checks import finite_number, float_array, positive_number
from opfcore._support.errors import InputError
from opfcore.network import Network
from opfcore.parts import UNSET, Effect, Site, Sites, SizedControl, Store, Variable


@dataclass(frozen=True, repr=False)
class Storage(SizedControl):
    """A store with a capacity in MWh. Without ``upper``, the capacity is fixed at ``lower``.

    Its entry in ``controls`` is ``[bus, MWh, MW, MVAr]`` for each period, with the powers that it
    gives to the network. So the MW are negative while it charges, and it never charges and
    discharges at once. In a problem without periods it gives no MW.

    >>> opfcore.controls.Storage("any", 4, mw=1, charge_efficiency=0.95).upper
    4
    """

    key = "storage"
    _unit, _names_site = "MWh", True

    bus: Sites
    lower: float = UNSET
    upper: float = UNSET
    step: float = 0.0
    _: KW_ONLY
    #: The most power with which it discharges.
    mw: float
    #: The most power with which it charges. The default is ``mw``.
    charge_mw: float | None = None
    #: A further limit on both, in MW for each MWh of capacity.
    c_rate: float | None = None
    #: The share of the charging power that is stored.
    charge_efficiency: float = 1.0
    #: The discharging power, as a share of what it takes from the store.
    discharge_efficiency: float = 1.0
    #: In p.u. The converter loses ``converter_r * (P**2 + Q**2) / V**2``, also in p.u.
    converter_r: float = 0.0
    #: The least and the greatest reactive power that it gives.
    mvar: Sequence[float] = (0.0, 0.0)
    #: The converter's rating.
    mva: float | None = None
    #: How full it is before the first period, from 0 to 1.
    start: float = 0.5
    #: How full it must be at least after the last period. 0 lets it end anywhere.
    end: float | Literal["start"] = "start"
    #: How full it must be at least in every period.
    least: float = 0.0

    def __post_init__(self) -> None:
        if self.upper is UNSET:
            object.__setattr__(self, "upper", self.lower)
        of = f"of the {self._at()}"
        if float_array(f"mvar {of}", self.mvar).shape != (2,):
            raise InputError(f"mvar {of} must be two numbers, the least and the greatest.")
        object.__setattr__(self, "mvar", tuple(self.mvar))
        for name in ("mw", "charge_mw", "c_rate", "mva"):
            if name == "mw" or getattr(self, name) is not None:
                positive_number(f"{name} {of}", getattr(self, name))
        for name in ("charge_efficiency", "discharge_efficiency"):
            finite_number(f"{name} {of}, which is 0.95 for 95%,", getattr(self, name), 0.01, 1)
        for name in ("least", "start", *["end"] * (self.end != "start")):
            finite_number(
                f"{name} {of}, which is a share of its capacity,", getattr(self, name), 0, 1
            )
        finite_number(f"start {of}, which least bounds,", self.start, self.least)
        finite_number(f"converter_r {of}", self.converter_r, 0)
        super().__post_init__()
        finite_number(f"The capacity {of}", self.lower, 0)

    def variables(self) -> Sequence[Variable]:
        return [
            dataclasses.replace(super().variables()[0], name="capacity"),
            Variable(*self._mw_range(), unit="MW", name="active power", per_period=True),
            Variable(*self.mvar[:2], unit="MVAr", name="reactive power", per_period=True),
        ]

    def effects(self, site: Site, values: Sequence[float]) -> Effect:
        return Effect(mw=values[1], mvar=values[2] if any(self.mvar) else None)

    def _mw_range(self) -> tuple[float, float]:
        return 0.0, 0.0

    def _in_periods(self) -> "Storage":
        return _WorkingStorage(**{f.name: getattr(self, f.name) for f in dataclasses.fields(self)})

    def _store(self) -> Store:
        return Store(
            charge_mw=self.charge_mw or self.mw,
            discharge_mw=self.mw,
            c_rate=self.c_rate,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            converter_r=self.converter_r,
            mva=self.mva,
            start=self.start,
            end=max(self.start if self.end == "start" else self.end, self.least),
            least=self.least,
        )


class _WorkingStorage(Storage):
    def _mw_range(self) -> tuple[float, float]:
        # The limit on charging holds behind the converter, whose loss the network gives too.
        return -self._store().charge_mw * (2 if self.converter_r else 1), self.mw


def stores_of(network: Network) -> list[Storage]:
    """The running stores of a network's own storage table."""
    table = network.storage
    return [
        Storage(
            table.bus.item(row),
            table.energy_rating.item(row),
            mw=table.discharge_rating.item(row),
            charge_mw=table.charge_rating.item(row),
            charge_efficiency=table.charge_efficiency.item(row),
            discharge_efficiency=table.discharge_efficiency.item(row),
            converter_r=table.r.item(row),
            mvar=np.clip([table.q_min[row], table.q_max[row]], -reach, reach).tolist(),
            mva=reach if np.isfinite(table.thermal_rating[row]) else None,
            start=table.energy.item(row) / table.energy_rating.item(row),
            end=0.0,
        )
        for row in np.flatnonzero(table._working()).tolist()
        # Without a rating, far more reactive power than a store of this size would ever give.
        for reach in [min(table.thermal_rating.item(row), 100 * table.discharge_rating.item(row))]
    ]
