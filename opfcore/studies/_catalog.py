"""Read the catalog: what is known of each study, and which file states its problem.

``data/catalog.json`` holds the studies of the five papers, and each ``data/catalog/SUBJECT.toml``
holds more. The problem of ``SYSTEM/GOAL`` is the ordinary problem file ``data/SYSTEM/GOAL.toml``,
or else ``data/SYSTEM.toml``. An entry's ``problem`` replaces top-level keys of that file.
"""

import copy
import json
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from opfcore.studies._papers import PAPERS

DATA = Path(__file__).parent / "data"

_BY_IPOPT = "The best of at least twelve Ipopt starts, confirmed with PYPOWER's load flow."
_BY_ANNEALING = "The best found by simulated annealing, confirmed with PYPOWER's load flow."


class Difference(NamedTuple):
    """How the objective behind a study's published values differs from the study's own."""

    reason: str
    #: The most that it moves a value.
    amount: float


def names() -> list[str]:
    return list(_entries())


def entry(name: str) -> dict[str, Any]:
    """A copy, so that no two callers share its lists."""
    return copy.deepcopy(_entries()[name])


def problem_file(name: str) -> Path:
    own = DATA / f"{name}.toml"
    return own if own.exists() else DATA / f"{name.partition('/')[0]}.toml"


def problem_keys(name: str) -> dict[str, Any]:
    """The top-level keys of the study's problem, without building it."""
    return {**_read(problem_file(name)), **entry(name).get("problem", {})}


def objective(name: str) -> dict[str, float]:
    weights: dict[str, float] | None = entry(name).get("problem", {}).get("objective")
    return weights or dict(problem_keys(name)["objective"])


def objective_difference(name: str) -> Difference | None:
    written = _entries()[name].get("objective_differs")
    return None if written is None else Difference(**written)


@cache
def citations() -> dict[str, str]:
    """The authors and title of every paper that an entry names, by its key."""
    cited = dict(PAPERS)
    for subject in _subjects():
        cited |= subject.get("papers", {})
    return cited


@cache
def _entries() -> dict[str, dict[str, Any]]:
    entries: dict[str, Any] = json.loads((DATA / "catalog.json").read_text(encoding="utf-8"))
    for name, known in entries.items():
        known["reference_source"] = _BY_ANNEALING if name.startswith("feeder") else _BY_IPOPT
    for subject in _subjects():
        entries |= subject["studies"]
    return entries


@cache
def _subjects() -> list[dict[str, Any]]:
    return [_read(path) for path in sorted(DATA.glob("catalog/*.toml"))]


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))
