# Repairs that make a schedule over several periods meet most of its limits by construction.
# A schedule is one column per period, side by side. A feasible one is never changed.


cdef inline double within(double value, double lower, double upper) noexcept nogil:
    """NaN stays NaN."""
    return upper if value > upper else lower if value < lower else value


def follow_ramps(
    double[:, ::1] candidates,
    Py_ssize_t first,
    const double[::1] change,
    const double[::1] lower,
    const double[::1] upper,
):
    """Bring each output within `change` of the one before, as far as its own bounds allow."""
    cdef Py_ssize_t row, t, periods = change.shape[0]
    cdef double* output
    if not 0 <= first <= candidates.shape[1] - periods or not (
        lower.shape[0] == upper.shape[0] == candidates.shape[1]
    ):
        raise ValueError("The schedule does not fit the candidates.")
    with nogil:
        for row in range(candidates.shape[0]):
            output = &candidates[row, first]
            for t in range(1, periods):
                output[t] = within(
                    within(output[t], output[t - 1] - change[t], output[t - 1] + change[t]),
                    min(lower[first + t], output[t]),
                    max(upper[first + t], output[t]),
                )


def keep_charged(
    double[:, ::1] candidates, Py_ssize_t size, Py_ssize_t first, const double[::1] hours, store
):
    """Limit a store's power, so that it stays within its capacity and can still reach its end.

    The converter's loss is not known here. It only lowers the stored energy, so with such a loss
    the bounds that guard against a full store are left out.
    """
    cdef Py_ssize_t row, t, periods = hours.shape[0]
    cdef double into = store.charge_efficiency, out_of = store.discharge_efficiency
    cdef double start = store.start, end = store.end, least = store.least
    cdef double c_rate = store.c_rate or 1e100
    cdef double most_in = store.charge_mw, most_out = store.discharge_mw
    cdef bint lossless = store.converter_r == 0
    cdef double total = np.sum(hours), capacity, charge, energy, left, floor, gain, lowest
    cdef double* power
    if not (0 <= first <= candidates.shape[1] - periods and 0 <= size < candidates.shape[1]):
        raise ValueError("The schedule does not fit the candidates.")
    with nogil:
        for row in range(candidates.shape[0]):
            power, capacity, left = &candidates[row, first], candidates[row, size], total
            energy, charge = start * capacity, min(most_in, c_rate * capacity)
            for t in range(periods):
                left -= hours[t]
                floor = max(least * capacity, end * capacity - into * charge * left)
                # The least gain in energy that is needed, and the power that brings it.
                gain = (floor - energy) / hours[t]
                lowest = -min(charge, (capacity - energy) / hours[t] / into) if lossless else -1e100
                power[t] = within(
                    power[t],
                    lowest,
                    max(lowest, min(-gain / into if gain > 0 else -gain * out_of,
                                    min(most_out, c_rate * capacity))),
                )
                energy -= hours[t] * (power[t] / out_of if power[t] > 0 else power[t] * into)
