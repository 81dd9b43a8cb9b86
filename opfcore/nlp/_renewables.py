"""The expected cost of wind and solar units as smooth expressions.

With the output W and the schedule s, everything follows from the expected shortfall
E[max(s - W, 0)], because the expected surplus is the shortfall plus E[W] - s.
"""

import math
from typing import Any

import numpy as np
from scipy.special import erf

from opfcore._support.typing import Floats
from opfcore.problems.opf.terms import Solar, Wind

# Formulas have no incomplete gamma function, so the Weibull integral is taken by Gauss-Legendre.
_NODES = 48
# Roots and logarithms of the schedule have no derivative at zero.
_LEAST_MW = 1e-9


def greatest_output(unit: Wind | Solar) -> float:
    """In MW. The cost has a kink there."""
    if isinstance(unit, Wind):
        return unit.rated_mw
    return math.inf if unit.cap_mw is None else unit.cap_mw


def expected_cost(unit: Wind | Solar, mw: Any) -> Any:
    """$/h at a schedule of ``mw``."""
    top = greatest_output(unit)
    within = np.fmin(np.fmax(mw, _LEAST_MW), top)
    if isinstance(unit, Wind):
        shortfall, mean = _wind_shortfall(unit, within), top - _wind_shortfall(unit, top)
    else:
        shortfall, mean = _solar_shortfall(unit, within), _solar_output_below(unit, math.inf)
        if math.isfinite(top):
            mean = top - _solar_shortfall(unit, top)
    shortfall += np.fmax(mw - top, 0)
    return unit.direct * mw + unit.reserve * shortfall + unit.penalty * (shortfall + mean - mw)


def expected_costs(unit: Wind | Solar, schedules: Floats) -> Floats:
    """The same as numbers."""
    return np.asarray(expected_cost(unit, schedules), dtype=np.float64)


def _wind_shortfall(unit: Wind, mw: Any) -> Any:
    """The integral of P(W <= w) up to ``mw``, taken over the wind speed."""
    power = 1 if unit.curve == "linear" else 3
    per_mw = (unit.rated_speed**power - unit.cut_in**power) / unit.rated_mw
    span = (unit.cut_in**power + per_mw * mw) ** (1 / power) - unit.cut_in
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    speed = unit.cut_in + np.multiply.outer(span, (nodes + 1) / 2)
    exceeded = np.exp(-((speed / unit.scale) ** unit.shape))
    slope = power * speed ** (power - 1) / per_mw
    available = span / 2 * np.sum(weights * exceeded * slope, axis=-1)
    storm = np.exp(-((np.float64(unit.cut_out) / unit.scale) ** unit.shape))
    return mw * (1 + storm) - available


def _solar_shortfall(unit: Solar, mw: Any) -> Any:
    linear = mw * unit.g_std / unit.rated_mw
    irradiance = np.where(linear < unit.r_c, np.sqrt(linear * unit.r_c), linear)
    return mw * _moment(unit, 0, irradiance) - _solar_output_below(unit, irradiance)


def _solar_output_below(unit: Solar, irradiance: Any) -> Any:
    """E[W; G <= irradiance], without a cap."""
    dim = _moment(unit, 2, np.fmin(irradiance, unit.r_c)) / unit.r_c
    bright = _moment(unit, 1, np.fmax(irradiance, unit.r_c)) - _moment(unit, 1, unit.r_c)
    return unit.rated_mw / unit.g_std * (dim + bright)


def _moment(unit: Solar, order: int, irradiance: Any) -> Any:
    """E[G**order; G <= irradiance]."""
    standard = (np.log(irradiance) - unit.mu) / unit.sigma - order * unit.sigma
    whole = np.exp(order * unit.mu + (order * unit.sigma) ** 2 / 2)
    return whole * (1 + erf(standard / math.sqrt(2))) / 2
