"""Starts for the local solver, in the whole space of controls, voltages and angles."""

from functools import cached_property

import numpy as np

from opfcore._support.typing import Floats
from opfcore.nlp import Point, SmoothModel

# The widest angle across a branch in a random start, in radians. Small angles lead to the optima
# that differ in voltages and reactive power, and large ones to other load flow solutions.
_WIDEST_ANGLE = 0.02, 2.5


class Starts:
    def __init__(self, model: SmoothModel, rng: np.random.Generator) -> None:
        self._problem, self._grid, self._rng = model.problem, model.grid, rng
        self._flat = model.flat_start()

    def random(self) -> Point:
        """Uniform controls and voltages, and the angles of a DC load flow of random injections."""
        rng, grid, flat = self._rng, self._grid, self._flat
        candidate = rng.uniform(self._problem.lower, self._problem.upper)
        lowest, highest = np.clip(grid.vm_range, flat.vm - 0.3, flat.vm + 0.3)
        vm = lowest + (highest - lowest) * rng.random(len(lowest))
        angles = (self._reactances * rng.normal(size=len(vm))).sum(axis=1)
        topology = grid.topology
        across = (angles[topology.from_row] - angles[topology.to_row])[grid.closed]
        widest = np.exp(rng.uniform(*np.log(_WIDEST_ANGLE)))
        angles *= widest / (np.abs(across).max(initial=0) or 1)
        return Point(candidate, vm, flat.va + angles, flat.pg)

    def of_the_case(self) -> Point:
        """The state in the case's tables, which often is a solution that someone found."""
        network = self._problem.network
        buses, pg = network.buses, network.generators.pg / network.base_mva
        return Point(self._problem.nominal, buses.vm, np.radians(buses.va), pg)

    def at(self, vm: Floats, va: Floats, pg: Floats, like: Floats | None = None) -> Point:
        """A state in p.u. and radians. Other controls are those of the candidate ``like``."""
        problem, topology = self._problem, self._grid.topology
        controls = problem.decode(self._flat.candidate if like is None else like)
        controls.update(pg=pg * problem.network.base_mva, vg=vm[topology.generator_row])
        return Point(problem.encode(controls), vm, va, pg)

    @cached_property
    def _reactances(self) -> Floats:
        """The angles that an injection at each bus causes, with the slack buses held."""
        grid, topology = self._grid, self._grid.topology
        near, far = topology.from_row[grid.closed], topology.to_row[grid.closed]
        weights = np.abs(grid.series[grid.closed])
        matrix = np.zeros((len(topology.live_bus),) * 2)
        np.add.at(matrix, (near, far), -weights)
        matrix += matrix.T
        matrix -= np.diag(matrix.sum(axis=1))
        free = np.ix_(*[topology.live_bus & ~topology.reference] * 2)
        inverse = np.zeros_like(matrix)
        inverse[free] = np.linalg.inv(matrix[free])
        # Single precision hides the last digits, which depend on the threads of the BLAS.
        return inverse.astype(np.float32).astype(np.float64)
