"""Audit one set of controls: write them into the network, solve it afresh, check every limit."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.typing import Complexes, Floats
from opfcore.flow import (
    COLLAPSE_VIOLATION,
    Flow,
    l_index_at,
    lack_of_capacity,
    lack_of_rating,
    operating_flow,
    solve_from,
    suspect_units,
)
from opfcore.network import Network, find_topology
from opfcore.problems._audit import BINDING_MARGIN, FEASIBILITY_TOLERANCE, Audit, LimitCheck
from opfcore.problems.opf import _limit_checks as checks
from opfcore.problems.opf._custom import term_values
from opfcore.problems.opf._statement import of_kind
from opfcore.problems.opf.terms import Custom

if TYPE_CHECKING:
    from opfcore.problems.opf._problem import OptimalPowerFlow


def audit_controls(
    problem: "OptimalPowerFlow", controls: Mapping[str, Any], start: Complexes | None
) -> Audit:
    layout = problem._layout
    candidate = layout.encode(controls)
    notes = list(_overruled_set_points(layout.network, controls))
    found = list(checks.device_checks(layout, candidate))
    flow, switched = _solve(problem, candidate, start)
    if not flow.converged:
        found += checks.setting_checks(layout, candidate)
        return Audit(
            controls=layout.decode(candidate),
            converged=False,
            objective=math.inf,
            terms={},
            violations=_broken(found),
            notes=(*notes, *flow.notes),
        )

    solved = flow.solved_network()
    terms = _terms(problem, flow)
    found += checks.state_checks(flow, None, None)
    found += checks.stated_checks(flow, problem.limits)
    found += _outage_checks(problem, solved)
    found += _undefined_terms(problem.objective, terms)
    terms = {name: value for name, value in terms.items() if math.isfinite(value)}
    weighted = [
        weight * terms.get(name, math.inf) for name, weight in problem.objective.items() if weight
    ]
    violations = _broken(found)
    notes += flow.notes
    if violations:
        notes += [*suspect_units(solved), *lack_of_capacity(solved), *lack_of_rating(solved)]
    reported = layout.decode(candidate)
    reported.update(pg=flow.pg.tolist(), vg=solved.generators.vg.tolist())
    return Audit(
        controls=reported,
        converged=True,
        objective=sum(weighted, 0.0),
        terms=terms,
        violations=violations,
        binding=tuple(c for c in found if -BINDING_MARGIN < c.excess_pu <= FEASIBILITY_TOLERANCE),
        network=solved,
        details={"switched_buses": list(switched)} if problem.switch_pv_to_pq else {},
        notes=tuple(dict.fromkeys([*notes, *_switch_note(switched), *solved.unmodelled])),
    )


def _solve(
    problem: "OptimalPowerFlow", candidate: Floats, start: Complexes | None
) -> tuple[Flow, tuple[int, ...]]:
    """The load flow, and the buses that switched. Those are then set to the voltage they hold."""
    network = problem._layout.apply(candidate)
    switching = problem.switch_pv_to_pq
    flow = (
        operating_flow(network, switching)
        if start is None
        else solve_from(network, start, switching)
    )
    if start is None and (not flow.converged or flow.notes):
        # A search's load flows begin at the nominal point's, so its answer may need that start.
        nominal = operating_flow(problem._layout.apply(problem.nominal))
        if nominal.converged:
            again = solve_from(network, nominal.voltage, switching)
            flow = again if again.converged else flow
    if not flow.switched_buses:
        return flow, ()
    return solve_from(flow.solved_network(), None, False), flow.switched_buses


def _terms(problem: "OptimalPowerFlow", flow: Flow) -> dict[str, float]:
    network = flow.network
    topology = network._derived(find_topology)
    terms = {name: curves.total_at(flow.pg) for name, curves in problem._term_totals.items()}
    terms["loss"] = flow.loss
    loads = topology.live_bus & ~topology.generating & ~network.buses.auxiliary
    terms["voltage_deviation"] = float(np.abs(flow.vm[loads] - 1).sum())
    terms["l_index"] = l_index_at(network, flow.voltage)
    for term in of_kind(problem.terms, Custom):
        terms[term.name] = float(term_values(term, flow._batch)[0])
    return terms


def _outage_checks(problem: "OptimalPowerFlow", solved: Network) -> Iterator[LimitCheck]:
    for branch in problem.outages:
        flow = solve_from(solved.with_outage(branch), None, problem.switch_pv_to_pq)
        if flow.converged:
            yield from checks.state_checks(flow, problem._outage_rules, branch)
        else:
            yield LimitCheck(
                kind="voltage",
                element="every bus (no load flow solution)",
                value=0.0,
                limit=float(max(solved.buses.vm_min.min(), 0)),
                unit="p.u.",
                excess_pu=COLLAPSE_VIOLATION,
                outage=branch,
            )


def _undefined_terms(weights: Mapping[str, float], terms: dict[str, float]) -> Iterator[LimitCheck]:
    for name, weight in weights.items():
        if weight and not math.isfinite(terms[name]):
            yield LimitCheck(
                kind="objective",
                element=f"the term {name} (not a finite number)",
                value=math.inf,
                limit=0.0,
                unit="",
                excess_pu=math.inf,
            )


def _broken(found: Iterable[LimitCheck]) -> tuple[LimitCheck, ...]:
    broken = (check for check in found if check.excess_pu > FEASIBILITY_TOLERANCE)
    return tuple(sorted(broken, key=lambda check: -check.excess_pu))


def _switch_note(switched: tuple[int, ...]) -> Iterator[str]:
    if switched:
        yield (
            f"Switched from PV to PQ at a reactive limit: bus {listed(switched, most=50)}. The set "
            "points given are the voltages held."
        )


def _overruled_set_points(network: Network, controls: Mapping[str, Any]) -> Iterator[str]:
    live = network._derived(find_topology).live_generator
    seen: dict[int, set[float]] = {}
    for row in np.flatnonzero(live).tolist():
        if controls["vg"][row] is not None:
            seen.setdefault(int(network.generators.bus[row]), set()).add(controls["vg"][row])
    if unequal := [bus for bus, values in seen.items() if max(values) - min(values) > 1e-9]:
        yield f"The generators on bus {listed(unequal)} differ in vg. The last one's is used."
