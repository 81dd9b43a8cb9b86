"""A range of output in which a generator may not run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, whole_number
from opfcore._support.errors import InputError
from opfcore.network import Network, find_topology
from opfcore.parts import Devices, Limit, LimitCheck, State, Zone


@dataclass(frozen=True)
class ProhibitedZone(Limit):
    """A generator, numbered from 1, may not run strictly between ``lower`` and ``upper`` MW.

    >>> opfcore.limits.ProhibitedZone(2, 45, 55)
    ProhibitedZone(generator=2, lower=45, upper=55)
    """

    name = "zone"
    _kinds, _is_declared = ("opf",), True

    generator: int
    lower: float
    upper: float

    def __post_init__(self) -> None:
        label = f"the prohibited zone of generator {whole_number('generator', self.generator)}"
        lower = finite_number(f"The lower edge of {label}", self.lower)
        if lower >= finite_number(f"The upper edge of {label}", self.upper):
            raise InputError(f"The edges of {label} are crossed: put lower below upper.")

    def excess(self, state: State) -> ArrayLike:
        output = state.pg[:, self.generator - 1]
        return np.minimum(output - self.lower, self.upper - output) / state.network.base_mva

    def _checks(self, state: State) -> Iterator[LimitCheck]:
        network, row = state.network, self.generator - 1
        if network._derived(find_topology).live_generator[row]:
            output = state.pg.item(0, row)
            yield LimitCheck(
                kind=self.name,
                element=network.generators._label(row),
                value=output,
                limit=float(min(self.lower, self.upper, key=lambda edge: abs(output - edge))),
                unit="MW",
                excess_pu=self._excesses(state).item(),
            )

    def _check_against(self, network: Network, devices: Devices) -> None:
        network._generator_row(self.generator)

    def _zones(self) -> Sequence[Zone]:
        return [Zone(self.generator - 1, self.lower, self.upper)]
