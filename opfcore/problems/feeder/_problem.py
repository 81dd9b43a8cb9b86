"""The feeder planning problem."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_vector, float_matrix, require_room
from opfcore._support.html import card
from opfcore._support.text import Printout
from opfcore._support.typing import Complexes, Controls, Floats, Indices, Ints
from opfcore.flow.radial import ROOT, UNFED
from opfcore.network import Network
from opfcore.parts import Control, Limit, Setting, Term
from opfcore.problems._audit import Audit
from opfcore.problems._formula import formula
from opfcore.problems._network_problem import NetworkProblem, RowAudits
from opfcore.problems._problem import Scores
from opfcore.problems._statement import checked_weights
from opfcore.problems.feeder._audit import plan_checks, plan_notes
from opfcore.problems.feeder._dg_units import DGUnits
from opfcore.problems.feeder._evaluator import CONSTRAINTS, Evaluator, radial_measure
from opfcore.problems.feeder._layout import Layout, Plan
from opfcore.problems.feeder._listing import PlanListing
from opfcore.problems.feeder._model import build_model
from opfcore.problems.feeder._options import OneOrEach, Options, Pair, checked_options
from opfcore.problems.feeder._report import as_it_stands, plan_details, plan_printouts
from opfcore.problems.feeder._series import SeriesAudit
from opfcore.problems.feeder._state import solve_plan


class FeederProblem(NetworkProblem):
    """Which switches of a distribution network to open, and where to put which devices.

    Every reference bus is a substation, and every bus is fed from one of them along one path.
    Branches that are out of service are the ties. Each argument is kept as an attribute. A problem
    cannot be changed: :meth:`replace` makes another.

    :param network: The feeder, with its switches as they stand.
    :param objective: Weights of ``loss_kw``, ``loss`` (MW), ``voltage_deviation`` (p.u.),
        ``switch_operations``, ``inverse_vsi`` and other terms. The default is ``{"loss_kw": 1}``.
    :param controls: Devices to site and size, from :mod:`opfcore.controls` or your own.
    :param terms: The data for further terms, from :mod:`opfcore.terms`, and your own terms.
    :param limits: Further limits, from :mod:`opfcore.limits` or your own.
    :param mode: ``"switches"`` (which places no DG, whatever the ``dg_`` arguments say),
        ``"devices"``, ``"switches-then-devices"``, ``"devices-then-switches"`` or ``"joint"``.
        ``"dg"`` may stand for ``"devices"``. The default is ``"joint"`` if there are controls or
        DG units, and otherwise ``"switches"``.
    :param switches: The branches that have a switch, numbered from 1. The default is those that
        the network marks as ``switchable``, which is usually all.
    :param encoding: With ``"exchange"`` every candidate is radial. With ``"loops"`` each loop
        opens one switch regardless of the others, and one that is not radial scores ``inf``.
    :param dg_units: How many DG units to place. Several may share a bus.
    :param dg_mw: The least and greatest size of each, MW. The default is from 0 to the cap.
    :param dg_buses: The buses where they may go. The default is all but the substations.
    :param dg_power_factor: One power factor for all, or two between which each unit's is
        optimised. A positive one supplies reactive power and a negative one absorbs it.
    :param dg_total_mw: The cap on their sum, MW. The default is the load plus the loss.
    :param voltage_limits: The lowest and highest voltage, p.u., in place of the buses' own.
    :param current_limit_a: Amperes, for all branches or for each (0 for no limit). The default is
        the current that each branch's ``rate_a`` means at 1 p.u.
    :param constant_current: The share of the load that goes with the voltage, at all buses or each.
    :param constant_impedance: The share that goes with its square. The rest is constant power.
        If both shares are 0, the network's own hold.
    :param name: A label for reports.

    >>> network = opfcore.study("feeder33/switches").problem.network
    >>> problem = opfcore.FeederProblem(network, dg_units=1, dg_mw=(0.2, 2))
    >>> audit = problem.audit({"open_branches": [7, 9, 14, 32, 37], "dg": [[30, 1.0]]})
    >>> audit.feasible, audit.details["close"], round(audit.details["before"]["loss_kw"], 2)
    (True, [33, 34, 35, 36], 202.68)
    """

    _kind, _plots = "feeder", ("feeder",)
    # Those of every feeder problem. Each has its own, which include those of its parts.
    constraint_names = (*CONSTRAINTS, "dg_total")
    term_names = ("loss_kw", "loss", "voltage_deviation", "switch_operations")

    mode: str
    switches: tuple[int, ...] | None
    encoding: str
    dg_units: int
    dg_mw: Pair | None
    dg_buses: tuple[int, ...] | None
    dg_power_factor: float | Pair
    dg_total_mw: float | None
    voltage_limits: Pair | None
    current_limit_a: OneOrEach | None
    constant_current: OneOrEach
    constant_impedance: OneOrEach

    def __init__(
        self,
        network: Network,
        objective: Mapping[str, float] | str | None = None,
        *,
        controls: Iterable[Control] = (),
        terms: Iterable[Term] = (),
        limits: Iterable[Limit] = (),
        mode: str | None = None,
        switches: Sequence[int | str] | None = None,
        encoding: str = "exchange",
        dg_units: int = 0,
        dg_mw: Sequence[float] | None = None,
        dg_buses: Sequence[int] | None = None,
        dg_power_factor: float | Sequence[float] = 1.0,
        dg_total_mw: float | None = None,
        voltage_limits: Sequence[float] | None = None,
        current_limit_a: float | Sequence[float] | None = None,
        constant_current: float | Sequence[float] = 0.0,
        constant_impedance: float | Sequence[float] = 0.0,
        name: str | None = None,
    ) -> None:
        self._take(network, controls, terms, limits, name)
        weights = checked_weights("loss_kw" if objective is None else objective, "loss_kw")
        given: Any = (mode, switches, encoding, dg_units, dg_mw, dg_buses, dg_power_factor)
        given += (
            dg_total_mw,
            voltage_limits,
            current_limit_a,
            constant_current,
            constant_impedance,
        )
        options = checked_options(network, Options(*given), has_controls=bool(self.controls))
        vars(self).update(vars(options))
        self._stages = options.stages
        self._model = model = build_model(network, options)
        load = float(network.buses.pd[model.graph.node != UNFED].sum())
        self._units = units = DGUnits(model.network, options, self.controls, model.fed_rows(), load)
        every = [*units.controls, *self.controls]
        self._layout = layout = Layout(model, every, repair=self.encoding == "exchange")
        self.lower, self.upper, self.step = layout.lower, layout.upper, layout.step

        own = [found for limit in self.limits if (found := limit._size_range())]
        self._size_ranges = [units.cap] * bool(units.count) + own
        names = (*FeederProblem.constraint_names, *(each.name for each in own))
        self._compiled_constraints = tuple(dict.fromkeys(names))
        self._declare(weights, layout.devices, model.graph.node > ROOT)
        self._plans = PlanListing(model.network, self._listing, units)
        self._freeze()

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed.

        Giving ``dg_units`` or ``controls`` to a problem in mode ``"switches"`` makes it
        ``"joint"``.

        >>> opfcore.study("feeder33/switches").problem.replace(dg_units=2).mode
        'joint'
        """
        if self.mode == "switches" and (changes.get("dg_units") or changes.get("controls")):
            changes = {"mode": None, **changes}
        return super().replace(**changes)

    @property
    def nominal(self) -> Floats:
        return self._layout.nominal()

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        rows = self._rows(candidates)
        return self._score(rows, self._layout.opened(rows), threads)

    def voltages(self, candidates: ArrayLike, *, threads: int | None = None) -> Complexes:
        """The load flow of each candidate: complex voltages in p.u., candidates x buses.

        A row is NaN where the candidate has no load flow.

        >>> problem = opfcore.study("feeder33/switches").problem
        >>> print(abs(problem.voltages([problem.nominal])).min().round(4))
        0.9131
        """
        rows, layout = self._rows(candidates), self._layout
        voltage = self._room_for_voltages(len(rows))
        self._evaluator.scores(layout.snap(rows), layout.opened(rows), threads, voltage)
        return voltage

    def decode(self, candidate: ArrayLike) -> Controls:
        """``{"open_branches": [...], "dg": [[bus, MW], ...]}``. Off unity, a unit adds its MVAr.

        Every other kind of device has a list under its own key, such as ``capacitor``. Where sites
        are chosen, each entry begins with its bus or branch.
        """
        values = finite_vector("A candidate", candidate, len(self.lower))
        return self._plans.write(self._layout.plan(np.array(values)))

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        return self._layout.candidate(self._plans.read_whole(controls))

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        """Check any switch states and devices, with a Newton load flow.

        What ``controls`` leaves out stays as it is in the network. ``details`` has the branches to
        ``open`` and to ``close``, the DG ``units``, and the loss and the voltage range ``before``
        and ``after`` (``None`` where there is no load flow).
        """
        return self._audit(self._plans.read(controls))

    def _audit(self, plan: Plan, *, whole: bool = True) -> Audit:
        """Unless the plan is to be ``whole``, any device may be left out."""
        model, solution = self._model, solve_plan(self._layout, plan)
        flow, state = solution.flow, None
        checks = [
            *plan_checks(model, plan, solution),
            *self._plans.checks(plan, None if flow is None else flow.loss),
            *(self._plans.count_checks(plan) if whole else ()),
        ]
        if flow is not None:
            known = partial(self._plans.every_device, plan)
            state = self._state(flow._batch, known), flow.solved_network()
        return self._judge(
            self._plans.write(plan),
            state,
            checks,
            details=plan_details(model, plan, self._units, self._before, solution),
            notes=plan_notes(model, solution),
        )

    def _explained(self, audit: Audit) -> Audit:
        if not audit.converged or not self._devices.devices:
            return audit
        closed, placed = self._plans.read(audit.controls)
        savings = self._savings(
            audit, placed, lambda rest: self._audit(Plan(closed, rest), whole=False)
        )
        return replace(audit, details={**audit.details, "devices": savings})

    def _written(self, row: Floats) -> Controls:
        return self._plans.write(self._plan_of(row))

    def _audit_row(self, row: Floats) -> Audit:
        return self._audit(self._plan_of(row))

    def _audit_rows(self, rows: Floats) -> RowAudits:
        series = SeriesAudit(self._layout, self._plans, self._terms, self.limits, self._state)
        if not series.suits(rows):
            return super()._audit_rows(rows)

        def solve(part: Floats) -> Complexes:
            voltage = self._room_for_voltages(len(part))
            self._evaluator.scores(part, self._layout.opened(part), 1, voltage)
            return voltage

        return series.audit(rows, solve, super()._audit_rows)

    def _plan_of(self, row: Floats) -> Plan:
        return self._layout.plan(row)._replace(placed=self._devices.placed(row))

    def _meshed_network(self, row: Floats) -> Network:
        return self._model.for_opf(self._plan_of(row).closed)

    def _columns_by_key(self) -> dict[str, Ints]:
        return {"open_branches": np.arange(self._layout.loops), **super()._columns_by_key()}

    def _with_controls(self, controls: Sequence[Control], **changes: Any) -> Self:
        mode = self.mode if self.mode in ("dg", "devices") else "joint"
        return self.replace(controls=controls, mode=mode, dg_units=self._units.count, **changes)

    def _settings(self, controls: Controls) -> Iterator[Setting]:
        return self._plans.settings(self._plans.read(controls))

    def _printouts(self, audit: Audit, prices: Sequence[float] | None) -> Iterator[Printout]:
        details = audit.details if self._units.has_key else {**audit.details, "units": []}
        yield from plan_printouts(self.network, details, super()._printouts(audit, prices))

    def _is_compiled(self, part: Term | Limit) -> bool:
        return bool(
            radial_measure(part, self._layout) if isinstance(part, Term) else part._size_range()
        )

    def _score(
        self,
        candidates: Floats,
        opened: Indices,
        threads: int | None,
        excesses: list[Floats] | None = None,
    ) -> Scores:
        """``opened`` has the links that each candidate opens, whatever its picks say.

        If every row has a load flow, ``excesses`` gains a matrix with a column for each limit.
        """
        rows, evaluator = self._layout.snap(candidates), self._evaluator
        if not self._needs_flows and excesses is None:
            scores = evaluator.scores(rows, opened, threads, None)
            in_numpy = self._numpy_terms or self._numpy_limits
            return self._add_numpy_parts(scores, rows, None) if in_numpy else scores
        voltage = self._room_for_voltages(len(rows))
        scores = self._add_numpy_parts(
            evaluator.scores(rows, opened, threads, voltage),
            rows,
            lambda solved: evaluator.flows(rows[solved], opened[solved], voltage[solved]),
        )
        if excesses is not None and np.isfinite(scores.objective).all():
            flows = evaluator.flows(rows, opened, voltage)
            state = self._state(flows, lambda: self._devices.placed_by_candidate(rows))
            own = [limit._excesses(state) for limit in self._numpy_limits]
            excesses.append(np.hstack([evaluator.excesses(rows, flows), *own]))
        return scores

    @cached_property
    def _evaluator(self) -> Evaluator:
        measures = {name: radial_measure(self._terms[name], self._layout) for name in self._weights}
        terms = {name: (self._weights[name], each) for name, each in measures.items() if each}
        return Evaluator(self._layout, terms, self._size_ranges, self.constraint_names)

    @cached_property
    def _before(self) -> dict[str, Any] | None:
        return as_it_stands(self._layout)

    def _rows(self, candidates: ArrayLike) -> Floats:
        return float_matrix("candidates", candidates, len(self.lower), "variable")

    def _room_for_voltages(self, rows: int) -> Complexes:
        require_room("The batch's voltages", rows * len(self.network.buses))
        return np.empty((rows, len(self.network.buses)), dtype=np.complex128)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {name}" for name, count in self._counts().items())
        return f"<FeederProblem {self.name}: {self.mode}, {counts}>"

    def _repr_html_(self) -> str:
        facts = {"mode": self.mode, "objective": formula(self._weights), **self._counts()}
        return card(f"Feeder problem {self.name}", facts)

    def _counts(self) -> dict[str, int]:
        devices = "devices" if self.controls else "DG units"
        counts = len(self.network.buses), self._layout.loops, len(self._devices.devices)
        return dict(zip(("buses", "loops", devices), counts, strict=True))
