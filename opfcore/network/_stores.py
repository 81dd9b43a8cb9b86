"""The table of a network's own stores of energy."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Bools, Floats, Ints
from opfcore.network._tables import Table

IDLE_STORAGE = "Its storage stands idle in a single period. A MultiPeriodProblem operates it."


@contextmanager
def bound_for_periods() -> Iterator[None]:
    """For stating a problem that is about to get periods, so that its storage is not idle."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{IDLE_STORAGE}")
        yield


class Stores(Table):
    """The storage table, as in PowerModels. Only a problem with periods operates the stores.

    >>> opfcore.Stores(bus=[3], energy_rating=100, charge_rating=50, discharge_rating=70).energy
    array([0.])
    """

    _element = "store"
    _whole = frozenset({"bus"})
    _unbounded = frozenset({"thermal_rating", "q_min", "q_max"})

    bus: Ints  #: The number of its bus.
    energy: Floats  #: What it holds before the first period, MWh.
    energy_rating: Floats  #: Its capacity, MWh.
    charge_rating: Floats  #: The most power with which it charges, MW.
    discharge_rating: Floats  #: The most power with which it discharges, MW.
    charge_efficiency: Floats  #: The share of the charging power that is stored.
    discharge_efficiency: Floats  #: The discharging power, as a share of what it takes out.
    thermal_rating: Floats  #: The converter's rating, MVA.
    q_min: Floats  #: Least reactive output, MVAr.
    q_max: Floats  #: Greatest reactive output, MVAr.
    r: Floats  #: The converter's resistance, p.u.
    in_service: Bools  #: Whether it runs.

    def __init__(
        self,
        *,
        bus: ArrayLike = (),
        energy: ArrayLike = 0,
        energy_rating: ArrayLike = 0,
        charge_rating: ArrayLike = 0,
        discharge_rating: ArrayLike = 0,
        charge_efficiency: ArrayLike = 1,
        discharge_efficiency: ArrayLike = 1,
        thermal_rating: ArrayLike = np.inf,
        q_min: ArrayLike = 0,
        q_max: ArrayLike = 0,
        r: ArrayLike = 0,
        in_service: ArrayLike = True,
    ) -> None:
        self._fill(bus=bus, energy=energy, energy_rating=energy_rating)
        self._fill(charge_rating=charge_rating, discharge_rating=discharge_rating)
        self._fill(charge_efficiency=charge_efficiency, discharge_efficiency=discharge_efficiency)
        self._fill(thermal_rating=thermal_rating, q_min=q_min, q_max=q_max, r=r)
        self._fill(in_service=in_service)
        self._check(vars(self))

    def _check(self, changed: Collection[str]) -> None:
        idle = ~self._working()
        within = (self.energy >= 0) & (self.energy <= self.energy_rating)
        self._require(within, "energy", "Give MWh from 0 to its energy_rating.")
        for name in ("charge_rating", "discharge_rating", "thermal_rating"):
            self._require(idle | (vars(self)[name] > 0), name, "Give a rating above 0.")
        for name in ("charge_efficiency", "discharge_efficiency"):
            share = (vars(self)[name] > 0) & (vars(self)[name] <= 1)
            self._require(idle | share, name, "Give a share up to 1, such as 0.95.")
        self._require(self.q_min <= self.q_max, "q_min", "Give at most its q_max.")
        self._require(self.r >= 0, "r", "Give at least 0.")

    def _working(self) -> Bools:
        return self.in_service & (self.energy_rating > 0)

    def _label(self, row: int) -> str:
        return super()._label(row) + (f" at bus {self.bus[row]}" if vars(self) else "")
