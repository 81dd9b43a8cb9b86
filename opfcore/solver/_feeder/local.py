"""Improving plans by local moves: branch exchange, and moving and resizing a device."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from opfcore._core.moves import Moves
from opfcore._support.typing import Floats, Ints
from opfcore.algorithms import C2oDE, Search
from opfcore.constraints import FeasibilityRule, Population
from opfcore.problems.feeder import FeederProblem
from opfcore.solver._feeder.devices import DeviceTables
from opfcore.solver._feeder.ranking import (
    best_of_each,
    key_of,
    no_worse,
    penalised,
    ranked,
)
from opfcore.solver._feeder.sizing import refine_sizes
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
        move_devices = free.stop > layout.loops
        devices = DeviceTables(problem)
        self.variables: int = free.stop - free.start
        self.moves = _moves(problem, devices, free.start < layout.loops, move_devices)
        self._rng, self._picks = rng, layout.picks
        ranges, records = devices.ranges, devices.records
        smooth = (
            (ranges["lower"] < ranges["upper"]) & (ranges["step"] == 0) & (ranges["sizes"] == 0)
        )
        self._tunable = np.flatnonzero(smooth & move_devices)
        # The size columns of the devices that inject power, by kind.
        injects = (records["p"] != 0) | (records["q"] != 0)
        kinds = (injects & (records["kind"] == kind) for kind in range(len(devices.kinds)))
        self._outputs = [records["size_column"][kind] for kind in kinds if kind.any()]
        chosen = records[records["site_column"] >= 0]
        self._site_columns, self._first_sites = chosen["site_column"], chosen["first_site"]
        self._link_keys = rng.integers(2**40, size=len(problem._model.graph.branch))
        self._site_keys = rng.integers(2**40, size=len(devices.site_node))

    def identities(self, plans: Floats) -> Ints:
        """A number for each plan's open links and sites, whatever their order and the sizes."""
        links = self._link_keys[plans[:, self._picks].astype(np.intp)]
        sites = self._site_keys[self._first_sites + plans[:, self._site_columns].astype(np.intp)]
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
        """The best plan that the best few climb to, with its devices' sizes tuned."""
        plans = members[ranked(members)[:_FINALISTS]]
        rounds = 2 * self.variables
        batch = min(2 * _NEIGHBOURS * _FINALISTS, search.remaining // (2 * rounds))
        plans = self.climb(search, plans, rounds, width=max(2, batch // len(plans)))
        plans = plans[ranked(plans)]
        best = plans[0]
        if not len(self._tunable):
            return best
        for row in np.sort(np.unique(self.identities(plans.x), return_index=True)[1]).tolist():
            typical = self._typical(search, plans.x[row])
            best = min(best, refine_sizes(search, plans[row], self._tunable, typical), key=key_of)
        return min(best, self._tuned(search, best.x[0]), key=key_of) if search.remaining else best

    def _tuned(self, search: Search, plan: Floats) -> Population:
        """Differential evolution needs no derivatives, so it also suits a term with kinks."""
        sizes, centre = Part(search.problem, plan, self._tunable), plan[self._tunable]
        noise = self._rng.standard_normal((_TUNER.population_size, len(centre)))
        noise[0] = 0
        start = centre + _TUNING_SPREAD * self._typical(search, plan) * noise
        with Stage(search, sizes, start=start) as stage:
            stage.run(_TUNER, evaluations=_TUNING_PER_VARIABLE * len(centre))
        return replace(stage.best, x=sizes.to_whole(stage.best.x))

    def _typical(self, search: Search, plan: Floats) -> Floats:
        """For each continuous variable, the mean output of its kind of device, or its range."""
        typical = search.problem.upper - search.problem.lower
        for columns in self._outputs:
            typical[columns] = max(abs(plan[columns]).mean(), 0.01 * typical[columns].max())
        return typical[self._tunable]


def _moves(
    problem: FeederProblem, devices: DeviceTables, move_switches: bool, move_devices: bool
) -> Moves:
    tables = problem._evaluator.flow.tables
    demands = tables.demands
    load = np.column_stack([demands["p"] + demands["shunt_p"], demands["q"] + demands["shunt_q"]])
    return Moves(
        walk=tables.walk,
        loops=problem._layout.loops,
        switched=problem._model.graph.switched.astype(np.uint8),
        resistance=np.maximum(tables.links["r"], 1e-12),
        load=load * problem.network.base_mva,
        devices=devices,
        move_switches=move_switches,
        move_devices=move_devices,
    )
