"""Random changes to feeder plans, each of which leaves the plan radial and within its bounds.

A plan is a row: the open link of each loop, then each unit's site, each one's MW and, if the power
factor is optimised, each one's MVAr per MW.
"""

from libc.math cimport exp
from libc.string cimport memcpy

from estimate cimport Estimate, Power, find_flows, improve_loop, improve_unit
from plan cimport (
    Feeder, Plan, clipped, exchange, lay_out, link_at, parent_of, total_mw, trace_loop
)
from stream cimport Stream, below, normal, stream_from, uniform
from tree cimport Trees, Visit, Walk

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


# ---- Units


cdef void resize_unit(
    const Feeder* feeder, Plan* plan, Stream* stream, int unit, double step
) noexcept nogil:
    """By a share `step` of a typical size. Half the time, another unit makes up for it."""
    cdef double typical = max(total_mw(feeder, plan), 0.1 * feeder.cap) / feeder.units
    cdef double change = step * normal(stream) * typical
    cdef int other = below(stream, feeder.units)
    plan.mw[unit] = clipped(plan.mw[unit] + change, feeder.least_mw, feeder.most_mw)
    if other != unit and chance(stream, 0.5):
        change *= 1 if chance(stream, 0.5) else exp(normal(stream))
        plan.mw[other] = clipped(plan.mw[other] - change, feeder.least_mw, feeder.most_mw)
    if feeder.least_ratio < feeder.most_ratio and chance(stream, 0.5):
        change = step * normal(stream)
        plan.ratio[unit] = clipped(plan.ratio[unit] + change, feeder.least_ratio, feeder.most_ratio)


cdef void respect_cap(const Feeder* feeder, Plan* plan) noexcept nogil:
    """Shrink what the units have above their least size until their sum is just under the cap."""
    cdef double least = feeder.units * feeder.least_mw, total = total_mw(feeder, plan), kept
    cdef int unit
    if total > feeder.cap and total > least:
        kept = max(feeder.cap - least, 0.0) / (total - least) * (1 - 1e-12)
        for unit in range(feeder.units):
            plan.mw[unit] = feeder.least_mw + kept * (plan.mw[unit] - feeder.least_mw)


cdef class Moves:
    """The moves on one feeder. It holds scratch, so it serves one run at a time."""

    cdef Feeder feeder
    cdef Plan plan
    cdef Estimate estimate
    cdef Stream stream
    cdef int movable_loops, movable_units, columns
    cdef const int[::1] site_of
    cdef int[::1] parent_feeding
    cdef unsigned char[::1] wanted
    cdef list kept

    def __init__(
        self, *, walk, loops, switched, resistance, load, units, site_node, site_of, mw, ratio, cap,
        move_switches, move_units,
    ):
        cdef const unsigned char[::1] switched_view = switched
        cdef const double[::1] resistance_view = resistance
        cdef const double[:, ::1] load_view = load
        cdef int nodes = len(load)
        self.kept = [switched, resistance, load]
        self.feeder = Feeder(
            nodes, loops, units, len(site_node), self.integers(walk.reaches), &switched_view[0],
            &resistance_view[0], &load_view[0, 0], self.integers(site_node),
            mw[0], mw[1], ratio[0], ratio[1], cap,
        )
        self.movable_loops, self.movable_units = loops * move_switches, units * move_units
        self.columns = loops + units * (3 if ratio[0] < ratio[1] else 2)
        self.site_of = site_of
        self.parent_feeding = np.zeros(nodes, dtype=np.int32)
        self.wanted = np.zeros(len(switched), dtype=np.uint8)

        blank = np.zeros(nodes + 1)
        self.plan.opened, self.plan.site = self.integers([0] * loops), self.integers([0] * units)
        self.plan.mw, self.plan.ratio = self.reals(units), self.reals(units)
        self.plan.feeding, self.plan.marked = self.integers(blank), self.integers(blank)
        self.plan.leg[0], self.plan.leg[1] = self.integers(blank), self.integers(blank)
        self.plan.walk = Walk(
            nodes, len(walk.reaches), walk.first,
            self.integers(walk.reaches), self.integers(walk.following),
            <Visit*>self.integers(np.zeros(nodes * sizeof(Visit) // sizeof(int))),
        )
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

    cdef void read_unit(self, int unit, const double* row, int source) noexcept nogil:
        cdef int units = self.feeder.units
        cdef const double* columns = row + self.feeder.loops + source
        cdef bint optimised = self.feeder.least_ratio < self.feeder.most_ratio
        self.plan.site[unit], self.plan.mw[unit] = <int>(columns[0] + 0.5), columns[units]
        self.plan.ratio[unit] = columns[2 * units] if optimised else self.feeder.least_ratio

    cdef void read(self, const double* row) noexcept nogil:
        cdef int i
        for i in range(self.feeder.loops):
            self.plan.opened[i] = <int>row[i]
        for i in range(self.feeder.units):
            self.read_unit(i, row, i)

    cdef void write(self, double* row) noexcept nogil:
        cdef int i, units = self.feeder.units
        for i in range(self.feeder.loops):
            row[i] = self.plan.opened[i]
        row += self.feeder.loops
        for i in range(units):
            row[i], row[units + i] = self.plan.site[i], self.plan.mw[i]
            if self.feeder.least_ratio < self.feeder.most_ratio:
                row[2 * units + i] = self.plan.ratio[i]

    cdef void walk_unit(self, int unit) noexcept nogil:
        """To a site a few steps up the tree, or else next in the list, which runs down it."""
        cdef int site = self.plan.site[unit], steps = few(&self.stream, 0.35)
        cdef int node = self.feeder.site_node[site]
        if chance(&self.stream, 0.7):
            site += steps if chance(&self.stream, 0.5) else -steps
            self.plan.site[unit] = min(max(site, 0), self.feeder.sites - 1)
            return
        while node and steps:
            node = parent_of(&self.feeder, &self.plan, node)
            if self.site_of[node] >= 0:
                self.plan.site[unit] = self.site_of[node]
                steps -= 1

    cdef void step(self) noexcept nogil:
        """One local move."""
        cdef Stream* stream = &self.stream
        cdef int loops = self.movable_loops, units = self.movable_units
        cdef int kind = below(stream, loops + 3 * units), unit = below(stream, units)
        if kind < loops:
            shift_switch(&self.feeder, &self.plan, stream, chance(stream, 0.05))
        elif kind < loops + units or self.feeder.least_mw == self.feeder.most_mw and kind % 2:
            self.walk_unit(unit)
            if chance(stream, 0.5):
                resize_unit(&self.feeder, &self.plan, stream, unit, 0.08)
        else:
            resize_unit(&self.feeder, &self.plan, stream, unit, 0.3 * exp(-4.5 * uniform(stream)))

    cdef void jump(self) noexcept nogil:
        """One move to anywhere."""
        cdef Stream* stream = &self.stream
        cdef int unit = below(stream, self.movable_units)
        if below(stream, self.movable_loops + 2 * self.movable_units) < self.movable_loops:
            shift_switch(&self.feeder, &self.plan, stream, chance(stream, 0.6))
            return
        if chance(stream, 0.7):
            self.plan.site[unit] = below(stream, self.feeder.sites)
        else:
            self.walk_unit(unit)
        if chance(stream, 0.5):
            resize_unit(&self.feeder, &self.plan, stream, unit, 0.5)

    cdef void cross(self, const double* mate) noexcept nogil:
        """Take a random share of the mate's open links and units."""
        cdef double share = uniform(&self.stream)
        cdef int i
        for i in range(self.movable_loops):
            self.wanted[<int>mate[i]] = 1
        for i in range(self.movable_loops):
            if not self.wanted[self.plan.opened[i]] and chance(&self.stream, share):
                copy_switch(&self.feeder, &self.plan, i, &self.wanted[0])
        for i in range(self.movable_loops):
            self.wanted[<int>mate[i]] = 0
        for i in range(self.movable_units):
            if chance(&self.stream, share):
                self.read_unit(i, mate, i)

    cdef void sort_units(self) noexcept nogil:
        """By site, so that a cross swaps a unit for one in the same part of the feeder."""
        cdef Plan* plan = &self.plan
        cdef int i, j
        for i in range(1, self.movable_units):
            j = i
            while j and plan.site[j] < plan.site[j - 1]:
                plan.site[j], plan.site[j - 1] = plan.site[j - 1], plan.site[j]
                plan.mw[j], plan.mw[j - 1] = plan.mw[j - 1], plan.mw[j]
                plan.ratio[j], plan.ratio[j - 1] = plan.ratio[j - 1], plan.ratio[j]
                j -= 1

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
        cdef int loops = self.movable_loops, units = self.movable_units, i, turn
        cdef int first_loop = below(&self.stream, loops), first_unit = below(&self.stream, units)
        cdef bint units_first = chance(&self.stream, 0.3), rewired, moved
        self.imagine_loads()
        find_flows(&self.feeder, &self.plan, self.estimate.flow)
        for turn in range(MOST_SETTLING_ROUNDS):
            rewired, moved = False, turn == 0 and units_first
            for i in range(0 if moved else loops):
                rewired |= improve_loop(
                    &self.feeder, &self.plan, self.estimate.flow, (first_loop + i) % loops
                )
            if rewired and units:
                lay_out(&self.feeder, &self.plan)
            for i in range(units):
                moved |= improve_unit(
                    &self.feeder, &self.plan, self.estimate, (first_unit + i) % units
                )
            if not (rewired or moved):
                break

    cdef void change(self, const double* mate, int jumps, double settling) noexcept nogil:
        cdef int _
        if mate == NULL:
            for _ in range(few(&self.stream, 0.25)):
                self.step()
        else:
            if chance(&self.stream, 0.5):
                self.cross(mate)
                jumps -= 1
            for _ in range(jumps + few(&self.stream, 0.5) - 1):
                self.jump()
        if self.movable_units:
            respect_cap(&self.feeder, &self.plan)
        if chance(&self.stream, settling):
            self.settle()
        self.sort_units()

    cdef vary(
        self, rng, const double[:, ::1] parents, int count, const double[:, ::1] mates, int jumps,
        double settling,
    ):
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
