"""The expected cost of a solar plant."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.flow import Shape
from opfcore.network import Network
from opfcore.parts import OutputCurve, PolynomialCurve
from opfcore.terms._renewable import Renewable

_MOST_SAMPLES, _MOST_BINS = 10_000_000, 1000


@dataclass(frozen=True)
class Solar(Renewable):
    """Adds a solar plant's expected cost to the term ``renewable_cost``, priced as :class:`Wind`.

    The logarithm of the irradiance G (W/m²) is normal with mean ``mu`` and deviation ``sigma``.
    Output is ``rated_mw * G**2 / (g_std * r_c)`` up to ``G = r_c`` and ``rated_mw * G / g_std``
    above, and never more than ``cap_mw`` if that is given.

    The expectations are exact, unless ``samples`` is given. Then that many irradiances are drawn
    from ``seed``, their outputs are sorted into ``bins`` equal bins, and the expectations are taken
    over the bins' centres. Biswas et al. (2017) do so, with 8000 samples and 30 bins.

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
    samples: int | None = None
    bins: int = 30
    seed: int = 0

    _source = "solar"

    def __post_init__(self) -> None:
        self._check(positive_number, "rated_mw", "sigma", "g_std", "r_c")
        self._check(finite_number, "mu", "direct", "reserve", "penalty")
        if self.cap_mw is not None:
            self._check(positive_number, "cap_mw")
        self._check(lambda name, value: whole_number(name, value, 0), "seed")
        self._check(lambda name, value: whole_number(name, value, 1), "bins")
        if self.samples is not None:
            self._check(lambda name, value: whole_number(name, value, 2), "samples")
        if self.bins > _MOST_BINS or (self.samples or 0) > _MOST_SAMPLES:
            raise InputError(
                f"The Solar of generator {self.generator} may have at most {_MOST_SAMPLES:,} "
                f"samples and {_MOST_BINS:,} bins. Leave samples out for the exact expectation."
            )

    def _curves(self, network: Network) -> Iterator[OutputCurve]:
        if self.samples is None:
            yield from super()._curves(network)
            return
        # Between two centres the cost is a line. It is dearer by each bin that falls short.
        centres, shares = _histogram(self)
        chance_below = np.append(0, shares.cumsum())
        output_below = np.append(0, (shares * centres).cumsum())
        price = self.reserve + self.penalty
        slopes = self.direct - self.penalty + price * chance_below
        constants = self.penalty * output_below[-1] - price * output_below
        lines = tuple(zip(slopes.tolist(), constants.tolist(), strict=True))
        yield PolynomialCurve(self.generator - 1, lines, tuple(centres.tolist()))

    def _shortfall_and_surplus(self, mw: float) -> tuple[float, float]:
        if self.samples is None:
            return super()._shortfall_and_surplus(mw)
        centres, shares = _histogram(self)
        return float(shares @ np.fmax(mw - centres, 0)), float(shares @ np.fmax(centres - mw, 0))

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


@lru_cache(maxsize=64)
def _histogram(plant: Solar) -> tuple[Floats, Floats]:
    """The centres, in MW, of the bins that hold a sampled output, and the share that each holds."""
    draws = np.random.default_rng(plant.seed).lognormal(plant.mu, plant.sigma, plant.samples or 0)
    output = plant.rated_mw * draws / plant.g_std * np.fmin(draws / plant.r_c, 1)
    output = np.fmin(output, plant._greatest_output())
    if not np.isfinite(output).all():
        raise InputError(
            f"The sampled irradiance of generator {plant.generator} overflows. mu and sigma are "
            "those of its logarithm, such as 6 and 0.6."
        )
    if output.min() == output.max():
        return output[:1], np.ones(1)
    counts, edges = np.histogram(output, plant.bins)
    return ((edges[:-1] + edges[1:]) / 2)[counts > 0], counts[counts > 0] / len(output)
