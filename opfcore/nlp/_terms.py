"""The smooth form of each term of an objective.

A term that is a maximum, such as an absolute value, becomes an auxiliary variable above each of
its alternatives. That is exact while the term is minimised or capped.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.nlp import _formulas
from opfcore.nlp._choices import Ripple
from opfcore.nlp._curves import CURVE_TERMS, cost_curves
from opfcore.nlp._program import Formula
from opfcore.nlp._renewables import expected_cost
from opfcore.nlp._states import State
from opfcore.problems.opf import of_kind
from opfcore.problems.opf.terms import Emission, Solar, ValvePoint, Wind

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow


@dataclass(frozen=True)
class SectionRows:
    """Rows that count only while ``variable`` lies above ``lower`` and up to ``upper``."""

    rows: Ints
    variable: int
    lower: float
    upper: float


class Terms:
    """Adds weighted terms of the intact network to rows of its program."""

    def __init__(self, problem: "OptimalPowerFlow", state: State) -> None:
        self._problem, self._state, self._program = problem, state, state.program
        self._base = problem.network.base_mva
        self.names: set[str] = set()
        self.sections: list[SectionRows] = []
        #: By the variable of the output.
        self.ripples: dict[int, Ripple] = {}
        #: Where some auxiliary variables start.
        self.starts: list[tuple[Ints, float]] = []
        #: By row, how it changes with the load at any bus while all variables stay, per p.u.
        self.load_slopes: dict[int, float] = {}

    def add(self, name: str, row: int, weight: float) -> None:
        builders: dict[str, Callable[[int, float], None]] = {
            "emission": self._emission,
            "l_index": self._l_index,
            "loss": self._loss,
            "renewable_cost": self._renewable_cost,
            "valve_point": self._valve_point,
            "voltage_deviation": self._voltage_deviation,
        }
        if not weight:
            return
        self.names.add(name)
        if name in CURVE_TERMS:
            self._cost(name, row, weight)
        else:
            builders[name](row, weight)

    def _cost(self, name: str, row: int, weight: float) -> None:
        plain: dict[int, tuple[float, ...]] = {}
        rows: list[int] = []
        outputs: list[int] = []
        pieces: list[tuple[float, ...]] = []
        for generator, sections in cost_curves(self._problem, name).items():
            output = int(self._state.pg[generator])
            if len(sections) == len(sections[0].polynomials) == 1:
                plain[output] = sections[0].polynomials[0]
                continue
            # In units of the base, a piece's slope is its price, whatever the base.
            cost = self._minimised(1, row, weight * self._base)
            for section in sections:
                under = self._program.rows_under(cost.repeat(len(section.polynomials)))
                edges = section.lower / self._base, section.upper / self._base
                self.sections.append(SectionRows(under, output, *edges))
                rows += under.tolist()
                outputs += [output] * len(under)
                pieces += section.polynomials
        self._polynomials([row] * len(plain), list(plain), list(plain.values()), weight)
        self._polynomials(rows, outputs, pieces, 1 / self._base)

    def _polynomials(
        self, rows: list[int], outputs: list[int], pieces: list[tuple[float, ...]], factor: float
    ) -> None:
        length = max((len(piece) for piece in pieces), default=1)
        table = np.array([(0.0,) * (length - len(piece)) + piece for piece in pieces])
        table = table.reshape(-1, length) * factor * self._base ** np.arange(length)[::-1]
        data = {f"c{index}": column for index, column in enumerate(table.T)}
        self._program.add_formula(_polynomial, [rows], {"p": np.array(outputs, np.int64)}, data)

    def _emission(self, row: int, weight: float) -> None:
        outputs, data = self._of_generators(Emission, "alpha", "beta", "gamma", "omega", "mu")
        self._program.add_formula(_emission, [row], {"p": outputs}, {**data, "weight": weight})

    def _valve_point(self, row: int, weight: float) -> None:
        outputs, data = self._of_generators(ValvePoint, "d", "e", "generator")
        p_min = self._problem.network.generators.p_min[data["generator"].astype(int) - 1]
        rippled = data["d"] * data["e"] != 0
        ripples = self._minimised(rippled.sum(), row, weight * np.abs(data["d"][rippled]))
        sides = [self._program.rows_under(ripples) for _ in range(2)]
        waves = {"first": p_min[rippled] / self._base, "rate": abs(data["e"][rippled]) * self._base}
        self._program.add_formula(_ripple, sides, {"p": outputs[rippled]}, waves)
        for output, *fields in zip(
            outputs[rippled], *waves.values(), np.transpose(sides), ripples, strict=True
        ):
            self.ripples[int(output)] = Ripple(*fields)

    def _renewable_cost(self, row: int, weight: float) -> None:
        for unit in self._problem.terms:
            if isinstance(unit, Wind | Solar) and self._state.pg[unit.generator - 1] >= 0:
                output = {"p": self._state.pg[[unit.generator - 1]]}
                data = {"base": self._base, "weight": weight}
                self._program.add_formula(_renewable_formula(unit), [row], output, data)

    def _loss(self, row: int, weight: float) -> None:
        """What is generated and not consumed: unlike a sum over branches, it is nearly linear."""
        state, program, factor = self._state, self._program, weight * self._base
        grid, topology = state.grid, state.grid.topology
        demand = grid.demand.real[topology.live_bus].sum()
        program.add_linear(row, state.pg[topology.live_generator], factor)
        program.add_linear(row, state.controls.units[topology.live_bus[grid.units.bus]], factor)
        program.add_linear(row, program.variables.add(1, demand, demand), -factor)
        drawing = topology.live_bus & (grid.bus_shunt.real != 0)
        square = {"c0": -factor * grid.bus_shunt.real[drawing], "c1": 0.0, "c2": 0.0}
        program.add_formula(_polynomial, [row], {"p": state.vm[drawing]}, square)
        self.load_slopes[row] = -factor

    def _voltage_deviation(self, row: int, weight: float) -> None:
        topology = self._state.grid.topology
        vm = self._state.vm[topology.live_bus & ~topology.generating]
        deviations = self._minimised(len(vm), row, weight)
        for sign in (1.0, -1.0):
            self._program.add_linear(self._program.rows_under(deviations, sign), vm, sign)

    def _l_index(self, row: int, weight: float) -> None:
        """The no-load voltages u solve Y_LL u + Y_LG V_G = 0. The unknowns are conj(u / V)."""
        state, program, topology = self._state, self._program, self._state.grid.topology
        loads = topology.live_bus & ~topology.generating
        free = np.where(loads, np.inf, 0)
        re = program.variables.add(len(loads), 1 - free, 1 + free)
        im = program.variables.add(len(loads), -free, free)
        real, imaginary = (program.rows.add_where(loads, np.zeros(1)) for _ in range(2))
        near, far = topology.from_row, topology.to_row
        state.add_branches(
            _formulas.no_load_branch,
            loads[near] | loads[far],
            [real[near], imaginary[near], real[far], imaginary[far]],
            {"re_from": re[near], "im_from": im[near], "re_to": re[far], "im_to": im[far]},
        )
        state.add_shunts(_formulas.no_load_shunt, [real, imaginary], re=re, im=im)
        largest = self._minimised(1, row, weight, lower=1e-9)
        unknowns = {"re": re[loads], "im": im[loads], "largest": largest.repeat(loads.sum())}
        rows = program.rows.add(loads.sum(), upper=0)
        program.add_formula(_formulas.l_index_excess, [rows], unknowns, {})
        self.starts += [(re, 1.0), (largest, 0.5)]

    def _minimised(
        self, count: int, row: int, weight: float | Floats, lower: float = -np.inf
    ) -> Ints:
        variables = self._program.variables.add(count, lower)
        self._program.add_linear(row, variables, weight)
        return variables

    def _of_generators(self, kind: type[Any], *fields: str) -> tuple[Ints, dict[str, Floats]]:
        """The output variable and the fields of each such declaration on a live generator."""
        pg = self._state.pg
        live = [term for term in of_kind(self._problem.terms, kind) if pg[term.generator - 1] >= 0]
        data = {name: np.array([getattr(term, name) for term in live], float) for name in fields}
        return pg[[term.generator - 1 for term in live]], data


def _polynomial(*, p: Any, **coefficients: Any) -> list[Any]:
    value = 0.0
    for coefficient in coefficients.values():
        value = value * p + coefficient
    return [value]


def _emission(
    *, p: Any, alpha: Any, beta: Any, gamma: Any, omega: Any, mu: Any, weight: Any
) -> list[Any]:
    return [weight * (alpha + beta * p + gamma * p**2 + omega * np.exp(mu * p))]


def _ripple(*, p: Any, first: Any, rate: Any) -> list[Any]:
    wave = np.sin(rate * (first - p))
    return [wave, -wave]


@lru_cache(maxsize=256)
def _renewable_formula(unit: Wind | Solar) -> Formula:
    """Cached, so that the same unit is differentiated once."""
    return lambda *, p, base, weight: [weight * expected_cost(unit, p * base)]
