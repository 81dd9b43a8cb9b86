"""The expected cost of a solar plant."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from opfcore._support.checks import (
    finite_number,
    positive_number,
)
from opfcore.flow import Shape
from opfcore.terms._renewable import Renewable


@dataclass(frozen=True)
class Solar(Renewable):
    """Adds a solar plant's expected cost to the term ``renewable_cost``, priced as :class:`Wind`.

    The logarithm of the irradiance G (W/m²) is normal with mean ``mu`` and deviation ``sigma``.
    Output is ``rated_mw * G**2 / (g_std * r_c)`` up to ``G = r_c`` and ``rated_mw * G / g_std``
    above, and never more than ``cap_mw`` if that is given.

    >>> prices = dict(direct=1.6, reserve=3, penalty=1.5)
    >>> opfcore.terms.Solar(6, rated_mw=50, mu=6, sigma=0.6, cap_mw=50, **prices).g_std
    800.0
    """

    generator: int
    _: KW_ONLY
    rated_mw: float
    mu: float
    sigma: float
    direct: float
    reserve: float
    penalty: float
    g_std: float = 800.0
    r_c: float = 120.0
    cap_mw: float | None = None

    def __post_init__(self) -> None:
        self._check(positive_number, "rated_mw", "sigma", "g_std", "r_c")
        self._check(finite_number, "mu", "direct", "reserve", "penalty")
        if self.cap_mw is not None:
            self._check(positive_number, "cap_mw")

    def _greatest_output(self) -> float:
        return math.inf if self.cap_mw is None else self.cap_mw

    def _shortfall(self, mw: Any) -> Any:
        linear = mw * self.g_std / self.rated_mw
        irradiance = np.where(linear < self.r_c, np.sqrt(linear * self.r_c), linear)
        return mw * self._moment(0, irradiance) - self._output_below(irradiance)

    def _output_below(self, irradiance: Any) -> Any:
        """E[W; G <= irradiance], without a cap."""
        dim = self._moment(2, np.fmin(irradiance, self.r_c)) / self.r_c
        bright = self._moment(1, np.fmax(irradiance, self.r_c)) - self._moment(1, self.r_c)
        return self.rated_mw / self.g_std * (dim + bright)

    def _moment(self, order: int, irradiance: Any) -> Any:
        """E[G**order; G <= irradiance]."""
        from scipy.special import erf

        standard = (np.log(irradiance) - self.mu) / self.sigma - order * self.sigma
        whole = np.exp(order * self.mu + (order * self.sigma) ** 2 / 2)
        return whole * (1 + erf(standard / math.sqrt(2))) / 2

    def _compiled_shortfall(self) -> tuple[Shape, list[float]]:
        values = [self.rated_mw, self.mu, self.sigma, self.g_std, self.r_c]
        return Shape.SOLAR_SHORTFALL, [*values, self._greatest_output()]
