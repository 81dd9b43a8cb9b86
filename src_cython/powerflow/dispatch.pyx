"""The curves of curves.pxd, one dispatch at a time."""

from curves cimport Curves, Solar, Wind, curve_value, read_curves, solar_mean_up_to, wind_shortfall

include "enums.pxd"


def total_at(table, const double[::1] outputs):
    """The sum of the curves, whose columns index `outputs`."""
    cdef list arrays = []
    cdef Curves curves = read_curves(table, arrays)
    cdef double p, total = 0
    cdef int i
    for i in range(curves.count):
        p = outputs[curves.column[i]]
        if curves.low[i] < p <= curves.high[i]:
            total += curves.weight[i] * curve_value(&curves, i, p)
    return total


def mean_output(int shape, const double[::1] value):
    """E(W) for the unit whose shortfall has this shape and these values."""
    cdef const Wind* wind = <const Wind*>&value[0]
    cdef const Solar* solar = <const Solar*>&value[0]
    if shape == Shape.WIND_SHORTFALL:
        return wind.rated_mw - wind_shortfall(wind, wind.rated_mw)
    return solar_mean_up_to(solar, solar.cap_mw)
