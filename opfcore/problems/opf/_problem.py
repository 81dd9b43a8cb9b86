"""The optimal power flow problem."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_vector, flag, float_matrix
from opfcore._support.errors import InputError, OpfcoreWarning, UnknownNameError
from opfcore._support.html import card
from opfcore._support.typing import Complexes, Controls, Floats
from opfcore.flow import Curve, CurveTable
from opfcore.network import Network, require_network
from opfcore.problems._audit import Audit
from opfcore.problems._formula import formula
from opfcore.problems._problem import Problem, Scores
from opfcore.problems.opf import _statement as statement
from opfcore.problems.opf._audit import audit_controls
from opfcore.problems.opf._curves import term_curves
from opfcore.problems.opf._evaluator import Evaluator
from opfcore.problems.opf._layout import Layout
from opfcore.problems.opf._nominal import nominal_point
from opfcore.problems.opf.controls import Control
from opfcore.problems.opf.limits import Limit, Outages
from opfcore.problems.opf.terms import Term

_ARGUMENTS = ("network", "objective", "controls", "terms", "limits", "switch_pv_to_pq", "name")


class OptimalPowerFlow(Problem):
    """Choose a network's settings so as to minimise a weighted sum of terms within its limits.

    The variables, in this order, are the output in MW of every running generator but the slack,
    the voltage in p.u. of every bus with a running generator, and the taps, shunts, phase shifts
    and DG units in ``controls``. The limits are every generator's P and Q, every bus voltage, the
    rating ``rate_a`` at both ends of each branch, the angle limits, and those in ``limits``.

    ``objective`` gives weights by term, or names one term. ``cost`` ($/h), ``loss`` (MW),
    ``voltage_deviation`` (p.u.) and ``l_index`` come from the network, and ``terms`` holds the data
    for others. A generator's Q beyond its range is a violation, unless ``switch_pv_to_pq`` lets
    its bus go to the voltage that the limit gives.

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

    #: The network as given.
    network: Network
    #: The taps, shunts, phase shifts and DG units.
    controls: tuple[Control, ...]
    #: The data for terms.
    terms: tuple[Term, ...]
    #: The limits beyond the network's own.
    limits: tuple[Limit, ...]
    #: Whether a generator at a reactive limit lets go of its voltage.
    switch_pv_to_pq: bool
    #: Every term that the problem defines, with a weight or without.
    term_names: tuple[str, ...]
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
        name: str | None = None,
    ) -> None:
        require_network(network)
        self.network = network
        self.name = network.name if name is None else str(name)
        self.controls = statement.checked_list("controls", controls, Control)
        self.terms = statement.checked_list("terms", terms, Term)
        self.limits = statement.checked_list("limits", limits, Limit)
        self.switch_pv_to_pq = flag("switch_pv_to_pq", switch_pv_to_pq)
        statement.check_ranges(network)
        statement.check_controls(network, self.controls)
        self.term_names = statement.check_terms(network, self.terms)
        self._objective = statement.check_objective(network, objective, self.term_names)
        self.constraint_names = statement.check_limits(network, self.limits)
        self._outage_rules = rules = next(iter(statement.of_kind(self.limits, Outages)), None)
        self.outages = () if rules is None else statement.list_outages(network, rules)
        self._layout = Layout(network, self.controls)
        box = self._layout.box
        self.lower, self.upper, self.step = box.lower, box.upper, box.step
        self._stated = True
        for omission in network.unmodelled:
            warnings.warn(f"{network.name}: {omission}", OpfcoreWarning, stacklevel=2)

    @property
    def objective(self) -> dict[str, float]:
        """The weight of each term in the objective."""
        return dict(self._objective)

    @property
    def nominal(self) -> Floats:
        """The network's own settings within the bounds, with the dispatch balanced if need be."""
        return self._nominal.copy()

    def replace(self, **changes: Any) -> Self:
        """The problem with some of its arguments changed."""
        for key in changes:
            if key not in _ARGUMENTS:
                raise UnknownNameError("argument", key, _ARGUMENTS)
        return type(self)(**{**self.__getstate__(), **changes})

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        matrix = float_matrix("candidates", candidates, len(self.lower), "variable")
        return self._evaluator.score(matrix, threads)

    def decode(self, candidate: ArrayLike) -> Controls:
        """The lists ``pg`` (MW) and ``vg`` (p.u.) by generator, ``tap`` and ``shunt`` (MVAr).

        With such controls there are also ``shift`` (degrees) and ``dg`` (``[bus, MW]``).
        """
        vector = finite_vector("A candidate", candidate, len(self.lower))
        return self._layout.decode(self._layout.box.snap(vector))

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        return self._layout.encode(controls)

    def audit(self, controls: Mapping[str, Any], *, start: Complexes | None = None) -> Audit:
        """Recompute every term and check every limit afresh, at exactly these settings.

        The load flow begins at the complex bus voltages ``start``, by default the network's.
        """
        if start is not None:
            start = np.asarray(start)
            if start.dtype.kind not in "fc" or start.shape != (len(self.network.buses),):
                raise InputError("start must hold one complex voltage per bus, in p.u.")
            start = start.astype(np.complex128)
        return audit_controls(self, controls, start)

    @cached_property
    def _nominal(self) -> Floats:
        return nominal_point(self._layout)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self)

    @cached_property
    def _curves(self) -> dict[str, list[Curve]]:
        curves = term_curves(self.network, self.terms)
        return {name: curves[name] for name in self.term_names if name in curves}

    @cached_property
    def _term_totals(self) -> dict[str, CurveTable]:
        rows = np.arange(len(self.network.generators))
        return {name: CurveTable(self.network, c, rows) for name, c in self._curves.items()}

    def __setattr__(self, name: str, value: object) -> None:
        if "_stated" in vars(self) and name in (*_ARGUMENTS, "lower", "upper", "step", "outages"):
            raise AttributeError(f"A problem cannot be changed. Use replace() to set {name}.")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        with warnings.catch_warnings(action="ignore", category=OpfcoreWarning):
            OptimalPowerFlow.__init__(self, **arguments)

    def __repr__(self) -> str:
        return (
            f"<OptimalPowerFlow {self.name}: minimise {formula(self._objective)} over "
            f"{len(self.lower)} variables on {len(self.network.buses)} buses>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "minimise": formula(self._objective),
            "buses": len(self.network.buses),
            "variables": len(self.lower),
            "outages": len(self.outages),
        }
        return card(f"Optimal power flow {self.name}", facts)
