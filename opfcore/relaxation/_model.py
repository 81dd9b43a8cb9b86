"""The convex relaxation of an optimal power flow, in branch-flow form.

Each bus has w = v^2. A branch has the voltage U behind its transformer, with u = abs(U)^2, the
power s = U conj(I) that enters its series impedance z, and i = abs(I)^2. The load flow says

    w_to = u - 2 Re(conj(z) s) + abs(z)^2 i        abs(s)^2 = u i

and that the angles add up round every loop. The cone relaxation drops the loops and makes the
second equation an inequality. The product U conj(V_to) = u - conj(z) s is linear. It carries the
angle limits, ties parallel branches together, and enters the semidefinite blocks, which bring
back most of what the loops say.

Every limit is widened by the tolerance within which a point still counts as feasible.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from opfcore._support.typing import Complexes, Floats
from opfcore.flow import TOLERANCE, Action
from opfcore.nlp import read_grid
from opfcore.problems import FEASIBILITY_TOLERANCE
from opfcore.relaxation._affine import Affine
from opfcore.relaxation._chordal import add_cliques, find_cliques
from opfcore.relaxation._costs import add_costs
from opfcore.relaxation._devices import require_convex_devices, supplied
from opfcore.relaxation._program import NO_LIMIT, ConeProgram, columns

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow

_WIDER = np.array([[-FEASIBILITY_TOLERANCE], [FEASIBILITY_TOLERANCE]])


class Relaxation:
    """The cone relaxation, until :meth:`tighten`. Arrays of branches hold the closed ones only."""

    def __init__(self, problem: "OptimalPowerFlow") -> None:
        self.program = program = ConeProgram()
        self.grid = grid = read_grid(problem, FEASIBILITY_TOLERANCE)
        require_convex_devices(problem, grid.ranges)
        topology, closed = grid.topology, grid.closed
        self._near, self._far = topology.from_row[closed], topology.to_row[closed]
        self._vm_range = np.where(topology.live_bus, np.maximum(grid.vm_range + _WIDER, 0), 1)
        self.w = program.variables(*self._vm_range**2)
        self._add_transformers()
        self._add_branches()
        self._balance(supplied(program, problem, self.w))
        self._limit_flows()
        self._limit_angles()
        self._tie_parallel_branches()
        self._add_objective(problem)

    def cliques(self) -> list[list[int]]:
        return find_cliques(len(self._node_squares), *self._edges)

    def tighten(self, cliques: list[list[int]]) -> None:
        """Make it the semidefinite relaxation."""
        add_cliques(self.program, cliques, self._node_squares, self._edges, self._edge_products)

    def state_at(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The magnitudes, angles and outputs of a solution, in p.u. and radians.

        Its angles across branches need not add up round a loop, so they are fitted.
        """
        topology, buses = self.grid.topology, len(self.w)
        nodes = sparse.eye_array(len(self._node_squares), format="csr")
        across = nodes[self._edges[0]] - nodes[self._edges[1]]
        held = nodes[np.flatnonzero(topology.reference | ~topology.live_bus)]
        angles = np.angle(self._edge_products.at(x))
        given = np.radians(self.grid.network.buses.va)[held.indices]
        fit = sparse.vstack([across, held])
        va = np.atleast_1d(spsolve((fit.T @ fit).tocsc(), fit.T @ np.append(angles, given)))
        return np.sqrt(np.abs(self.w.at(x))), va[:buses], self.pg.at(x).real

    def _add_transformers(self) -> None:
        """Where a ratio or a shift can move, U = V_from / (ratio exp(j shift)) is a node."""
        program, grid = self.program, self.grid
        ratios, shifts = grid.ranges[Action.RATIO], grid.ranges[Action.SHIFT]
        ratios, self._shifts = ratios[:, grid.closed], shifts[:, grid.closed]
        least, most = 1 / ratios[::-1]
        w = self.w[self._near]
        self._u = program.multiples(w, least**2, most**2)
        middle, half = self._shifts.mean(axis=0), np.diff(self._shifts, axis=0)[0] / 2
        self._regulated = moves = np.flatnonzero((least < most) | (half > 0))
        self._turns = ratios[0] * np.exp(1j * middle)
        self._turns[moves] = 1

        # abs(V_from) abs(U) = w / ratio lies under sqrt(w u) and above the chord of that root.
        w, u, least, most = w[moves], self._u[moves], least[moves], most[moves]
        size = program.multiples(w, least, most)
        tapped = least < most
        program.between(((least + most) * size - least * most * w - u)[tapped], 0, np.inf)
        program.norm_at_most((w + u)[tapped], 2 * size[tapped], (w - u)[tapped])
        # V_from conj(U) lies between an arc of that radius and the arc's chord.
        half = np.minimum(half[moves], np.pi)
        sine = np.sin(np.minimum(half, np.pi / 2))
        along = program.multiples(size, np.cos(half), np.ones(len(moves)))
        across = program.multiples(size, -sine, sine)
        program.norm_at_most(size[half > 0], along[half > 0], across[half > 0])
        self._transformer_products = (along + 1j * across) * np.exp(1j * middle[moves])

    def _add_branches(self) -> None:
        program, grid, u = self.program, self.grid, self._u
        r, x = (grid.ranges[each][:, grid.closed] for each in (Action.RESISTANCE, Action.REACTANCE))
        z, spread = (r + 1j * x).mean(axis=0), np.diff(r + 1j * x, axis=0)[0] / 2
        least_z, self._largest_z = np.hypot(np.clip(0, *r), np.clip(0, *x)), abs(z) + abs(spread)
        shunt, w_to = grid.end_shunt[grid.closed], self.w[self._far]
        self._rating = grid.rating[grid.closed] + FEASIBILITY_TOLERANCE
        most_u, (least_v, most_v) = program.range_of(u)[1], self._vm_range[:, self._far]
        self._by_current = grid.network.branches.current_limited[grid.closed]
        with np.errstate(divide="ignore", invalid="ignore"):
            by_rating = self._rating / np.minimum(least_v, 1) + np.abs(shunt) * most_v
            most_current = np.fmin((np.sqrt(most_u) + most_v) / least_z, by_rating)
        s, i = program.product(u, most_current**2)
        # With the drop D across the impedance: U conj(D), D conj(I) and abs(D)^2.
        along, lost, square = z.conj() * s, z * i, np.abs(z) ** 2 * i
        if spread.any():
            more_along, more_lost, more_square = self._extra_drop(s, i, spread)
            along, lost = along + more_along, lost + more_lost
            square += 2 * (z.conj() * more_lost).real + more_square
        program.between(w_to - u + 2 * along.real - square, 0, 0)
        self._s_from = s + shunt.conj() * u
        self._s_to = lost - s + shunt.conj() * w_to
        self._products = u - along

    def _extra_drop(self, s: Affine, i: Affine, spread: Complexes) -> list[Affine]:
        """U conj(E), E conj(I) and abs(E)^2, where E is I times an impedance within +-``spread``.

        The products of U, I and E form a semidefinite matrix. E is scaled to the size of I.
        """
        program, moves = self.program, np.flatnonzero(spread)
        size, corner = np.abs(spread[moves]), spread[moves] / np.abs(spread[moves])
        u, s, i = self._u[moves], s[moves], i[moves]
        along, square = program.product(u, program.range_of(i)[1])
        real, imag = (program.multiples(i, -part, part) for part in (corner.real, corner.imag))
        lost = real + 1j * imag
        program.between(i - square, 0, np.inf)
        entries = [u, s, along, s.conj(), i, lost.conj(), along.conj(), lost, square]
        by_branch = np.arange(9 * len(moves)).reshape(9, -1).T.ravel()
        program.semidefinite(Affine.joined(entries)[by_branch], 3)
        scaled = size * along, size * lost, size**2 * square
        return [each.summed_into(moves, len(spread)) for each in scaled]

    def _balance(self, by_devices: Affine) -> None:
        program, grid, topology = self.program, self.grid, self.grid.topology
        buses, live = len(self.w), topology.live_bus
        drawn = grid.bus_shunt.conj() * self.w + self._demand() - by_devices
        drawn += self._s_from.summed_into(self._near, buses)
        drawn += self._s_to.summed_into(self._far, buses)

        running = topology.live_generator
        at, p_range = topology.generator_row, np.where(running, grid.p_range + _WIDER, 0)
        self.pg = program.variables(*p_range)
        self._narrow_outputs(drawn.real)
        surplus = self.pg.summed_into(at, buses) - drawn.real
        program.between(surplus[live], 0, 0, tolerance=TOLERANCE)
        q_range = grid.q_range + np.bincount(at[running], minlength=buses) * _WIDER
        program.between(drawn.imag[live], *q_range[:, live], tolerance=TOLERANCE)

    def _demand(self) -> Affine:
        """A load of constant current needs v, which lies between sqrt(w) and its chord."""
        program, network = self.program, self.grid.network
        buses = network.buses
        load = (buses.pd + 1j * buses.qd) / network.base_mva
        at = np.flatnonzero(load * buses.constant_current)
        w, (least, most) = self.w[at], self._vm_range[:, at]
        v, capped = program.variables(least, most), most < NO_LIMIT
        program.norm_at_most(w + 1, 2 * v, w - 1)
        program.between(
            (least + most)[capped] * v[capped] - w[capped], (least * most)[capped], np.inf
        )
        by_current = ((v - 1) * (load * buses.constant_current)[at]).summed_into(at, len(load))
        return by_current + (self.w - 1) * (load * buses.constant_impedance) + self.grid.demand

    def _narrow_outputs(self, drawn: Affine) -> None:
        """A generator without limits still gives no more than its bus can pass on."""
        program, at, outputs = self.program, self.grid.topology.generator_row, columns(self.pg)
        others = self.pg.summed_into(at, len(drawn))[at] - self.pg
        least, most = program.range_of(drawn[at] - others) + _WIDER
        running = self.grid.topology.live_generator
        lower, upper = program.lower[outputs], program.upper[outputs]
        program.lower[outputs[running]] = np.clip(least, lower, upper)[running]
        program.upper[outputs[running]] = np.clip(most, lower, upper)[running]

    def _limit_flows(self) -> None:
        """abs(s)^2 is at most rating^2, or rating^2 w where the current is what is limited."""
        rated = self._rating < NO_LIMIT
        rating, by_current = self._rating[rated], self._by_current[rated]
        size = np.minimum(rating, 1)
        for s, bus in ((self._s_from, self._near), (self._s_to, self._far)):
            scaled, w = s[rated] * (size / rating), self.w[bus[rated]]
            limit = Affine.constant(size)
            self.program.norm_at_most(*(e[~by_current] for e in (limit, scaled.real, scaled.imag)))
            sides = size * (w + 1), size * (w - 1), 2 * scaled.real, 2 * scaled.imag
            self.program.norm_at_most(*(side[by_current] for side in sides))

    def _limit_angles(self) -> None:
        """A range narrower than half a turn is a convex wedge."""
        least, most = self.grid.angle_range[:, self.grid.closed] + _WIDER - self._shifts[::-1]
        wedged = most - least < np.pi
        for angle, side in ((least, 1), (most, -1)):
            turned = self._products[wedged] * np.exp(-1j * angle[wedged])
            self.program.between(side * turned.imag, 0, np.inf)

    def _tie_parallel_branches(self) -> None:
        """Branches between the same two nodes see the same product of voltages."""
        moves, buses = self._regulated, len(self.w)
        self._node_squares = Affine.joined([self.w, self._u[moves]])
        behind = self._near.copy()
        behind[moves] = buses + np.arange(len(moves))
        ends = np.array([np.append(behind, self._near[moves]), np.append(self._far, behind[moves])])
        products = Affine.joined([self._turns * self._products, self._transformer_products])
        products = products.real + np.where(ends[0] < ends[1], 1j, -1j) * products.imag
        self._edges, leaders, group = np.unique(
            np.sort(ends, axis=0), axis=1, return_index=True, return_inverse=True
        )
        self._edge_products = products[leaders]
        followers = np.setdiff1d(np.arange(len(products)), leaders)
        apart = products[followers] - self._edge_products[group.ravel()[followers]]
        # Scaled to the size of a flow, so that the solver's tolerance means the same.
        apart *= 1 / self._largest_z[followers]
        self.program.between(Affine.joined([apart.real, apart.imag]), 0, 0)

    def _add_objective(self, problem: "OptimalPowerFlow") -> None:
        base = problem.network.base_mva
        terms = [(w, problem._terms[name]) for name, w in problem.objective.items() if w]
        curves = [(w, curve) for w, term in terms for curve in term._output_curves() or ()]
        mw_range = (self.grid.p_range + _WIDER) * base
        add_costs(self.program, self.pg, curves, mw_range, base, problem.name)
        loss = sum(weight * (term._loss_factor() or 0) for weight, term in terms)
        self.program.minimise(loss * base * (self._s_from + self._s_to).real)
