"""The cost of generators that burn several fuels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from opfcore._support.checks import finite_number, float_matrix, whole_number
from opfcore._support.errors import InputError
from opfcore.network import Network, find_topology
from opfcore.parts import (
    CurveSum,
    Devices,
    GeneratorTerm,
    OutputCurve,
    PolynomialCurve,
    Term,
    curves_of,
)
from opfcore.terms._cost import cost_curves


@dataclass(frozen=True)
class Fuels(GeneratorTerm):
    """Replaces a generator's cost curve in the term ``multi_fuel_cost``.

    Each piece is ``(p_min, p_max, a, b, c)`` and costs ``a + b P + c P**2`` $/h, with P in MW.
    The pieces must adjoin. A boundary belongs to the lower piece, and the outer two extend
    without end.

    >>> pieces = [(50, 140, 55, 0.7, 0.005), (140, 200, 82.5, 1.05, 0.0075)]
    >>> len(opfcore.terms.Fuels(1, pieces).pieces)
    2
    """

    name, unit = "multi_fuel_cost", "$/h"
    _rank, _is_cost = 2, True

    generator: int
    pieces: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        label = f"The fuel table of generator {whole_number('generator', self.generator)}"
        table = float_matrix(label, self.pieces, 5, "value of (p_min, p_max, a, b, c)")
        pieces = tuple(tuple(finite_number(label, value) for value in row) for row in table)
        empty = not pieces or any(piece[0] >= piece[1] for piece in pieces)
        if empty or any(left[1] != right[0] for left, right in pairwise(pieces)):
            raise InputError(f"{label} must rise in MW, each piece starting where the last ends.")
        object.__setattr__(self, "pieces", pieces)

    def _curves(self, network: Network) -> Iterator[OutputCurve]:
        polynomials = tuple((c, b, a) for _, _, a, b, c in self.pieces)
        cuts = tuple(piece[1] for piece in self.pieces[:-1])
        yield PolynomialCurve(self.generator - 1, polynomials, cuts, jumps=True)

    def _joined(self, group: Sequence[Term], network: Network, devices: Devices) -> Term:
        """The other generators keep their own cost curves."""
        curves = {curve.row: curve for curve in curves_of(group, network)}
        curves |= {curve.row: curve for curve in cost_curves(network) if curve.row not in curves}
        for row in np.flatnonzero(network._derived(find_topology).live_generator):
            if row not in curves:
                raise InputError(
                    f"{network.name} has no cost curves, so generator {row + 1} needs Fuels too."
                )
        return CurveSum(self, curves.values(), network)
