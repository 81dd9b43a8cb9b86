"""The loads of a period, as a control whose variables are the period's factors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats, Ints
from opfcore.network import Network
from opfcore.parts import Control, LoadEffect, Site, Variable
from opfcore.periods import Periods


@dataclass(frozen=True, eq=False)
class Demand(Control):
    """Bus ``numbers[k]`` scales its P by the variable ``series[0, k]``, and its Q by the other."""

    key = "load factors"

    numbers: Ints
    series: Ints
    #: Periods x variables.
    factors: Floats

    @classmethod
    def of(cls, network: Network, periods: Periods, live: Ints) -> "Demand":
        """``live`` lists the rows of the buses that can be fed."""
        factors = [periods.load, periods.reactive_load, *periods.buses.values()]
        series = np.repeat([[0], [1]], len(network.buses), axis=1)
        for index, group in enumerate(periods.buses, start=2):
            try:
                series[:, [network._bus_row(bus) for bus in group]] = index
            except InputError as error:
                raise InputError(
                    f"The periods give a load profile for a bus, but {error}"
                ) from error
        return cls(network.buses.number[live], series[:, live], np.column_stack(factors))

    def variables(self) -> Sequence[Variable]:
        # With room to spare, so that no audit lists a factor as binding.
        return [Variable(min(each.min(), 1) - 1, max(each.max(), 1) + 1) for each in self.factors.T]

    def effects(self, site: Site, values: Sequence[float]) -> Iterator[LoadEffect]:
        buses, rows = site.network.buses, site.network._bus_rows(self.numbers)
        loads = self.numbers, buses.pd[rows], buses.qd[rows], *self.series
        for bus, pd, qd, active, reactive in zip(*(each.tolist() for each in loads), strict=True):
            if pd or qd:
                more = (values[active] - 1) * pd, (values[reactive] - 1) * qd
                yield LoadEffect(pd=more[0], qd=more[1], bus=bus)

    def scales(self, network: Network) -> Floats:
        """The factors on P and on Q, each as periods x buses."""
        scales = np.ones((2, len(self.factors), len(network.buses)))
        scales[:, :, network._bus_rows(self.numbers)] = self.factors.T[self.series].swapaxes(1, 2)
        return scales
