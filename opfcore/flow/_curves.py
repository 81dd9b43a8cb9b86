"""Functions of one generator's output, as ``curves.pxd`` computes them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from opfcore._core.flow_model import Shape as Shape
from opfcore._core.flow_model import total_at
from opfcore._support.typing import Floats, Ints
from opfcore.network import Network, find_topology


class Curve(NamedTuple):
    """``weight`` times a shape, while generator ``row`` gives ``low < P <= high`` MW."""

    row: int
    shape: Shape
    values: Sequence[float]
    weight: float = 1.0
    low: float = -math.inf
    high: float = math.inf


class CurveTable:
    """The curves of live generators as arrays, each reading its generator's entry of ``column``.

    Without ``column``, each reads its generator's row.
    """

    def __init__(
        self, network: Network, curves: Iterable[Curve], column: Ints | None = None
    ) -> None:
        curves = live_curves(network, curves)
        rows = np.array([curve.row for curve in curves], dtype=np.int32)
        self.shape = np.array([curve.shape for curve in curves], dtype=np.int32)
        self.column = rows if column is None else column[rows].astype(np.int32)
        self.weight = np.array([curve.weight for curve in curves], dtype=np.float64)
        self.low = np.array([curve.low for curve in curves], dtype=np.float64)
        self.high = np.array([curve.high for curve in curves], dtype=np.float64)
        self.value_start = np.cumsum([0, *(len(curve.values) for curve in curves)], dtype=np.int32)
        self.value = np.array([value for curve in curves for value in curve.values], np.float64)

    def total_at(self, outputs: Floats) -> float:
        """The sum of the curves at one dispatch, in MW."""
        return total_at(self, outputs)


def live_curves(network: Network, curves: Iterable[Curve]) -> list[Curve]:
    live = network._derived(find_topology).live_generator
    return [curve for curve in curves if live[curve.row]]
