"""Improving plans by local moves: branch exchange, and moving and resizing a unit."""

import numpy as np
from numpy.random import Generator

from opfcore._core.moves import Moves
from opfcore._typing import Bools, Floats, Ints
from opfcore.algorithms import C2oDE, Search
from opfcore.constraints import FeasibilityRule
from opfcore.constraints._population import Population
from opfcore.problems.feeder import FeederProblem
from opfcore.solver._feeder.stage import Stage
from opfcore.solver._feeder.views import Part

#: How many neighbours of a plan are scored at a time.
_NEIGHBOURS = 8
_FINALISTS = 8
_TUNER = C2oDE(population_size=24, constraints=FeasibilityRule(), restart_below=0)
#: How far round the best plan the tuning starts, as a share of each variable's typical size.
_TUNING_SPREAD = 0.02


class LocalSearch:
    """The moves that change a problem's ``free`` variables. It works on a search of ``Plans``."""

    def __init__(self, problem: FeederProblem, free: slice, rng: Generator) -> None:
        layout = problem._layout
        self.variables = free.stop - free.start
        self._rng, self._layout = rng, layout
        self._move_units = free.stop > layout.loops
        self.moves = _moves(problem, switches=free.start < layout.loops, units=self._move_units)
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
        """In each round, every plan gives way to the best of some neighbours if that is no worse."""
        for _ in range(rounds):
            if not search.next_generation():
                break
            tried = search.evaluate(self.moves.neighbours(self._rng, plans.x, width))
            best = tried[best_of_each(len(plans), tried.violation, tried.objective)]
            plans = plans.replaced(no_worse(best, plans), best)
        return plans

    def finish(self, search: Search, members: Population) -> None:
        """Spend what is left on the best few plans, and then on the sizes of the best one."""
        plans = members[ranked(members)[:_FINALISTS]]
        tunable = (
            self._move_units and (search.lower < search.upper)[self._layout.sizes.start :].any()
        )
        until = 1 - 0.4 * (1 - search.progress) if tunable else 1
        while search.remaining and search.progress <= until:
            plans = self.climb(search, plans, 1, width=2 * _NEIGHBOURS)
        if search.remaining:
            self._tune(search)

    def _tune(self, search: Search) -> None:
        """Differential evolution follows a binding limit, along which single moves only creep."""
        best, sizes = search.best.x[0], self._layout.sizes
        outputs = Part(search.problem, best, slice(sizes.start, len(best)))
        centre = best[sizes.start :]
        typical = np.ones_like(centre)
        typical[: sizes.stop - sizes.start] = best[sizes].mean()
        noise = self._rng.standard_normal((_TUNER.population_size, len(centre)))
        noise[0] = 0
        with Stage(search, outputs, start=centre + _TUNING_SPREAD * typical * noise) as stage:
            stage.run(_TUNER)


def ranked(plans: Population) -> Ints:
    """The rows from best to worst, by the feasibility rule."""
    return np.lexsort((plans.objective, plans.violation))


def no_worse(new: Population, old: Population) -> Bools:
    alike = new.violation == old.violation
    return np.where(alike, new.objective <= old.objective, new.violation < old.violation)


def best_of_each(groups: int, *keys: Floats) -> Ints:
    """The row with the least keys in each of some equal runs of rows. The first key counts most."""
    order = np.lexsort([key.reshape(groups, -1) for key in reversed(keys)])
    return order[:, 0] + order.shape[1] * np.arange(groups)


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
