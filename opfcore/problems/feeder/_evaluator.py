"""Scoring a batch of candidates."""

from collections.abc import Callable, Mapping

import numpy as np

from opfcore._core.plans import Scorer
from opfcore._support.threads import run_rows
from opfcore._support.typing import Complexes, Floats, Indices
from opfcore.flow.radial import RadialFlow
from opfcore.problems._problem import Scores
from opfcore.problems.feeder._layout import Layout

#: In the order in which src_cython/radial/plans.pyx writes them.
CONSTRAINTS = ("control", "voltage", "current", "dg_total")


class Evaluator:
    """Works through a batch in slices of bounded size, so its scratch does not grow with it."""

    def __init__(self, layout: Layout, weights: Mapping[str, float]) -> None:
        model, units = layout.model, layout.model.units
        self._layout, self._buses = layout, len(model.network.buses)
        self.flow = RadialFlow(model.network, model.graph, model.loads, model.limits)
        # Count closing every open link, then add or take back one for each link that is opened.
        closed = model.network.branches.in_service[model.graph.branch]
        per_mw = 1000 * weights.get("loss_kw", 0) + weights.get("loss", 0)
        self._scorer = Scorer(
            picks=layout.loops,
            units=units.count,
            site_node=units.site_node,
            base_mva=model.network.base_mva,
            mw=units.mw,
            ratio=units.ratio,
            cap=units.cap,
            loss_in_cap=units.loss_in_cap,
            operations=np.where(closed, 1.0, -1.0),
            operations_offset=float(np.count_nonzero(~closed)),
            weights=(
                per_mw * model.network.base_mva,
                weights.get("voltage_deviation", 0),
                weights.get("switch_operations", 0),
            ),
        )

    def scores(
        self, candidates: Floats, threads: int | None, opened: Callable[[Floats], Indices]
    ) -> Scores:
        """``opened`` gives the links that some of the candidates open."""
        count = len(candidates)
        objective, violation = np.empty(count), np.empty(count)
        broken = np.empty((count, len(CONSTRAINTS)))

        def score(start: int, stop: int) -> None:
            rows = slice(start, stop)
            links = opened(candidates[rows])
            measures = self.flow.measures(links, *self._units(candidates[rows]))
            self._scorer.score(
                candidates[rows], links, measures, objective[rows], violation[rows], broken[rows]
            )

        run_rows(score, count, self._buses, threads)
        return Scores(objective, violation, broken)

    def voltages(self, candidates: Floats, threads: int | None) -> Complexes:
        voltage = np.empty((len(candidates), self._buses), dtype=np.complex128)

        def solve(start: int, stop: int) -> None:
            rows = candidates[start:stop]
            voltage[start:stop] = self.flow.voltages(self._layout.opened(rows), *self._units(rows))

        run_rows(solve, len(candidates), self._buses, threads)
        return voltage

    def _units(self, candidates: Floats) -> tuple[Indices, Floats]:
        shape = len(candidates), self._layout.model.units.count
        node, power = np.empty(shape, dtype=np.int32), np.empty((*shape, 2))
        self._scorer.place_units(candidates, node, power)
        return node, power
