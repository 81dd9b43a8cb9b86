"""Random changes to feeder plans, each of which leaves the plan radial and within its bounds.

A plan is a candidate in which each loop's column holds its open link.
"""

from libc.math cimport exp
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from estimate cimport Estimate, Power, find_flows, improve_device, improve_loop
from plan cimport (
    Device, Feeder, Kind, Plan, Range, allowed, exchange, lay_out, link_at, node_of, parent_of,
    site_of, total_size, trace_loop,
)
from stream cimport Stream, below, normal, stream_from, uniform
from tree cimport Trees, Walk, own_walk, walk_size

import numpy as np

cdef enum:
    MOST_SETTLING_ROUNDS = 8


cdef inline bint chance(Stream* stream, double probability) noexcept nogil:
    return uniform(stream) < probability


cdef inline int few(Stream* stream, double more) noexcept nogil:
    """1, 2, 3, ..., each `more` times as likely as the one before."""
    cdef int count = 1
    while chance(stream, more):
        count += 1
    return count


# ---- Switches


cdef void shift_switch(const Feeder* feeder, Plan* plan, Stream* stream, bint far) noexcept nogil:
    """A branch exchange with a switch that is near the open one, or anywhere on its loop."""
    cdef int loop = below(stream, feeder.loops), side = below(stream, 2), height, chosen = -1
    cdef int passed = 0, steps = few(stream, 0.35)
    trace_loop(feeder, plan, loop)
    for height in range(plan.length[side]):
        if feeder.switched[link_at(plan, side, height)]:
            passed += 1
            if (below(stream, passed) == 0) if far else (passed <= steps):
                chosen = height
    if chosen >= 0:
        exchange(plan, loop, side, chosen)


cdef void copy_switch(
    const Feeder* feeder, Plan* plan, int loop, const unsigned char* wanted
) noexcept nogil:
    """Exchange a loop's open link for one that another tree has open. Every loop holds one."""
    cdef int side, height
    trace_loop(feeder, plan, loop)
    for side in range(2):
        for height in range(plan.length[side]):
            if wanted[link_at(plan, side, height)]:
                exchange(plan, loop, side, height)
                return


# ---- Devices


cdef void nudge(const Feeder* feeder, Plan* plan, Py_ssize_t column, double change) noexcept nogil:
    """A column with steps or listed sizes moves by one of them at least."""
    cdef double old = plan.value[column]
    plan.value[column] = allowed(feeder, column, old + change, 0)
    if plan.value[column] == old:
        plan.value[column] = allowed(feeder, column, old, 1 if change > 0 else -1)


cdef double typical_size(
    const Feeder* feeder, const Plan* plan, const Device* device
) noexcept nogil:
    cdef const Kind* kind = &feeder.kind[device.kind]
    cdef const Range* limits = &feeder.range[device.size_column]
    cdef double span = limits.upper - limits.lower
    if device.p == 0 and device.q == 0:
        return span / 2
    cdef double least = 0.1 * min(span, abs(kind.cap) / kind.count)
    return max(abs(total_size(feeder, plan, device.kind)) / kind.count, least)


cdef void resize(
    const Feeder* feeder, Plan* plan, Stream* stream, const Device* device, double step
) noexcept nogil:
    """By a share `step` of a typical size. Half the time, another device makes up for it."""
    cdef const Kind* kind = &feeder.kind[device.kind]
    cdef const Device* other = &feeder.device[kind.first + below(stream, kind.count)]
    cdef double change = step * normal(stream) * typical_size(feeder, plan, device), span
    cdef Py_ssize_t column = device.size_column, _
    nudge(feeder, plan, column, change)
    if other != device and chance(stream, 0.5):
        change *= 1 if chance(stream, 0.5) else exp(normal(stream))
        nudge(feeder, plan, other.size_column, -change)
    for _ in range(1, device.variables):
        column += device.stride
        if chance(stream, 0.5):
            span = feeder.range[column].upper - feeder.range[column].lower
            nudge(feeder, plan, column, step * normal(stream) * span)


cdef void respect_cap(const Feeder* feeder, Plan* plan, int index) noexcept nogil:
    """Shrink what a kind's devices have above their least size until their sum is under the cap."""
    cdef const Kind* kind = &feeder.kind[index]
    cdef double least = 0, total = total_size(feeder, plan, index), kept, lower, wanted, spare = 0
    cdef Py_ssize_t i, column
    for i in range(kind.first, kind.first + kind.count):
        least += feeder.range[feeder.device[i].size_column].lower
    if total <= kind.cap + 1e-14 * abs(kind.cap) or total <= least:
        return
    kept = max(kind.cap - least, 0.0) / (total - least) * (1 - 1e-12)
    for i in range(kind.first, kind.first + kind.count):
        column = feeder.device[i].size_column
        lower = feeder.range[column].lower
        # What one device loses by rounding down to a step, the next may use.
        wanted = lower + kept * (plan.value[column] - lower) + spare
        plan.value[column] = allowed(feeder, column, wanted + 1e-8 * feeder.range[column].step, -1)
        spare = wanted - plan.value[column]


cdef void copy_device(const Device* device, double* to, const double* source) noexcept nogil:
    cdef Py_ssize_t i
    if device.site_column >= 0:
        to[device.site_column] = source[device.site_column]
    for i in range(device.variables):
        to[device.size_column + i * device.stride] = source[device.size_column + i * device.stride]


cdef void swap_devices(const Device* one, const Device* other, double* value) noexcept nogil:
    cdef Py_ssize_t i, a = one.site_column, b = other.site_column
    value[a], value[b] = value[b], value[a]
    for i in range(one.variables):
        a, b = one.size_column + i * one.stride, other.size_column + i * other.stride
        value[a], value[b] = value[b], value[a]


cdef class Moves:
    """The moves on one feeder. It holds scratch, so it serves one run at a time."""

    cdef Feeder feeder
    cdef Plan plan
    cdef Estimate estimate
    cdef Stream stream
    cdef int movable_loops, movable_devices, columns
    cdef int[::1] parent_feeding
    cdef unsigned char[::1] wanted
    cdef list kept

    def __init__(
        self, *, walk, loops, switched, resistance, load, devices, move_switches, move_devices
    ):
        cdef const unsigned char[::1] switched_view = switched
        cdef const double[::1] resistance_view = resistance, sizes = np.append(devices.sizes, 0.0)
        cdef const double[:, ::1] load_view = load
        cdef const Device[::1] records = devices.records
        cdef const Kind[::1] kinds = devices.kinds
        cdef const Range[::1] ranges = devices.ranges
        cdef int nodes = len(load)
        self.kept = [switched, resistance, load, devices, sizes]
        self.feeder = Feeder(
            nodes, loops, records.shape[0], kinds.shape[0], self.integers(walk.reaches),
            &switched_view[0], &resistance_view[0], &load_view[0, 0], NULL, NULL, &ranges[0],
            &sizes[0], self.integers(devices.site_node),
        )
        if records.shape[0]:
            self.feeder.device, self.feeder.kind = &records[0], &kinds[0]
        self.movable_loops = loops * move_switches
        self.movable_devices = records.shape[0] * move_devices
        self.columns = ranges.shape[0]
        self.parent_feeding = np.zeros(nodes, dtype=np.int32)
        self.wanted = np.zeros(len(switched), dtype=np.uint8)

        blank = np.zeros(nodes + 1)
        self.plan.opened, self.plan.value = self.integers([0] * loops), self.reals(self.columns)
        self.plan.feeding, self.plan.marked = self.integers(blank), self.integers(blank)
        self.plan.leg[0], self.plan.leg[1] = self.integers(blank), self.integers(blank)
        cdef Walk given
        given.nodes, given.arcs, given.first = nodes, len(walk.reaches), walk.first
        given.reaches, given.following = self.feeder.head, <uint32_t*>self.integers(walk.following)
        self.plan.walk = own_walk(given, self.reals(walk_size(given.arcs) // sizeof(double)))
        self.plan.order = Trees(
            self.integers(blank), self.integers(blank), self.integers(blank), self.integers(blank)
        )
        self.estimate = Estimate(
            <Power*>self.reals(2 * nodes), <Power*>self.reals(2 * nodes), self.reals(nodes)
        )

    cdef int* integers(self, values) except NULL:
        """A copy that lives as long as this object. An extra entry keeps it from being empty."""
        cdef int[::1] copy = np.append(values, 0).astype(np.int32)
        self.kept.append(copy)
        return &copy[0]

    cdef double* reals(self, int count) except NULL:
        cdef double[::1] zeros = np.zeros(count + 1)
        self.kept.append(zeros)
        return &zeros[0]

    cdef void read(self, const double* row) noexcept nogil:
        cdef int i
        memcpy(self.plan.value, row, self.columns * sizeof(double))
        for i in range(self.feeder.loops):
            self.plan.opened[i] = <int>row[i]

    cdef void write(self, double* row) noexcept nogil:
        cdef int i
        memcpy(row, self.plan.value, self.columns * sizeof(double))
        for i in range(self.feeder.loops):
            row[i] = self.plan.opened[i]

    cdef void walk_device(self, const Device* device) noexcept nogil:
        """To a site a few steps up the tree, or else next in the list, which runs down it."""
        cdef int site = site_of(&self.plan, device), steps = few(&self.stream, 0.35), other
        cdef int node = node_of(&self.feeder, &self.plan, device)
        cdef const int* site_node = self.feeder.site_node + device.first_site
        if chance(&self.stream, 0.7):
            site += steps if chance(&self.stream, 0.5) else -steps
            self.plan.value[device.site_column] = min(max(site, 0), device.sites - 1)
            return
        while node and steps:
            node = parent_of(&self.feeder, &self.plan, node)
            for other in range(device.sites if node else 0):
                if site_node[other] == node:
                    self.plan.value[device.site_column] = other
                    steps -= 1
                    break

    cdef void step(self) noexcept nogil:
        """One local move."""
        cdef Stream* stream = &self.stream
        cdef int loops = self.movable_loops, devices = self.movable_devices
        cdef int move = below(stream, loops + 3 * devices)
        if move < loops:
            shift_switch(&self.feeder, &self.plan, stream, chance(stream, 0.05))
            return
        cdef const Device* device = &self.feeder.device[below(stream, devices)]
        cdef const Range* size = &self.feeder.range[device.size_column]
        cdef bint walks = move < loops + devices or size.lower == size.upper and move % 2
        if walks and device.site_column >= 0:
            self.walk_device(device)
            if chance(stream, 0.5):
                resize(&self.feeder, &self.plan, stream, device, 0.08)
        else:
            resize(&self.feeder, &self.plan, stream, device, 0.3 * exp(-4.5 * uniform(stream)))

    cdef void jump(self) noexcept nogil:
        """One move to anywhere."""
        cdef Stream* stream = &self.stream
        if below(stream, self.movable_loops + 2 * self.movable_devices) < self.movable_loops:
            shift_switch(&self.feeder, &self.plan, stream, chance(stream, 0.6))
            return
        cdef const Device* device = &self.feeder.device[below(stream, self.movable_devices)]
        if device.site_column >= 0 and chance(stream, 0.7):
            self.plan.value[device.site_column] = below(stream, device.sites)
        elif device.site_column >= 0:
            self.walk_device(device)
        if device.site_column < 0 or chance(stream, 0.5):
            resize(&self.feeder, &self.plan, stream, device, 0.5)

    cdef void cross(self, const double* mate) noexcept nogil:
        """Take a random share of the mate's open links and devices."""
        cdef double share = uniform(&self.stream)
        cdef int i
        for i in range(self.movable_loops):
            self.wanted[<int>mate[i]] = 1
        for i in range(self.movable_loops):
            if not self.wanted[self.plan.opened[i]] and chance(&self.stream, share):
                copy_switch(&self.feeder, &self.plan, i, &self.wanted[0])
        for i in range(self.movable_loops):
            self.wanted[<int>mate[i]] = 0
        for i in range(self.movable_devices):
            if chance(&self.stream, share):
                copy_device(&self.feeder.device[i], self.plan.value, mate)

    cdef void sort_devices(self) noexcept nogil:
        """By site, so that a cross swaps a device for one in the same part of the feeder."""
        cdef const Device* device
        cdef int i
        for i in range(1, self.movable_devices):
            device = &self.feeder.device[i]
            while (
                device != self.feeder.device
                and device.first_site == (device - 1).first_site
                and site_of(&self.plan, device) < site_of(&self.plan, device - 1)
            ):
                swap_devices(device, device - 1, self.plan.value)
                device -= 1

    cdef void imagine_loads(self) noexcept nogil:
        """The true loads, or else more of them: everywhere, and at a few nodes."""
        cdef Stream* stream = &self.stream
        cdef Power* load = self.estimate.flow
        cdef double more = 0 if chance(stream, 0.3) else uniform(stream), total = 0
        cdef double scale = 1 + 0.6 * more * uniform(stream)
        cdef int node, _
        for node in range(self.feeder.nodes):
            load[node] = Power(scale * self.feeder.load[2 * node], self.feeder.load[2 * node + 1])
            total += abs(load[node].p)
        for _ in range(few(stream, 0.7)):
            load[below(stream, self.feeder.nodes)].p += 0.1 * more * uniform(stream) * total

    cdef void settle(self) noexcept nogil:
        """Descend on the estimate, in a random order so that a jump is not simply undone."""
        cdef int loops = self.movable_loops, devices = self.movable_devices, i, turn
        cdef int first_loop = below(&self.stream, loops), first = below(&self.stream, devices)
        cdef bint devices_first = chance(&self.stream, 0.3), rewired, moved
        self.imagine_loads()
        find_flows(&self.feeder, &self.plan, self.estimate.flow)
        for turn in range(MOST_SETTLING_ROUNDS):
            rewired, moved = False, turn == 0 and devices_first
            for i in range(0 if moved else loops):
                rewired |= improve_loop(
                    &self.feeder, &self.plan, self.estimate.flow, (first_loop + i) % loops
                )
            if rewired and devices:
                lay_out(&self.feeder, &self.plan)
            for i in range(first, first + devices):
                moved |= improve_device(
                    &self.feeder, &self.plan, self.estimate, &self.feeder.device[i % devices]
                )
            if not (rewired or moved):
                break

    cdef void change(self, const double* mate, int jumps, double settling) noexcept nogil:
        cdef int kind, _
        if mate == NULL:
            for _ in range(few(&self.stream, 0.25)):
                self.step()
        else:
            if chance(&self.stream, 0.5):
                self.cross(mate)
                jumps -= 1
            for _ in range(jumps + few(&self.stream, 0.5) - 1):
                self.jump()
        for kind in range(self.feeder.kinds if self.movable_devices else 0):
            respect_cap(&self.feeder, &self.plan, kind)
        if chance(&self.stream, settling):
            self.settle()
        self.sort_devices()

    cdef vary(
        self, rng, const double[:, ::1] parents, int count, const double[:, ::1] mates, int jumps,
        double settling,
    ):
        if parents.shape[1] != self.columns or mates is not None and mates.shape[1] != self.columns:
            raise ValueError(f"A plan of this feeder has {self.columns} columns.")
        result = np.empty((parents.shape[0] * count, self.columns))
        cdef double[:, ::1] children = result
        cdef size_t tree_size = self.feeder.nodes * sizeof(int)
        cdef const double* mate = NULL
        cdef bint mating = mates is not None
        cdef Py_ssize_t row, child
        self.stream = stream_from(rng)
        with nogil:
            for row in range(parents.shape[0]):
                self.read(&parents[row, 0])
                lay_out(&self.feeder, &self.plan)
                memcpy(&self.parent_feeding[0], self.plan.feeding, tree_size)
                for child in range(row * count, (row + 1) * count):
                    self.read(&parents[row, 0])
                    memcpy(self.plan.feeding, &self.parent_feeding[0], tree_size)
                    if mating:
                        mate = &mates[below(&self.stream, mates.shape[0]), 0]
                    self.change(mate, jumps, settling)
                    self.write(&children[child, 0])
        return result

    def neighbours(self, rng, plans, int count):
        """For each plan in turn, `count` that are a local move or a few away."""
        return self.vary(rng, plans, count, None, 0, 0)

    def offspring(self, rng, plans, int count, mates, *, int jumps, double settling):
        """For each plan in turn, `count` that have jumped, half of them after a cross with a mate.

        A share `settling` of them then descends on the estimate of the loss.
        """
        return self.vary(rng, plans, count, mates, jumps, settling)
