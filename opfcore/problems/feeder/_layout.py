"""The variables of a feeder problem, and what each stands for."""

import numpy as np

from opfcore._core.loops import Loops
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats, Indices
from opfcore.flow.radial import named
from opfcore.problems.feeder._controls import Settings, Unit
from opfcore.problems.feeder._loops import find_loops
from opfcore.problems.feeder._model import Model


class Layout:
    """One pick per loop, then each unit's site, each one's MW, and each one's MVAr per MW.

    The last are there only if the power factor is optimised.
    """

    def __init__(self, model: Model, *, repair: bool) -> None:
        self.model, self._repair = model, repair
        self.tables = find_loops(model.graph, model.tree)
        self._loops = Loops(self.tables)
        units, self.loops = model.units, len(model.tree.ties)
        ratios = units.count if units.ratio[0] < units.ratio[1] else 0
        self.picks = slice(0, self.loops)
        self.sites = slice(self.loops, self.loops + units.count)
        self.sizes = slice(self.sites.stop, self.sites.stop + units.count)
        self.ratios = slice(self.sizes.stop, self.sizes.stop + ratios)

        self.lower, self.upper, self.step = np.zeros((3, self.ratios.stop))
        self.upper[self.picks] = np.diff(self.tables.start) - 1
        self.upper[self.sites] = len(units.site_bus) - 1
        self.lower[self.sizes], self.upper[self.sizes] = units.mw
        self.lower[self.ratios], self.upper[self.ratios] = units.ratio
        self.step[: self.sites.stop] = 1
        for column in (self.lower, self.upper, self.step):
            column.flags.writeable = False

    def opened(self, candidates: Floats) -> Indices:
        """Rows x loops: the links that are open."""
        return self._decoded(candidates, repair=self._repair)

    def repaired(self, candidates: Floats) -> Indices:
        """The same, but radial whichever the encoding."""
        return self._decoded(candidates, repair=True)

    def set_opened(self, candidates: Floats, links: Indices) -> bool:
        """Make each candidate open its row of links. False if those do not leave a tree."""
        return self._loops.encode(links, candidates)

    def nominal(self) -> Floats:
        """The network's own configuration where that is radial, and small units spread over it."""
        units = self.model.units
        candidate = self.lower.copy()
        candidate[self.picks] = self.tables.tie - self.tables.start[:-1]
        spread = (np.arange(units.count) + 0.5) / max(units.count, 1)
        candidate[self.sites] = np.floor(spread * len(units.site_bus))
        candidate[self.ratios] = np.clip(0, *units.ratio)
        return candidate

    def settings(self, candidate: Floats) -> Settings:
        model, units = self.model, self.model.units
        closed = model.network.branches.in_service.copy()
        closed[model.graph.branch] = True
        links = self.opened(candidate[None])[0]
        if not self._repair:
            links = self.tables.members[self.tables.start[:-1] + self._whole(candidate)[self.picks]]
        closed[model.graph.branch[links]] = False
        rows = units.site_bus[self._whole(candidate)[self.sites]]
        mw = candidate[self.sizes]
        mvar = mw * (candidate[self.ratios] if len(candidate[self.ratios]) else units.ratio[0])
        placed = zip(rows.tolist(), mw.tolist(), mvar.tolist(), strict=True)
        return Settings(closed, [Unit(*unit) for unit in placed])

    def candidate(self, settings: Settings) -> Floats:
        candidate = self.nominal()
        self._encode_switches(candidate, settings)
        self._encode_units(candidate, settings.units)
        return candidate

    def _decoded(self, candidates: Floats, *, repair: bool) -> Indices:
        links = np.empty((len(candidates), self.loops), dtype=np.int32)
        self._loops.decode(candidates, repair, links)
        return links

    def _whole(self, candidate: Floats) -> Indices:
        """The discrete variables, rounded as the kernels do."""
        inside = np.clip(candidate, self.lower, self.upper)[: self.sites.stop]
        return (inside + 0.5).astype(np.int32)

    def _encode_switches(self, candidate: Floats, settings: Settings) -> None:
        model = self.model
        stuck = (settings.closed != model.network.branches.in_service) & ~model.switched
        if stuck.any():
            raise InputError(
                f"This problem cannot switch {named('branch', np.flatnonzero(stuck) + 1)}. "
                "Leave each as it is in the network."
            )
        links = np.flatnonzero(~settings.closed[model.graph.branch]).astype(np.int32)
        if len(links) != self.loops or not self.set_opened(candidate[None], links[None]):
            raise InputError(
                f"These open_branches do not leave a radial network that feeds every bus, which "
                f"takes {self.loops} open switches. An audit names the loops and the buses."
            )

    def _encode_units(self, candidate: Floats, placed: list[Unit]) -> None:
        units, numbers = self.model.units, self.model.network.buses.number
        if len(placed) != units.count:
            raise InputError(f"dg must list {units.count} units, but lists {len(placed)}.")
        site_of = {row: site for site, row in enumerate(units.site_bus.tolist())}
        for index, unit in enumerate(placed):
            if unit.row not in site_of:
                raise InputError(
                    f"This problem allows no unit at bus {numbers[unit.row]}. Move the unit."
                )
            candidate[self.sites][index] = site_of[unit.row]
            candidate[self.sizes][index] = unit.mw
            if len(candidate[self.ratios]):
                candidate[self.ratios][index] = unit.mvar / unit.mw if unit.mw else units.ratio[0]
            elif abs(unit.mvar - unit.mw * units.ratio[0]) > 1e-6 * self.model.network.base_mva:
                raise InputError(
                    f"The unit at bus {numbers[unit.row]} does not run at this problem's power "
                    "factor. Leave its MVAr out."
                )
