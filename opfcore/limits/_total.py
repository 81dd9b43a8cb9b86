"""A limit on the summed size of the devices of one kind."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import Network
from opfcore.parts import Devices, Limit, LimitCheck, SizeRange, State, near_limits


@dataclass(frozen=True)
class Total(Limit):
    """The sizes of all devices of one kind add up to at most ``upper`` and at least ``lower``.

    ``control`` is the key of that kind, and the bounds are in the unit of its size.

    >>> opfcore.limits.Total("capacitor", upper=2).name
    'capacitor_total'
    """

    _reads_flow = False

    control: str
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        label = f"the Total of {self.control!r}"
        given = [bound for bound in (self.lower, self.upper) if bound is not None]
        bounds = [finite_number(f"Each bound of {label}", bound) for bound in given]
        if not bounds or bounds != sorted(bounds):
            raise InputError(f"Give {label} an upper bound, or a lower bound, or both in order.")
        object.__setattr__(self, "name", f"{self.control}_total")

    def excess(self, state: State) -> ArrayLike:
        sides = ((self.upper, 1), (self.lower, -1))
        over = [sign * (self._total(state) - bound) for bound, sign in sides if bound is not None]
        return np.stack(over, axis=1) / self._one_pu(state._listing.devices)

    def _checks(self, state: State) -> Iterator[LimitCheck]:
        devices = state._listing.devices
        _, lower, upper, _ = self._size_range()
        unit = devices.sizes_of(self.control)[0].unit, self._one_pu(devices)
        return near_limits(self.name, self._element(0, 1), self._total(state), lower, upper, *unit)

    def _size_range(self) -> SizeRange:
        lower = -np.inf if self.lower is None else self.lower
        return SizeRange(self.control, lower, np.inf if self.upper is None else self.upper)

    def _one_pu(self, devices: Devices) -> float:
        return devices.sizes_of(self.control)[0]._one_pu(devices.network.base_mva)

    def _element(self, index: int, count: int) -> str:
        return f"every {self.control} together"

    def _check_against(self, network: Network, devices: Devices) -> None:
        devices.sizes_of(self.control)

    def _total(self, state: State) -> Floats:
        return sum(state._sizes(self.control), np.zeros(len(state)))
