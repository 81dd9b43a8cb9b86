"""Find the outages that break limits, and name those that conflict."""

from collections.abc import Callable, Iterable

import numpy as np

from opfcore.flow import COLLAPSE_VIOLATION, Action, BatchScorer, Wires
from opfcore.nlp._model import Solution
from opfcore.parts import LimitCheck

# The outages, and the limits in each, that a conflict names.
_NAMED_OUTAGES, _NAMED_LIMITS = 5, 2


def screen_outages(solution: Solution, threads: int | None) -> dict[int, float]:
    """By branch number and worst first, the violation in p.u. of each outage that has one.

    The load flows of all outages are solved as one batch, from the solution's voltages.
    """
    problem, layout = solution.model.problem, solution.model.problem._layout
    rules = problem._outage_rules
    assert rules is not None
    network = layout.apply(*layout.read(layout.decode(solution.candidate)))
    buses = network.buses.replace(
        vm=solution.vm,
        va=np.degrees(solution.va),
        vm_min=network.buses.vm_min - rules.voltage_margin,
        vm_max=network.buses.vm_max + rules.voltage_margin,
    )
    rated = network.branches.replace(rate_a=np.where(rules.ratings < np.inf, rules.ratings, 0))
    # A row's only input is the number of the branch that is out.
    branches = np.array(rules.branches)
    scorer = BatchScorer(
        network.replace(buses=buses, branches=rated),
        [Wires(Action.STATUS, 0, branches - 1, scale=0, offset=-1, site_column=0, option=branches)],
        n_columns=1,
        nominal=[0],
        lower=[],
        upper=[],
        unit=[],
        column_kind=[],
        output_column=np.full(len(network.generators), -1),
        terms=[],
        switch_pv_to_pq=problem.switch_pv_to_pq,
    )
    scores = scorer.score((branches[:, None].astype(np.float64),), threads)
    violations = np.minimum(scores.violation, COLLAPSE_VIOLATION)
    worst = np.argsort(-violations, kind="stable")[: np.count_nonzero(violations)]
    return dict(zip(branches[worst].tolist(), violations[worst].tolist(), strict=True))


def describe_conflict(violations: Iterable[LimitCheck], label: Callable[[int], str]) -> str:
    """The outages and limits that the least violating point breaks most. ``label`` takes a row."""
    by_outage: dict[int | None, list[LimitCheck]] = {}
    for check in sorted(violations, key=lambda check: -check.excess_pu):
        by_outage.setdefault(check.outage, []).append(check)
    parts = [
        ("intact: " if outage is None else f"without {label(outage - 1)}: ")
        + " and ".join(f"{one.kind} at {one.element}" for one in checks[:_NAMED_LIMITS])
        for outage, checks in list(by_outage.items())[:_NAMED_OUTAGES]
    ]
    if len(by_outage) > len(parts):
        parts.append(f"{len(by_outage) - len(parts)} more outages")
    return "; ".join(parts)
