"""Choose the sites of devices, by sensitivities and local moves.

The multiplier of a target's row (see ``_controls.py``) is the change in the objective for each p.u.
that a device adds there. So a solution *without* a device gives its first-order gain g at every
site. Gains diminish, and soonest where the network is weak. A parabola of curvature c allows for
that: the gain is g - c / 2, or g^2 / (2 c) if the best size is less than the full one. Each solve
with a device at a site measures its c there, which counts as 0 until then.

A move takes one device out, and solves in full with it at the sites that promise most, for as long
as they promise more than has been found. When no move gains, several devices are taken out at once
and put back in a random order.

Steps are relaxed meanwhile, and are rounded for the best few choices of sites at the end.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeAlias

import numpy as np

from opfcore._support.typing import Floats
from opfcore.nlp._discrete import cross_borders, round_off
from opfcore.nlp._grid import wires_in_pu
from opfcore.nlp._model import Solution
from opfcore.nlp._refiner import Checked, Refiner
from opfcore.parts import GIVEN, Device

# In place of the site of a device that has been taken out.
_OUT = -1
# A move must gain this share of the objective, which is more than a local solver's own error.
_LEAST_GAIN = 1e-7
# How many sites a move tries at once, and at most.
_BATCH, _BREADTH = 2, 12
# A site is tried if it would be the best with a gain this much above its estimate.
_OPTIMISM = 1.3
# The solves allowed, times the buses. Each device may make a few moves on any network.
_WORK, _LEAST_MOVES = 45_000, 3
# The search ends after so many restarts in a row without a gain, for each device.
_IDLE_RESTARTS = 5
_FINALISTS = 4
# Where in its range each variable is tried, to see what a device could gain at a site.
_SHARES = (0.0, 1 / 3, 2 / 3, 1.0)
_MOST_VARIABLES = 4

#: For each device whose site is chosen, its place in its list of sites.
_Sites: TypeAlias = tuple[int, ...]


def search_sites(
    refiner: Refiner, best: Checked, rng: np.random.Generator, threads: int | None
) -> Iterator[Checked]:
    """Yield the best few points found from ``best`` with devices at other sites."""
    if best.solution is None or not best.solution.model.controls.indicators:
        return
    search = _SiteSearch(refiner, best.solution, threads)
    record, idle = search.descend(search.first), 0
    count = len(search.devices)
    while idle < _IDLE_RESTARTS * (count - 1) and search.may_go_on():
        found = search.descend(search.rebuild(record, rng.permutation(count)[: rng.integers(2, 5)]))
        record, idle = (found, 0) if search.gains(found, record) else (record, idle + 1)
    complete = [sites for sites in search.solved if _OUT not in sites]
    for sites in sorted(complete, key=search.value)[:_FINALISTS]:
        if search.value(sites) < math.inf and refiner.go_on():
            yield refiner.confirm(cross_borders(refiner, round_off(refiner, search.solved[sites])))


class _SiteSearch:
    def __init__(self, refiner: Refiner, start: Solution, threads: int | None) -> None:
        self._refiner, self._threads, self._elastic = refiner, threads, start.model.elastic
        model = refiner.model(elastic=self._elastic)
        self.devices = [each for each in model.terms.devices if each.site_column != GIVEN]
        variables = [choice.variable for choice in model.choices]
        self._choices = [variables.index(model.columns[each.site_column]) for each in self.devices]
        # For each device, the first of those that its control places.
        self._group = [
            next(index for index, other in enumerate(self.devices) if other.control is each.control)
            for each in self.devices
        ]
        options = zip(model.choices, start.setting, strict=True)
        relaxed = tuple(None if choice.relaxable else option for choice, option in options)
        self.first = tuple(round(start.candidate[each.site_column]) for each in self.devices)
        self.solved = {self.first: refiner.solve(start, relaxed, "near", elastic=self._elastic)}
        # The same sites with the devices of one control in another order need no second solve.
        self._known = {self._unordered(self.first): self.first}
        self._curvatures = [np.zeros(len(each.sites)) for each in self.devices]
        self._most = max(_WORK // len(start.vm), _LEAST_MOVES * _BREADTH * len(self.devices))

    def may_go_on(self) -> bool:
        return len(self.solved) < self._most and self._refiner.go_on()

    def value(self, sites: _Sites) -> float:
        iterate = self.solved[sites].iterate
        return iterate.objective if iterate.converged else math.inf

    def gains(self, new: _Sites, old: _Sites) -> bool:
        value = self.value(new)
        return _OUT not in new and value + _LEAST_GAIN * abs(value) < self.value(old)

    def descend(self, sites: _Sites) -> _Sites:
        """Move one device after another, until none gains."""
        index = unmoved = 0
        while unmoved < len(sites) and _OUT not in sites and self.may_go_on():
            found = self._put_back(self._without(sites, [index]), sites, self.value(sites))
            sites, unmoved = (found, 0) if self.gains(found, sites) else (sites, unmoved + 1)
            index = (index + 1) % len(sites)
        return sites

    def rebuild(self, whole: _Sites, indices: Sequence[int] | np.ndarray) -> _Sites:
        """Take these devices out and put them back. The first may not go where it was."""
        sites = self._without(whole, indices)
        for turn, index in enumerate(indices):
            group, barred = self._group[index], None if turn else whole[index]
            sites = self._put_back(sites, whole, math.inf, group, barred)
        return sites

    def _without(self, sites: _Sites, indices: Sequence[int] | np.ndarray) -> _Sites:
        fewer = tuple(_OUT if index in indices else site for index, site in enumerate(sites))
        return self._solve(self.solved[sites], [(fewer, None)])[0]

    def _put_back(
        self,
        sites: _Sites,
        whole: _Sites,
        to_beat: float,
        group: int | None = None,
        barred: int | None = None,
    ) -> _Sites:
        """Place one device that is out. ``whole`` guides it if ``sites`` has no solution."""
        out = (
            i for i, site in enumerate(sites) if site == _OUT and group in (None, self._group[i])
        )
        index, base = next(out), self.value(sites)
        guide = self.solved[sites if base < math.inf else whole]
        changes, values = _predicted_changes(guide, self.devices[index])
        taken = [site for i, site in enumerate(sites) if self._group[i] == self._group[index]]
        curvatures, device = self._curvatures[self._group[index]], self.devices[index]
        slopes = np.maximum(-changes, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            gains = np.where(
                slopes >= curvatures, slopes - curvatures / 2, slopes**2 / curvatures / 2
            )
        ranked = [
            s for s in np.argsort(-gains, kind="stable").tolist() if s not in (*taken, barred)
        ]
        best = sites
        for first in range(0, min(_BREADTH, len(ranked)), _BATCH):
            batch = ranked[first : first + _BATCH]
            hopeful = [s for s in batch if not to_beat <= base - _OPTIMISM * gains[s] < math.inf]
            moves = [
                ((*sites[:index], s, *sites[index + 1 :]), (device, values[s])) for s in hopeful
            ]
            for site, found in zip(hopeful, self._solve(guide, moves), strict=True):
                value, slope = self.value(found), slopes[site]
                if base < math.inf:
                    gain = np.clip(base - value, 1e-3 * slope, slope)
                    curvatures[site] = (
                        2 * (slope - gain) if 2 * gain >= slope else slope**2 / gain / 2
                    )
                if best is sites or value < self.value(best):
                    best, to_beat = found, min(to_beat, value)
        return best

    def _solve(
        self, start: Solution, moves: Sequence[tuple[_Sites, tuple[Device, Floats] | None]]
    ) -> list[_Sites]:
        """Solve each choice of sites that is new, with one device begun half way to its values."""
        new = [move for move in moves if self._unordered(move[0]) not in self._known]
        tasks = []
        for sites, placed in new:
            candidate, setting = start.candidate.copy(), list(start.setting)
            for device, choice, site in zip(self.devices, self._choices, sites, strict=True):
                candidate[device.site_column] = setting[choice] = site
            if placed is not None:
                columns, problem = list(placed[0].columns), start.model.problem
                idle = np.clip(0, problem.lower[columns], problem.upper[columns])
                candidate[columns] = (placed[1] + idle) / 2
            x = start.iterate.x.copy()
            start.model.controls.fill(x, candidate)
            moved = replace(start, candidate=candidate, iterate=replace(start.iterate, x=x))
            tasks.append((moved, tuple(setting)))
        solutions = self._refiner.solve_all(tasks, "warm", self._threads, elastic=self._elastic)
        for (sites, _), solution in zip(new, solutions, strict=True):
            self.solved[sites], self._known[self._unordered(sites)] = solution, sites
        return [self._known[self._unordered(sites)] for sites, _ in moves]

    def _unordered(self, sites: _Sites) -> tuple[tuple[int, int], ...]:
        return tuple(sorted(zip(self._group, sites, strict=True)))


def _predicted_changes(centre: Solution, device: Device) -> tuple[Floats, Floats]:
    """Per site, the objective's least change to first order, and the values that give it."""
    controls = centre.model.controls
    layout, wires = controls.layout, controls.layout.devices.wires
    own, (scale, offset) = wires.site_column == device.site_column, wires_in_pu(layout)
    prices = -centre.iterate.row_multipliers[controls.wire_rows[own]]
    if not any(owner is device for owner, _ in layout.devices.derived):
        # Its effects are linear, so each variable goes to the bound that its slope points to.
        columns, slopes = list(device.columns), np.zeros((len(device.sites), len(device.columns)))
        places = wires.option[own], np.searchsorted(columns, wires.column[own])
        np.add.at(slopes, places, prices * scale[own])
        values = np.where(slopes > 0, layout.lower[columns], layout.upper[columns])
        fixed = np.bincount(wires.option[own], prices * offset[own], len(device.sites))
        return (slopes * values).sum(axis=1) + fixed, values
    columns = list(device.columns)[:_MOST_VARIABLES]
    shares = np.array(list(product(_SHARES, repeat=len(columns))))
    trials = np.tile(centre.candidate, (len(shares), 1))
    trials[:, columns] = layout.lower[columns] + shares * (layout.upper - layout.lower)[columns]
    inputs = np.hstack([trials, layout.devices.derived_columns(trials)])
    by_wire = (inputs[:, wires.column[own]] * scale[own] + offset[own]) * prices
    changes = np.zeros((len(device.sites), len(trials)))
    np.add.at(changes, wires.option[own], np.nan_to_num(by_wire.T))
    return changes.min(axis=1), trials[changes.argmin(axis=1)][:, list(device.columns)]
