"""Bringing one candidate back into the box. The result lies inside it, even where NaN went in."""

from stream cimport Stream, uniform


cdef struct Box:
    const double* lower
    const double* upper
    Py_ssize_t columns


cdef enum Repair:
    NO_REPAIR, REFLECT, MIDPOINT, REDRAW


cdef inline double clipped(double value, double low, double high) noexcept nogil:
    value = value if value > low else low
    return value if value < high else high


cdef inline void clip_row(double* out, const double* row, Box box) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(box.columns):
        out[j] = clipped(row[j], box.lower[j], box.upper[j])


cdef inline void repair(
    Repair how, double* row, const double* target, Box box, Stream* stream
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double low, high, edge, halfway
    if how == REFLECT:
        for j in range(box.columns):
            low, high = box.lower[j], box.upper[j]
            edge = clipped(row[j], low, high)
            row[j] = clipped(edge + (edge - row[j]), low, high)
    elif how == MIDPOINT:
        for j in range(box.columns):
            low, high = box.lower[j], box.upper[j]
            edge = clipped(row[j], low, high)
            halfway = clipped(0.5 * edge + 0.5 * target[j], low, high)
            row[j] = edge if edge == row[j] else halfway
    elif how == REDRAW:
        for j in range(box.columns):
            low, high = box.lower[j], box.upper[j]
            if not low <= row[j] <= high:
                row[j] = clipped(low + uniform(stream) * (high - low), low, high)
