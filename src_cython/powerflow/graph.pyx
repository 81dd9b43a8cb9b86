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


def bridges(Py_ssize_t buses, const long long[::1] near, const long long[::1] far):
    """For each branch, whether its outage would split its island (Tarjan's low-link search)."""
    cdef Py_ssize_t n_branches = near.shape[0]
    found = np.zeros(n_branches, dtype=np.uint8)
    cdef unsigned char[::1] is_bridge = found
    # End 2b of branch b is at its near bus, and end 2b + 1 at its far bus. Each bus lists its ends.
    cdef long long[::1] following = np.empty(2 * n_branches, dtype=np.int64)
    cdef long long[:, ::1] table = np.full((4, buses), -1, dtype=np.int64)
    cdef long long[::1] next_end = table[0], entered_by = table[1]
    cdef long long[::1] visit = table[2], lowest = table[3]
    cdef long long root, bus, other, end, n_visited = 0
    for end in range(2 * n_branches):
        bus = far[end // 2] if end % 2 else near[end // 2]
        following[end], next_end[bus] = next_end[bus], end
    for root in range(buses):
        bus = root
        while True:
            if visit[bus] < 0:
                visit[bus] = lowest[bus] = n_visited
                n_visited += 1
            end = next_end[bus]
            if end >= 0:
                next_end[bus] = following[end]
                other = near[end // 2] if end % 2 else far[end // 2]
                if visit[other] < 0:
                    entered_by[other], bus = end, other
                elif end != entered_by[bus] ^ 1:
                    lowest[bus] = min(lowest[bus], visit[other])
            elif bus == root:
                break
            else:
                end = entered_by[bus]
                other = far[end // 2] if end % 2 else near[end // 2]
                is_bridge[end // 2] = lowest[bus] > visit[other]
                lowest[other] = min(lowest[other], lowest[bus])
                bus = other
    return found.view(np.bool_)
