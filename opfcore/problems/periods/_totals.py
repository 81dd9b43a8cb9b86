"""The terms of a problem over several periods, each a weighted sum of terms of single periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Floats
from opfcore.flow import Curve
from opfcore.flow.radial import RadialMeasure
from opfcore.network import REFERENCE
from opfcore.parts import OutputCurve, Placed, PolynomialCurve, State, Term
from opfcore.periods import Periods
from opfcore.problems._network_problem import NetworkProblem

_HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Total:
    unit: str
    #: By the name of a term of one period, its factor in each period.
    each: Mapping[str, Floats] = field(default_factory=dict)
    #: By the name of a term that reads only the devices' sizes, its factor.
    once: Mapping[str, float] = field(default_factory=dict)
    #: The factor on the energy that is available and not used.
    curtailed: float = 0.0


class PeriodRows(NamedTuple):
    """The settings of some candidates. Each array is candidates x periods."""

    placed: Sequence[Placed]
    #: By generator row.
    outputs: Mapping[int, Floats]


class SlackOutput(Term):
    """The MW of a generator whose output the load flow decides."""

    unit, _on_feeders = "MW", RadialMeasure("supply")

    def __init__(self, row: int) -> None:
        self.row, self.name = row, f"output of generator {row + 1}"

    def value(self, state: State) -> ArrayLike:
        return state.pg[:, self.row]

    def _output_curves(self) -> Sequence[OutputCurve]:
        return [PolynomialCurve(self.row, ((1.0, 0.0),))]

    def _compiled(self) -> Sequence[Curve]:
        return self._output_curves()[0].compiled()


def supplies(plain: NetworkProblem, periods: Periods) -> list[SlackOutput]:
    """What the price is paid for: the generators on slack buses whose outputs are not chosen."""
    network, generators = plain.network, plain.network.generators
    on_slack = network.buses.kind[network._bus_rows(generators.bus)] == REFERENCE
    rows = np.flatnonzero(on_slack & generators.in_service & (plain._output_columns() < 0))
    return [] if periods.price is None else [SlackOutput(row) for row in rows.tolist()]


def totals_of(
    plain: NetworkProblem, terms: Mapping[str, Term], periods: Periods
) -> dict[str, Total]:
    """``terms`` are those of one period. Each also gives its mean over the periods."""
    hours, in_kw = periods.hours, plain._kind == "feeder"
    totals = {
        "energy_loss": Total("kWh" if in_kw else "MWh", {"loss": hours * (1000 if in_kw else 1)})
    }
    weights = {n: w for n, w in plain.objective.items() if w and terms[n].unit == "$/h"}
    costs = {n: w * hours for n, w in (weights or {"cost": 1.0}).items() if n in terms}
    if periods.price is not None:
        costs |= {term.name: periods.price * hours for term in supplies(plain, periods)}
    if costs:
        yearly = {name: each * _HOURS_PER_YEAR / hours.sum() for name, each in costs.items()}
        bought = {name: 1.0 for name, term in terms.items() if term.unit == "$/year"}
        totals |= {"total_cost": Total("$", costs), "annual_cost": Total("$/year", yearly, bought)}
    curtailable = any(a[2] for c in plain.controls if (a := c._availability()))
    if curtailable or periods.generators:
        totals["curtailed_energy"] = Total("MWh", curtailed=1.0)
    for name, term in terms.items():
        mean = Total(term.unit, {name: hours / hours.sum()})
        totals.setdefault(name, mean if term._reads_flow else Total(term.unit, once={name: 1.0}))
    return totals


def curtailed_energy(plain: NetworkProblem, periods: Periods, rows: PeriodRows) -> Floats:
    """In MWh, for each candidate."""
    unused = []
    for device, _, values in rows.placed:
        if availability := device.control._availability():
            unused.append(values[0] * (getattr(periods, availability[1]) - values[availability[0]]))
    for number, shares in periods.generators.items():
        if number - 1 in rows.outputs:
            most = plain.network.generators.p_max[number - 1]
            unused.append(shares * most - rows.outputs[number - 1])
    total: Floats = (sum(unused[1:], unused[0]) * periods.hours).sum(axis=1)
    return total
