"""Connectivity of a network, from the bus rows at the two ends of its branches."""

import numpy as np


cdef inline long long find_root(long long[::1] parent, long long bus) noexcept nogil:
    while parent[bus] != bus:
        parent[bus] = parent[parent[bus]]
        bus = parent[bus]
    return bus


def islands(Py_ssize_t buses, const long long[::1] near, const long long[::1] far):
    """For each bus, the lowest row in its island."""
    labels = np.arange(buses, dtype=np.int64)
    cdef long long[::1] parent = labels
    cdef long long one, other
    cdef Py_ssize_t i
    with nogil:
        for i in range(near.shape[0]):
            one = find_root(parent, near[i])
            other = find_root(parent, far[i])
            parent[max(one, other)] = min(one, other)
        for i in range(buses):
            parent[i] = find_root(parent, i)
    return labels
