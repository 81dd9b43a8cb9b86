"""The yearly cost of buying devices."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, float_matrix, positive_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import Network
from opfcore.parts import Devices, SmoothForm, State, Term, refuse_repeats

# A device smaller than this, in its own unit, is not built.
_NOTHING = 1e-6


@dataclass(frozen=True)
class Investment(Term):
    """Adds the yearly cost of every device of one kind to the term ``investment``, in $/year.

    ``control`` is the key of that kind, such as ``"capacitor"``. One device costs ``fixed``, plus
    ``per_unit`` times the magnitude of its size, plus its price in the ``catalogue``. A device of
    size 0 costs nothing. That sum is repaid in equal amounts over ``years``, at the yearly interest
    ``rate``. With the defaults, the prices count as yearly already.

    The catalogue lists ``(size, price)``. A size that it does not list gets the price on a straight
    line between its neighbours, so give the control the same ``sizes``.

    >>> opfcore.terms.Investment("capacitor", fixed=1000, per_unit=3000, years=10, rate=0.08).unit
    '$/year'
    """

    name, unit = "investment", "$/year"
    _reads_flow = False

    control: str
    _: KW_ONLY
    fixed: float = 0.0
    per_unit: float = 0.0
    catalogue: Sequence[Sequence[float]] | None = None
    years: float = 1.0
    rate: float = 0.0

    def __post_init__(self) -> None:
        label = f"the Investment in {self.control!r}"
        for name in ("fixed", "per_unit"):
            finite_number(f"{name} in {label}", getattr(self, name), 0)
        finite_number(f"rate in {label}, which is 0.08 for 8%,", self.rate, 0, 1)
        positive_number(f"years in {label}", self.years)
        if self.catalogue is not None:
            label = f"The catalogue of {label}"
            table = float_matrix(label, self.catalogue, 2, "value of (size, price)")
            rows = sorted(tuple(finite_number(label, value, 0) for value in row) for row in table)
            refuse_repeats(f"{label} has a size {size:g}, which" for size, _ in rows)
            object.__setattr__(self, "catalogue", tuple(rows))

    def value(self, state: State) -> ArrayLike:
        """The share of the term that this kind of device causes."""
        return sum(map(self._yearly, state._sizes(self.control)), np.zeros(len(state)))

    def _yearly(self, size: Floats) -> Floats:
        size = np.abs(size)
        price = self.fixed * (size > _NOTHING) + self.per_unit * size
        if self.catalogue:
            sizes, prices = np.array([(0, 0), *self.catalogue], dtype=np.float64).T
            price = price + np.interp(size, sizes, prices)
        recovery = self.rate / (1 - (1 + self.rate) ** -self.years) if self.rate else 1 / self.years
        yearly: Floats = recovery * price
        return yearly

    def _joined(self, group: Sequence[Term], network: Network, devices: Devices) -> Term:
        prices = [term for term in group if isinstance(term, Investment)]
        refuse_repeats(f"The term {self.name!r}" for _ in range(1 + len(group) - len(prices)))
        refuse_repeats(f"The Investment in {term.control!r}" for term in prices)
        for term in prices:
            largest = max(max(-size.lower, size.upper) for size in devices.sizes_of(term.control))
            if term.catalogue and largest > term.catalogue[-1][0] * (1 + 1e-9):
                raise InputError(
                    f"The catalogue for {term.control!r} ends at a size of "
                    f"{term.catalogue[-1][0]:g}, but a device may have {largest:g}. Add its price."
                )
        return _Investments(prices)


@dataclass(frozen=True)
class _Investments(Term):
    name, unit = Investment.name, Investment.unit
    _reads_flow = False

    prices: Sequence[Investment]

    def value(self, state: State) -> ArrayLike:
        return sum((term._values(state) for term in self.prices), np.zeros(len(state)))

    def _add_smooth(self, model: SmoothForm, row: int, weight: float) -> None:
        for term in self.prices:
            for device in model.devices:
                if device.control.key == term.control:
                    model.add_of_size(device, term._yearly, row, weight)
