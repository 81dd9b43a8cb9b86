"""Score a population of candidates in the load flow kernel."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.flow import BatchScorer, Curve, FlowBatch, LimitKind, Measure, Shape
from opfcore.parts import Contingencies, Zone
from opfcore.problems._problem import Scores
from opfcore.problems._run_memory import RUN_MEMORY
from opfcore.problems.opf._layout import Layout

CONSTRAINTS = tuple(kind.name.lower().removeprefix("in_") for kind in LimitKind)


class Evaluator:
    """``terms`` has the weight and the compiled form of each term, by name."""

    def __init__(
        self,
        layout: Layout,
        nominal: Floats,
        terms: Mapping[str, tuple[float, Measure | Sequence[Curve]]],
        zones: Sequence[Zone],
        outages: Contingencies | None,
        *,
        switching: bool,
        constraints: int,
    ) -> None:
        self._layout, self._names, self._derives = layout, list(terms), bool(layout.devices.derived)
        network, inputs = layout.network, np.hstack(self._inputs(nominal[None]))[0]
        kind = np.full(len(nominal), LimitKind.CONTROL)
        kind[layout.pg], kind[layout.vg] = LimitKind.P, LimitKind.VOLTAGE
        output_column = np.full(len(network.generators), -1)
        output_column[layout.generators] = layout.pg
        self._scorer = BatchScorer(
            layout.apply(nominal, []),
            layout.wires(nominal),
            n_columns=len(inputs),
            nominal=inputs,
            lower=layout.lower,
            upper=layout.upper,
            unit=layout.unit,
            column_kind=kind,
            output_column=output_column,
            terms=list(terms.values()),
            zones=[Curve(row, Shape.ZONE, edges, 1 / network.base_mva) for row, *edges in zones],
            outages=[] if outages is None else [branch - 1 for branch in outages.branches],
            emergency_rating=None if outages is None else outages.ratings,
            voltage_margin=0.0 if outages is None else outages.voltage_margin,
            switch_pv_to_pq=switching,
            n_constraints=constraints,
        )

    def score(
        self, candidates: Floats, threads: int | None, with_flows: bool
    ) -> tuple[Scores, Callable[[Ints], FlowBatch] | None]:
        """The scores, and if asked for a function that gives the load flows of some rows."""
        objective, violation, broken, terms, voltage, switched = self._scorer.score(
            self._inputs(candidates), threads, with_flows, RUN_MEMORY.get()
        )
        by_name = {name: terms[:, index] for index, name in enumerate(self._names)}
        scores = Scores(objective, violation, broken, by_name)
        if voltage is None:
            return scores, None
        return scores, lambda rows: FlowBatch(
            self._layout.network,
            voltage[rows],
            np.ones(len(rows), dtype=bool),
            self._layout.changed_columns(candidates[rows]),
            None if switched is None else switched[rows],
        )

    def _inputs(self, candidates: Floats) -> tuple[Floats, ...]:
        if self._derives:
            return candidates, self._layout.devices.derived_columns(candidates)
        return (candidates,)
