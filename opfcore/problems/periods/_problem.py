"""A network problem over several periods."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_vector, float_matrix
from opfcore._support.errors import InputError, OpfcoreWarning, UnknownNameError
from opfcore._support.html import card
from opfcore._support.text import Printout, fixed
from opfcore._support.typing import Controls, Floats
from opfcore.controls import stores_of
from opfcore.network import Network, Stores
from opfcore.parts import LimitCheck, Placed, Setting, near_limits
from opfcore.periods import Periods
from opfcore.problems._audit import Audit, Description, sorted_checks
from opfcore.problems._formula import formula
from opfcore.problems._network_problem import NetworkProblem, RowAudits, arguments
from opfcore.problems._problem import FrozenProblem, Scores
from opfcore.problems._statement import TERM_UNITS, checked_weights
from opfcore.problems.periods._couplings import CONSTRAINTS, Couplings
from opfcore.problems.periods._demand import Demand
from opfcore.problems.periods._report import listed_once, period_details, period_printouts
from opfcore.problems.periods._schedule import Schedule
from opfcore.problems.periods._totals import PeriodRows, curtailed_energy, supplies, totals_of

#: The most periods times buses that a problem may have.
MOST_BUS_PERIODS = 5_000_000
# How many numbers of a batch are spread into periods at a time.
_SLICE = 2_000_000
_OF_BASE_LOAD = ("before", "loss_reduction_percent")


class MultiPeriodProblem(FrozenProblem):
    """An optimal power flow or a feeder problem whose limits must hold in each of some periods.

    Sites, sizes and a feeder's switches are chosen once. The controls whose keys are in
    ``per_period`` are chosen for each period. The default is the generators' ``pg`` and ``vg``. A
    store's power and a plant's curtailment are always chosen for each period.

    ``objective`` weighs the terms ``energy_loss`` (kWh on a feeder, otherwise MWh), ``total_cost``
    ($), ``annual_cost`` ($/year, with ``investment``), ``curtailed_energy`` (MWh) and
    ``hosting_capacity`` (MW, which is maximised). It may also weigh any term of ``problem``, as its
    mean over the periods. The default is ``total_cost`` if ``problem`` minimises costs, and
    ``energy_loss`` if it minimises the loss.

    In ``controls``, a key that is chosen per period has a list with its usual value for each.

    >>> feeder = opfcore.study("feeder33/switches").problem
    >>> levels = opfcore.Periods(hours=[16, 8], load=[1.0, 0.5])
    >>> problem = opfcore.MultiPeriodProblem(feeder, levels)
    >>> round(problem.audit({"open_branches": [7, 9, 14, 32, 37]}).terms["energy_loss"])
    2499
    """

    #: The problem of a single period, with the network's own loads.
    problem: NetworkProblem
    #: The periods.
    periods: Periods
    #: The keys of the controls that are chosen for each period.
    per_period: tuple[str, ...]
    #: The network as given.
    network: Network
    #: Every term that the problem defines, with a weight or without.
    term_names: tuple[str, ...]

    def __init__(
        self,
        problem: NetworkProblem,
        periods: Periods,
        objective: Mapping[str, float] | str | None = None,
        *,
        per_period: Iterable[str] | None = None,
        name: str | None = None,
    ) -> None:
        _require_fit(problem, periods)
        self.problem, self.periods, self.network = problem, periods, problem.network
        self.name = problem.name if name is None else str(name)
        if isinstance(per_period, str):
            raise InputError(f'per_period must be a list of keys, such as ["{per_period}"].')
        usual = (key for key in ("pg", "vg") if key in problem._columns_by_key())
        self.per_period = tuple(usual if per_period is None else per_period)
        given = _usual_objective(problem) if objective is None else objective
        self._weights = checked_weights(given, "energy_loss")
        with warnings.catch_warnings(action="ignore", category=OpfcoreWarning):
            self._prepare()
        box, self.term_names = self._schedule.box, tuple(self._totals)
        self.lower, self.upper, self.step = box.lower, box.upper, box.step
        self.constraint_names = (*self._inner.constraint_names, *CONSTRAINTS)
        units = {name: total.unit for name, total in self._totals.items()}
        plots = (*problem._plots, "periods")
        self._description = Description(units, plots, "no load flow solution in some period")
        self._freeze()

    def _prepare(self) -> None:
        """``_plain`` reads and writes one period's controls, and ``_inner`` scores one period."""
        problem, periods = self.problem, self.periods
        named = {name: 0.0 for name in self._weights if name in TERM_UNITS}
        changes: dict[str, Any] = {"objective": {**named, **problem.objective}}
        if stores := stores_of(problem.network):
            changes["controls"] = [*problem.controls, *stores]
            changes["network"] = problem.network.replace(storage=Stores())  # They are controls now.
        self._plain = plain = problem.replace(**changes)
        self._couplings = Couplings(plain, periods)
        self._demand = Demand.of(plain.network, periods, plain._devices.live.bus)
        self._totals = totals_of(plain, plain._terms, periods)
        for name in self._weights:
            if name not in self._totals:
                raise _undefined(name, self._totals)
        helpers = {each.name: each for each in (*supplies(plain, periods), *self._couplings.terms)}
        needed = [name for total in self._weights for name in self._totals[total].each]
        self._inner = plain._with_controls(
            [*(control._in_periods() for control in plain.controls), self._demand],
            objective=dict.fromkeys(
                [*needed, *(t.name for t in self._couplings.terms)] or ["loss"], 0
            ),
            terms=[*(term for term in plain.terms if term._reads_flow), *helpers.values()],
        )
        self._schedule = Schedule(
            plain, self._inner, periods, self.per_period, self._demand.factors
        )

    @property
    def objective(self) -> dict[str, float]:
        """The weight of each term in the objective."""
        return dict(self._weights)

    @property
    def nominal(self) -> Floats:
        """The plain problem's, in every period, with the generators following the load."""
        schedule, plain = self._schedule, self._plain
        rows, outputs = np.tile(plain.nominal, (schedule.count, 1)), plain._output_columns()
        following = [column for column in outputs[outputs >= 0] if schedule.varies[column]]
        rows[:, following] *= self.periods.load[:, None]
        return self._settled(np.clip(schedule.candidate(rows), self.lower, self.upper)[None])[0, :]

    def replace(self, **changes: Any) -> Self:
        """The problem with some of its arguments, or of those of ``problem``, changed."""
        own = self.__getstate__()
        if others := {name: changes.pop(name) for name in list(changes) if name not in own}:
            changes["problem"] = changes.get("problem", self.problem).replace(**others)
        return type(self)(**{**own, **changes})

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        """Score each row of ``candidates``. Ramps and stored energy are repaired first.

        An output is moved to within its ramp of the one before. A store's power is cut so that its
        energy stays within its limits and can still reach its end level.
        """
        matrix = self._settled(float_matrix("candidates", candidates, len(self.lower), "variable"))
        size = max(_SLICE // (len(self.periods) * len(self._inner.lower)), 1)
        parts = [
            self._score(matrix[at : at + size], threads) for at in range(0, len(matrix) or 1, size)
        ]
        objective, broken, *terms = (
            parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        )
        return Scores(
            objective, broken.sum(axis=1), broken, dict(zip(self._weights, terms, strict=True))
        )

    def decode(self, candidate: ArrayLike) -> Controls:
        """The plain problem's controls, with a list by period under each key that has one."""
        vector = finite_vector("A candidate", candidate, len(self.lower))
        return self._written(self._schedule.rows(self._settled(vector[None]))[0])

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        schedule, plain = self._schedule, self._plain
        if not isinstance(controls, Mapping) or not schedule.keys:
            return schedule.candidate(np.tile(plain.encode(controls), (schedule.count, 1)))
        for key in schedule.keys:
            if (
                not isinstance(controls.get(key), list | tuple | np.ndarray)
                or len(controls[key]) != schedule.count
            ):
                raise InputError(
                    f"{key} must be a list with one entry for each of the {schedule.count} periods."
                )
        rows = np.empty((schedule.count, schedule.width))
        for period in range(schedule.count):
            try:
                rows[period] = plain.encode(
                    {**controls, **{k: controls[k][period] for k in schedule.keys}}
                )
            except InputError as error:
                raise InputError(f"In {self.periods._label(period)}: {error}") from error
        if len(changed := np.flatnonzero((rows != rows[0])[:, schedule.once].any(axis=1))):
            raise InputError(
                f"A site or a size in {self.periods._label(changed.item(0))} differs from that in "
                "the first period. They are chosen once, so make them the same."
            )
        return schedule.candidate(rows)

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        """Check every limit with a fresh load flow of each period. Nothing is repaired.

        ``details`` has lists by period: the table ``periods``, the ``outputs`` of generators,
        plants and stores in MW, and the ``stored_energy`` in MWh. ``network`` is that of the period
        with the worst violation, or else with the lowest voltage: ``details["period_shown"]``.
        """
        candidate = self.encode(controls)
        rows = self._schedule.rows(candidate[None])
        audits = self._inner._audit_rows(rows[0])
        checks = [*listed_once(audits.checks, len(self.periods)), *self._profile_checks(rows[0])]
        controls, notes = self._written(rows[0]), list(audits.notes)
        if "pg" in self._schedule.keys and audits.converged.all():
            controls["pg"] = audits.pg.tolist()
        terms, details = {}, {}
        if converged := bool(audits.converged.all()):
            by_period = {name: values[None] for name, values in audits.terms.items()}
            known = [
                n for n, total in self._totals.items() if total.each.keys() <= by_period.keys()
            ]
            totals = self._sums(known, rows, by_period)
            terms = {
                name: total.item() for name, total in totals.items() if np.isfinite(total).all()
            }
            checks += self._couplings.checks(rows, by_period)
            details = self._details(rows, audits, by_period)
        else:
            failed = np.flatnonzero(~audits.converged).tolist()
            more = f", and in {len(failed) - 1} more" * (len(failed) > 1)
            notes.insert(0, f"There is no load flow in {self.periods._label(failed[0])}{more}.")
        weights = {name: weight for name, weight in self._weights.items() if weight}
        known_objective = converged and weights.keys() <= terms.keys()
        checks += [] if known_objective or not converged else [_NOT_FINITE]
        violations, binding = sorted_checks(checks)
        return Audit(
            controls=controls,
            converged=converged,
            objective=sum((w * terms[n] for n, w in weights.items()), 0.0)
            if known_objective
            else math.inf,
            terms=terms,
            violations=violations,
            binding=binding if converged else (),
            network=audits.shown.network if converged else None,
            details=details,
            notes=tuple(notes),
            _description=self._description,
        )

    def _settled(self, candidates: Floats) -> Floats:
        return self._couplings.repair(self._schedule.box.snap(candidates), self._schedule)

    def _score(self, candidates: Floats, threads: int | None) -> tuple[Floats, ...]:
        """The objective, the broken limits by constraint, and each term of the objective."""
        rows, box = self._schedule.rows(candidates), self._schedule.box
        shape = rows.shape[:2]
        scores = self._inner.evaluate(rows.reshape(-1, rows.shape[2]), threads=threads)
        by_period = {name: values.reshape(shape) for name, values in scores.terms.items()}
        broken = np.zeros((len(rows), len(self.constraint_names)))
        own = scores.by_constraint.shape[1]
        with np.errstate(invalid="ignore"):
            broken[:, :own] = np.ones(shape[1]) @ scores.by_constraint.reshape(*shape, own)
            broken[:, own:] = self._couplings.violations(rows, by_period)
            if self._schedule.is_limited.any():
                broken[:, 0] += box.excess(candidates)
            terms = self._sums(self._weights, rows, by_period)
            weighted = (weight * terms[name] for name, weight in self._weights.items() if weight)
            objective = sum(weighted, np.zeros(len(rows)))
        failed = ~np.isfinite(objective + broken.sum(axis=1))
        for values in (objective, broken, *terms.values()):
            values[failed] = np.inf
        return objective, broken, *terms.values()

    def _sums(
        self, names: Iterable[str], rows: Floats, by_period: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        sums = {}
        for name in names:
            total, value = self._totals[name], np.zeros(len(rows))
            for term, factors in total.each.items():
                value += (by_period[term] * factors).sum(axis=1)
            for term, factor in total.once.items():
                value += factor * self._plain._terms[term]._values(self._sizes_state(rows))
            if total.curtailed:
                value += total.curtailed * curtailed_energy(
                    self._plain, self.periods, self._by_period(rows)
                )
            sums[name] = value
        return sums

    def _sizes_state(self, rows: Floats) -> Any:
        """A device that is set per period is as large as its largest setting."""
        largest = rows[:, 0].copy()
        largest[:, self._schedule.each] = np.abs(rows[:, :, self._schedule.each]).max(axis=1)
        return self._plain._settings_state(largest)

    def _by_period(self, rows: Floats) -> PeriodRows:
        devices, columns = self._plain._devices.devices, self._plain._output_columns().tolist()
        placed = [Placed(d, None, [rows[:, :, column] for column in d.columns]) for d in devices]
        return PeriodRows(placed, {row: rows[:, :, c] for row, c in enumerate(columns) if c >= 0})

    def _written(self, rows: Floats) -> Controls:
        plain, keys, own = self._plain, self._schedule.keys, rows[:, : self._schedule.width]
        each = [plain._written(row) for row in (own if keys else own[:1])]
        return {**each[0], **{key: [controls[key] for controls in each] for key in keys}}

    def _profile_checks(self, rows: Floats) -> Iterator[LimitCheck]:
        """What is used of wind and sun, against what is available."""
        schedule, plain = self._schedule, self._plain
        names = self._column_names(rows[0])
        for column in np.flatnonzero(schedule.is_limited).tolist():
            (_, label, unit), most = names[column], schedule.upper[:, column]
            one_pu = plain.network.base_mva if unit else 1.0
            for check in near_limits(
                "availability", str, rows[:, column], -np.inf, most, unit, one_pu
            ):
                if check.limit or check.value > 0:
                    yield replace(check, element=label, period=int(check.element) + 1)

    def _details(
        self, rows: Floats, audits: RowAudits, by_period: Mapping[str, Floats]
    ) -> dict[str, Any]:
        couplings, network = self._couplings, self._plain.network
        stores: dict[str, tuple[Floats, Floats]] = {}
        plants: dict[str, Floats] = {}
        for device, _, values in self._by_period(rows).placed:
            label = couplings.label(device, rows[0, 0])
            label += f" ({len(stores) + len(plants) + 1})" * (label in (*stores, *plants))
            if device in couplings.stores:
                stores[label] = values[1][0], couplings.energy(device, rows, by_period)[1][0]
            elif availability := device.control._availability():
                plants[label] = (values[0] * values[availability[0]])[0]
        load = self._demand.scales(network)[0] @ network.buses.pd
        lists = period_details(network, self.periods, load, audits, stores, plants)
        # What a feeder was like before the plan is known only at the network's own load.
        shown = {k: v for k, v in audits.shown.details.items() if k not in _OF_BASE_LOAD}
        return {**shown, **lists, "period_shown": audits.shown_row + 1}

    def _settings(self, controls: Controls) -> Iterator[Setting]:
        yield from self._settings_once(controls)
        schedule, rows = self._schedule, self._schedule.rows(self.encode(controls)[None])[0]
        names = self._column_names(rows[0])
        for column in schedule.each.tolist():
            key, element, unit = names[column]
            numbers = (each[:, column].tolist() for each in (rows, schedule.lower, schedule.upper))
            for period, (value, lower, upper) in enumerate(zip(*numbers, strict=True), start=1):
                yield Setting(key, f"{element}, period {period}", value, lower, upper, unit)

    def _settings_once(self, controls: Controls) -> Iterator[Setting]:
        plain, schedule = self._plain, self._schedule
        first = {**controls, **{key: controls[key][0] for key in schedule.keys}}
        yield from (each for each in plain._settings(first) if each.control not in schedule.keys)
        row = plain.encode(first)
        for column, (key, element, unit) in self._column_names(row).items():
            if key in schedule.keys and not schedule.varies[column]:
                bounds = plain.lower.item(column), plain.upper.item(column)
                yield Setting(key, element, row.item(column), *bounds, unit)

    def _column_names(self, row: Floats) -> dict[int, tuple[str, str, str]]:
        """The key, the element and the unit of each plain column that holds a setting."""
        plain, names = self._plain, self._plain._generator_column_names()
        for device, site, _ in plain._devices.placed(row):
            for index, (column, each) in enumerate(
                zip(device.columns, device.variables, strict=True)
            ):
                names[column] = (
                    device.control.key,
                    plain._listing.label(device, site, index),
                    each.unit,
                )
        return names

    def _printouts(self, audit: Audit, prices: Sequence[float] | None) -> Iterator[Printout]:
        rows = [
            (key, element, fixed(value, 6) if lower is not None else "", unit)
            for key, element, value, lower, _, unit in self._settings_once(audit.controls)
        ]
        yield Printout("Chosen once", ["control", "element", ">value", "unit"], rows)
        yield from period_printouts(audit.details)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in arguments(MultiPeriodProblem)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        MultiPeriodProblem.__init__(self, **state)

    def __repr__(self) -> str:
        return (
            f"<MultiPeriodProblem {self.name}: minimise {formula(self._weights)} over "
            f"{len(self.periods):,} periods, {len(self.lower):,} variables>"
        )

    def _repr_html_(self) -> str:
        facts = {"minimise": formula(self._weights), "periods": len(self.periods)}
        return card(f"Problem {self.name} over periods", {**facts, "variables": len(self.lower)})


_NOT_FINITE = LimitCheck(
    kind="objective",
    element="a term (not a finite number)",
    value=math.inf,
    limit=0.0,
    unit="",
    excess_pu=math.inf,
)


def _require_fit(problem: object, periods: object) -> None:
    if not isinstance(problem, NetworkProblem):
        raise InputError(
            "Periods need an OptimalPowerFlow or a FeederProblem as the first argument, but this "
            f"is of the type {type(problem).__name__}."
        )
    if not isinstance(periods, Periods):
        raise InputError(
            f"periods must come from opfcore.Periods or opfcore.load_periods, not be a "
            f"{type(periods).__name__}."
        )
    if (size := len(periods) * len(problem.network.buses)) > MOST_BUS_PERIODS:
        raise InputError(
            f"{len(periods):,} periods on {len(problem.network.buses):,} buses make {size:,}, "
            f"and the limit is {MOST_BUS_PERIODS:,}. Use fewer, as in periods.representative(50)."
        )


def _usual_objective(problem: NetworkProblem) -> Mapping[str, float] | str:
    weighted = [problem._terms[name] for name, weight in problem.objective.items() if weight]
    if weighted and all(term.unit == "$/h" for term in weighted):
        return "total_cost"
    if weighted and all(
        term.unit in ("MW", "kW") and term.name.startswith("loss") for term in weighted
    ):
        return "energy_loss"
    return problem.objective


def _undefined(name: str, totals: Mapping[str, object]) -> InputError:
    needs = {
        "total_cost": "the generators' cost curves, or a price in the periods",
        "annual_cost": "the generators' cost curves, or a price in the periods",
        "curtailed_energy": "a PV plant with curtail=True, or generators' profiles in the periods",
    }
    if name in needs:
        return InputError(f"The term {name!r} needs {needs[name]}.")
    return UnknownNameError("term", name, totals)
