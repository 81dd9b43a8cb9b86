# The lane type of lane.h. Write splat(0) for a constant: C does not assign a number to a vector.

cdef extern from "lane.h" nogil:
    enum: LANES
    ctypedef double lane

    lane splat(double value)
    double lane_get(const lane* x, int i)
    void lane_set(lane* x, int i, double value)
    lane lane_abs(lane x)
    lane lane_sqrt(lane x)
    lane lane_max(lane a, lane b)
    lane lane_less(lane a, lane b)
    lane lane_where(lane condition, lane yes, lane no)
    bint lane_any(lane condition)
    lane lane_from_rows(const double** rows, Py_ssize_t column)
    void lane_pairs_to_rows(lane a, lane b, double** rows, Py_ssize_t column)
