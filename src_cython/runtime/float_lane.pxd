# The lane type of float_lane.h. It has the names of lane.pxd, so that one source serves both.

from lane cimport lane as double_lane


cdef extern from "float_lane.h" nogil:
    enum:
        HAS_FLOAT_LANES
        LANES "FLOAT_LANES"
    ctypedef float lane "float_lane"

    lane splat "float_splat"(float value)
    float lane_get "float_get"(const lane* x, int i)
    lane lane_sqrt "float_sqrt"(lane x)
    lane lane_max "float_max"(lane a, lane b)
    lane lane_less "float_less"(lane a, lane b)
    lane lane_where "float_where"(lane condition, lane yes, lane no)
    bint lane_any "float_any"(lane condition)
    lane narrow(double_lane low, double_lane high)
    double_lane widen(const lane* x, int half)
