"""The feeder planning problem."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import choice, finite_number, finite_vector, float_matrix
from opfcore._support.errors import OpfcoreWarning, UnknownNameError
from opfcore._support.html import card
from opfcore._support.text import Printout
from opfcore._support.typing import Complexes, Controls, Floats
from opfcore.network import Network, require_network
from opfcore.parts import Setting
from opfcore.problems._audit import Audit
from opfcore.problems._formula import formula
from opfcore.problems._problem import Problem, Scores
from opfcore.problems.feeder import _options as check
from opfcore.problems.feeder._controls import Settings, read_controls, write_controls
from opfcore.problems.feeder._evaluator import CONSTRAINTS, Evaluator
from opfcore.problems.feeder._layout import Layout
from opfcore.problems.feeder._model import build_model
from opfcore.problems.feeder._views import DESCRIPTION, plan_printouts


class FeederProblem(Problem):
    """Which switches of a distribution network to open, and where to put how much generation.

    Every reference bus is a substation, and every bus is fed from one of them along one path.
    Branches that are out of service are the ties. Each argument is kept as an attribute.

    :param network: The feeder, with its switches as they stand.
    :param objective: Weights of ``loss_kw``, ``loss`` (MW), ``voltage_deviation`` (p.u.) and
        ``switch_operations``. The default is ``{"loss_kw": 1}``.
    :param mode: ``"switches"`` (which places no DG, whatever the other arguments say), ``"dg"``,
        ``"switches-then-dg"``, ``"dg-then-switches"`` or ``"joint"``. The default is ``"joint"``
        if there are DG units, and otherwise ``"switches"``.
    :param switches: The branches that have a switch, numbered from 1. The default is all.
    :param encoding: With ``"exchange"`` every candidate is radial. With ``"loops"`` each loop
        opens one switch regardless of the others, and one that is not radial scores ``inf``.
    :param dg_units: How many units to place. Several may share a bus.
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
    :param name: A label for reports.

    >>> network = opfcore.study("feeder33/switches").problem.network
    >>> problem = opfcore.FeederProblem(network, dg_units=1, dg_mw=(0.2, 2))
    >>> audit = problem.audit({"open_branches": [7, 9, 14, 32, 37], "dg": [[30, 1.0]]})
    >>> audit.feasible, audit.details["close"], round(audit.details["before"]["loss_kw"], 2)
    (True, [33, 34, 35, 36], 202.68)
    """

    constraint_names, _description = CONSTRAINTS, DESCRIPTION
    #: The terms that an objective may weigh.
    term_names: tuple[str, ...] = check.TERMS

    def __init__(
        self,
        network: Network,
        objective: Mapping[str, float] | str | None = None,
        *,
        mode: str | None = None,
        switches: Sequence[int] | None = None,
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
        require_network(network)
        self.network = network
        self.objective = check.weights(objective)
        describes_dg = any(option is not None for option in (dg_mw, dg_buses, dg_total_mw))
        self.mode, self.dg_units = check.mode_and_units(mode, dg_units, describes_dg=describes_dg)
        self.switches = check.optional(check.branch_numbers, "switches", switches, network)
        self.encoding = choice("encoding", encoding, check.ENCODINGS)
        self.dg_mw = check.optional(check.interval, "dg_mw", dg_mw)
        self.dg_buses = check.optional(check.bus_numbers, "dg_buses", dg_buses, network)
        self.dg_power_factor = check.power_factor(dg_power_factor)
        self.dg_total_mw = check.optional(finite_number, "dg_total_mw", dg_total_mw, 0)
        self.voltage_limits = check.optional(check.interval, "voltage_limits", voltage_limits)
        self.current_limit_a = check.optional(
            check.amperes, "current_limit_a", current_limit_a, network
        )
        self.constant_current = check.load_share("constant_current", constant_current, network)
        self.constant_impedance = check.load_share(
            "constant_impedance", constant_impedance, network
        )
        self.name = network.name if name is None else str(name)
        self._prepare()
        for sentence in network.unmodelled:
            warnings.warn(f"{network.name}: {sentence}", OpfcoreWarning, stacklevel=2)

    def _prepare(self) -> None:
        self._model = build_model(self)
        self._layout = Layout(self._model, repair=self.encoding == "exchange")
        self._evaluator = Evaluator(self._layout, self.objective)
        self.lower, self.upper, self.step = (
            self._layout.lower,
            self._layout.upper,
            self._layout.step,
        )

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed.

        Giving ``dg_units`` to a problem in mode ``"switches"`` makes it ``"joint"``.

        >>> opfcore.study("feeder33/switches").problem.replace(dg_units=2).mode
        'joint'
        """
        arguments = self.__getstate__()
        for name in changes:
            if name not in arguments:
                raise UnknownNameError("argument of FeederProblem", name, arguments)
        if self.mode == "switches" and changes.get("dg_units"):
            arguments["mode"] = None
        return type(self)(**{**arguments, **changes})

    @property
    def nominal(self) -> Floats:
        return self._layout.nominal()

    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        return self._evaluator.scores(self._rows(candidates), threads, self._layout.opened)

    def voltages(self, candidates: ArrayLike, *, threads: int | None = None) -> Complexes:
        """The load flow of each candidate: complex voltages in p.u., candidates x buses.

        A row is NaN where the candidate has no load flow.

        >>> problem = opfcore.study("feeder33/switches").problem
        >>> print(abs(problem.voltages([problem.nominal])).min().round(4))
        0.9131
        """
        return self._evaluator.voltages(self._rows(candidates), threads)

    def decode(self, candidate: ArrayLike) -> Controls:
        """``{"open_branches": [...], "dg": [[bus, MW], ...]}``. Off unity, a unit adds its MVAr."""
        values = finite_vector("A candidate", candidate, len(self.lower))
        settings = self._layout.settings(np.array(values))
        return write_controls(self.network, settings, with_mvar=any(self._model.units.ratio))

    def encode(self, controls: Mapping[str, Any]) -> Floats:
        return self._layout.candidate(self._read(controls))

    def audit(self, controls: Mapping[str, Any]) -> Audit:
        """Check any switch states and units, with a Newton load flow.

        ``details`` has the branches to ``open`` and to ``close``, the ``units``, and the loss and
        the voltage range ``before`` and ``after`` (``None`` where there is no load flow).
        """
        from opfcore.problems.feeder._audit import audit_settings

        return audit_settings(self._model, self.objective, self._read(controls))

    def _settings(self, controls: Controls) -> Iterator[Setting]:
        for branch in controls["open_branches"]:
            element = self.network.branches._label(branch - 1)
            yield Setting("open_branches", element, float(branch), None, None, "")
        lower, upper = self.dg_mw or (None, None)
        for bus, mw, *reactive in controls.get("dg", ()):
            yield Setting("dg", f"bus {bus}", mw, lower, upper, "MW")
            yield from (Setting("dg", f"bus {bus}", mvar, None, None, "MVAr") for mvar in reactive)

    def _printouts(self, audit: Audit, prices: Sequence[float] | None) -> Iterator[Printout]:
        return plan_printouts(self.network, audit.details)

    def _read(self, controls: Mapping[str, Any]) -> Settings:
        least, most = self._model.units.ratio
        return read_controls(self.network, controls, least if least == most else 0.0)

    def _rows(self, candidates: ArrayLike) -> Floats:
        return float_matrix("candidates", candidates, len(self.lower), "variable")

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(FeederProblem).parameters}

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        vars(self).update(arguments)
        self._prepare()

    def __repr__(self) -> str:
        return (
            f"<FeederProblem {self.name}: {self.mode}, {len(self.network.buses)} buses, "
            f"{self._layout.loops} loops, {self._model.units.count} DG units>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "mode": self.mode,
            "objective": formula(self.objective),
            "buses": len(self.network.buses),
            "loops": self._layout.loops,
            "DG units": self._model.units.count,
        }
        return card(f"Feeder problem {self.name}", facts)
