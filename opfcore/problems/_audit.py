"""The verdict on one set of controls."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Controls
from opfcore.network import Network
from opfcore.problems._report import audit_tables, verdict

if TYPE_CHECKING:
    from pandas import DataFrame

#: How far a limit may be broken, in p.u., at a point that still counts as feasible.
FEASIBILITY_TOLERANCE = 1e-6
#: How near to a limit, in p.u., a quantity must come to be listed as binding.
BINDING_MARGIN = 1e-4


@dataclass(frozen=True, kw_only=True)
class LimitCheck:
    """One quantity beside its limit, in the user's units.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> worst = problem.audit(problem.decode(problem.lower)).violations[0]
    >>> worst.excess_pu > 0
    True
    """

    #: ``"voltage"``, ``"p"``, ``"q"``, ``"flow"``, ``"current"``, ``"angle"``, ``"zone"``,
    #: ``"control"``, or the name of another constraint.
    kind: str
    #: The element, such as ``"bus 30"`` or ``"branch 1 (1-2)"``.
    element: str
    #: What the quantity is.
    value: float
    #: The limit that it breaks or comes nearest to.
    limit: float
    #: The unit of ``value`` and ``limit``.
    unit: str
    #: How far the limit is broken, in p.u. (radians for angles). Negative if it holds.
    excess_pu: float
    #: The branch that is out of service, or ``None`` in the intact network.
    outage: int | None = None

    def __str__(self) -> str:
        during = "" if self.outage is None else f" with branch {self.outage} out"
        unit = f" {self.unit}" if self.unit else ""
        return (
            f"{self.kind} at {self.element}{during}: {self.value:.7g}{unit}, "
            f"limit {self.limit:.7g}{unit}"
        )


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
        return audit_tables(self)

    def _repr_html_(self) -> str:
        facts = {"verdict": verdict(self), "objective": self.objective}
        return card("Audit", facts, self._tables(), self.notes)

    def __repr__(self) -> str:
        return f"<Audit: objective {self.objective:.9g}, {verdict(self)}>"
