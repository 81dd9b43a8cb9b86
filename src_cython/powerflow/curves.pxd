# The terms and limits that depend on one generator's output P (MW) alone.
#
# Each is a list of curves, which opfcore/flow/_curves.py describes.
#
# A renewable unit with random output W, scheduled at s, needs the expected shortfall
#
#     E(s - W)+ = integral from 0 to s of Prob(W <= w) dw,
#
# and the expected surplus is that plus E(W) - s.

from enums cimport EXPONENTIAL, POLYNOMIAL, RIPPLE, SOLAR_SHORTFALL, WIND_SHORTFALL
from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, fabs, lgamma, log, pow, sin, sqrt
from structures cimport Curves, WindConstants


cdef struct Wind:
    double rated_mw
    double scale
    double shape
    double cut_in
    double rated_speed
    double cut_out
    double power  # 1 for a linear curve, 3 for a cubic one


cdef struct Solar:
    double rated_mw
    double mu
    double sigma
    double g_std
    double r_c
    double cap_mw


cdef inline double polynomial(const double* coefficient, int count, double p) noexcept nogil:
    cdef double value = 0
    cdef int i
    for i in range(count):
        value = value * p + coefficient[i]
    return value


cdef inline double raised(double x, double exponent) noexcept nogil:
    """The usual exponents need no call."""
    return x if exponent == 1 else x * x if exponent == 2 else pow(x, exponent)


cdef inline double partial_moment(const Wind* wind, double speed) noexcept nogil:
    """The integral of n v^(n - 1) S(v) up to `speed`, with S the chance of a stronger wind.

    It is c^n a g(a, x), with a = n / k, x = (speed / c)^k and g the lower incomplete gamma
    function. The series of g has positive terms only, and far in the tail g is the whole gamma.
    """
    cdef double a = wind.power / wind.shape
    cdef double x = raised(speed / wind.scale, wind.shape)
    if x > a + 40 + 9 * sqrt(a):
        return pow(wind.scale, wind.power) * exp(lgamma(a + 1))
    cdef double term = 1, total = 1
    while term > 1e-17 * total and a < 1e6:
        a += 1
        term *= x / a
        total += term
    return raised(speed, wind.power) * exp(-x) * total


cdef inline WindConstants wind_constants(const Wind* wind) noexcept nogil:
    cdef double low = pow(wind.cut_in, wind.power)
    return WindConstants(
        low,
        wind.rated_mw / (pow(wind.rated_speed, wind.power) - low),
        exp(-pow(wind.cut_out / wind.scale, wind.shape)),
        partial_moment(wind, wind.cut_in),
    )


cdef inline double wind_shortfall(
    const Wind* wind, const WindConstants* known, double s
) noexcept nogil:
    """Prob(W <= w) is 1 + S(cut_out) - S(v), where the speed v gives the output w."""
    cdef double within = min(max(s, 0.0), wind.rated_mw)
    cdef double speed = raised(known.low + within / known.slope, 1 / wind.power)
    return (
        max(s, 0.0) + within * known.storm
        - known.slope * (partial_moment(wind, speed) - known.low_moment)
    )


cdef inline double lognormal_moment(const Solar* solar, int n, double irradiance) noexcept nogil:
    """E(G^n; G <= irradiance)."""
    cdef double z = (log(irradiance) - solar.mu) / solar.sigma - n * solar.sigma
    cdef double spread = n * solar.sigma
    return exp(n * solar.mu + spread * spread / 2) * erfc(-z * M_SQRT1_2) / 2


cdef inline double solar_mean_up_to(const Solar* solar, double mw) noexcept nogil:
    """E min(W, mw), for the output W before any cap."""
    cdef double slope = solar.rated_mw / solar.g_std
    cdef double irradiance = mw / slope
    if irradiance < solar.r_c:
        irradiance = sqrt(irradiance * solar.r_c)
    cdef double knee = min(irradiance, solar.r_c)
    return (
        (mw * (1 - lognormal_moment(solar, 0, irradiance)) if mw < INFINITY else 0)
        + slope / solar.r_c * lognormal_moment(solar, 2, knee)
        + slope * (lognormal_moment(solar, 1, irradiance) - lognormal_moment(solar, 1, knee))
    )


cdef inline double solar_shortfall(const Solar* solar, double s) noexcept nogil:
    return s - solar_mean_up_to(solar, min(s, solar.cap_mw)) if s > 0 else 0


cdef inline double curve_value(const Curves* curves, int i, double p) noexcept nogil:
    cdef const double* value = &curves.value[curves.value_start[i]]
    cdef int shape = curves.shape[i]
    if shape == POLYNOMIAL:
        return polynomial(value, curves.value_start[i + 1] - curves.value_start[i], p)
    if shape == RIPPLE:
        return fabs(sin(value[0] * (value[1] - p)))
    if shape == EXPONENTIAL:
        return exp(value[0] * p)
    if shape == WIND_SHORTFALL:
        return wind_shortfall(<const Wind*>value, &curves.wind[i], p)
    if shape == SOLAR_SHORTFALL:
        return solar_shortfall(<const Solar*>value, p)
    return max(0.0, min(p - value[0], value[1] - p))
