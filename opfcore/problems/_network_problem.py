"""What an optimal power flow and a feeder problem share: a network, and parts that act on it."""

import inspect
import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from opfcore import controls as all_controls
from opfcore import limits as all_limits
from opfcore import terms as all_terms
from opfcore._support.checks import listed
from opfcore._support.errors import OpfcoreWarning, UnknownNameError
from opfcore._support.text import Printout, fixed
from opfcore._support.typing import Bools, Controls, Floats, Ints
from opfcore.flow import FlowBatch, unserved_note
from opfcore.network import Network, find_topology, require_network
from opfcore.parts import (
    Absent,
    Control,
    Devices,
    Limit,
    LimitCheck,
    Listing,
    Placed,
    State,
    Term,
    refuse_repeats,
)
from opfcore.problems import _statement as statement
from opfcore.problems._audit import Audit, Description, sorted_checks
from opfcore.problems._balance import balance_checks
from opfcore.problems._problem import FrozenProblem, Scores

# Of the periods of one plan.
_MOST_NOTES = 12


class RowAudits(NamedTuple):
    """The audits of the periods of a plan. Arrays are by period, and NaN without a load flow."""

    converged: Bools
    terms: dict[str, Floats]
    #: Those that are broken or binding, each with its period.
    checks: list[LimitCheck]
    #: Periods x generators, MW.
    pg: Floats
    vm_min: Floats
    vm_max: Floats
    notes: tuple[str, ...]
    #: The period with the worst violation, or else with the lowest voltage.
    shown_row: int
    shown: Audit


class NetworkProblem(FrozenProblem):
    """A subclass calls ``_take``, makes its ``Devices``, and then calls ``_declare``.

    It keeps each argument of its constructor as an attribute of the same name.
    """

    #: Its name in problem files and in the parts' ``_kinds``.
    _kind: ClassVar[str]
    #: The columns of ``by_constraint`` that its kernel fills.
    _compiled_constraints: tuple[str, ...]
    #: The plots of a solution, beyond those that suit any load flow.
    _plots: ClassVar[tuple[str, ...]]

    #: The network as given.
    network: Network
    #: The devices whose settings are to be chosen.
    controls: tuple[Control, ...]
    #: The data for terms, and your own terms.
    terms: tuple[Term, ...]
    #: The limits beyond the network's own.
    limits: tuple[Limit, ...]
    #: Every term that the problem defines, with a weight or without.
    term_names: tuple[str, ...]

    @property
    def objective(self) -> dict[str, float]:
        """The weight of each term in the objective."""
        return dict(self._weights)

    @property
    @abstractmethod
    def nominal(self) -> Floats: ...

    def replace(self, **changes: Any) -> Self:
        """The problem with some of its arguments changed."""
        arguments = self.__getstate__()
        for name in changes:
            if name not in arguments:
                raise UnknownNameError("argument", name, arguments)
        return type(self)(**{**arguments, **changes})

    def _take(
        self,
        network: Network,
        controls: Iterable[Control],
        terms: Iterable[Term],
        limits: Iterable[Limit],
        name: str | None,
    ) -> None:
        require_network(network)
        self.network, self.name = network, network.name if name is None else str(name)
        self.controls = statement.checked_parts(all_controls, Control, controls, self._kind)
        self.terms = statement.checked_parts(all_terms, Term, terms, self._kind)
        self.limits = statement.checked_parts(all_limits, Limit, limits, self._kind)
        for control in self.controls:
            control._check()

    def _declare(self, weights: dict[str, float], devices: Devices, load_buses: Bools) -> None:
        """``load_buses`` marks the buses whose voltages count in terms."""
        network = self.network
        self._weights, self._devices, self._listing = weights, devices, Listing(devices)
        self._load_buses = load_buses & ~network.buses.auxiliary
        self._terms = statement.defined_terms(network, devices, self.terms, weights, self._kind)
        self.term_names = tuple(self._terms)
        for limit in self.limits:
            limit._check_against(network, devices)
        #: The terms of the objective, and the limits, that no kernel scores.
        self._numpy_terms = [n for n in weights if not self._is_compiled(self._terms[n])]
        self._numpy_limits = [limit for limit in self.limits if not self._is_compiled(limit)]
        names = (*self._compiled_constraints, *(limit.name for limit in self._numpy_limits))
        refuse_repeats(f"The limit {name!r}" for name in names)
        self.constraint_names = names
        units = {name: term.unit for name, term in self._terms.items()}
        self._description = Description(units, self._plots, "no load flow solution")
        statement.warn_of_omissions(network, self._terms, weights)

    def _is_compiled(self, part: Term | Limit) -> bool:
        """Whether the problem's kernel scores a term or a limit."""
        return part._compiled() is not None if isinstance(part, Term) else part._is_declared

    @property
    def _needs_flows(self) -> bool:
        """Whether ``_add_numpy_parts`` reads the voltages."""
        in_terms = any(self._terms[name]._reads_flow for name in self._numpy_terms)
        return in_terms or any(limit._reads_flow for limit in self._numpy_limits)

    def _state(self, flows: FlowBatch, placed: Callable[[], Sequence[Placed]]) -> State:
        return State(flows, self._listing, placed, self._load_buses)

    def _add_numpy_parts(
        self, scores: Scores, candidates: Floats, flows_of: Callable[[Ints], FlowBatch] | None
    ) -> Scores:
        """Complete a kernel's scores. Parts see only the rows that have a load flow.

        ``flows_of`` gives the load flows of some rows. It is ``None`` unless ``_needs_flows``.
        """
        objective, violation, broken = scores.objective, scores.violation, scores.by_constraint
        terms = {**scores.terms, **{n: np.full(len(objective), np.inf) for n in self._numpy_terms}}
        solved = np.flatnonzero(np.isfinite(objective))
        if len(solved):
            state = self._state(
                _without_flows(self.network, len(solved)) if flows_of is None else flows_of(solved),
                lambda: self._devices.placed_by_candidate(candidates[solved]),
            )
            for name in self._numpy_terms:
                values = self._terms[name]._values(state)
                terms[name][solved] = np.where(np.isfinite(values), values, np.inf)
                if self._weights[name]:
                    objective[solved] += self._weights[name] * terms[name][solved]
            for column, limit in enumerate(self._numpy_limits, len(self._compiled_constraints)):
                broken[solved, column] = np.maximum(limit._excesses(state), 0).sum(axis=1)
            violation[:] = broken.sum(axis=1)
        failed = ~(np.isfinite(objective) & np.isfinite(violation))
        for values in (objective, violation, broken, *terms.values()):
            values[failed] = np.inf
        return Scores(objective, violation, broken, {name: terms[name] for name in self._weights})

    def _judge(
        self,
        controls: Controls,
        solution: tuple[State, Network] | None,
        checks: Iterable[LimitCheck],
        *,
        details: dict[str, Any],
        notes: Iterable[str],
    ) -> Audit:
        """The verdict, from the problem's own ``checks`` and those of the parts.

        ``solution`` is the state of one candidate, with the solved network that it reports.
        """
        found, terms, objective = list(checks), {}, math.inf
        if solution is not None:
            state, solved = solution
            values = {name: term._values(state).item() for name, term in self._terms.items()}
            terms = {name: value for name, value in values.items() if math.isfinite(value)}
            weights = {name: weight for name, weight in self._weights.items() if weight}
            objective = sum((w * terms.get(name, math.inf) for name, w in weights.items()), 0.0)
            found += (check for limit in self.limits for check in limit._checks(state))
            found += (_undefined(name) for name in weights if name not in terms)
            found += balance_checks(solved)
        violations, binding = sorted_checks(found)
        return Audit(
            controls=controls,
            converged=solution is not None,
            objective=objective,
            terms=terms,
            violations=violations,
            binding=() if solution is None else binding,
            network=None if solution is None else solution[1],
            details=details,
            notes=tuple(dict.fromkeys([*notes, *unserved_note(self.network)])),
            _description=self._description,
        )

    @abstractmethod
    def _written(self, row: Floats) -> Controls:
        """``decode``, but nothing is moved to its nearest step."""

    @abstractmethod
    def _audit_row(self, row: Floats) -> Audit:
        """The audit of ``_written(row)``."""

    @abstractmethod
    def _meshed_network(self, row: Floats) -> Network:
        """The network, without devices, on which an OPF has this problem's limits."""

    def _columns_by_key(self) -> dict[str, Ints]:
        """The columns of each key of ``controls``, without those of sites."""
        groups = self._listing.by_key.items()
        return {key: np.concatenate([each.columns for each in group]) for key, group in groups}

    def _output_columns(self) -> Ints:
        """Per generator, the column of its MW, or -1."""
        return np.full(len(self.network.generators), -1)

    def _generator_column_names(self) -> dict[int, tuple[str, str, str]]:
        """The key, the element and the unit of each column that sets a generator."""
        return {}

    def _with_controls(self, controls: Sequence[Control], **changes: Any) -> Self:
        """``replace``, for controls that begin with the same columns as the problem's own."""
        return self.replace(controls=controls, **changes)

    def _settings_state(self, candidates: Floats) -> State:
        """For parts that read only the devices' settings."""
        flows = _without_flows(self.network, len(candidates))
        return self._state(flows, lambda: self._devices.placed_by_candidate(candidates))

    def _audit_rows(self, rows: Floats) -> RowAudits:
        count = len(rows)
        terms = {name: np.full(count, np.nan) for name in self._terms}
        pg, (vm_min, vm_max) = (
            np.full((count, len(self.network.generators)), np.nan),
            np.full((2, count), np.nan),
        )
        checks: list[LimitCheck] = []
        notes: dict[str, list[int]] = {}
        worst: tuple[tuple[float, float], int, Audit] | None = None
        for period, row in enumerate(rows):
            audit = self._audit_row(row)
            checks += (
                replace(each, period=period + 1) for each in (*audit.violations, *audit.binding)
            )
            for note in audit.notes:
                notes.setdefault(note, []).append(period + 1)
            for name, value in audit.terms.items():
                terms[name][period] = value
            if audit.network is not None:
                topology = audit.network._derived(find_topology)
                vm = audit.network.buses.vm[topology.live_bus]
                outputs = audit.network.generators.pg * topology.live_generator
                pg[period], vm_min[period], vm_max[period] = (
                    outputs[: pg.shape[1]],
                    vm.min(),
                    vm.max(),
                )
            rank = max((each.excess_pu for each in audit.violations), default=0.0), -vm_min[period]
            if worst is None or rank > worst[0]:
                worst = rank, period, audit
        assert worst is not None
        named = [
            n if len(at) == count else f"In period {listed(at, 5)}: {n}" for n, at in notes.items()
        ]
        return RowAudits(
            ~np.isnan(vm_min),
            terms,
            checks,
            pg,
            vm_min,
            vm_max,
            tuple(named[:_MOST_NOTES]),
            *worst[1:],
        )

    def _printouts(self, audit: Audit, prices: Sequence[float] | None) -> Iterator[Printout]:
        """The settings, as the command line shows them. This gives the devices'."""
        labels = {control.key: control.label or control.key for control in self.controls}
        rows = [
            (labels[key], element, fixed(value, 6), unit, f"{lower:g} to {upper:g}")
            for key, element, value, lower, upper, unit in self._settings(audit.controls)
            if key in labels
        ]
        yield Printout("Other controls", ["control", "element", ">value", "unit", "range"], rows)
        savings = [
            (each["device"], fixed(each["saves"], 6), each["without_it"])
            for each in audit.details.get("devices", ())
        ]
        header = ["device", ">objective saved", "without it, all else being the same"]
        yield Printout("What each device saves", header, savings)

    def _savings(
        self, audit: Audit, placed: Sequence[Placed], audit_of: Callable[[list[Placed]], Audit]
    ) -> list[dict[str, Any]]:
        """For ``details["devices"]``: the objective's rise if one device is taken out."""
        savings = []
        for each in placed:
            if each.device.is_new:
                absent = Absent(each.device, each.row, [0.0] * len(each.values))
                bare = audit_of([absent if other is each else other for other in placed])
                saves = bare.objective - audit.objective
                savings.append(
                    {
                        "device": self._listing.label(each.device, each.row),
                        "saves": saves if math.isfinite(saves) else None,
                        "without_it": bare._verdict(),
                    }
                )
        return savings

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in arguments(self._stated_as())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with warnings.catch_warnings(action="ignore", category=OpfcoreWarning):
            self._stated_as().__init__(self, **state)

    @classmethod
    def _stated_as(cls) -> Any:
        """The built-in class, of which a user may have made a subclass."""
        return next(kind for kind in cls.__mro__ if "_kind" in vars(kind))


def arguments(build: Callable[..., Any]) -> dict[str, Any]:
    """The arguments of a class, each with its default."""
    return {name: each.default for name, each in inspect.signature(build).parameters.items()}


def _without_flows(network: Network, rows: int) -> FlowBatch:
    return FlowBatch(network, np.empty((rows, 0), np.complex128), np.ones(rows, dtype=bool), {})


def _undefined(term: str) -> LimitCheck:
    return LimitCheck(
        kind="objective",
        element=f"the term {term} (not a finite number)",
        value=math.inf,
        limit=0.0,
        unit="",
        excess_pu=math.inf,
    )
