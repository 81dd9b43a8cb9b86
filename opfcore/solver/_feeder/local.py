"""Improving plans by local moves: branch exchange, and moving and resizing a unit."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from opfcore._core.moves import Moves
from opfcore._support.typing import Floats, Ints
from opfcore.algorithms import C2oDE, Search
from opfcore.constraints import FeasibilityRule, Population
from opfcore.problems.feeder import FeederProblem
from opfcore.solver._feeder.ranking import best_of_each, key_of, no_worse, penalised, ranked
from opfcore.solver._feeder.stage import Stage
from opfcore.solver._feeder.views import Part

#: How many neighbours of a plan are scored at a time.
_NEIGHBOURS = 8
#: The weight of broken limits at the start and the end of a scramble. See ``penalised``.
_SCRAMBLE_WEIGHTS = 5, 500
_FINALISTS = 8
_TUNER = C2oDE(population_size=24, constraints=FeasibilityRule(), restart_below=0)
_TUNING_PER_VARIABLE = 600
#: How far round a plan the tuning starts, as a share of each variable's typical size.
_TUNING_SPREAD = 0.02


class LocalSearch:
    """The moves that change a problem's ``free`` variables. It works on a search of ``Plans``."""

    def __init__(self, problem: FeederProblem, free: slice, rng: Generator) -> None:
        layout = problem._layout
        move_units = free.stop > layout.loops
        self.variables: int = free.stop - free.start
        self.moves = _moves(problem, switches=free.start < layout.loops, units=move_units)
        self._rng, self._layout = rng, layout
        self._outputs = slice(layout.sizes.start, layout.ratios.stop)
        self._tunable = move_units * int((problem.lower < problem.upper)[self._outputs].sum())
        self._link_keys = rng.integers(2**40, size=len(problem._model.graph.branch))
        self._site_keys = rng.integers(2**40, size=len(problem._model.units.site_node))

    def identities(self, plans: Floats) -> Ints:
        """A number for each plan's open links and sites, whatever their order and the sizes."""
        links = self._link_keys[plans[:, self._layout.picks].astype(np.intp)]
        sites = self._site_keys[plans[:, self._layout.sites].astype(np.intp)]
        total: Ints = links.sum(axis=1) + sites.sum(axis=1)
        return total

    def climb(
        self, search: Search, plans: Population, rounds: int, width: int = _NEIGHBOURS
    ) -> Population:
        """In each round, every plan gives way to the best of some neighbours, unless worse."""
        for _ in range(rounds):
            if not search.next_generation():
                break
            tried = search.evaluate(self.moves.neighbours(self._rng, plans.x, width))
            best = tried[best_of_each(len(plans), tried.violation, tried.objective)]
            plans = plans.replaced(no_worse(best, plans), best)
        return plans

    def scramble(self, search: Search, plans: Population) -> Population:
        """Climb with the limits as a penalty that grows, which lets a plan cut across them."""
        for weight in np.geomspace(*_SCRAMBLE_WEIGHTS, self.variables).tolist():
            if not search.next_generation():
                break
            tried = search.evaluate(self.moves.neighbours(self._rng, plans.x, _NEIGHBOURS))
            merit = penalised(search, tried, weight)
            rows = best_of_each(len(plans), merit)
            plans = plans.replaced(merit[rows] <= penalised(search, plans, weight), tried[rows])
        return plans

    def finish(self, search: Search, members: Population) -> Population:
        """The best plan that the best few climb to, with its units' outputs tuned."""
        plans = members[ranked(members)[:_FINALISTS]]
        rounds = 2 * self.variables
        batch = min(2 * _NEIGHBOURS * _FINALISTS, search.remaining // (2 * rounds))
        plans = self.climb(search, plans, rounds, width=max(2, batch // len(plans)))
        best = plans[ranked(plans)[0]]
        if self._tunable and search.remaining:
            return min(best, self._tuned(search, best.x[0]), key=key_of)
        return best

    def _tuned(self, search: Search, plan: Floats) -> Population:
        """Differential evolution follows a binding limit, along which single moves only creep."""
        outputs, centre = Part(search.problem, plan, self._outputs), plan[self._outputs]
        sizes = plan[self._layout.sizes]
        typical = np.ones_like(centre)
        typical[: len(sizes)] = sizes.mean()
        noise = self._rng.standard_normal((_TUNER.population_size, len(centre)))
        noise[0] = 0
        with Stage(search, outputs, start=centre + _TUNING_SPREAD * typical * noise) as stage:
            stage.run(_TUNER, evaluations=_TUNING_PER_VARIABLE * self._tunable)
        return replace(stage.best, x=outputs.to_whole(stage.best.x))


def _moves(problem: FeederProblem, *, switches: bool, units: bool) -> Moves:
    graph, dg, tables = problem._model.graph, problem._model.units, problem._evaluator.flow.tables
    arcs = tables.arcs
    load = np.zeros((graph.nodes, 2))
    for column, axis in enumerate("pq"):
        drawn = arcs[f"power_{axis}"] + arcs[f"current_{axis}"] + arcs[f"admittance_{axis}"]
        load[graph.head, column] = drawn * problem.network.base_mva
    site_of = np.full(graph.nodes, -1, dtype=np.int32)
    site_of[dg.site_node] = range(len(dg.site_node))
    return Moves(
        walk=tables.walk,
        loops=problem._layout.loops,
        switched=graph.switched.astype(np.uint8),
        resistance=np.maximum(arcs["r"][::2], 1e-12),
        load=load,
        units=dg.count,
        site_node=dg.site_node,
        site_of=site_of,
        mw=dg.mw,
        ratio=dg.ratio,
        cap=dg.cap,
        move_switches=switches,
        move_units=units,
    )
