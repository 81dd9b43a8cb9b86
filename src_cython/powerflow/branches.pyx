"""Branch admittances, the bus admittance matrix, and branch flows.

A branch is a pi section (series admittance y, shunt admittance c at each end) behind an ideal
transformer of complex ratio t = ratio * exp(j shift) on its from side:

    I_f = (y + c) / |t|^2 V_f  -  y / conj(t) V_t
    I_t =        - y / t V_f   +     (y + c) V_t
"""

from libc.math cimport cos, sin

import numpy as np

ctypedef double complex number


cdef inline number from_parts(double re, double im) noexcept nogil:
    cdef number z = 0
    z.real, z.imag = re, im
    return z


cdef inline void add(number* total, number z) noexcept nogil:
    """MSVC has no complex numbers, and Cython's own lack `+=`."""
    total[0] = total[0] + z


cdef inline void two_port(
    number series, number shunt, double ratio, double shift, number* out
) noexcept nogil:
    cdef double inverse = 1 / ratio
    cdef number turn = from_parts(inverse, 0)
    if shift != 0:
        turn = from_parts(inverse * cos(shift), inverse * sin(shift))
    out[3] = series + shunt
    out[0] = from_parts(out[3].real * (inverse * inverse), out[3].imag * (inverse * inverse))
    out[1] = -series * turn
    out[2] = -series * turn.conjugate()


def two_ports(
    const number[:, ::1] sections,
    const double[::1] ratio,
    const double[::1] shift,
    number[:, ::1] out,
):
    """Fill each row of `out` with (y_ff, y_ft, y_tf, y_tt). Shifts are in radians."""
    cdef Py_ssize_t branch
    with nogil:
        for branch in range(sections.shape[0]):
            two_port(
                sections[branch, 0], sections[branch, 1], ratio[branch], shift[branch],
                &out[branch, 0],
            )


def assemble(int buses, const int[::1] row, const int[::1] col, const number[::1] value):
    """Sum the entries (row, col, value) into compressed rows: (row_start, column, admittance)."""
    cdef int[::1] head = np.full(buses, -1, dtype=np.int32)
    cdef int[::1] following = np.empty(row.shape[0], dtype=np.int32)
    cdef int[::1] place = np.full(buses, -1, dtype=np.int32)
    cdef int[::1] row_start = np.zeros(buses + 1, dtype=np.int32)
    cdef int[::1] column = np.empty(row.shape[0], dtype=np.int32)
    cdef number[::1] admittance = np.zeros(row.shape[0], dtype=np.complex128)
    cdef int bus, entry, used = 0
    with nogil:
        for entry in range(row.shape[0]):
            following[entry] = head[row[entry]]
            head[row[entry]] = entry
        for bus in range(buses):
            entry = head[bus]
            while entry >= 0:
                if place[col[entry]] < row_start[bus]:
                    place[col[entry]] = used
                    column[used] = col[entry]
                    used += 1
                add(&admittance[place[col[entry]]], value[entry])
                entry = following[entry]
            row_start[bus + 1] = used
    return np.asarray(row_start), np.asarray(column)[:used], np.asarray(admittance)[:used]


def branch_flows(
    const double[:, :] r,
    const double[:, :] x,
    const number[::1] shunt,
    const double[:, :] scale,
    const long long[::1] from_row,
    const long long[::1] to_row,
    const double[:, :] ratio,
    const double[:, :] shift,
    const number[:, ::1] voltage,
    number[:, ::1] into_from,
    number[:, ::1] into_to,
    number[:, ::1] leaving,
):
    """`scale` times the power entering each end of each branch, also added to `leaving`."""
    cdef Py_ssize_t row, branch
    cdef number y[4]
    cdef number near, far, series
    cdef double factor
    with nogil:
        for row in range(voltage.shape[0]):
            for branch in range(shunt.shape[0]):
                factor = scale[row, branch]
                series = from_parts(r[row, branch], -x[row, branch])
                if factor != 0:
                    factor /= series.real * series.real + series.imag * series.imag
                two_port(
                    series * from_parts(factor, 0),
                    shunt[branch] * from_parts(scale[row, branch], 0),
                    ratio[row, branch], shift[row, branch], y,
                )
                near = voltage[row, from_row[branch]]
                far = voltage[row, to_row[branch]]
                into_from[row, branch] = near * (y[0] * near + y[1] * far).conjugate()
                into_to[row, branch] = far * (y[2] * near + y[3] * far).conjugate()
                add(&leaving[row, from_row[branch]], into_from[row, branch])
                add(&leaving[row, to_row[branch]], into_to[row, branch])
