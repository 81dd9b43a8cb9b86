"""The catalog of studies.

``data/SYSTEM.toml`` is an ordinary problem file. The entry of ``SYSTEM/GOAL`` in
``data/catalog.json`` holds the keys that the study adds to that file, and what is known of it.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opfcore._support.errors import UnknownNameError

if TYPE_CHECKING:
    from opfcore._support.typing import Controls
    from opfcore.problems.files import NetworkProblem

DATA = Path(__file__).parent / "data"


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
    #: The name of the paper's algorithm in opfcore.
    algorithm: str
    #: The paper's budget, if it states one.
    evaluations: int | None
    #: The objective that it claims.
    value: float
    #: Its control settings, if they are bundled.
    controls: "Controls | None" = field(default=None, repr=False)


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
    #: The best feasible value known. It is not proven optimal.
    reference: float
    #: The optimum of the second-order cone relaxation, where recorded. Nothing feasible is lower.
    cone_bound: float | None
    #: The results that papers print.
    published: tuple[Published, ...] = field(repr=False)
    #: What to know when comparing with them, or ``""``.
    note: str = field(repr=False)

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
        """Where the network comes from, and how it was altered."""
        return self._case.read_text(encoding="utf-8").splitlines()[1].removeprefix("% ")

    @property
    def _case(self) -> Path:
        return DATA / f"{self.name.partition('/')[0]}.m"

    @property
    def _keys(self) -> dict[str, Any]:
        return {"name": self.name, **_entry(self.name)["problem"]}

    def _build(self, overrides: Mapping[str, Any]) -> "NetworkProblem":
        from opfcore.problems.files import read_problem

        return read_problem(self._case.with_suffix(".toml"), {**self._keys, **overrides})


def study(name: str) -> Study:
    """The bundled study of this name.

    >>> opfcore.study("ieee30/cost").problem.lower.shape
    (24,)
    """
    if not isinstance(name, str) or name not in _catalog():
        goals = list_studies(f"{str(name).partition('/')[0]}/*")
        hint = f"That system has: {', '.join(goals)}." if goals else ""
        raise UnknownNameError("study", name, _catalog(), hint or "See `opfcore list studies`.")
    entry = _entry(name)
    return Study(
        name=name,
        objective=entry["problem"]["objective"],
        reference=entry["reference"],
        cone_bound=entry.get("cone_bound"),
        published=tuple(Published(**printed) for printed in entry["published"]),
        note=entry.get("note", ""),
    )


def list_studies(pattern: str = "*") -> list[str]:
    """The names of the bundled studies that match a shell-style pattern.

    >>> opfcore.list_studies("ieee118/*")
    ['ieee118/cost', 'ieee118/loss']
    """
    return [name for name in _catalog() if fnmatchcase(name, pattern)]


def _entry(name: str) -> Any:
    """A study's entry, parsed afresh so that no two callers share its lists."""
    return json.loads(_catalog()[name])


@cache
def _catalog() -> dict[str, str]:
    entries = json.loads((DATA / "catalog.json").read_text(encoding="utf-8"))
    return {name: json.dumps(entry) for name, entry in entries.items()}
