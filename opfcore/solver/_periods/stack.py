"""All periods as one optimal power flow, with a copy of the network for each as an island.

A device becomes one control with an effect on every island, so its site and its size are shared.
The local solver, the rounding of steps and the search over sites then work as they always do.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opfcore._support.typing import Floats
from opfcore.network import Network
from opfcore.nlp import UntraceableError
from opfcore.parts import GIVEN, Control, Device, Effect, Site, Variable, site_of
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.problems.periods import MultiPeriodProblem
from opfcore.solver._periods.couplings import CouplingRows
from opfcore.solver._periods.islands import Islands, island_limits, island_terms

#: The most periods times buses that the smooth model takes. It needs a few gigabytes.
MOST_STACKED = 400_000


class Stack:
    """``rows`` has the plain problem's columns for each period. It gives a feeder's switches.

    ``directions`` may hold, for each store, the sign that its power must have in each period.
    """

    def __init__(
        self,
        whole: MultiPeriodProblem,
        rows: Floats,
        directions: dict[Device, Floats] | None = None,
    ) -> None:
        plain, self._whole, self._rows = whole._plain, whole, rows
        self._schedule, count = whole._schedule, len(whole.periods)
        if getattr(plain, "outages", ()):
            raise UntraceableError("the smooth model does not take outages and periods together")
        if count * len(plain.network.buses) > MOST_STACKED:
            raise UntraceableError(f"periods times buses is above {MOST_STACKED:,}")
        self.periods, self._network = count, plain._meshed_network(rows[0, : len(plain.lower)])
        groups: dict[int, list[Device]] = {}
        for device in plain._devices.devices:
            chosen = device.site_column != GIVEN
            groups.setdefault(id(device.control if chosen else device), []).append(device)
        controls = [self._control(group) for group in groups.values()]
        self._islands = islands = Islands(whole, self._network)
        terms, weights = island_terms(whole, islands)
        couplings = CouplingRows(whole, islands, directions or {})
        self.problem = OptimalPowerFlow(
            self._stacked_network(),
            weights or {"loss": 0},
            controls=controls,
            terms=terms,
            limits=[*island_limits(whole, islands), couplings],
        )
        for control, group in zip(controls, groups.values(), strict=True):
            twins = [each for each in self.problem._devices.devices if each.control is control]
            islands.twins |= dict(zip(group, twins, strict=True))
        islands.place(self.problem)

    def rows_of(self, candidate: Floats) -> Floats:
        """A candidate of the stack, as the plain problem's columns in each period."""
        columns = self._islands.columns
        rows = np.where(columns >= 0, candidate[columns], self._rows[:, : columns.shape[1]])
        for device, twin in self._islands.twins.items():
            if device.site_column != GIVEN:
                row = twin.sites[round(candidate[twin.site_column])]
                rows[:, device.site_column] = np.argmax(device.sites == row)
        return rows

    def candidate_of(self, rows: Floats) -> Floats:
        columns, candidate = self._islands.columns, self.problem.nominal
        candidate[columns[columns >= 0]] = rows[:, : columns.shape[1]][columns >= 0]
        for device, twin in self._islands.twins.items():
            if device.site_column != GIVEN:
                row = device.sites[round(rows[0, device.site_column])]
                candidate[twin.site_column] = np.argmax(twin.sites == row)
        return candidate

    def _stacked_network(self) -> Network:
        network, whole, count = self._network, self._whole, len(self._whole.periods)
        shift = Islands.bus_shift(network)

        def stacked(table: Any, *numbers: str, **changes: Floats) -> Any:
            columns = {name: np.tile(values, count) for name, values in table.columns().items()}
            for name in numbers:
                columns[name] = columns[name] + shift * np.arange(count).repeat(len(table))
            return type(table)(
                **{**columns, **{name: each.ravel() for name, each in changes.items()}}
            )

        scales, generators = whole._demand.scales(network), network.generators
        bounds = np.tile([generators.p_min, generators.p_max], (count, 1, 1)).swapaxes(0, 1)
        outputs = whole._plain._output_columns()
        for row in np.flatnonzero((outputs >= 0) & self._schedule.is_limited[outputs]):
            bounds[:, :, row] = (
                self._schedule.lower[:, outputs[row]],
                self._schedule.upper[:, outputs[row]],
            )
        return Network(
            buses=stacked(
                network.buses,
                "number",
                pd=scales[0] * network.buses.pd,
                qd=scales[1] * network.buses.qd,
            ),
            generators=stacked(generators, "bus", p_min=bounds[0], p_max=bounds[1]),
            branches=stacked(network.branches, "from_bus", "to_bus"),
            dc_lines=stacked(network.dc_lines, "from_bus", "to_bus"),
            base_mva=network.base_mva,
            name=network.name,
        )

    def _control(self, group: list[Device]) -> Control:
        device, schedule, network = group[0], self._schedule, self._network
        control, table = (
            device.control,
            (network.buses, network.branches)[device.control._element == "branch"],
        )
        if control._holds_voltage() or "vg" in self._whole._plain._devices.quantities:
            raise UntraceableError("a device that sets a feeder's voltage has no smooth model")
        live = [
            row
            for row in device.sites.tolist()
            if table is network.buses or network.branches.in_service[row]
        ]
        numbers = (
            [site_of(network, control, row).number for row in live] if control._element else [0]
        )
        variables: list[Variable] = []
        sources: list[Any] = []
        if schedule.varies[device.columns[0]]:  # Its size is then its largest setting.
            size = device.variables[0]
            variables.append(Variable(0, max(-size.lower, size.upper), unit=size.unit))
        for column, variable in zip(device.columns, device.variables, strict=True):
            lower, upper = schedule.lower[:, column].tolist(), schedule.upper[:, column].tolist()
            if schedule.first[column] < 0 or (lower == upper and schedule.varies[column]):
                sources.append(upper)
            elif schedule.varies[column]:
                sources.append(range(len(variables), len(variables) + schedule.count))
                variables += [
                    replace(variable, lower=a, upper=b) for a, b in zip(lower, upper, strict=True)
                ]
            else:
                sources.append(len(variables))
                variables.append(variable)
        return _InEveryPeriod(
            control,
            numbers[0] if device.site_column == GIVEN else tuple(numbers),
            tuple(variables),
            tuple(sources),
            network,
            schedule.count,
            count=len(group),
        )


@dataclass(frozen=True, eq=False)
class _InEveryPeriod(Control):
    """Its sites are those of the first island."""

    plain: Control
    site: Any
    own: tuple[Variable, ...]
    #: For each plain variable: its one place in ``own``, a range of places, or its fixed values.
    sources: tuple[Any, ...]
    network: Network
    periods: int

    def __post_init__(self) -> None:
        traits = ("key", "label", "_shares_sites", "_is_hosted")
        vars(self).update({name: getattr(self.plain, name) for name in traits})
        vars(self).update({self.plain._element: self.site} if self.plain._element else {})

    def variables(self) -> Sequence[Variable]:
        return self.own

    def effects(self, site: Site, values: Sequence[float]) -> Iterator[Effect]:
        plain_site = site_of(self.network, self.plain, site._row)
        shifts = {"bus": Islands.bus_shift(self.network), "branch": len(self.network.branches)}
        for period in range(self.periods):
            now = [
                values[each]
                if isinstance(each, int)
                else values[each[period]]
                if isinstance(each, range)
                else each[period]
                for each in self.sources
            ]
            effects = self.plain.effects(plain_site, now)
            for effect in effects if isinstance(effects, Iterable) else [effects]:
                places = {}
                for element, shift in shifts.items():
                    named = getattr(effect, element)
                    named = (
                        plain_site.number
                        if named is None and element == self.plain._element
                        else named
                    )
                    places[element] = None if named is None else named + shift * period
                yield replace(effect, **places)
