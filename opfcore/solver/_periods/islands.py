"""The plain problem's terms and limits, applied to each island of a stack."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.symbols import symbol_array
from opfcore._support.typing import Floats, Ints
from opfcore.flow import Measure
from opfcore.network import Network
from opfcore.nlp import UntraceableError
from opfcore.parts import (
    GIVEN,
    CurveSum,
    Device,
    Devices,
    Limit,
    Placed,
    SmoothForm,
    State,
    Term,
    Zone,
)
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.problems.periods import MultiPeriodProblem, PeriodRows, curtailed_energy


class Islands:
    """Where each period of the plain problem is in the stack."""

    def __init__(self, whole: MultiPeriodProblem, network: Network) -> None:
        self.whole, self.network, self.count = whole, network, len(whole.periods)
        #: For each plain device, the stack's.
        self.twins: dict[Device, Device] = {}
        #: Periods x plain columns: the stack's column, or -1. Sites are not there.
        self.columns: Ints = np.full((self.count, whole._schedule.width), -1)

    @staticmethod
    def bus_shift(network: Network) -> int:
        """What each island adds to the bus numbers of the one before."""
        return int(np.ptp(network.buses.number)) + 1

    def place(self, stack: OptimalPowerFlow) -> None:
        """Fill ``columns``, once ``twins`` is known."""
        by_key = self.whole._plain._columns_by_key()
        for key in ("pg", "vg"):
            if key in by_key:
                self.columns[:, by_key[key]] = stack._columns_by_key()[key].reshape(self.count, -1)
        for device, twin in self.twins.items():
            sources = twin.control.sources  # type: ignore[attr-defined]
            for column, source in zip(device.columns, sources, strict=True):
                if not isinstance(source, list):
                    self.columns[:, column] = np.array(twin.columns)[source]

    def placed(self, stacked: State) -> list[Placed]:
        """The plain devices in a state of the stack. Each value is candidates x periods."""
        by_twin, placed = {each.device: each for each in stacked._placed}, []
        for device, twin in self.twins.items():
            _, row, values = by_twin[twin]
            table = np.stack([np.broadcast_to(value, len(stacked)) for value in values], axis=1)
            table = symbol_array(table) if table.dtype == object else table
            own = [
                np.tile(source, (len(stacked), 1))
                if isinstance(source, list)
                else table[:, np.broadcast_to(source, self.count)]
                for source in twin.control.sources  # type: ignore[attr-defined]
            ]
            placed.append(
                Placed(device, np.repeat(np.broadcast_to(row, len(stacked)), self.count), own)
            )
        return placed


class _ByPeriod(State):
    """A state of the stack, seen as one row for each candidate and period."""

    def __init__(self, islands: Islands, stacked: State) -> None:
        plain = islands.whole._plain
        self._islands, self._stacked, self.network = islands, stacked, islands.network
        self._listing, self._load_buses = plain._listing, plain._load_buses
        self.converged = np.ones(len(self), dtype=bool)

    def __len__(self) -> int:
        return len(self._stacked) * self._islands.count

    def _split(self, name: str) -> Any:
        return getattr(self._stacked, name).reshape(len(self), -1)

    voltage = property(lambda self: self._split("voltage"))
    vm = property(lambda self: self._split("vm"))
    va = property(lambda self: self._split("va"))
    pg = property(lambda self: self._split("pg"))
    qg = property(lambda self: self._split("qg"))
    s_from = property(lambda self: self._split("s_from"))
    s_to = property(lambda self: self._split("s_to"))
    switched = property(lambda self: self._split("switched"))

    @cached_property
    def _placed(self) -> Sequence[Placed]:
        placed = self._islands.placed(self._stacked)
        return [each._replace(values=[value.ravel() for value in each.values]) for each in placed]

    @cached_property
    def controls(self) -> Any:
        if self._stacked.vm.dtype != object:
            return self._listing.arrays(self._placed, len(self))
        if any(device.site_column != GIVEN for device in self._islands.twins):
            raise TypeError("the sites in controls cannot be followed over several periods")
        arrays = self._listing.arrays(self._placed, len(self), object)
        return {key: symbol_array(array) for key, array in arrays.items()}


class _OfEachPeriod(Term):
    """The sum of a plain term over the periods, with a factor for each."""

    def __init__(self, name: str, plain: Term, factors: Floats, islands: Islands) -> None:
        self.name, self._plain, self._factors, self._islands = name, plain, factors, islands

    def value(self, state: State) -> ArrayLike:
        values: Any = self._plain.value(_ByPeriod(self._islands, state))
        return (np.reshape(values, (len(state), -1)) * self._factors).sum(axis=1)  # type: ignore[no-any-return]

    def _add_smooth(self, model: SmoothForm, row: int, weight: float) -> None:
        plain, factors, network = self._plain, self._factors, self._islands.network
        if plain._compiled() not in (Measure.LOSS, Measure.VOLTAGE_DEVIATION):
            return model.add_traced(self.value, row, weight)
        for factor in np.unique(factors).tolist():
            buses = np.repeat(factors == factor, len(network.buses))
            plain._add_smooth(model.within(buses), row, weight * factor)
        return None


class _Curves(Term):
    """A plain sum of curves in some of the periods."""

    def __init__(self, name: str, plain: Term, periods: Ints, islands: Islands) -> None:
        self.name, self._plain = name, plain
        self._shifts = (periods * len(islands.network.generators)).tolist()
        vars(self).update(_is_cost=plain._is_cost)

    def value(self, state: State) -> ArrayLike:
        return self._sum(state.network).value(state)

    def _joined(self, group: Sequence[Term], network: Network, devices: Devices) -> Term:
        return self._sum(network)

    def _sum(self, network: Network) -> CurveSum:
        curves = self._plain._output_curves() or ()
        return CurveSum(self, [each.moved(by) for by in self._shifts for each in curves], network)


class _Curtailed(Term):
    name = "curtailed energy"

    def __init__(self, islands: Islands) -> None:
        self._islands = islands

    def value(self, state: State) -> ArrayLike:
        islands, whole = self._islands, self._islands.whole
        outputs = state.pg.reshape(len(state), islands.count, -1)
        chosen = np.flatnonzero(whole._plain._output_columns() >= 0).tolist()
        rows = PeriodRows(islands.placed(state), {row: outputs[:, :, row] for row in chosen})
        return curtailed_energy(whole._plain, whole.periods, rows)


def island_terms(
    whole: MultiPeriodProblem, islands: Islands
) -> tuple[list[Term], dict[str, float]]:
    """The terms that the stack needs, and their weights."""
    each: dict[str, Floats] = {}
    weights: dict[str, float] = {}
    terms = [term for term in whole._plain.terms if not term._reads_flow]
    for total_name, weight in whole.objective.items():
        total = whole._totals[total_name]
        for name, factors in total.each.items():
            each[name] = each.get(name, 0) + weight * factors
        for name, factor in total.once.items():
            weights[name] = weights.get(name, 0) + weight * factor
        if total.curtailed:
            terms.append(_Curtailed(islands))
            weights[_Curtailed.name] = weight * total.curtailed
    # A feeder's switches stay as they are in the stack.
    each.pop("switch_operations", None)
    if "loss_kw" in each:
        each["loss"] = each.get("loss", 0) + 1000 * each.pop("loss_kw")
    for name, factors in each.items():
        plain = whole._inner._terms[name]
        if factors.any() and (
            plain._compiled() is Measure.L_INDEX
            or ("opf" not in plain._kinds and plain._output_curves() is None)
        ):
            raise UntraceableError(f"the term {name!r} has no smooth form over several periods")
        # A price may be below 0, and a weight may not.
        if plain._output_curves() is None or (factors < 0).any():
            terms.append(_OfEachPeriod(f"{name} over the periods", plain, factors, islands))
            weights[terms[-1].name] = float(factors.any())
            continue
        for factor in np.unique(factors[factors != 0]).tolist():
            periods = np.flatnonzero(factors == factor)
            part = _Curves(f"{name} times {factor!r}", plain, periods, islands)
            terms.append(part)
            weights[part.name] = factor
    return terms, weights


class _InEachPeriod(Limit):
    def __init__(self, plain: Limit, islands: Islands) -> None:
        self.name, self._plain, self._islands = plain.name, plain, islands
        vars(self).update(_is_declared=plain._is_declared)

    def excess(self, state: State) -> ArrayLike:
        values: Any = self._plain.excess(_ByPeriod(self._islands, state))
        if not self._plain._reads_flow and not self._islands.whole._schedule.keys:
            return values[:: self._islands.count]  # type: ignore[no-any-return]
        return np.reshape(values, (len(state), -1))

    def _zones(self) -> Sequence[Zone]:
        shifts = range(
            0,
            self._islands.count * len(self._islands.network.generators),
            len(self._islands.network.generators),
        )
        return [zone._replace(row=zone.row + by) for zone in self._plain._zones() for by in shifts]


def island_limits(whole: MultiPeriodProblem, islands: Islands) -> Iterator[Limit]:
    for limit in whole._plain.limits:
        if limit._zones() or not limit._is_declared:
            yield _InEachPeriod(limit, islands)
