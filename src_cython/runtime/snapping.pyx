"""Move candidates to the values that their variables may take. opfcore/problems/_box.py uses it."""

cimport numpy as cnp
from arrays cimport ANY, doubles, height, matrix
from libc.math cimport rint

import numpy as np

cnp.import_array()


# The values of a stepped variable are (first + k * stride) / divisor, for k from 0 to `most`.
cdef struct Steps:
    double column, lower, upper, step, most, first, stride, divisor


cdef inline double on_step(const Steps* steps, double value) noexcept nogil:
    cdef double k = rint((min(max(value, steps.lower), steps.upper) - steps.lower) / steps.step)
    return min((steps.first + min(k, steps.most) * steps.stride) / steps.divisor, steps.upper)


cdef inline double nearest(const double* sizes, int count, double value) noexcept nogil:
    cdef int i = 0
    while i + 1 < count and sizes[i + 1] - value < value - sizes[i]:
        i += 1
    return sizes[i]


cdef inline void move_apart(double* sites, int count, double last) noexcept nogil:
    """A device whose site an earlier one has goes to the next free site, round the list."""
    cdef int i, j
    for i in range(1, count):
        j = 0
        while j < i:
            if sites[j] == sites[i]:
                sites[i], j = sites[i] + 1 if sites[i] < last else 0, 0
            else:
                j += 1


cdef class Snapper:
    """NaN stays NaN."""

    cdef Py_ssize_t columns
    cdef const double[:, ::1] steps
    cdef const int[:, ::1] lists  # the column, and the start and count of its values in `sizes`
    cdef const double[::1] sizes
    cdef const int[:, ::1] groups  # the first column, the count of columns, and that of sites

    def __init__(self, columns, steps, lists, sizes, groups):
        self.columns = columns
        self.steps = steps = np.array(steps, np.float64, order="C").reshape(-1, 8)
        self.lists = lists = np.array(lists, np.intc).reshape(-1, 3)
        self.sizes = np.array(sizes, np.float64)
        self.groups = groups = np.array(groups, np.intc).reshape(-1, 3)
        used = np.concatenate([steps[:, 0], lists[:, 0], groups[:, 0], groups[:, :2].sum(1) - 1])
        if (
            ((used < 0) | (used >= columns)).any()
            or (lists[:, 1:] < [0, 1]).any()
            or (lists[:, 1:].sum(1) > len(sizes)).any()
            or (groups[:, 1] > groups[:, 2]).any()
        ):
            raise ValueError("The tables of the Snapper do not fit each other.")

    def snap(self, points):
        cdef cnp.ndarray result = cnp.PyArray_Copy(matrix(points, ANY, self.columns, "candidates"))
        cdef double* row = doubles(result)
        cdef const Steps* steps
        cdef double* value
        cdef Py_ssize_t _, i
        for _ in range(height(result)):
            for i in range(self.steps.shape[0]):
                steps = <const Steps*>&self.steps[i, 0]
                value = row + <Py_ssize_t>steps.column
                if value[0] == value[0]:
                    value[0] = on_step(steps, value[0])
            for i in range(self.lists.shape[0]):
                value = row + self.lists[i, 0]
                if value[0] == value[0]:
                    value[0] = nearest(&self.sizes[self.lists[i, 1]], self.lists[i, 2], value[0])
            for i in range(self.groups.shape[0]):
                move_apart(row + self.groups[i, 0], self.groups[i, 1], self.groups[i, 2] - 1)
            row += self.columns
        return result


include "schedules.pxi"
