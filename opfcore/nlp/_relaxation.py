"""The second-order cone relaxation of an optimal power flow, in branch-flow form.

Each bus has w = v^2. Each branch has u = w_from / ratio^2, the power p + jq that enters its series
impedance z = r + jx, and the square i of the current there. The load flow says

    w_to = u - 2 (r p + x q) + |z|^2 i        p^2 + q^2 = u i

and that the angles add up round every loop. The relaxation drops the loops and makes the second
equation an inequality. The product of the voltages across the impedance, u - conj(z) (p + jq), is
linear: it carries the angle limits, and ties parallel branches together.

Every limit is widened by the tolerance within which a point still counts as feasible.
"""

from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.typing import Complexes, Floats, Ints
from opfcore.nlp._cones import ConeProgram
from opfcore.nlp._envelopes import convex_costs
from opfcore.nlp._grid import read_grid
from opfcore.nlp._program import OBJECTIVE
from opfcore.problems import FEASIBILITY_TOLERANCE

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow

_WIDER = np.array([[-FEASIBILITY_TOLERANCE], [FEASIBILITY_TOLERANCE]])


class Relaxation(ConeProgram):
    """Arrays of branches hold the closed ones only."""

    def __init__(self, problem: "OptimalPowerFlow") -> None:
        super().__init__()
        self._grid = grid = read_grid(problem)
        topology, closed = grid.topology, grid.closed
        self._near, self._far = topology.from_row[closed], topology.to_row[closed]
        self._impedance, self._end_shunt = 1 / grid.series[closed], grid.end_shunt[closed]
        live, count = topology.live_bus, len(self._near)

        self._w = self.variables.add_where(live, np.maximum(grid.vm_range + _WIDER, 0) ** 2)
        self._pg = self.variables.add_where(topology.live_generator, grid.p_range + _WIDER)
        self._p, self._q, self._i = (self.variables.add(count) for _ in range(3))
        self._u = self._behind_taps()
        sharing = np.bincount(topology.generator_row[topology.live_generator], minlength=len(live))
        self._p_rows = self.rows.add_where(live, -grid.demand.real)
        self._q_rows = self.rows.add_where(live, grid.q_range + sharing * _WIDER - grid.demand.imag)

        self._balance()
        self._relate_voltages()
        self._limit_flows()
        self._limit_angles()
        self._tie_parallel_branches()
        self._add_costs(problem)
        self._add_loss(problem.objective.get("loss", 0) * problem.network.base_mva)

    def _behind_taps(self) -> Ints:
        grid = self._grid
        ranges = grid.ratio_range.copy()
        ranges[:, grid.taps] += _WIDER
        return self._multiples(self._w[self._near], ranges[::-1, grid.closed] ** -2)

    def _multiples(self, of: Ints, factors: Floats) -> Ints:
        """New variables, each between two multiples of one that is not negative."""
        multiples, fixed = self.variables.add(len(of)), factors[0] == factors[1]
        least = self.rows.add(len(of), 0, np.where(fixed, 0, np.inf))
        most = self.rows.add_where(~fixed, np.array([[-np.inf], [0]]))
        for rows, factor in zip((least, most), factors, strict=True):
            self.add_linear(rows, multiples)
            self.add_linear(rows, of, -factor)
        return multiples

    def _add_complex(self, rows: tuple[Ints, Ints], variables: Ints, factors: Complexes) -> None:
        self.add_linear(rows[0], variables, factors.real)
        self.add_linear(rows[1], variables, factors.imag)

    def _add_end_power(self, rows: tuple[Ints, Ints], *, far: bool) -> None:
        """Add P and Q into one end of every branch."""
        self.add_linear(rows, [self._p, self._q], -1.0 if far else 1.0)
        self._add_complex(rows, self._w[self._far] if far else self._u, self._end_shunt.conj())
        if far:
            self._add_complex(rows, self._i, self._impedance)

    def _add_product(self, rows: Ints, branches: Ints, factors: Complexes) -> None:
        """Add the real part of ``factors`` times the product of the voltages."""
        drop = -factors * self._impedance[branches].conj()
        self.add_linear(rows, self._u[branches], factors.real)
        self.add_linear(rows, self._p[branches], drop.real)
        self.add_linear(rows, self._q[branches], -drop.imag)

    def _balance(self) -> None:
        grid, topology = self._grid, self._grid.topology

        def at(buses: Ints) -> tuple[Ints, Ints]:
            return self._p_rows[buses], self._q_rows[buses]

        self._add_end_power(at(self._near), far=False)
        self._add_end_power(at(self._far), far=True)
        self._add_complex((self._p_rows, self._q_rows), self._w, grid.bus_shunt.conj())
        live = topology.live_generator
        self.add_linear(self._p_rows[topology.generator_row[live]], self._pg[live], -1.0)
        for kind in (grid.shunts, grid.units):
            live = topology.live_bus[kind.bus]
            buses, ranges = kind.bus[live], np.array([kind.lower, kind.upper])[:, live] + _WIDER
            sizes = self._multiples(
                np.where(kind.susceptance[live], self._w[buses], self.one), ranges
            )
            self._add_complex(at(buses), sizes, -kind.direction[live])

    def _relate_voltages(self) -> None:
        z, count = self._impedance, len(self._near)
        drops = self.rows.add(count, 0, 0)
        self.add_linear(drops, [self._w[self._far], self._u], [[1], [-1]])
        self.add_linear(
            drops, [self._p, self._q, self._i], [2 * z.real, 2 * z.imag, -(abs(z) ** 2)]
        )
        # p^2 + q^2 <= u i is the same as |(2p, 2q, u - i)| <= u + i.
        total, real, imaginary, difference = self.add_cones(count, 4)
        self.add_linear([real, imaginary], [self._p, self._q], 2.0)
        self.add_linear([total, difference], self._u)
        self.add_linear([total, difference], self._i, [[1], [-1]])

    def _limit_flows(self) -> None:
        rating = self._grid.rating[self._grid.closed] + FEASIBILITY_TOLERANCE
        rated = np.isfinite(rating)
        for far in (False, True):
            rows = np.full((3, len(rated)), -1)
            rows[:, rated] = self.add_cones(int(rated.sum()), 3)
            self.add_linear(rows[0, rated], self.one, rating[rated])
            self._add_end_power((rows[1], rows[2]), far=far)

    def _limit_angles(self) -> None:
        """A range narrower than half a turn is a convex wedge."""
        grid = self._grid
        least, most = (grid.angle_range - grid.shift_range[::-1] + 2 * _WIDER)[:, grid.closed]
        wedged = np.flatnonzero(most - least < np.pi)
        for angle, turn in ((least, 1j), (most, -1j)):
            rows = self.rows.add(len(wedged), upper=0)
            self._add_product(rows, wedged, turn * np.exp(-1j * angle[wedged]))

    def _tie_parallel_branches(self) -> None:
        """Branches between the same buses see the same V_low conj(V_high), by bus row."""
        grid, near, far = self._grid, self._near, self._far
        regulated = np.isin(np.flatnonzero(grid.closed), np.append(grid.taps, grid.shifts))
        fixed = np.flatnonzero(~regulated)
        pairs = (np.minimum(near, far) * len(self._w) + np.maximum(near, far))[fixed]
        _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
        leaders = fixed[first[group]]
        leaders, followers = leaders[leaders != fixed], fixed[leaders != fixed]
        turns = (grid.ratio_range[0] * np.exp(1j * grid.shift_range[0]))[grid.closed]
        # Scaled to the size of a flow, so that the solver's tolerance means the same.
        scale = 1 / np.abs(self._impedance[followers])
        for part in (turns, np.where(near < far, -1j, 1j) * turns):
            rows = self.rows.add(len(followers), 0, 0)
            self._add_product(rows, leaders, scale * part[leaders])
            self._add_product(rows, followers, -scale * part[followers])

    def _add_costs(self, problem: "OptimalPowerFlow") -> None:
        base = problem.network.base_mva
        costs = convex_costs(problem, (self._grid.p_range + _WIDER) * base)
        rows = list(costs.quadratics)
        square, slope, constant = np.reshape(list(costs.quadratics.values()), (-1, 3)).T
        self.squares.update(zip(self._pg[rows].tolist(), square * base**2, strict=True))
        self.add_linear(OBJECTIVE, self._pg[rows], slope * base)
        self.add_linear(OBJECTIVE, self.one, constant.sum())
        for row, (slopes, intercepts) in costs.lines.items():
            # Scaled so that the steepest line has a slope of 1.
            unit = base * np.abs(slopes).max() or 1.0
            cost = self.variables.add(1)
            self.add_linear(OBJECTIVE, cost, unit)
            under = self.rows_under(cost.repeat(len(slopes)), -intercepts / unit)
            self.add_linear(under, self._pg[row], slopes * base / unit)

    def _add_loss(self, factor: float) -> None:
        self.add_linear(OBJECTIVE, self._i, factor * self._impedance.real)
        self.add_linear(OBJECTIVE, [self._u, self._w[self._far]], factor * self._end_shunt.real)
