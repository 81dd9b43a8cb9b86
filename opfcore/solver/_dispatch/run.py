"""Run the dynamic programme within a search, which keeps the history and the reasons to stop."""

import math
from dataclasses import replace

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import Algorithm, Population, Search
from opfcore.problems import Audit
from opfcore.problems.dispatch import EconomicDispatch, Fleet
from opfcore.solver._answer import Answer, distinct_optima, in_words
from opfcore.solver._dispatch.programme import best_balanced
from opfcore.solver._dispatch.search import passes, refined

# The step, in MW, over which a slope is taken. A unit nearer than this to a corner has none.
_SLOPE_STEP = 1e-3


def solve_dispatch(problem: EconomicDispatch, search: Search, fallback: Algorithm) -> Answer:
    """If the programme finds no feasible dispatch, ``fallback`` looks for the least violating."""
    fleet, optima, stages = problem._fleet(), [], []
    with search:
        search.evaluate(np.vstack([search.starts, problem.nominal]))
        start = np.array(problem.decode(search.best.x[0])["pg"])
        for found in passes(fleet, start, search.rng, search.record.may_iterate):
            optima.append(_enter(problem, search, found.mw))
        stages.append(_end_stage(search, "dynamic programming"))
        if search.best.violation[0] and search.remaining:
            search.run(fallback, evaluations=5000, start=search.best)
            stages.append(_end_stage(search, fallback.name))
    return _answer(problem, fleet, search, stages, optima)


def refine_dispatch(problem: EconomicDispatch, search: Search, stage: str) -> Answer:
    """Refine the best point of a search that has ended."""
    fleet, optima, stages = problem._fleet(), [], [stage]
    search.record.end_stage(stage)
    with search.record.overtime(), search:
        start = best_balanced(fleet, np.array([problem.decode(search.best.x[0])["pg"]]))
        if start.cost < math.inf:
            found = refined(fleet, start, search.rng, search.record.may_iterate)
            optima.append(_enter(problem, search, found.mw))
            stages.append(_end_stage(search, "dynamic programming round its answer"))
    return _answer(problem, fleet, search, stages, optima)


def _enter(problem: EconomicDispatch, search: Search, mw: Floats) -> Audit:
    scores = problem.evaluate(mw[None])
    scored = Population(mw[None], scores.objective, scores.violation, scores.by_constraint)
    search.record.add(scored, 1, scores.terms)
    return problem.audit(problem.decode(mw))


def _end_stage(search: Search, name: str) -> str:
    search.record.end_stage(name)
    return f"{name}: {in_words(search.best.violation.item(0), search.best.objective.item(0))}"


def _answer(
    problem: EconomicDispatch, fleet: Fleet, search: Search, stages: list[str], optima: list[Audit]
) -> Answer:
    audit = problem.audit(problem.decode(search.best.x[0]))
    if search.stop_reason not in (None, "budget"):
        optima = optima[:-1]  # Its refinement may have been cut short.
    elif optima and audit.feasible and not problem.objective.get("valve_point"):
        price = _marginal_cost(fleet, np.array(audit.controls["pg"]))
        if price is not None:
            price -= problem.objective.get("loss", 0)
            audit = replace(audit, details={"marginal_cost": price})
    return Answer(audit, tuple(stages), optima=distinct_optima(a for a in optima if a.feasible))


def _marginal_cost(fleet: Fleet, mw: Floats) -> float | None:
    """What one more MW of demand adds, by the units that stand at no corner of their curves."""
    prices = []
    for unit, output, share in zip(
        fleet.units, mw, fleet.losses.efficiencies(mw[None])[0], strict=True
    ):
        if np.abs(unit.corners() - output).min() > _SLOPE_STEP:
            below, above = unit.cost(output + np.array([-_SLOPE_STEP, _SLOPE_STEP]))
            prices.append((above - below) / (2 * _SLOPE_STEP) / share)
    return float(np.median(prices)) if prices else None
