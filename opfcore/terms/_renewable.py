"""What wind farms and solar plants share: the expected cost of a schedule.

With the output W and the schedule s, everything follows from the expected shortfall
E[max(s - W, 0)], because the expected surplus is the shortfall plus E[W] - s.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from opfcore.flow import Curve, Shape, mean_output
from opfcore.network import Network
from opfcore.parts import (
    FormulaCurve,
    GeneratorTerm,
    OutputCurve,
)

# Roots and logarithms of the schedule have no derivative at zero.
_LEAST_MW = 1e-9


class Renewable(GeneratorTerm):
    name, unit = "renewable_cost", "$/h"
    _rank, _is_cost = 3, True

    direct: float
    reserve: float
    penalty: float

    @abstractmethod
    def _greatest_output(self) -> float:
        """In MW. The cost has a kink there."""

    @abstractmethod
    def _shortfall(self, mw: Any) -> Any:
        """For a schedule up to the greatest output."""

    @abstractmethod
    def _compiled_shortfall(self) -> tuple[Shape, list[float]]:
        """The same as ``src_cython/powerflow/curves.pxd`` takes it."""

    def _curves(self, network: Network) -> Iterator[OutputCurve]:
        row, (shape, values) = self.generator - 1, self._compiled_shortfall()
        mean = mean_output(shape, np.array(values, dtype=np.float64))
        pieces = (
            Curve(row, shape, values, self.reserve + self.penalty),
            Curve(row, Shape.POLYNOMIAL, (self.direct - self.penalty, self.penalty * mean)),
        )
        bends = 0.0, self._greatest_output()
        yield FormulaCurve(row, _formula_of(self), {"mean": mean}, pieces, bends)

    def _expected_cost(self, mw: Any, *, mean: Any) -> Any:
        top = self._greatest_output()
        shortfall = self._shortfall(np.fmin(np.fmax(mw, _LEAST_MW), top))
        shortfall += np.fmax(mw - top, 0) if math.isfinite(top) else 0
        return self.direct * mw + self.reserve * shortfall + self.penalty * (shortfall + mean - mw)


@lru_cache(maxsize=256)
def _formula_of(unit: Renewable) -> Callable[..., Any]:
    """Cached, so that equal units are differentiated once."""
    return unit._expected_cost
