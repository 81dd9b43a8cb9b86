"""The verdict on one set of controls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Complexes, Controls
from opfcore.flow import Flow
from opfcore.network import Network
from opfcore.parts import BINDING_MARGIN, FEASIBILITY_TOLERANCE, LimitCheck
from opfcore.problems._breakdown import breakdown_tables

if TYPE_CHECKING:
    from pandas import DataFrame


class Description(NamedTuple):
    """What a problem tells tables and plots about its answers."""

    #: By term.
    units: Mapping[str, str]
    #: The plots of a solution, beyond those that suit any load flow.
    plots: tuple[str, ...] = ()
    #: The verdict on a point that has no value.
    failure: str = "not evaluable"


@dataclass(frozen=True, kw_only=True, repr=False)
class Audit:
    """Every figure of one set of controls, from a fresh load flow of exactly those controls.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> audit = problem.audit(problem.decode(problem.nominal))
    >>> audit.converged, audit.objective == audit.terms["cost"]
    (True, True)
    """

    #: The settings that were audited, as lists by kind: see :meth:`Problem.decode`.
    controls: Controls
    #: Whether the load flow has a solution. Without one there are no terms.
    converged: bool
    #: The weighted sum of the terms, or ``inf`` if they could not be computed.
    objective: float
    #: Every term that the problem defines, by name, whether or not it has a weight.
    terms: dict[str, float]
    #: The limits broken by more than 1e-6 p.u., worst first.
    violations: tuple[LimitCheck, ...] = ()
    #: The limits that hold with less than 1e-4 p.u. to spare.
    binding: tuple[LimitCheck, ...] = ()
    #: The network with the controls applied and the solution filled in, if there is one.
    network: Network | None = field(default=None, repr=False)
    #: Facts particular to the kind of problem, as plain lists and numbers.
    details: dict[str, Any] = field(default_factory=dict)
    #: What an engineer should know or check, one sentence each.
    notes: tuple[str, ...] = ()
    _description: Description = field(default=Description({}), compare=False)

    @property
    def feasible(self) -> bool:
        """Whether the load flow converged and no limit is broken by more than 1e-6 p.u."""
        return self.converged and not self.violations

    def to_pandas(self, table: str = "violations") -> "DataFrame":
        """One table of the audit, in MW, MVAr, degrees and your own bus numbers.

        The tables are ``terms``, ``violations`` and ``binding``, and with a solved network
        ``buses``, ``generators`` and ``branches``.

        >>> study = opfcore.study("gupta118/cost")
        >>> opfcore.audit(study.problem, study.points["gupta-thesis"]).to_pandas()["unit"].iloc[0]
        'MVAr'
        """
        return to_frame(self._tables(), table)

    def _tables(self) -> dict[str, Columns]:
        tables = {
            "terms": {
                "term": list(self.terms),
                "value": list(self.terms.values()),
                "unit": [self._description.units.get(name, "") for name in self.terms],
            },
            **dict(breakdown_tables(self.details)),
            "violations": _limit_table(self.violations),
            "binding": _limit_table(self.binding),
        }
        if "periods" in self._description.plots and "periods" in self.details:
            numbers = {"period": self.details["periods"]["period"]}
            tables |= {
                n: numbers | self.details[n] for n in ("periods", "outputs", "stored_energy")
            }
        solved = self.network if self.converged else None
        return tables if solved is None else {**tables, **state_tables(solved)}

    def _verdict(self) -> str:
        if not self.converged:
            return self._description.failure
        count = len(self.violations)
        return f"infeasible, {count} limit{'s' * (count > 1)} broken" if count else "feasible"

    def _repr_html_(self) -> str:
        facts = {"verdict": self._verdict(), "objective": self.objective}
        return card("Audit", facts, self._tables(), self.notes)

    def __repr__(self) -> str:
        return f"<Audit: objective {self.objective:.9g}, {self._verdict()}>"


def sorted_checks(
    checks: Sequence[LimitCheck],
) -> tuple[tuple[LimitCheck, ...], tuple[LimitCheck, ...]]:
    """The broken limits, worst first, and the binding ones."""
    broken = (check for check in checks if check.excess_pu > FEASIBILITY_TOLERANCE)
    near = (check for check in checks if -BINDING_MARGIN < check.excess_pu <= FEASIBILITY_TOLERANCE)
    return tuple(sorted(broken, key=lambda check: -check.excess_pu)), tuple(near)


def verdict(audit: Audit) -> str:
    return audit._verdict()


def bus_voltages(network: Network) -> Complexes:
    buses = network.buses
    return np.asarray(buses.vm * np.exp(1j * np.radians(buses.va)), dtype=np.complex128)


def _limit_table(checks: Sequence[LimitCheck]) -> Columns:
    names = ["element", "kind", "value", "limit", "unit", "excess_pu", "outage"]
    names += ["period"] * any(check.period for check in checks)
    return {name: [getattr(check, name) for check in checks] for name in names}


def state_tables(network: Network) -> dict[str, Columns]:
    return Flow(network, bus_voltages(network), 0, None)._tables()
