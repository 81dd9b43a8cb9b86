"""The optimal power flow problem."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_vector, flag, float_matrix, require_room
from opfcore._support.errors import InputError
from opfcore._support.html import card
from opfcore._support.text import Printout, fixed
from opfcore._support.typing import Complexes, Controls, Floats, Ints
from opfcore.flow import lack_of_capacity, lack_of_rating, suspect_units
from opfcore.network import Network, find_topology
from opfcore.parts import Control, Limit, Placed, Setting, Term, site_entry
from opfcore.problems._audit import Audit
from opfcore.problems._breakdown import breakdown_details
from opfcore.problems._formula import formula
from opfcore.problems._network_problem import NetworkProblem
from opfcore.problems._problem import Scores
from opfcore.problems._statement import checked_weights
from opfcore.problems.opf import _audit as audits
from opfcore.problems.opf._checks import check_ranges, state_checks
from opfcore.problems.opf._evaluator import CONSTRAINTS, Evaluator
from opfcore.problems.opf._layout import Layout


class OptimalPowerFlow(NetworkProblem):
    """Choose a network's settings so as to minimise a weighted sum of terms within its limits.

    The variables, in this order, are the output in MW of every running generator but the slack,
    the voltage in p.u. of every bus with a running generator, and those of the devices in
    ``controls``: taps, shunts, phase shifts, DG units and then the others. The limits are
    every generator's P and Q, every bus voltage, the
    rating ``rate_a`` at both ends of each branch, the angle limits, and those in ``limits``.

    ``objective`` gives weights by term, or names one term. ``cost`` ($/h), ``loss`` (MW),
    ``voltage_deviation`` (p.u.) and ``l_index`` come from the network, and ``terms`` holds the data
    for others. A generator's Q beyond its range is a violation, unless ``switch_pv_to_pq`` lets
    its bus go to the voltage that the limit gives.

    With ``fixed_outputs``, every generator but the slack stays at the network's ``pg``. That is
    optimal reactive power dispatch.

    A problem cannot be changed: :meth:`replace` makes another.

    >>> network = opfcore.study("ieee30/cost").problem.network
    >>> problem = opfcore.OptimalPowerFlow(
    ...     network,
    ...     {"cost": 1, "loss": 40},
    ...     controls=[opfcore.controls.Tap(11, 0.9, 1.1), opfcore.controls.Shunt(10, 0, 5)],
    ... )
    >>> len(problem.lower)
    13
    """

    _kind, _compiled_constraints, _plots = "opf", CONSTRAINTS, ("dispatch",)

    #: Whether a generator at a reactive limit lets go of its voltage.
    switch_pv_to_pq: bool
    #: Whether every generator but the slack stays at the network's output.
    fixed_outputs: bool
    #: The branches, numbered from 1, whose outages the controls must withstand.
    outages: tuple[int, ...]

    def __init__(
        self,
        network: Network,
        objective: Mapping[str, float] | str = "cost",
        *,
        controls: Iterable[Control] = (),
        terms: Iterable[Term] = (),
        limits: Iterable[Limit] = (),
        switch_pv_to_pq: bool = False,
        fixed_outputs: bool = False,
        name: str | None = None,
    ) -> None:
        self._take(network, controls, terms, limits, name)
        self.switch_pv_to_pq = flag("switch_pv_to_pq", switch_pv_to_pq)
        self.fixed_outputs = flag("fixed_outputs", fixed_outputs)
        check_ranges(network)
        self._layout = layout = Layout(network, self.controls, fixed_outputs=self.fixed_outputs)
        self.lower, self.upper, self.step = layout.box.lower, layout.box.upper, layout.box.step
        topology = network._derived(find_topology)
        load_buses = topology.live_bus & ~topology.generating
        self._declare(checked_weights(objective, "cost"), layout.devices, load_buses)
        self._zones = [zone for limit in self.limits for zone in limit._zones()]
        studied = [rules for limit in self.limits if (rules := limit._contingencies(network))]
        if len(studied) > 1:
            raise InputError("Give one Outages, with all the branches in it.")
        self._outage_rules = studied[0] if studied else None
        self.outages = studied[0].branches if studied else ()
        self._freeze()

    @property
    def nominal(self) -> Floats:
        """The network's own settings within the bounds, with the dispatch balanced if need be."""
        return self._nominal.copy()

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        rows = self._layout.box.snap(
            float_matrix("candidates", candidates, len(self.lower), "variable")
        )
        if not (self._numpy_terms or self._numpy_limits):
            return self._evaluator.score(rows, threads, False)[0]
        if with_flows := self._needs_flows:
            require_room("The batch's voltages", len(rows) * len(self.network.buses))
        scores, flows_of = self._evaluator.score(rows, threads, with_flows)
        return self._add_numpy_parts(scores, rows, flows_of)

    def decode(self, candidate: ArrayLike) -> Controls:
        """The lists ``pg`` (MW) and ``vg`` (p.u.) by generator, ``tap`` and ``shunt`` (MVAr).

        Every other kind of device has a list under its own key, such as ``shift`` (degrees) or
        ``dg`` (``[bus, MW]``). Where sites are chosen, each entry begins with its bus or branch.
        """
        vector = finite_vector("A candidate", candidate, len(self.lower))
        return self._layout.decode(self._layout.box.snap(vector))

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        settings, placed = self._layout.read(controls)
        return np.concatenate([settings, self._devices.columns_of(placed)])

    def audit(self, controls: Mapping[str, Any], *, start: Complexes | None = None) -> Audit:
        """Recompute every term and check every limit afresh, at exactly these settings.

        The load flow begins at the complex bus voltages ``start``, by default the network's.
        """
        if start is not None:
            start = np.asarray(start)
            if start.dtype.kind not in "fc" or start.shape != (len(self.network.buses),):
                raise InputError("start must hold one complex voltage per bus, in p.u.")
            start = start.astype(np.complex128)
        settings, placed = self._layout.read(controls)
        notes = audits.overruled_set_points(self.network, controls)
        return self._audit(settings, placed, start=start, notes=list(notes))

    def _audit(
        self,
        settings: Floats,
        placed: Sequence[Placed],
        *,
        start: Complexes | None = None,
        notes: Sequence[str] = (),
    ) -> Audit:
        layout, switching = self._layout, self.switch_pv_to_pq
        controls, checks = layout.decode(settings, placed), list(self._listing.checks(placed))
        flow, switched = audits.solve_afresh(
            layout.apply(settings, placed), start, switching, lambda: layout.apply(self._nominal)
        )
        notes = [*notes, *flow._doubts]
        if not flow.converged:
            checks += audits.setting_checks(layout, settings)
            return self._judge(controls, None, checks, details={}, notes=notes)
        solved = flow.solved_network()
        checks += state_checks(flow)
        if self._outage_rules is not None:
            checks += audits.outage_checks(solved, self._outage_rules, switching)
        state = self._state(flow._batch, lambda: placed)
        details: dict[str, Any] = {"switched_buses": list(switched)} if switching else {}
        if built := [site_entry(self.network, each) for each in placed if each.device.is_new]:
            details["sites"] = built
        audit = self._judge(
            {**controls, "pg": flow.pg.tolist(), "vg": solved.generators.vg.tolist()},
            (state, solved),
            checks,
            details=details | breakdown_details(self.terms, state),
            notes=notes,
        )
        notes = [*audit.notes, *audits.edge_notes(layout, settings)]
        if audit.violations:
            notes += [*suspect_units(solved), *lack_of_capacity(solved), *lack_of_rating(solved)]
        notes += [*audits.switch_note(switched), *solved._left_out_of_one_period()]
        return replace(audit, notes=tuple(dict.fromkeys(notes)))

    def _explained(self, audit: Audit) -> Audit:
        if not audit.converged or not any(device.is_new for device in self._devices.devices):
            return audit
        settings, placed = self._layout.read(audit.controls)
        savings = self._savings(audit, placed, partial(self._audit, settings))
        return replace(audit, details={**audit.details, "devices": savings})

    def _written(self, row: Floats) -> Controls:
        return self._layout.decode(row)

    def _audit_row(self, row: Floats) -> Audit:
        return self._audit(row[: self._devices.first], self._devices.placed(row))

    def _meshed_network(self, row: Floats) -> Network:
        return self._layout.network

    def _columns_by_key(self) -> dict[str, Ints]:
        return {"pg": self._layout.pg, "vg": self._layout.vg, **super()._columns_by_key()}

    def _output_columns(self) -> Ints:
        columns = super()._output_columns()
        columns[self._layout.generators] = self._layout.pg
        return columns

    def _generator_column_names(self) -> dict[int, tuple[str, str, str]]:
        layout = self._layout
        groups = (("pg", layout.pg, "MW"), ("vg", layout.vg, "p.u."))
        return {c: (key, layout.label(c), unit) for key, own, unit in groups for c in own.tolist()}

    def _settings(self, controls: Controls) -> Iterator[Setting]:
        return self._layout.settings(controls)

    def _printouts(self, audit: Audit, prices: Sequence[float] | None) -> Iterator[Printout]:
        topology = self.network._derived(find_topology)
        solved = audit.network.generators if audit.network is not None else None
        header = [">generator", ">bus", ">P, MW", ">V, p.u.", ">Q, MVAr"]
        header += [""] if prices is None else [">price, $/MWh", ""]
        rows = []
        for row in np.flatnonzero(topology.live_generator).tolist():
            slack, bus = topology.slack[row], topology.generator_row[row]
            rows.append(
                [
                    row + 1,
                    self.network.generators.bus[row],
                    fixed(None if slack and solved is None else audit.controls["pg"][row], 4),
                    fixed(audit.controls["vg"][row], 6),
                    fixed(None if solved is None else solved.qg[row], 4),
                    *([] if prices is None else [fixed(prices[bus], 4)]),
                    "slack" if slack else "",
                ]
            )
        yield Printout("Generators", header, rows)
        yield from super()._printouts(audit, prices)

    @cached_property
    def _nominal(self) -> Floats:
        return self._layout.nominal()

    @cached_property
    def _evaluator(self) -> Evaluator:
        forms = {name: self._terms[name]._compiled() for name in self._weights}
        return Evaluator(
            self._layout,
            self._nominal,
            {name: (self._weights[name], form) for name, form in forms.items() if form is not None},
            self._zones,
            self._outage_rules,
            switching=self.switch_pv_to_pq,
            constraints=len(self.constraint_names),
        )

    def __repr__(self) -> str:
        return (
            f"<OptimalPowerFlow {self.name}: minimise {formula(self._weights)} over "
            f"{len(self.lower)} variables on {len(self.network.buses)} buses>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "minimise": formula(self._weights),
            "buses": len(self.network.buses),
            "variables": len(self.lower),
            "outages": len(self.outages),
        }
        return card(f"Optimal power flow {self.name}", facts)
