"""Add terms of the intact network to its program: the ``SmoothForm`` that parts are given.

A term that is a maximum, such as an absolute value, becomes an auxiliary variable above each of
its alternatives. That is exact while the term is minimised or capped.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Bools, Floats, Ints
from opfcore.nlp._choices import Ripple
from opfcore.nlp._program import NOWHERE, Formula
from opfcore.nlp._states import NetworkState
from opfcore.nlp._tracing import Tracer
from opfcore.parts import (
    Device,
    FormulaCurve,
    OutputCurve,
    PolynomialCurve,
    RippleCurve,
    polynomial_at,
)
from opfcore.problems.opf import OptimalPowerFlow

# A cost may jump between fuels, and the slack's output is only as exact as the load flow. So a
# generator stays this far, in p.u., from such a jump.
_JUMP_MARGIN = 1e-7


@dataclass(frozen=True)
class SectionRows:
    """Rows that count only while ``variable`` lies above ``lower`` and up to ``upper``."""

    rows: Ints
    variable: int
    lower: float
    upper: float


class Terms:
    def __init__(self, problem: OptimalPowerFlow, state: NetworkState) -> None:
        self._problem, self._state = problem, state
        self.network, self.program, self.vm = state.grid.network, state.program, state.vm
        self.load_buses = state.grid.topology.live_bus & ~state.grid.topology.generating
        self.devices: Sequence[Device] = problem._devices.devices
        self.add_branches, self.add_shunts = state.add_branches, state.add_shunts
        self._buses = state.grid.topology.live_bus
        self._base = self.network.base_mva
        #: Whether any term that was added often has several local optima.
        self.rugged = False
        self.sections: list[SectionRows] = []
        #: By the variable of the output.
        self.ripples: dict[int, Ripple] = {}
        #: By generator row, the MW at which its cost is not smooth, and the p.u. to keep clear.
        self.breaks: dict[int, dict[float, float]] = {}
        #: Where some auxiliary variables start.
        self.starts: list[tuple[Ints, float]] = []
        #: A size's variable, and one that its bounds pin at a function of the size's range.
        self.remainders: list[tuple[int, int, Callable[[float, float], float]]] = []
        #: By row, how it changes with the load at any bus while all variables stay, per p.u.
        self.load_slopes: dict[int, float] = {}

    def add(self, name: str, row: int, weight: float) -> None:
        if weight:
            term = self._problem._terms[name]
            self.rugged |= term._is_rugged
            term._add_smooth(self, row, weight)

    def minimised(
        self, count: int, row: int, weight: ArrayLike, lower: float = -np.inf, start: float = 0.0
    ) -> Ints:
        variables = self.program.variables.add(count, lower)
        self.program.add_linear(row, variables, weight)
        self.start_at(variables, start)
        return variables

    def within(self, buses: Bools) -> "Terms":
        part = copy.copy(self)
        part._buses, part.load_buses = self._buses & buses, self.load_buses & buses
        return part

    def start_at(self, variables: Ints, value: float) -> None:
        if value:
            self.starts.append((variables, value))

    def add_net_supply(self, row: int, weight: float) -> None:
        grid = self._state.grid
        live, nowhere = self._buses, np.full(len(self.vm), NOWHERE)
        self._state.add_draws(np.where(live, row, NOWHERE), nowhere, -weight)
        demand = grid.demand.real[live].sum()
        self.program.add_linear(row, self.program.variables.add(1, demand, demand), -weight)
        self.load_slopes[row] = self.load_slopes.get(row, 0.0) - weight

    def add_curves(self, curves: Sequence[OutputCurve], row: int, weight: float) -> None:
        self._add_polynomials([c for c in curves if isinstance(c, PolynomialCurve)], row, weight)
        self._add_ripples([c for c in curves if isinstance(c, RippleCurve)], row, weight)
        by_formula: dict[Callable[..., Any], list[FormulaCurve]] = {}
        for curve in curves:
            if isinstance(curve, FormulaCurve):
                by_formula.setdefault(curve.formula, []).append(curve)
                self._note_breaks(curve.row, [mw for mw in curve.bends if mw > 0], 0.0)
        for formula, group in by_formula.items():
            data = {name: [curve.data[name] for curve in group] for name in group[0].data}
            outputs = {"p": self._state.pg[[curve.row for curve in group]]}
            scales = {"base": self._base, "weight": weight}
            self.program.add_formula(_weighted(formula), [row], outputs, {**data, **scales})

    def add_of_size(
        self, device: Device, function: Callable[[Floats], Floats], row: int, weight: float
    ) -> None:
        """A line in the size's magnitude, and the rest as a constant once a step is chosen."""
        size, column = device.variables[0], device.columns[0]
        variable, unit = self._state.controls.columns[[column]], self._problem._layout.unit[column]
        largest = max(abs(size.lower), abs(size.upper))
        ends = function(np.array([1e-3, 1.0]) * largest)
        slope = max((ends[1] - ends[0]) / (0.999 * largest), 0.0) if largest else 0.0
        if size.lower >= 0:
            self.program.add_linear(row, variable, weight * slope * unit)
        else:
            rows = self.program.rows_under(self.minimised(1, row, weight * slope * unit).repeat(2))
            self.program.add_linear(rows, variable, [1.0, -1.0])

        def remainder(lower: float, upper: float) -> float:
            at = abs(lower * unit) if lower == upper else largest
            return float(function(np.array([at]))[0] - slope * at)

        self.remainders.append((variable.item(), self.minimised(1, row, weight).item(), remainder))

    def add_traced(self, function: Callable[[Any], ArrayLike], row: int, weight: float) -> None:
        formula, _ = self.tracer.formula(function)
        self.program.add_formula(formula, [row], self.tracer.variables, {"weight": weight})

    @cached_property
    def tracer(self) -> Tracer:
        state = self._state
        by_element = {"vm": state.vm, "va": state.va, "pg": state.pg}
        return Tracer(self._problem, state.grid, state.controls, by_element)

    def _note_breaks(self, generator: int, outputs: Sequence[float], margin: float) -> None:
        for mw in outputs:
            self.breaks.setdefault(generator, {})[mw] = margin

    def _add_polynomials(self, curves: list[PolynomialCurve], row: int, weight: float) -> None:
        plain = [curve for curve in curves if not curve.cuts]
        outputs = self._state.pg[[curve.row for curve in plain]]
        self._add_pieces(row, outputs, [curve.polynomials[0] for curve in plain], weight)
        rows: list[int] = []
        variables: list[int] = []
        pieces: list[tuple[float, ...]] = []
        for curve in (curve for curve in curves if curve.cuts):
            output, sections = self._state.pg.item(curve.row), curve.sections()
            self._note_breaks(
                curve.row, [s.lower for s in sections[1:]], _JUMP_MARGIN * curve.jumps
            )
            # In units of the base, a piece's slope is its price, whatever the base.
            cost = self.minimised(1, row, weight * self._base)
            for lower, upper, polynomials in sections:
                under = self.program.rows_under(cost.repeat(len(polynomials)))
                self.sections.append(
                    SectionRows(under, output, lower / self._base, upper / self._base)
                )
                rows += under.tolist()
                variables += [output] * len(under)
                pieces += polynomials
        self._add_pieces(rows, np.array(variables, np.int64), pieces, 1 / self._base)

    def _add_pieces(
        self, rows: ArrayLike, outputs: Ints, pieces: list[tuple[float, ...]], factor: float
    ) -> None:
        length = max(map(len, pieces), default=1)
        table = np.array([(0.0,) * (length - len(piece)) + piece for piece in pieces])
        table = table.reshape(-1, length) * factor * self._base ** np.arange(length)[::-1]
        data = {f"c{index}": column for index, column in enumerate(table.T)}
        self.program.add_formula(_polynomial, [rows], {"p": outputs}, data)

    def _add_ripples(self, curves: list[RippleCurve], row: int, weight: float) -> None:
        outputs = self._state.pg[[curve.row for curve in curves]]
        ripples = self.minimised(len(curves), row, [weight * curve.height for curve in curves])
        sides = [self.program.rows_under(ripples) for _ in range(2)]
        waves = {
            "first": [curve.first / self._base for curve in curves],
            "rate": [curve.rate * self._base for curve in curves],
        }
        self.program.add_formula(_ripple, sides, {"p": outputs}, waves)
        for output, *fields in zip(
            outputs.tolist(), *waves.values(), np.transpose(sides), ripples, strict=True
        ):
            self.ripples[output] = Ripple(*fields)


def _polynomial(*, p: Any, **coefficients: Any) -> list[Any]:
    return [polynomial_at(list(coefficients.values()), p)]


def _ripple(*, p: Any, first: Any, rate: Any) -> list[Any]:
    wave = np.sin(rate * (first - p))
    return [wave, -wave]


@lru_cache(maxsize=256)
def _weighted(formula: Callable[..., Any]) -> Formula:
    return lambda *, p, base, weight, **data: [weight * formula(p * base, **data)]
