"""The economic dispatch problem."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, finite_vector, float_matrix
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.text import Printout, fixed
from opfcore._support.typing import Controls, FilePath, Floats
from opfcore.flow import CurveTable
from opfcore.limits import ProhibitedZone
from opfcore.network import Network
from opfcore.parts import (
    BINDING_MARGIN,
    FEASIBILITY_TOLERANCE,
    Devices,
    GeneratorTerm,
    LimitCheck,
    LiveSites,
    Setting,
    near_limits,
)
from opfcore.problems._audit import Audit, Description
from opfcore.problems._formula import formula
from opfcore.problems._problem import FrozenProblem, Scores
from opfcore.problems._statement import checked_weights, defined_terms
from opfcore.problems.dispatch import _table as table
from opfcore.problems.dispatch._files import read_losses, read_units
from opfcore.problems.dispatch._fleet import Fleet, units_of
from opfcore.problems.dispatch._losses import Losses
from opfcore.problems.dispatch._table import BASE_MVA

_ARGUMENTS = ("units", "demand_mw", "objective", "losses", "terms", "limits", "name")


class EconomicDispatch(FrozenProblem):
    """Share a demand among generating units at the least cost, without a network.

    The variables are the units' outputs in MW. A candidate is balanced before it is scored: the
    unit with the widest range takes up what it can, and the others share the rest. The controls of
    a result are ``{"pg": [...]}``.

    :param units: the path of a CSV file or a workbook, a ``DataFrame``, or a dictionary of
        columns. A unit runs from ``p_min`` to ``p_max`` MW and costs ``c2 P**2 + c1 P + c0`` $/h.
        Further columns give valve points, fuels, emission and prohibited zones.
    :param demand_mw: the load.
    :param objective: weights by term, or one term. By default it is the sum of all costs.
    :param losses: the matrix B in 1/MW, a dictionary with ``b``, ``b0`` and ``b00``, or the path
        of a file. The units must also cover ``P B P + B0 P + B00`` MW.
    :param terms: further data of units, such as :class:`~opfcore.terms.Emission` or
        :class:`~opfcore.terms.Wind`. Units are numbered from 1, and 1 p.u. is 100 MW.
    :param limits: further :class:`~opfcore.limits.ProhibitedZone` objects.

    >>> units = {"p_min": [50, 20], "p_max": [200, 80], "c2": [0.004, 0.016], "c1": [2, 1.6]}
    >>> result = opfcore.solve(opfcore.EconomicDispatch(units, 150), seed=1)
    >>> [round(mw, 2) for mw in result.controls["pg"]], round(result.objective, 2)
    ([110.0, 40.0], 358.0)
    """

    constraint_names = ("balance", "zone")

    #: The load, MW.
    demand_mw: float
    #: The units as the generators of a network with one bus.
    network: Network
    #: The terms and limits that were given beside the table.
    terms: tuple[GeneratorTerm, ...]
    limits: tuple[ProhibitedZone, ...]
    #: Every term that the problem defines, with a weight or without.
    term_names: tuple[str, ...]

    def __init__(
        self,
        units: Mapping[str, Any] | FilePath | Any,
        demand_mw: float,
        objective: Mapping[str, float] | str | None = None,
        *,
        losses: ArrayLike | Mapping[str, Any] | FilePath | None = None,
        terms: Iterable[GeneratorTerm] = (),
        limits: Iterable[ProhibitedZone] = (),
        name: str | None = None,
    ) -> None:
        self._table = _read_table(units)
        default_name = Path(units).stem if isinstance(units, str | PathLike) else "dispatch"
        self.name = default_name if name is None else str(name)
        self.demand_mw = finite_number("demand_mw", demand_mw)
        self.network = table.one_bus_network(self._table, self.demand_mw, self.name)
        self.lower, self.upper = self.network.generators.p_min, self.network.generators.p_max
        self.step = np.zeros(len(self.lower))
        self.step.flags.writeable = False
        self.terms = _listed("terms", terms, GeneratorTerm, "ValvePoint, Fuels or Emission")
        self.limits = _listed("limits", limits, ProhibitedZone, "ProhibitedZone")
        self._zones = [*table.zones_in(self._table), *self.limits]
        for zone in self._zones:
            self.network._generator_row(zone.generator)
        if isinstance(losses, str | PathLike):
            losses = read_losses(losses, len(self.lower))
        self._losses = Losses.checked(losses, self.lower, self.upper)
        self._declare_terms(objective)
        self._freeze()

    def _declare_terms(self, objective: Mapping[str, float] | str | None) -> None:
        given = [*table.terms_in(self._table), *self.terms]
        no_devices = Devices(self.network, (), LiveSites(np.arange(0), np.arange(0)), 0)
        terms = defined_terms(self.network, no_devices, given, (), "opf")
        if len(self._table["p_min"]) > len(self.lower):
            del terms["cost"]  # It would be that of each unit's first fuel.
        self._curves = {
            n: c for n, term in terms.items() if (c := term._output_curves()) is not None
        }
        self.term_names = (*self._curves, "loss")
        units = {name: terms[name].unit for name in self.term_names}
        self._description = Description(units)
        costs = [name for name in self._curves if units[name] == "$/h"]
        if objective is None:
            objective = {n: 1.0 for n in costs if n != "cost" or "multi_fuel_cost" not in costs}
        self._weights = checked_weights(objective, "cost")
        for name in self._weights:
            if name not in self.term_names:
                offer = f"This problem has the terms {', '.join(self.term_names)}."
                raise UnknownNameError("term", name, self.term_names, offer)
        self._tables = {
            name: CurveTable(self.network, [piece for c in curves for piece in c.compiled()])
            for name, curves in self._curves.items()
        }

    def _values(self, term: str, mw: Floats) -> Floats:
        if term == "loss":
            return self._losses.at(mw)
        total_at = self._tables[term].total_at
        return np.array([total_at(row) for row in np.ascontiguousarray(mw)])

    @property
    def units(self) -> dict[str, tuple[Any, ...]]:
        """The table of units, by column."""
        return dict(self._table)

    @property
    def objective(self) -> dict[str, float]:
        """The weight of each term in the objective."""
        return dict(self._weights)

    @property
    def losses(self) -> dict[str, Any] | None:
        """The coefficients ``b``, ``b0`` and ``b00``, or ``None`` without losses."""
        return self._losses.as_plain()

    @property
    def nominal(self) -> Floats:
        """Every unit at the same share of its range."""
        balanced: Floats = self._shared_out(self.lower[None])[0]
        return balanced

    def replace(self, **changes: Any) -> Self:
        """The problem with some of its arguments changed.

        >>> opfcore.study("dispatch13/cost").problem.replace(demand_mw=2520).demand_mw
        2520.0
        """
        for name in changes:
            if name not in _ARGUMENTS:
                raise UnknownNameError("argument", name, _ARGUMENTS)
        return type(self)(**{**self.__getstate__(), **changes})

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        rows = float_matrix("candidates", candidates, len(self.lower), "variable")
        usable = np.isfinite(rows.sum(axis=1))
        mw = self._balanced(np.where(usable[:, None], rows, self.lower))
        terms = {name: self._values(name, mw) for name in self._weights}
        objective = sum((w * terms[name] for name, w in self._weights.items() if w), 0 * mw[:, 0])
        excess = np.column_stack([self._losses.delivered(mw) - self.demand_mw, self._depths(mw)])
        excess[:, 0] = np.abs(excess[:, 0])
        excess = np.where(excess > FEASIBILITY_TOLERANCE * BASE_MVA, excess / BASE_MVA, 0)
        broken = np.column_stack([excess[:, 0], excess[:, 1:].sum(axis=1)])
        for values in (objective, broken, *terms.values()):
            values[~(usable & np.isfinite(objective))] = np.inf
        return Scores(objective, broken.sum(axis=1), broken, terms)

    def decode(self, candidate: ArrayLike) -> Controls:
        """``{"pg": [...]}`` in MW, balanced as :meth:`evaluate` balances it."""
        vector = finite_vector("A candidate", candidate, len(self.lower))
        return {"pg": self._balanced(vector[None])[0].tolist()}

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        """The outputs that ``{"pg": [...]}`` holds."""
        if not isinstance(controls, Mapping) or set(controls) != {"pg"}:
            raise InputError('The controls of an economic dispatch must be {"pg": [MW, ...]}.')
        return finite_vector("pg", controls["pg"], len(self.lower)).copy()

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        """Recompute every term and check every limit at exactly these outputs.

        Nothing is balanced here: outputs that miss the demand and the loss are infeasible.
        """
        mw = self.encode(controls)
        with np.errstate(over="ignore", invalid="ignore"):
            values = {
                name: float(sum(curve.at(mw[[curve.row]]).item() for curve in curves))
                for name, curves in self._curves.items()
            }
            values["loss"] = self._losses.at(mw[None]).item()
            checks = list(self._checks(mw, values["loss"]))
        terms = {name: value for name, value in values.items() if math.isfinite(value)}
        objective = sum((w * terms.get(n, math.inf) for n, w in self._weights.items() if w), 0.0)
        broken = [check for check in checks if check.excess_pu > FEASIBILITY_TOLERANCE]
        return Audit(
            controls={"pg": mw.tolist()},
            converged=math.isfinite(objective),
            objective=objective,
            terms=terms,
            violations=tuple(sorted(broken, key=lambda check: -check.excess_pu)),
            binding=tuple(
                c for c in checks if -BINDING_MARGIN < c.excess_pu <= FEASIBILITY_TOLERANCE
            ),
            notes=tuple(self._capacity_notes()) if broken else (),
            _description=self._description,
        )

    def _checks(self, mw: Floats, loss: float) -> Iterator[LimitCheck]:
        needed = self.demand_mw + loss
        yield from near_limits("balance", "all units", mw.sum(), needed, needed, "MW", BASE_MVA)
        yield from near_limits("p", self._label, mw, self.lower, self.upper, "MW", BASE_MVA)
        for zone, depth in zip(self._zones, self._depths(mw[None])[0].tolist(), strict=True):
            output = mw.item(zone.generator - 1)
            yield LimitCheck(
                kind="zone",
                element=self._label(zone.generator - 1),
                value=output,
                limit=float(min(zone.lower, zone.upper, key=lambda edge: abs(output - edge))),
                unit="MW",
                excess_pu=depth / BASE_MVA,
            )

    def _capacity_notes(self) -> Iterator[str]:
        least, most = self._losses.delivered(np.array([self.lower, self.upper]))
        if not least <= self.demand_mw <= most:
            yield (
                f"The units deliver from {least:.7g} to {most:.7g} MW, and the demand is "
                f"{self.demand_mw:.7g} MW. No unit is ever switched off."
            )

    def _depths(self, mw: Floats) -> Floats:
        """How far each row lies inside each zone, in MW."""
        lower, upper = np.reshape([(zone.lower, zone.upper) for zone in self._zones], (-1, 2)).T
        outputs = mw[:, [zone.generator - 1 for zone in self._zones]]
        depths: Floats = np.minimum(outputs - lower, upper - outputs)
        return depths

    def _balanced(self, rows: Floats) -> Floats:
        mw = np.clip(rows, self.lower, self.upper)
        widest = np.arange(len(self.lower)) == np.argmax(self.upper - self.lower)
        directions = np.broadcast_to(widest.astype(float), mw.shape)
        return self._shared_out(self._moved(mw, directions))

    def _shared_out(self, mw: Floats) -> Floats:
        """Each unit covers the same share of the way to its limit."""
        short = self._losses.delivered(mw) < self.demand_mw
        return self._moved(mw, np.where(short[:, None], self.upper, self.lower) - mw)

    def _moved(self, mw: Floats, directions: Floats) -> Floats:
        steps = self._losses.step_along(mw, directions, self.demand_mw)
        return np.clip(mw + steps[:, None] * directions, self.lower, self.upper)

    def _fleet(self) -> Fleet:
        weighted = [(w, c) for n, w in self._weights.items() for c in self._curves.get(n, ()) if w]
        zones = [zone for limit in self._zones for zone in limit._zones()]
        units = units_of(self.lower, self.upper, weighted, zones, self._weights.get("loss", 0.0))
        return Fleet(units, self._losses, self.demand_mw)

    def _label(self, row: int) -> str:
        labels = self._table.get("unit")
        return f"unit {(labels and labels[table.rows_by_unit(self._table)[row][0]]) or row + 1}"

    def _settings(self, controls: Controls) -> Iterator[Setting]:
        for row, mw in enumerate(controls["pg"]):
            yield Setting(
                "pg", self._label(row), mw, self.lower.item(row), self.upper.item(row), "MW"
            )

    def _printouts(self, audit: Audit, prices: Sequence[float] | None) -> Iterator[Printout]:
        rows = [
            (element.removeprefix("unit "), fixed(mw, 4), f"{lower:g} to {upper:g}")
            for _, element, mw, lower, upper, _ in self._settings(audit.controls)
        ]
        yield Printout(f"Units, for {self.demand_mw:g} MW", [">unit", ">P, MW", "range"], rows)
        if (price := audit.details.get("marginal_cost")) is not None:
            yield Printout("One more MW of demand", [">adds to the objective"], [[fixed(price, 4)]])

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        EconomicDispatch.__init__(self, **state)

    def __repr__(self) -> str:
        return (
            f"<EconomicDispatch {self.name}: minimise {formula(self._weights)} over "
            f"{len(self.lower)} units for {self.demand_mw:g} MW>"
        )


def _read_table(units: Any) -> table.Table:
    if isinstance(units, str | PathLike):
        return read_units(units)
    if not hasattr(units, "keys"):
        raise InputError(
            "units must be the path of a file, a DataFrame or a dictionary of columns, not a "
            f"{type(units).__name__}."
        )
    return table.checked_table({heading: units[heading] for heading in units.keys()})  # noqa: SIM118


def _listed(argument: str, items: Any, kind: type, examples: str) -> tuple[Any, ...]:
    listing = tuple(items) if isinstance(items, Iterable) else (None,)
    if not all(isinstance(item, kind) for item in listing):
        raise InputError(
            f"In an economic dispatch, {argument} takes a list of {examples} objects, not "
            f"{items!r:.60}."
        )
    return listing
