"""Generators' emission."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfcore._support.checks import finite_number
from opfcore.flow import Curve, Shape
from opfcore.network import Network
from opfcore.parts import FormulaCurve, GeneratorTerm, OutputCurve


@dataclass(frozen=True)
class Emission(GeneratorTerm):
    """Adds ``alpha + beta P + gamma P**2 + omega exp(mu P)`` t/h to ``emission``, P in p.u.

    A carbon tax is a weight on this term, in $/t.

    >>> opfcore.terms.Emission(1, 0.04091, -0.05554, 0.0649, 0.0002, 2.857).mu
    2.857
    """

    name, unit = "emission", "t/h"
    _rank = 4

    generator: int
    alpha: float
    beta: float
    gamma: float
    omega: float = 0.0
    mu: float = 0.0

    def __post_init__(self) -> None:
        self._check(finite_number, "alpha", "beta", "gamma", "omega", "mu")

    def _curves(self, network: Network) -> Iterator[OutputCurve]:
        row, base = self.generator - 1, network.base_mva
        square, slope, growth = self.gamma / base / base, self.beta / base, self.mu / base
        pieces = [Curve(row, Shape.POLYNOMIAL, (square, slope, self.alpha))]
        pieces += [Curve(row, Shape.EXPONENTIAL, (growth,), self.omega)] * bool(self.omega)
        data = {"a": self.alpha, "b": slope, "c": square, "d": self.omega, "e": growth}
        yield FormulaCurve(row, _emission, data, tuple(pieces))


def _emission(mw: Any, *, a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    return a + b * mw + c * mw**2 + d * np.exp(e * mw)
