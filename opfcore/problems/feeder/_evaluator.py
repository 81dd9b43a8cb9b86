"""Scoring a batch of candidates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from opfcore._core.plans import Scorer
from opfcore._support.threads import run_rows
from opfcore._support.typing import Complexes, Floats, Indices
from opfcore.flow import Action, FlowBatch, Measure, Wires
from opfcore.flow.radial import MEASURES, ROOT, RadialFlow, RadialMeasure, Regulator
from opfcore.network import ISOLATED, bus_demand
from opfcore.parts import SizeRange, Term
from opfcore.problems._problem import Scores
from opfcore.problems.feeder._audit import end_currents
from opfcore.problems.feeder._layout import Layout

#: The constraints that every feeder has, in the order in which plans.pyx writes them.
CONSTRAINTS = ("control", "voltage", "current")

_SHARED = {
    Measure.LOSS: RadialMeasure("loss"),
    Measure.VOLTAGE_DEVIATION: RadialMeasure("voltage_deviation"),
}


def radial_measure(term: Term, layout: Layout) -> RadialMeasure | None:
    """How the kernels score a term, if they can."""
    form = term._compiled()
    measure = _SHARED.get(form) if isinstance(form, Measure) else term._on_feeders
    return (
        None if measure and measure.name == "supply" and not _has_plain_supply(layout) else measure
    )


def _has_plain_supply(layout: Layout) -> bool:
    """Whether one generator gives all that enters the feeder's impedances, and nothing else."""
    network, root, wires = (
        layout.model.network,
        layout.model.graph.node == ROOT,
        layout.devices.wires,
    )
    generators, buses = network.generators, network.buses
    rows = wires.row[
        np.isin(wires.action, (Action.ACTIVE_POWER, Action.ACTIVE_LOAD, Action.CONDUCTANCE))
    ]
    drawn = abs(bus_demand(network, buses.kind != ISOLATED).real) + abs(buses.pd) + abs(buses.gs)
    alone = np.count_nonzero(generators.in_service & root[network._bus_rows(generators.bus)]) == 1
    return alone and not (drawn[root].any() or root[rows].any() or network.branches.g.any())


class Evaluator:
    """Works through a batch in slices of bounded size, so its scratch does not grow with it."""

    def __init__(
        self,
        layout: Layout,
        terms: Mapping[str, tuple[float, RadialMeasure]],
        size_ranges: Sequence[SizeRange],
        constraints: Sequence[str],
    ) -> None:
        model, devices = layout.model, layout.devices
        self._layout, self._buses = layout, len(model.network.buses)
        self._names, self._constraints = tuple(terms), len(constraints)
        measures = [measure for _, measure in terms.values()]
        regulators = [
            Regulator(device.sites, *holding, device.site_column)
            for device in devices.devices
            if (holding := device.control._holds_voltage())
        ]
        self.flow = RadialFlow(
            model.network,
            model.graph,
            model.limits,
            [Wires(*devices.wires)],  # type: ignore[arg-type]
            regulators,
            stability=any(measure.name == "inverse_stability" for measure in measures),
        )
        # Count closing every open link, then add or take back one for each link that is opened.
        closed = model.network.branches.in_service[model.graph.branch]
        base = model.network.base_mva
        self._totals = _totals(layout, size_ranges, constraints)
        self._scorer = Scorer(
            measure=[(*MEASURES, "switch_operations").index(each.name) for each in measures],
            factor=[
                each.factor * (base if each.name in ("loss", "supply") else 1) for each in measures
            ],
            weight=[weight for weight, _ in terms.values()],
            operations=np.where(closed, 1.0, -1.0),
            operations_offset=float(np.count_nonzero(~closed)),
            bounds=np.array([layout.lower, layout.upper, 1 / layout.one_pu]),
            **self._totals,
        )

    def scores(
        self, candidates: Floats, opened: Indices, threads: int | None, voltage: Complexes | None
    ) -> Scores:
        """For snapped candidates and their open links. It fills ``voltage`` if that is given."""
        count = len(candidates)
        objective, violation = np.empty(count), np.empty(count)
        terms, broken = np.empty((count, len(self._names))), np.empty((count, self._constraints))

        def score(start: int, stop: int) -> None:
            rows = slice(start, stop)
            inputs, links = self._inputs(candidates[rows]), opened[rows]
            if voltage is None:
                measures = self.flow.measures(links, inputs)
            else:
                measures, voltage[rows] = self.flow.solve(links, inputs)
            self._scorer.score(
                inputs, links, measures, terms[rows], objective[rows], violation[rows], broken[rows]
            )

        run_rows(score, count, self._buses, threads)
        return Scores(objective, violation, broken, dict(zip(self._names, terms.T, strict=True)))

    def flows(self, candidates: Floats, opened: Indices, voltage: Complexes) -> FlowBatch:
        """What terms and limits in NumPy read, for candidates that have a load flow."""
        devices = self._layout.devices
        changed: dict[str, Any] = {
            **devices.changed_columns(candidates),
            "in_service": self._layout.closed(opened),
        }
        return FlowBatch(devices.network, voltage, np.ones(len(voltage), dtype=bool), changed)

    def excesses(self, candidates: Floats, flows: FlowBatch) -> Floats:
        """Candidates x limits: how far each voltage, current and total is beyond one, in p.u."""
        graph, limits = self._layout.model.graph, self._layout.model.limits
        base, fed = flows.network.base_mva, graph.node > ROOT
        columns = [(limits.vm_min - flows.vm)[:, fed], (flows.vm - limits.vm_max)[:, fed]]
        over = end_currents(flows, graph) - limits.current[graph.branch]
        columns.append(over.reshape(len(flows), -1))
        totals = candidates @ self._totals["total_factors"].T
        lower, upper, plus_loss = self._totals["total_bounds"].T
        columns += [lower - totals, totals - upper - np.outer(flows.loss / base, plus_loss)]
        excesses = np.hstack(columns)
        return excesses[:, np.isfinite(excesses).all(axis=0)]

    def _inputs(self, candidates: Floats) -> Floats:
        devices = self._layout.devices
        if not devices.derived:
            return candidates
        return np.hstack([candidates, devices.derived_columns(candidates)])


def _totals(
    layout: Layout, size_ranges: Sequence[SizeRange], constraints: Sequence[str]
) -> dict[str, Any]:
    """Each range as a row of factors on the columns and on the loss, with its bounds in p.u."""
    factors = np.zeros((len(size_ranges), len(layout.lower)))
    bounds = np.zeros((len(size_ranges), 3))
    for index, (key, lower, upper, plus_loss) in enumerate(size_ranges):
        columns = [each.columns[0] for each in layout.devices.devices if each.control.key == key]
        one_pu = layout.one_pu[columns[0]]
        factors[index, columns], bounds[index] = (
            1 / one_pu,
            (lower / one_pu, upper / one_pu, plus_loss),
        )
    constraint = [constraints.index(each.name) for each in size_ranges]
    return {"total_factors": factors, "total_bounds": bounds, "total_constraint": constraint}
