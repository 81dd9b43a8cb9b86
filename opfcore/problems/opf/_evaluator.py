"""Score a population of candidates."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from opfcore._checks import require_room
from opfcore._core.dispatch import settle
from opfcore._simd import instruction_set
from opfcore._threads import run_rows
from opfcore._typing import Complexes, Floats
from opfcore.flow import FlowBatch
from opfcore.flow._batch import warm_grid
from opfcore.flow._kernel import TOLERANCE, batch_settings, make_kernel
from opfcore.problems._problem import Scores
from opfcore.problems.opf import limits, terms
from opfcore.problems.opf._curves import compile_curves, zone_curves
from opfcore.problems.opf._custom import limit_values, term_values
from opfcore.problems.opf._scoring import KernelLimits
from opfcore.problems.opf._statement import BUILT_IN_CONSTRAINTS, of_kind

if TYPE_CHECKING:
    from opfcore.problems.opf._problem import OptimalPowerFlow

_ZONE = BUILT_IN_CONSTRAINTS.index("zone")


class Evaluator:
    """Every candidate's load flow starts from the solution at the problem's nominal point."""

    def __init__(self, problem: "OptimalPowerFlow") -> None:
        self._layout = layout = problem._layout
        network = layout.apply(problem.nominal)
        grid, wiring = warm_grid(network), layout.wiring(network, problem.nominal)
        kernel_limits = KernelLimits(problem, grid, wiring)
        self._kernel = make_kernel(grid, wiring, kernel_limits, instruction_set())
        self._settings = batch_settings(TOLERANCE, problem.switch_pv_to_pq)
        self._grid, self._constraints = grid, len(problem.constraint_names)
        self._work = len(grid.order) * (1 + len(problem.outages))
        self._stepped = bool(layout.box.step.any())

        column = np.zeros(len(network.generators), dtype=np.int64)
        column[layout.generators] = layout.columns["pg"]
        column[kernel_limits.slacks] = -1 - np.arange(grid.references)
        weighted = [
            curve._replace(weight=curve.weight * weight)
            for name, weight in problem.objective.items()
            for curve in problem._curves.get(name, ())
            if weight
        ]
        zones = zone_curves(network, problem.limits)
        self._curves = compile_curves(network, weighted, column)
        self._zones = compile_curves(network, zones, column) if zones else None
        self._own_terms = [
            (term, problem.objective[term.name])
            for term in of_kind(problem.terms, terms.Custom)
            if problem.objective.get(term.name)
        ]
        self._own_limits = of_kind(problem.limits, limits.Custom)

    def score(self, candidates: Floats, threads: int | None) -> Scores:
        if self._stepped:
            candidates = self._layout.box.snap(candidates)
        rows = len(candidates)
        objective, violation = np.empty(rows), np.empty(rows)
        broken, slack = np.zeros((rows, self._constraints)), np.empty((rows, self._grid.references))
        voltage = switched = None
        if self._own_terms or self._own_limits:
            require_room("The batch's voltages", rows * len(self._grid.position))
            voltage = np.empty((rows, len(self._grid.position)), dtype=np.complex128)
            switched = np.empty((rows, len(self._grid.held)), dtype=np.uint8)

        def score_rows(first: int, stop: int) -> None:
            self._kernel.score(
                candidates, self._settings, first, stop, objective, broken, slack, voltage, switched
            )
            self._curves.add(candidates, slack, first, stop, objective)
            if self._zones is not None:
                self._zones.add(candidates, slack, first, stop, broken[:, _ZONE])

        run_rows(score_rows, rows, self._work, threads)
        if voltage is not None and switched is not None:
            self._add_own(candidates, voltage, switched, objective, broken)
        settle(objective, broken, violation)
        return Scores(objective, violation, broken)

    def _add_own(
        self,
        candidates: Floats,
        voltage: Complexes,
        switched: NDArray[np.uint8],
        objective: Floats,
        broken: Floats,
    ) -> None:
        """Users' functions see only the rows that have a load flow."""
        solved = np.flatnonzero(np.isfinite(objective))
        if not len(solved):
            return
        flows = FlowBatch(
            self._layout.network,
            voltage[solved],
            np.ones(len(solved), dtype=bool),
            self._layout.changes(candidates[solved]),
            switched[solved],
        )
        for term, weight in self._own_terms:
            objective[solved] += weight * term_values(term, flows)
        for column, limit in enumerate(self._own_limits, len(BUILT_IN_CONSTRAINTS)):
            broken[solved, column] = np.maximum(limit_values(limit, flows), 0).sum(axis=1)
