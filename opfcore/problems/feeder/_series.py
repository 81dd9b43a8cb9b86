"""The audit of a long series of periods, all at once.

The sweep proposes each period's voltages. They count only if they balance the power at every bus,
in plain NumPy and with what the controls themselves say of their effects. Any other period, and
the one that is shown, gets the full audit with Newton's method.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from opfcore._support.typing import Bools, Complexes, Floats, Ints
from opfcore.flow import FlowBatch
from opfcore.flow.radial import ROOT, UNFED, holding_generators, set_points
from opfcore.network import Network, find_topology, turns_ratio
from opfcore.parts import (
    BINDING_MARGIN,
    FEASIBILITY_TOLERANCE,
    Limit,
    LimitCheck,
    Placed,
    State,
    Term,
    changes_at,
)
from opfcore.problems._network_problem import RowAudits
from opfcore.problems.feeder._audit import current_checks, end_currents, voltage_checks
from opfcore.problems.feeder._layout import Layout, Plan
from opfcore.problems.feeder._listing import PlanListing

#: A series of up to this many periods is audited one period at a time.
_SHORT = 100
#: Periods times buses that are worked on at a time.
_SLICE = 100_000
#: The largest power mismatch, p.u., of a period that counts as solved.
_TOLERANCE = 2e-8
#: How many periods that the sweep does not solve are tried with Newton's method at a time.
_RETRIED = 20


class SeriesAudit:
    """Its rows have the same switches and sites."""

    def __init__(
        self,
        layout: Layout,
        plans: PlanListing,
        terms: Mapping[str, Term],
        limits: Sequence[Limit],
        state: Callable[[FlowBatch, Callable[[], Sequence[Placed]]], State],
    ) -> None:
        self._layout, self._plans, self._model = layout, plans, layout.model
        self._terms, self._limits, self._state = terms, limits, state

    def suits(self, rows: Floats) -> bool:
        """Voltage control leaves reactive powers to be found, so it needs the full audit."""
        held = holding_generators(self._model.network, self._model.graph).any()
        held |= any(each.control._holds_voltage() for each in self._layout.devices.devices)
        return len(rows) > _SHORT and not held

    def audit(
        self,
        rows: Floats,
        solve: Callable[[Floats], Complexes],
        audit_fully: Callable[[Floats], RowAudits],
    ) -> RowAudits:
        count, closed = len(rows), self._layout.plan(rows[0]).closed
        network = self._model.with_closed(closed)
        terms = {name: np.full(count, np.nan) for name in self._terms}
        pg = np.full((count, len(network.generators)), np.nan)
        vm_min, vm_max = np.full((2, count), np.nan)
        checks: list[LimitCheck] = []
        size = max(_SLICE // len(network.buses), 1)
        for periods in np.split(np.arange(count), range(size, count, size)):
            voltage, changed = solve(rows[periods]), self._changed(network, rows[periods])
            solved = _balances(network, voltage, changed, self._model.graph.node)
            periods, changed = periods[solved], {k: each[solved] for k, each in changed.items()}
            if not len(periods):
                continue
            flows = FlowBatch(network, voltage[solved], solved[solved], changed)
            state = self._state_of(flows, rows[periods])
            for name, term in self._terms.items():
                terms[name][periods] = term._values(state)
            vm = flows.vm[:, self._model.graph.node != UNFED]
            pg[periods], vm_min[periods], vm_max[periods] = flows.pg, vm.min(1), vm.max(1)
            for row, check in self._checks(state, rows[periods], closed):
                if check.excess_pu > -BINDING_MARGIN:
                    checks.append(replace(check, period=periods.item(row) + 1))

        unsolved = np.flatnonzero(np.isnan(vm_min))
        for periods in np.split(unsolved, range(_RETRIED, len(unsolved), _RETRIED)):
            if not len(periods):
                break
            full = audit_fully(rows[periods])
            pg[periods], vm_min[periods], vm_max[periods] = full.pg, full.vm_min, full.vm_max
            for name, values in full.terms.items():
                terms[name][periods] = values
            checks += (
                replace(c, period=periods.item((c.period or 0) - 1) + 1) for c in full.checks
            )
            if not full.converged.all():  # The plan has failed, whatever the other periods do.
                break

        checks.sort(key=lambda check: check.period or 0)
        worst = max(checks, key=lambda check: check.excess_pu, default=None)
        broken = worst is not None and worst.excess_pu > FEASIBILITY_TOLERANCE
        row = (worst.period or 0) - 1 if worst and broken else int(np.argmin(vm_min))
        shown = audit_fully(rows[row : row + 1]).shown
        converged = ~np.isnan(vm_min)
        return RowAudits(converged, terms, checks, pg, vm_min, vm_max, shown.notes, row, shown)

    def _state_of(self, flows: FlowBatch, rows: Floats) -> State:
        return self._state(flows, lambda: self._layout.devices.placed_by_candidate(rows))

    def _changed(self, network: Network, rows: Floats) -> dict[str, Floats]:
        """The columns that the devices change, as periods x elements. ``vg`` is by bus."""
        own: dict[str, Any] = {**network.buses.columns(), **network.branches.columns()}
        own |= {"vg": set_points(network), "ratio": turns_ratio(network.branches)}
        devices, changed = self._layout.devices, dict[str, Floats]()
        for device, site, _ in devices.placed(rows[0]):
            values = [rows[:, column] for column in device.columns]
            for quantity, row, value in changes_at(devices.network, device.control, site, values):
                if quantity.column not in changed:
                    changed[quantity.column] = np.tile(own[quantity.column], (len(rows), 1))
                column = changed[quantity.column]
                column[:, row] = value if quantity.replaces else column[:, row] + value
        return changed

    def _checks(
        self, state: State, rows: Floats, closed: Bools
    ) -> Iterator[tuple[int, LimitCheck]]:
        """NumPy picks out the periods that come near a limit, and only those are gone through."""
        model, layout, graph = self._model, self._layout, self._model.graph
        limits, fed = model.limits, graph.node > ROOT
        outside = np.maximum(limits.vm_min - state.vm, state.vm - limits.vm_max)[:, fed]
        for row in _near(outside):
            yield from ((row, check) for check in voltage_checks(model, graph, state.vm[row]))
        currents = end_currents(state, graph)
        for row in _near(currents - limits.current[graph.branch]):
            yield from ((row, check) for check in current_checks(model, graph, currents[row]))
        for limit in self._limits:
            for row in _near(limit._excesses(state)):
                changed = {name: each[row : row + 1] for name, each in state._changed.items()}
                one = FlowBatch(state.network, state.voltage[[row]], np.ones(1, bool), changed)
                yield from ((row, c) for c in limit._checks(self._state_of(one, rows[[row]])))

        # A setting that is well within its range gives no check, so such periods are alike.
        margin = np.minimum(rows - layout.lower, layout.upper - rows) / layout.one_pu
        matters = (margin < 2 * BINDING_MARGIN) | (layout.step > 0)
        matters[:, list(layout.devices.listed_sizes())] = True
        found: dict[bytes, list[LimitCheck]] = {}
        for row, (pattern, loss) in enumerate(
            zip(np.where(matters, rows, np.nan), state.loss, strict=True)
        ):
            if (key := pattern.tobytes()) not in found or self._plans.has_units:
                plan = Plan(closed, layout.devices.placed(rows[row]))
                found[key] = list(self._plans.checks(plan, loss))
            yield from ((row, check) for check in found[key])


def _near(excess: Floats) -> list[int]:
    near = (excess > -BINDING_MARGIN).reshape(len(excess), -1).any(axis=1)
    return [int(row) for row in np.flatnonzero(near)]


@np.errstate(all="ignore")
def _balances(
    network: Network, voltage: Complexes, changed: Mapping[str, Floats], node: Ints
) -> Bools:
    """Per period, whether the substations hold their voltages and the other buses balance."""
    buses, generators, lines = network.buses, network.generators, network.branches
    topology, vm = network._derived(find_topology), abs(voltage)
    own = {**buses.columns(), **lines.columns(), "vg": set_points(network)}
    given: dict[str, Any] = {**own, "ratio": turns_ratio(lines), **changed}

    def power(columns: Mapping[str, Any], active: str, reactive: str) -> Any:
        return columns[active] + 1j * columns[reactive]

    load = power(given, "pd", "qd")
    more = load - power(own, "pd", "qd") + power(own, "p_injected", "q_injected")
    share = buses.constant_current * (vm - 1) + buses.constant_impedance * (vm**2 - 1)
    drawn = topology.demand + more - power(given, "p_injected", "q_injected") + load * share
    drawn += np.conj(power(given, "gs", "bs")) * vm**2
    output = (generators.pg + 1j * generators.qg) * topology.live_generator
    np.subtract.at(drawn.T, topology.generator_row, output[:, None])
    drawn /= network.base_mva

    closed = topology.live_branch
    near, far = topology.from_row[closed], topology.to_row[closed]
    series = 1 / power(given, "r", "x")[..., closed]
    shunt = (lines.g + 1j * lines.b)[closed] / 2
    inner = (
        voltage[:, near] / (given["ratio"] * np.exp(1j * np.radians(given["shift"])))[..., closed]
    )
    rounding = np.zeros(len(buses))
    for rows, here, there in ((near, inner, voltage[:, far]), (far, voltage[:, far], inner)):
        np.add.at(drawn.T, rows, (here * np.conj(series * (here - there) + shunt * here)).T)
        np.add.at(rounding, rows, 1e-14 * abs(np.atleast_2d(series)).max(axis=0))
    error = np.where(node == ROOT, abs(vm - given["vg"]), abs(drawn) - rounding)
    balanced: Bools = (error[:, node != UNFED] <= _TOLERANCE).all(axis=1)
    return balanced
