"""Score a population of candidates."""

from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow import BatchScorer, Curve, FlowBatch, LimitKind, Measure
from opfcore.problems._problem import Scores
from opfcore.problems._run_memory import RUN_MEMORY
from opfcore.problems.opf import limits, terms
from opfcore.problems.opf._curves import zone_curves
from opfcore.problems.opf._custom import limit_values, term_values
from opfcore.problems.opf._scoring import ratings
from opfcore.problems.opf._statement import BUILT_IN_CONSTRAINTS, of_kind

if TYPE_CHECKING:
    from opfcore.problems.opf._problem import OptimalPowerFlow

_MEASURES = {
    "loss": Measure.LOSS,
    "voltage_deviation": Measure.VOLTAGE_DEVIATION,
    "l_index": Measure.L_INDEX,
}


class Evaluator:
    def __init__(self, problem: "OptimalPowerFlow") -> None:
        self._layout = layout = problem._layout
        network, rules = layout.apply(problem.nominal), problem._outage_rules
        kind = np.full(len(layout.lower), LimitKind.CONTROL)
        kind[layout.columns["pg"]], kind[layout.columns["vg"]] = LimitKind.P, LimitKind.VOLTAGE
        output_column = np.full(len(network.generators), -1)
        output_column[layout.generators] = layout.columns["pg"]
        forms: dict[str, Measure | list[Curve]] = {**_MEASURES, **problem._curves}
        self._scorer = BatchScorer(
            network,
            layout.wires(network, problem.nominal),
            n_columns=len(layout.lower),
            nominal=problem.nominal,
            lower=layout.lower,
            upper=layout.upper,
            unit=layout.unit,
            column_kind=kind,
            output_column=output_column,
            terms=[
                (w, forms[name]) for name, w in problem.objective.items() if w and name in forms
            ],
            zones=zone_curves(network, problem.limits),
            outages=np.array(problem.outages, dtype=np.int64) - 1,
            emergency_rating=ratings(network.branches, rules),
            voltage_margin=0.0 if rules is None else rules.voltage_margin,
            switch_pv_to_pq=problem.switch_pv_to_pq,
            n_constraints=len(problem.constraint_names),
        )
        self._own_terms = [
            (term, problem.objective[term.name])
            for term in of_kind(problem.terms, terms.Custom)
            if problem.objective.get(term.name)
        ]
        self._own_limits = of_kind(problem.limits, limits.Custom)

    def score(self, candidates: Floats, threads: int | None) -> Scores:
        candidates = self._layout.box.snap(candidates)
        own = bool(self._own_terms or self._own_limits)
        objective, violation, broken, _, voltage, switched = self._scorer.score(
            (candidates,), threads, own, RUN_MEMORY.get()
        )
        scores = Scores(objective, violation, broken)
        if voltage is not None:
            self._add_own(scores, candidates, voltage, switched)
        return scores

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
