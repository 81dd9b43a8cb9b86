"""A bundled study, and the results that papers print for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opfcore._support.errors import UnknownNameError
from opfcore.studies import _catalog as catalog
from opfcore.studies._catalog import DATA as DATA

if TYPE_CHECKING:
    from opfcore._support.typing import Controls
    from opfcore.problems.files import NetworkProblem


@dataclass(frozen=True, kw_only=True)
class Published:
    """A result as a paper prints it. It may be infeasible or misprinted: audit it.

    >>> opfcore.study("ieee30/cost").published[0].value
    800.41129
    """

    #: The key of the paper, such as ``"ali-opf"``.
    paper: str
    #: What the paper calls the study.
    label: str
    #: The name of the paper's algorithm in opfcore, or else in the paper.
    algorithm: str
    #: The paper's budget, if it states one.
    evaluations: int | None = None
    #: The objective that it claims.
    value: float
    #: Its control settings, if they are bundled.
    controls: "Controls | None" = field(default=None, repr=False)

    @property
    def citation(self) -> str:
        """The paper's authors and title."""
        return catalog.citations()[self.paper]


@dataclass(frozen=True, kw_only=True)
class Study:
    """A problem from the literature, the best value known for it, and what papers claim.

    >>> study = opfcore.study("ieee30/cost-loss")
    >>> study.objective, study.reference
    ({'cost': 1, 'loss': 40}, 1040.110085)
    """

    #: ``"SYSTEM/GOAL"``.
    name: str
    #: The weight of each term.
    objective: dict[str, float]
    #: The best feasible value known. Unless ``reference_source`` says so, it is not proven optimal.
    reference: float
    #: The optimum of the second-order cone relaxation, where recorded. Nothing feasible is lower.
    cone_bound: float | None
    #: The results that papers print.
    published: tuple[Published, ...] = field(repr=False)
    #: What to know when comparing with them, or ``""``.
    note: str = field(repr=False)
    #: How the best known value was found, and by whom.
    reference_source: str = field(default="", repr=False)

    @cached_property
    def problem(self) -> "NetworkProblem":
        """The :class:`OptimalPowerFlow` or :class:`FeederProblem`, built on first use."""
        return self._build({})

    @property
    def points(self) -> "dict[str, Controls]":
        """The control settings that papers print, by paper."""
        return {entry.paper: entry.controls for entry in self.published if entry.controls}

    @property
    def source(self) -> str:
        """Where the data come from, and how they were altered."""
        credits = []
        if self._case is not None:
            credits.append(
                self._case.read_text(encoding="utf-8").splitlines()[1].removeprefix("% ")
            )
        if more := catalog.entry(self.name).get("source"):
            credits.append(more)
        return " ".join(credits)

    @property
    def _case(self) -> Path | None:
        case = catalog.problem_keys(self.name).get("case")
        return None if case is None else catalog.problem_file(self.name).parent / case

    def _build(self, overrides: Mapping[str, Any]) -> "NetworkProblem":
        from opfcore.problems.files import read_problem

        keys = {"name": self.name, **catalog.entry(self.name).get("problem", {}), **overrides}
        return read_problem(catalog.problem_file(self.name), keys)


def study(name: str) -> Study:
    """The bundled study of this name.

    >>> opfcore.study("ieee30/cost").problem.lower.shape
    (24,)
    """
    if not isinstance(name, str) or name not in catalog.names():
        goals = list_studies(f"{str(name).partition('/')[0]}/*")
        hint = f"That system has: {', '.join(goals)}." if goals else ""
        raise UnknownNameError(
            "study", name, catalog.names(), hint or "See `opfcore list studies`."
        )
    entry = catalog.entry(name)
    return Study(
        name=name,
        objective=catalog.objective(name),
        reference=entry["reference"],
        cone_bound=entry.get("cone_bound"),
        published=tuple(Published(**printed) for printed in entry.get("published", ())),
        note=entry.get("note", ""),
        reference_source=entry["reference_source"],
    )


def list_studies(pattern: str = "*") -> list[str]:
    """The names of the bundled studies that match a shell-style pattern.

    >>> opfcore.list_studies("ieee118/*")
    ['ieee118/cost', 'ieee118/loss']
    """
    return [name for name in catalog.names() if fnmatchcase(name, pattern)]
