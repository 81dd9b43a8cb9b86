"""What wind farms and solar plants share: the expected cost of a schedule.

With the output W and the schedule s, everything follows from the expected shortfall
E[max(s - W, 0)], because the expected surplus is the shortfall plus E[W] - s.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from opfcore.flow import Curve, Shape, mean_output
from opfcore.network import Network, find_topology
from opfcore.parts import FormulaCurve, GeneratorTerm, OutputCurve, State, Term

# Roots and logarithms of the schedule have no derivative at zero.
_LEAST_MW = 1e-9


class Renewable(GeneratorTerm):
    name, unit = "renewable_cost", "$/h"
    _rank, _is_cost = 3, True

    #: What tables call this kind of unit.
    _source: ClassVar[str]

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
        shortfall = self._any_shortfall(mw)
        return self.direct * mw + self.reserve * shortfall + self.penalty * (shortfall + mean - mw)

    def _any_shortfall(self, mw: Any) -> Any:
        top = self._greatest_output()
        shortfall = self._shortfall(np.fmin(np.fmax(mw, _LEAST_MW), top))
        return shortfall + np.fmax(mw - top, 0) if math.isfinite(top) else shortfall

    def _shortfall_and_surplus(self, mw: float) -> tuple[float, float]:
        """Both expectations at one schedule, in MW."""
        shape, values = self._compiled_shortfall()
        shortfall = float(self._any_shortfall(np.float64(mw)))
        return shortfall, shortfall + mean_output(shape, np.array(values, dtype=np.float64)) - mw

    def _breakdown(self, group: Sequence[Term], state: State) -> dict[str, dict[str, float]]:
        network = state.network
        live = network._derived(find_topology).live_generator
        units: dict[str, dict[str, float]] = {}
        totals: dict[str, dict[str, float]] = {}
        for unit in group:
            if isinstance(unit, Renewable) and live[row := unit.generator - 1]:
                mw = state.pg.item(0, row)
                shortfall, surplus = unit._shortfall_and_surplus(mw)
                costs = {
                    "direct": unit.direct * mw,
                    "reserve": unit.reserve * shortfall,
                    "penalty": unit.penalty * surplus,
                }
                costs["total"] = sum(costs.values())
                place = f"generator {unit.generator} at bus {network.generators.bus[row]}"
                units[f"{unit._source}, {place}"] = costs
                total = totals.setdefault(f"all {unit._source}", dict.fromkeys(costs, 0.0))
                total.update({part: total[part] + cost for part, cost in costs.items()})
        return units | totals


@lru_cache(maxsize=256)
def _formula_of(unit: Renewable) -> Callable[..., Any]:
    """Cached, so that equal units are differentiated once."""
    return unit._expected_cost
