"""Plan the sparse elimination of a network's matrix, once, so that the numeric phase need not.

Buses are eliminated in order of least degree. Eliminating bus k joins all its remaining
neighbours, `later[start[k]:start[k + 1]]`, to each other. With n buses and m such pairs, the
matrix and its factors share n + 2m slots:

    k            the diagonal entry of bus k
    n + p        the entry (k, later[p]), above the diagonal
    n + m + p    the entry (later[p], k), below it
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Realloc

import numpy as np


cdef struct Node:
    int* neighbours
    int degree
    int capacity
    int seen
    # Links in the ring of buses of equal degree. Nodes from n on are the rings' heads.
    int before
    int after


cdef class Graph:
    """The buses not yet eliminated, queued by degree."""

    cdef Node* nodes
    cdef int buses
    cdef int stamp

    def __cinit__(self, int buses):
        self.nodes = <Node*>PyMem_Calloc(2 * buses + 1, sizeof(Node))
        if self.nodes == NULL:
            raise MemoryError
        self.buses = buses
        cdef int head
        for head in range(buses, 2 * buses + 1):
            self.nodes[head].before = head
            self.nodes[head].after = head

    def __dealloc__(self):
        cdef int bus
        for bus in range(self.buses):
            PyMem_Free(self.nodes[bus].neighbours)
        PyMem_Free(self.nodes)

    cdef int link(self, int bus, int neighbour) except -1:
        cdef Node* node = &self.nodes[bus]
        cdef int* grown
        if node.degree == node.capacity:
            grown = <int*>PyMem_Realloc(node.neighbours, (2 * node.capacity + 4) * sizeof(int))
            if grown == NULL:
                raise MemoryError
            node.neighbours = grown
            node.capacity = 2 * node.capacity + 4
        node.neighbours[node.degree] = neighbour
        node.degree += 1
        return 0

    cdef void enqueue(self, int bus) noexcept:
        cdef int head = self.buses + self.nodes[bus].degree
        self.nodes[bus].before = self.nodes[head].before
        self.nodes[bus].after = head
        self.nodes[self.nodes[head].before].after = bus
        self.nodes[head].before = bus

    cdef void dequeue(self, int bus) noexcept:
        self.nodes[self.nodes[bus].before].after = self.nodes[bus].after
        self.nodes[self.nodes[bus].after].before = self.nodes[bus].before

    cdef int first_of_degree(self, int degree) noexcept:
        cdef int bus = self.nodes[self.buses + degree].after
        return bus if bus < self.buses else -1

    cdef void prune(self, int bus, int gone) noexcept:
        """Drop `gone` and repeats from a bus's neighbours, and stamp those that stay."""
        cdef Node* node = &self.nodes[bus]
        cdef int i, other, kept = 0
        self.stamp += 1
        node.seen = self.stamp
        for i in range(node.degree):
            other = node.neighbours[i]
            if other != gone and self.nodes[other].seen != self.stamp:
                self.nodes[other].seen = self.stamp
                node.neighbours[kept] = other
                kept += 1
        node.degree = kept

    cdef int eliminate(self, int bus) except -1:
        cdef Node* pivot = &self.nodes[bus]
        cdef int i, j, neighbour
        self.dequeue(bus)
        for i in range(pivot.degree):
            neighbour = pivot.neighbours[i]
            self.dequeue(neighbour)
            self.prune(neighbour, bus)
            for j in range(pivot.degree):
                if self.nodes[pivot.neighbours[j]].seen != self.stamp:
                    self.link(neighbour, pivot.neighbours[j])
            self.enqueue(neighbour)
        return 0


def order_buses(int buses, const int[::1] near, const int[::1] far, long long most_updates):
    """Return (order, start, later), or None if elimination needs over `most_updates` updates."""
    cdef Graph graph = Graph(buses)
    cdef int i, k, bus, degree = 0
    cdef long long updates = 0
    for i in range(near.shape[0]):
        graph.link(near[i], far[i])
        graph.link(far[i], near[i])
    for bus in range(buses):
        graph.prune(bus, -1)
        graph.enqueue(bus)

    cdef int[::1] order = np.empty(buses, dtype=np.int32)
    cdef int[::1] position = np.empty(buses, dtype=np.int32)
    cdef int[::1] start = np.zeros(buses + 1, dtype=np.int32)
    for k in range(buses):
        degree = max(degree - 1, 0)
        while graph.first_of_degree(degree) < 0:
            degree += 1
        updates += <long long>degree * degree
        if updates > most_updates:
            return None
        bus = graph.first_of_degree(degree)
        graph.eliminate(bus)
        order[k] = bus
        position[bus] = k
        start[k + 1] = start[k] + degree

    cdef int[::1] later = np.empty(start[buses], dtype=np.int32)
    for k in range(buses):
        for i in range(start[k + 1] - start[k]):
            insert_sorted(later, start[k], i, position[graph.nodes[order[k]].neighbours[i]])
    return np.asarray(order), np.asarray(start), np.asarray(later)


cdef inline void insert_sorted(int[::1] values, int first, int count, int value) noexcept:
    cdef int i = first + count
    while i > first and values[i - 1] > value:
        values[i] = values[i - 1]
        i -= 1
    values[i] = value


cdef inline int slot_of(const int[::1] start, const int[::1] later, int row, int column) noexcept:
    if row == column:
        return row
    cdef int low = start[min(row, column)]
    cdef int high = start[min(row, column) + 1] - 1
    cdef int middle
    while low < high:
        middle = (low + high) // 2
        if later[middle] < max(row, column):
            low = middle + 1
        else:
            high = middle
    return start.shape[0] - 1 + low + (later.shape[0] if row > column else 0)


def find_slots(const int[::1] start, const int[::1] later, const int[::1] row, const int[::1] col):
    """The slot of each entry (row, col), all of which must be in the pattern."""
    cdef int[::1] slots = np.empty(row.shape[0], dtype=np.int32)
    cdef Py_ssize_t i
    for i in range(row.shape[0]):
        slots[i] = slot_of(start, later, row[i], col[i])
    return np.asarray(slots)


def update_targets(const int[::1] start, const int[::1] later):
    """The slots that elimination updates, in the order in which it does so."""
    degrees = np.diff(start).astype(np.int64)
    cdef int[::1] target = np.empty((degrees * degrees).sum(), dtype=np.int32)
    cdef int k, p, q
    cdef Py_ssize_t done = 0
    for k in range(start.shape[0] - 1):
        for p in range(start[k], start[k + 1]):
            for q in range(start[k], start[k + 1]):
                target[done] = slot_of(start, later, later[p], later[q])
                done += 1
    return np.asarray(target)
