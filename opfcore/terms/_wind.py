"""The expected cost of a wind farm."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from opfcore._support.checks import finite_number, positive_number
from opfcore._support.errors import InputError, UnknownNameError
from opfcore.flow import Shape
from opfcore.terms._renewable import Renewable

# Formulas have no incomplete gamma function, so the Weibull integral is taken by Gauss-Legendre.
_NODES = 48


@dataclass(frozen=True)
class Wind(Renewable):
    """Adds a wind farm's expected cost to the term ``renewable_cost``.

    Scheduled at s MW, with random output W, it costs ``direct * s + reserve * E[max(s - W, 0)] +
    penalty * E[max(W - s, 0)]``, the three prices in $/MWh. The wind speed is Weibull with this
    ``shape`` and ``scale`` (m/s). Output rises from 0 at ``cut_in`` to ``rated_mw`` at
    ``rated_speed``, with the speed or with its cube, and stops above ``cut_out``.

    >>> opfcore.terms.Wind(3, rated_mw=75, scale=9, direct=1.6, reserve=3, penalty=1.5).curve
    'linear'
    """

    generator: int
    _: KW_ONLY
    rated_mw: float
    scale: float
    direct: float
    reserve: float
    penalty: float
    shape: float = 2.0
    cut_in: float = 3.0
    rated_speed: float = 16.0
    cut_out: float = 25.0
    curve: Literal["linear", "cubic"] = "linear"

    _source = "wind"

    def __post_init__(self) -> None:
        self._check(positive_number, "rated_mw", "scale", "shape")
        self._check(finite_number, "direct", "reserve", "penalty")
        self._check(finite_number, "cut_in", "rated_speed", "cut_out")
        if not 0 <= self.cut_in < self.rated_speed <= self.cut_out:
            raise InputError(
                f"The wind speeds of generator {self.generator} must satisfy "
                "0 <= cut_in < rated_speed <= cut_out."
            )
        if self.curve not in ("linear", "cubic"):
            raise UnknownNameError("wind curve", self.curve, ["linear", "cubic"])

    def _greatest_output(self) -> float:
        return self.rated_mw

    def _shortfall(self, mw: Any) -> Any:
        """The integral of P(W <= w) up to ``mw``, taken over the wind speed."""
        power = 1 if self.curve == "linear" else 3
        per_mw = (self.rated_speed**power - self.cut_in**power) / self.rated_mw
        span = (self.cut_in**power + per_mw * mw) ** (1 / power) - self.cut_in
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        speed = self.cut_in + np.multiply.outer(span, (nodes + 1) / 2)
        exceeded = np.exp(-((speed / self.scale) ** self.shape))
        slope = power * speed ** (power - 1) / per_mw
        available = span / 2 * np.sum(weights * exceeded * slope, axis=-1)
        storm = np.exp(-((np.float64(self.cut_out) / self.scale) ** self.shape))
        return mw * (1 + storm) - available

    def _compiled_shortfall(self) -> tuple[Shape, list[float]]:
        speeds = self.cut_in, self.rated_speed, self.cut_out
        power = 3 if self.curve == "cubic" else 1
        return Shape.WIND_SHORTFALL, [self.rated_mw, self.scale, self.shape, *speeds, power]
