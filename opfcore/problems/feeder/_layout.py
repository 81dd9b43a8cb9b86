"""The variables of a feeder problem, and what each stands for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opfcore._core.loops import Loops
from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Floats, Indices
from opfcore.flow.radial import ROOT, branch_names
from opfcore.parts import Control, Devices, LiveSites, Placed
from opfcore.problems._box import Box
from opfcore.problems.feeder._loops import find_loops
from opfcore.problems.feeder._model import Model


class Plan(NamedTuple):
    #: Per branch.
    closed: Bools
    placed: Sequence[Placed]


class Layout:
    """One pick per loop, and then the columns of the devices."""

    def __init__(self, model: Model, controls: Sequence[Control], *, repair: bool) -> None:
        self.model, self._repair = model, repair
        self.tables = find_loops(model.graph, model.tree)
        self._loops, self.loops = Loops(self.tables), len(model.tree.ties)
        self.picks = slice(0, self.loops)
        buses = np.concatenate([np.flatnonzero(model.graph.node == ROOT), model.fed_rows()])
        sites = LiveSites(buses, model.graph.branch)
        self.devices = Devices(model.with_closed(model.all_closed()), controls, sites, self.loops)

        picks = np.zeros((4, self.loops))
        picks[1], picks[2], picks[3] = np.diff(self.tables.start) - 1, 1, 1
        columns = np.hstack([picks, self.devices.ranges()])
        columns.flags.writeable = False
        self.lower, self.upper, self.step, self.one_pu = columns
        self._box = None
        if controls:
            # The loops round their own picks.
            step = np.where(np.arange(len(self.step)) < self.loops, 0, self.step)
            listed = self.devices.listed_sizes()
            self._box = Box(self.lower, self.upper, step, False, listed, self.devices.apart)

    def snap(self, candidates: Floats) -> Floats:
        """With each site, and each size that has steps, at the nearest value that it may take."""
        return candidates if self._box is None else self._box.snap(candidates)

    def opened(self, candidates: Floats) -> Indices:
        """Rows x loops: the links that are open."""
        return self._decoded(candidates, repair=self._repair)

    def repaired(self, candidates: Floats) -> Indices:
        """The same, but radial whichever the encoding."""
        return self._decoded(candidates, repair=True)

    def set_opened(self, candidates: Floats, links: Indices) -> bool:
        """Make each candidate open its row of links. False if those do not leave a tree."""
        return self._loops.encode(links, candidates)

    def closed(self, opened: Indices) -> Bools:
        """Rows x branches, for rows of open links."""
        closed = np.tile(self.model.all_closed(), (len(opened), 1))
        np.put_along_axis(closed, self.model.graph.branch[opened], False, axis=1)
        return closed

    def nominal(self) -> Floats:
        """The network's own configuration where that is radial, with devices that do little."""
        own = np.concatenate([self.tables.tie - self.tables.start[:-1], self.devices.as_given()])
        return self.snap(np.clip(own, self.lower, self.upper))

    def plan(self, candidate: Floats) -> Plan:
        links = self.opened(candidate[None])
        if not self._repair:
            picks = (np.clip(candidate, self.lower, self.upper)[self.picks] + 0.5).astype(np.int32)
            links = self.tables.members[self.tables.start[:-1] + picks][None]
        return Plan(self.closed(links)[0], self.devices.placed(self.snap(candidate)))

    def candidate(self, plan: Plan) -> Floats:
        model = self.model
        candidate = np.concatenate([np.zeros(self.loops), self.devices.columns_of(plan.placed)])
        stuck = (plan.closed != model.network.branches.in_service) & ~model.switched
        if stuck.any():
            raise InputError(
                f"This problem cannot switch {branch_names(model.network, np.flatnonzero(stuck))}. "
                "Leave each as it is in the network."
            )
        links = np.flatnonzero(~plan.closed[model.graph.branch]).astype(np.int32)
        if len(links) != self.loops or not self.set_opened(candidate[None], links[None]):
            raise InputError(
                f"These open_branches do not leave a radial network that feeds every bus, which "
                f"takes {self.loops} open switches. An audit names the loops and the buses."
            )
        return candidate

    def _decoded(self, candidates: Floats, *, repair: bool) -> Indices:
        links = np.empty((len(candidates), self.loops), dtype=np.int32)
        self._loops.decode(candidates, repair, links)
        return links
