"""From a feeder problem's candidates to the sweep's input, and from its measures to scores."""

from libc.math cimport INFINITY, isfinite

cdef enum:
    LOSS, DEVIATION, VOLTAGE_EXCESS, CURRENT_EXCESS  # the sweep's measures

cdef enum:
    CONTROL, VOLTAGE, CURRENT, DG_TOTAL  # the problem's constraints


cdef inline double outside(double value, double lower, double upper) noexcept nogil:
    return max(lower - value, 0.0) + max(value - upper, 0.0)


cdef class Scorer:
    """The columns of a candidate are its picks, then each unit's site, MW, and MVAr per MW.

    The last are there only if the power factor is optimised.
    """

    cdef const int[::1] site_node
    cdef const double[::1] operations
    cdef int picks, units
    cdef double per_unit, least_mw, most_mw, least_ratio, most_ratio
    cdef double cap, loss_in_cap, operations_offset
    cdef double loss_weight, deviation_weight, operations_weight

    def __init__(
        self, *, picks, units, site_node, base_mva, mw, ratio, cap, loss_in_cap, operations,
        operations_offset, weights,
    ):
        self.picks, self.units, self.site_node = picks, units, site_node
        self.per_unit = 1 / base_mva
        self.least_mw, self.most_mw = mw
        self.least_ratio, self.most_ratio = ratio
        self.cap, self.loss_in_cap = cap, loss_in_cap
        self.operations, self.operations_offset = operations, operations_offset
        self.loss_weight, self.deviation_weight, self.operations_weight = weights

    cdef inline double ratio(self, const double* columns, int unit) noexcept nogil:
        if self.least_ratio == self.most_ratio:
            return self.least_ratio
        return columns[2 * self.units + unit]

    def place_units(
        self, const double[:, ::1] candidates, int[:, ::1] node, double[:, :, ::1] power
    ):
        """Each unit's node and (P, Q) in p.u. A NaN site gives NaN power, and so no load flow."""
        cdef Py_ssize_t row
        cdef int unit
        cdef double site, p, last = self.site_node.shape[0] - 1
        cdef const double* columns
        if self.units == 0:
            return
        with nogil:
            for row in range(candidates.shape[0]):
                columns = &candidates[row, self.picks]
                for unit in range(self.units):
                    site, p = columns[unit], columns[self.units + unit] * self.per_unit
                    if site != site:
                        site, p = 0, site
                    node[row, unit] = self.site_node[<int>(min(max(site, 0.0), last) + 0.5)]
                    power[row, unit, 0] = p
                    power[row, unit, 1] = p * self.ratio(columns, unit)

    cdef void check_units(self, const double* columns, double loss, double* broken) noexcept nogil:
        cdef double mw, ratio, total = 0, beyond = 0
        cdef int unit
        for unit in range(self.units):
            mw = columns[self.units + unit]
            total += mw
            beyond += outside(mw, self.least_mw, self.most_mw)
            ratio = self.ratio(columns, unit)
            beyond += abs(mw) * outside(ratio, self.least_ratio, self.most_ratio)
        broken[CONTROL] = beyond * self.per_unit
        broken[DG_TOTAL] = max((total - self.cap) * self.per_unit - self.loss_in_cap * loss, 0.0)

    def score(
        self,
        const double[:, ::1] candidates,
        const int[:, ::1] opened,
        const double[:, ::1] measures,
        double[::1] objective,
        double[::1] violation,
        double[:, ::1] broken,
    ):
        cdef Py_ssize_t row, i
        cdef double operations
        with nogil:
            for row in range(candidates.shape[0]):
                if not isfinite(measures[row, LOSS]):
                    objective[row] = violation[row] = INFINITY
                    for i in range(broken.shape[1]):
                        broken[row, i] = INFINITY
                    continue
                operations = self.operations_offset
                for i in range(opened.shape[1]):
                    operations += self.operations[opened[row, i]]
                objective[row] = (
                    self.loss_weight * measures[row, LOSS]
                    + self.deviation_weight * measures[row, DEVIATION]
                    + self.operations_weight * operations
                )
                broken[row, CONTROL] = broken[row, DG_TOTAL] = 0
                broken[row, VOLTAGE] = measures[row, VOLTAGE_EXCESS]
                broken[row, CURRENT] = measures[row, CURRENT_EXCESS]
                if self.units:
                    self.check_units(
                        &candidates[row, self.picks], measures[row, LOSS], &broken[row, 0]
                    )
                violation[row] = 0
                for i in range(broken.shape[1]):
                    violation[row] += broken[row, i]
