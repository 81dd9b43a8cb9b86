"""The terms and limits that depend on one generator's output P (MW) alone.

Each is a list of curves, which opfcore/problems/opf/_curves.py builds.

A renewable unit with random output W, scheduled at s, needs the expected shortfall

    E(s - W)+ = integral from 0 to s of Prob(W <= w) dw,

and the expected surplus is that plus E(W) - s.
"""

from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, fabs, isfinite, lgamma, log, pow, sin, sqrt


cdef enum Shape:
    POLYNOMIAL
    RIPPLE
    EXPONENTIAL
    WIND_SHORTFALL
    SOLAR_SHORTFALL
    ZONE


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


cdef double partial_moment(const Wind* wind, double speed) noexcept nogil:
    """The integral of n v^(n - 1) S(v) up to `speed`, with S the chance of a stronger wind.

    It is c^n a g(a, x), with a = n / k, x = (speed / c)^k and g the lower incomplete gamma
    function. The series of g has positive terms only, and far in the tail g is the whole gamma.
    """
    cdef double a = wind.power / wind.shape
    cdef double x = pow(speed / wind.scale, wind.shape)
    if x > a + 40 + 9 * sqrt(a):
        return pow(wind.scale, wind.power) * exp(lgamma(a + 1))
    cdef double term = 1, total = 1
    while term > 1e-17 * total and a < 1e6:
        a += 1
        term *= x / a
        total += term
    return pow(speed, wind.power) * exp(-x) * total


cdef double wind_shortfall(const Wind* wind, double s) noexcept nogil:
    """Prob(W <= w) is 1 + S(cut_out) - S(v), where the speed v gives the output w."""
    cdef double within = min(max(s, 0.0), wind.rated_mw)
    cdef double low = pow(wind.cut_in, wind.power)
    cdef double slope = wind.rated_mw / (pow(wind.rated_speed, wind.power) - low)
    cdef double speed = pow(low + within / slope, 1 / wind.power)
    cdef double storm = exp(-pow(wind.cut_out / wind.scale, wind.shape))
    return (
        max(s, 0.0) + within * storm
        - slope * (partial_moment(wind, speed) - partial_moment(wind, wind.cut_in))
    )


cdef inline double lognormal_moment(const Solar* solar, int n, double irradiance) noexcept nogil:
    """E(G^n; G <= irradiance)."""
    cdef double z = (log(irradiance) - solar.mu) / solar.sigma - n * solar.sigma
    cdef double spread = n * solar.sigma
    return exp(n * solar.mu + spread * spread / 2) * erfc(-z * M_SQRT1_2) / 2


cdef double solar_mean_up_to(const Solar* solar, double mw) noexcept nogil:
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


def mean_output(int shape, const double[::1] value):
    """E(W) for the unit whose shortfall has this shape and these values."""
    cdef const Wind* wind = <const Wind*>&value[0]
    cdef const Solar* solar = <const Solar*>&value[0]
    if shape == WIND_SHORTFALL:
        return wind.rated_mw - wind_shortfall(wind, wind.rated_mw)
    return solar_mean_up_to(solar, solar.cap_mw)


cdef inline double height(int shape, const double* value, int count, double p) noexcept nogil:
    if shape == POLYNOMIAL:
        return polynomial(value, count, p)
    if shape == RIPPLE:
        return fabs(sin(value[0] * (value[1] - p)))
    if shape == EXPONENTIAL:
        return exp(value[0] * p)
    if shape == WIND_SHORTFALL:
        return wind_shortfall(<const Wind*>value, p)
    if shape == SOLAR_SHORTFALL:
        return solar_shortfall(<const Solar*>value, p)
    return max(0.0, min(p - value[0], value[1] - p))


cdef class Curves:
    """A weighted sum of curves. Curve i counts where low[i] < P <= high[i].

    Its P is column[i] of the candidates, or, if that is negative, column -1 - column[i] of the
    slack outputs, which are in p.u.
    """

    cdef const int[::1] shape, column, value_start
    cdef const double[::1] weight, low, high, value
    cdef double base_mva

    def __init__(self, shape, column, weight, low, high, value_start, value, base_mva):
        self.shape = shape
        self.column = column
        self.weight = weight
        self.low = low
        self.high = high
        self.value_start = value_start
        self.value = value
        self.base_mva = base_mva

    def add(
        self, const double[:, ::1] candidates, const double[:, ::1] slack,
        Py_ssize_t first, Py_ssize_t stop, double[:] total,
    ):
        """Add the sum to `total` in rows `first` to `stop`."""
        cdef Py_ssize_t row
        with nogil:
            for row in range(first, stop):
                if total[row] < INFINITY:
                    total[row] += self.total(&candidates[row, 0], &slack[row, 0])

    cdef inline double total(self, const double* candidate, const double* slack) noexcept nogil:
        cdef double p, total = 0
        cdef int i, start
        for i in range(self.shape.shape[0]):
            if self.column[i] >= 0:
                p = candidate[self.column[i]]
            else:
                p = slack[-1 - self.column[i]] * self.base_mva
            if self.low[i] < p <= self.high[i]:
                start = self.value_start[i]
                total += self.weight[i] * height(
                    self.shape[i], &self.value[start], self.value_start[i + 1] - start, p
                )
        return total


def settle(double[::1] objective, double[:, ::1] broken, double[::1] violation):
    """Sum each row's violations, and make a row infinite throughout if any entry is not finite."""
    cdef Py_ssize_t row, kind
    cdef double total
    with nogil:
        for row in range(objective.shape[0]):
            total = 0
            for kind in range(broken.shape[1]):
                total += broken[row, kind]
            violation[row] = total
            if not (isfinite(total) and isfinite(objective[row])):
                objective[row] = violation[row] = INFINITY
                for kind in range(broken.shape[1]):
                    broken[row, kind] = INFINITY
