"""Score a population of candidates."""

from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.checks import require_room
from opfcore._support.simd import instruction_set
from opfcore._support.threads import workers_for
from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow import TOLERANCE, FlowBatch, Newton, batch_settings, build_grid, operating_flow
from opfcore.problems._problem import Scores
from opfcore.problems._run_memory import RUN_MEMORY
from opfcore.problems.opf import limits, terms
from opfcore.problems.opf._custom import limit_values, term_values
from opfcore.problems.opf._scoring import KernelLimits
from opfcore.problems.opf._statement import BUILT_IN_CONSTRAINTS, of_kind

if TYPE_CHECKING:
    from opfcore._core.newton_portable import Centre
    from opfcore.problems.opf._problem import OptimalPowerFlow

# Moving the centre costs about as much as 50 candidates near it.
_ROWS_PER_CENTRE = 1200
# A tenth of what feasibility tolerates. The audit solves the answer again.
_SEARCH_TOLERANCE = 10 * TOLERANCE


class Evaluator:
    """Load flows start from the solution at the problem's nominal point.

    During a search they start from the solution at the population's mean, which as the population
    gathers leaves them a few cheap steps and no factorisation.
    """

    def __init__(self, problem: "OptimalPowerFlow") -> None:
        self._layout = layout = problem._layout
        network = layout.apply(problem.nominal)
        grid, wiring = network._derived(build_grid), layout.wiring(network, problem.nominal)
        kernel_limits = KernelLimits(problem, grid, wiring)
        newton = Newton(network, wiring, kernel_limits, instruction_set())
        if (base := operating_flow(network)).converged:
            newton.centre_on(base.voltage, (problem.nominal[None],))
        self._kernel, self._home = newton.kernel, newton.centre
        self._settings = batch_settings(TOLERANCE, problem.switch_pv_to_pq)
        self._search_settings = batch_settings(_SEARCH_TOLERANCE, problem.switch_pv_to_pq)
        self._work = len(grid.order) * (1 + len(problem.outages))
        self._own_terms = [
            (term, problem.objective[term.name])
            for term in of_kind(problem.terms, terms.Custom)
            if problem.objective.get(term.name)
        ]
        self._own_limits = of_kind(problem.limits, limits.Custom)

    def score(self, candidates: Floats, threads: int | None) -> Scores:
        candidates = self._layout.box.snap(candidates)
        own = bool(self._own_terms or self._own_limits)
        if own:
            require_room("The batch's voltages", len(candidates) * len(self._layout.network.buses))
        workers = workers_for(len(candidates) * self._work, threads)
        objective, violation, broken, voltage, switched = self._kernel.score(
            candidates, *self._approach(candidates), workers, own
        )
        scores = Scores(objective, violation, broken)
        if voltage is not None:
            self._add_own(scores, candidates, voltage, switched)
        return scores

    def _approach(self, candidates: Floats) -> "tuple[dict[str, float], Centre]":
        memory = RUN_MEMORY.get()
        if memory is None or not len(candidates):
            return self._settings, self._home
        centre, rows_left = memory.get(self, (self._home, 0))
        if rows_left <= 0:
            mean = candidates.mean(axis=0, keepdims=True)
            # Solved from home, so that it cannot drift to another of the load flow's solutions.
            centre = self._kernel.centre_at((mean,), self._settings, self._home) or self._home
            rows_left = _ROWS_PER_CENTRE
        memory[self] = centre, rows_left - max(len(candidates), 8)
        return self._search_settings, centre

    def _add_own(
        self, scores: Scores, candidates: Floats, voltage: Complexes, switched: Bools | None
    ) -> None:
        """Users' functions see only the rows that have a load flow."""
        objective, violation, broken = scores.objective, scores.violation, scores.by_constraint
        solved = np.flatnonzero(np.isfinite(objective))
        if not len(solved):
            return
        flows = FlowBatch(
            self._layout.network,
            voltage[solved],
            np.ones(len(solved), dtype=bool),
            self._layout.changes(candidates[solved]),
            None if switched is None else switched[solved],
        )
        for term, weight in self._own_terms:
            objective[solved] += weight * term_values(term, flows)
        for column, limit in enumerate(self._own_limits, len(BUILT_IN_CONSTRAINTS)):
            broken[solved, column] = np.maximum(limit_values(limit, flows), 0).sum(axis=1)
        violation[:] = broken.sum(axis=1)
        failed = ~(np.isfinite(objective) & np.isfinite(violation))
        objective[failed] = violation[failed] = broken[failed] = np.inf
