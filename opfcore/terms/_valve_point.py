"""The ripple that steam valves add to a generator's cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from opfcore._support.checks import (
    finite_number,
)
from opfcore._support.errors import InputError
from opfcore.network import Network
from opfcore.parts import (
    GeneratorTerm,
    OutputCurve,
    RippleCurve,
)


@dataclass(frozen=True)
class ValvePoint(GeneratorTerm):
    """Adds ``abs(d * sin(e * (p_min - P)))`` $/h to the term ``valve_point``, with P in MW.

    >>> opfcore.terms.ValvePoint(1, d=18, e=0.037)
    ValvePoint(generator=1, d=18, e=0.037)
    """

    name, unit = "valve_point", "$/h"
    _rank, _is_rugged = 1, True

    generator: int
    d: float
    e: float

    def __post_init__(self) -> None:
        self._check(finite_number, "d", "e")

    def _curves(self, network: Network) -> Iterator[OutputCurve]:
        p_min = network.generators.p_min.item(self.generator - 1)
        if not math.isfinite(p_min):
            raise InputError(f"{self} counts from the generator's p_min. Give it a finite one.")
        if self.d * self.e:
            yield RippleCurve(self.generator - 1, abs(self.d), abs(self.e), p_min)
