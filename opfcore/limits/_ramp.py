"""A limit on how fast generators' outputs change."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import Network
from opfcore.parts import Devices, Limit, State


@dataclass(frozen=True)
class Ramp(Limit):
    """From one period to the next, a generator's output changes by at most so much per hour.

    Give ``mw``, or the ``share`` of its range from ``p_min`` to ``p_max``. Generators are numbered
    from 1. There is no limit before the first period, or in a problem without periods.

    >>> opfcore.limits.Ramp("all", share=0.1).mw is None
    True
    """

    name = "ramp"
    _kinds, _is_declared = ("opf",), True

    generator: int | Literal["all"]
    _: KW_ONLY
    mw: float | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        if self.generator != "all":
            whole_number('The generator of a Ramp, unless it is "all",', self.generator)
        if (self.mw is None) == (self.share is None):
            raise InputError("Give a Ramp either mw or share, both per hour.")
        finite_number("A Ramp's mw or share", self.share if self.mw is None else self.mw, 0)

    def excess(self, state: State) -> ArrayLike:
        """Nothing, within one period."""
        return np.empty((len(state), 0))

    def _check_against(self, network: Network, devices: Devices) -> None:
        self._ramps(network)

    def _ramps(self, network: Network) -> Floats:
        generators = network.generators
        span = generators.p_max - generators.p_min
        every = np.full(len(span), self.mw or 0.0) if not self.share else self.share * span
        if self.generator == "all":
            return every
        return np.where(
            np.arange(len(span)) == network._generator_row(self.generator), every, np.inf
        )
