"""Score a population of candidates."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from opfcore._checks import require_room
from opfcore._core.dispatch import settle
from opfcore._simd import instruction_set
from opfcore._threads import run_rows
from opfcore._typing import Complexes, Floats
from opfcore.flow import FlowBatch, load_flow
from opfcore.flow._grid import build_grid
from opfcore.flow._kernel import TOLERANCE, Newton, batch_settings
from opfcore.problems._problem import Scores
from opfcore.problems._run_memory import RUN_MEMORY
from opfcore.problems.opf import limits, terms
from opfcore.problems.opf._curves import compile_curves, zone_curves
from opfcore.problems.opf._custom import limit_values, term_values
from opfcore.problems.opf._scoring import KernelLimits
from opfcore.problems.opf._statement import BUILT_IN_CONSTRAINTS, of_kind

if TYPE_CHECKING:
    from opfcore._core.newton_portable import Centre
    from opfcore.problems.opf._problem import OptimalPowerFlow

_ZONE = BUILT_IN_CONSTRAINTS.index("zone")
# Moving the centre costs about as much as 50 candidates near it.
_ROWS_PER_CENTRE = 1200


class Evaluator:
    """Load flows start from the solution at the problem's nominal point.

    During a search they start from the solution at the population's mean, which as the population
    gathers leaves them two or three cheap steps and no factorisation.
    """

    def __init__(self, problem: "OptimalPowerFlow") -> None:
        self._layout = layout = problem._layout
        network = layout.apply(problem.nominal)
        grid, wiring = network._derived(build_grid), layout.wiring(network, problem.nominal)
        kernel_limits = KernelLimits(problem, grid, wiring)
        newton = Newton(network, wiring, kernel_limits, instruction_set())
        if (base := load_flow(network)).converged:
            newton.centre_on(base.voltage, (problem.nominal[None],))
        self._kernel, self._home = newton.kernel, newton.centre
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
        rows, centre, settings = len(candidates), self._centre_for(candidates), self._settings
        objective, violation = np.empty(rows), np.empty(rows)
        broken, slack = np.zeros((rows, self._constraints)), np.empty((rows, self._grid.references))
        voltage = switched = None
        if self._own_terms or self._own_limits:
            require_room("The batch's voltages", rows * len(self._grid.position))
            voltage = np.empty((rows, len(self._grid.position)), dtype=np.complex128)
            switched = np.empty((rows, len(self._grid.held)), dtype=np.uint8)

        def score_rows(first: int, stop: int) -> None:
            self._kernel.score(
                candidates,
                settings,
                centre,
                first,
                stop,
                objective,
                broken,
                slack,
                voltage,
                switched,
            )
            self._curves.add(candidates, slack, first, stop, objective)
            if self._zones is not None:
                self._zones.add(candidates, slack, first, stop, broken[:, _ZONE])

        run_rows(score_rows, rows, self._work, threads)
        if voltage is not None and switched is not None:
            self._add_own(candidates, voltage, switched, objective, broken)
        settle(objective, broken, violation)
        return Scores(objective, violation, broken)

    def _centre_for(self, candidates: Floats) -> "Centre":
        memory = RUN_MEMORY.get()
        if memory is None or not len(candidates):
            return self._home
        centre, rows_left = memory.get(self, (self._home, 0))
        if rows_left <= 0:
            mean = candidates.mean(axis=0, keepdims=True)
            # Solved from home, so that it cannot drift to another of the load flow's solutions.
            centre = self._kernel.centre_at((mean,), self._settings, self._home) or self._home
            rows_left = _ROWS_PER_CENTRE
        memory[self] = centre, rows_left - max(len(candidates), 8)
        return centre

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
