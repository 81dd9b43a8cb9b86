"""The experiments of the five papers.

``papers/KEY.toml`` lists a paper's series: algorithms with their parameters, a budget and a number
of runs, and the studies that they meet on with the values that the paper prints.
"""

import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from importlib.resources import files
from typing import Any

from opfcore import constraints
from opfcore._support.errors import UnknownNameError
from opfcore.algorithms import Algorithm, named
from opfcore.experiments._fingerprint import fingerprint
from opfcore.experiments._plan import Entry, Plan, make_entry, make_plan
from opfcore.experiments._records import Claim
from opfcore.studies import PAPERS, study


def plan_reproduction(
    paper: str,
    *,
    studies: str | Iterable[str] | None,
    runs: int | None,
    evaluations: int | None,
    seed: int,
) -> Plan:
    if not isinstance(paper, str) or paper not in PAPERS:
        raise UnknownNameError("paper", paper, PAPERS)
    path = files("opfcore.experiments").joinpath("papers", f"{paper}.toml")
    recipe = tomllib.loads(path.read_text(encoding="utf-8"))
    wanted = set(_select(studies, [name for each in recipe["series"] for name in each["studies"]]))
    entries = [
        _entry(paper, series, name, runs, evaluations)
        for series in recipe["series"]
        for name in series["studies"]
        if name in wanted
    ]
    notes = [f"{PAPERS[paper]}.", *recipe["notes"]]
    if runs is not None:
        counts = " or ".join(map(str, sorted({series["runs"] for series in recipe["series"]})))
        notes.append(
            f"The number of runs is {runs}, in place of the full experiment's {counts}. The best "
            "of fewer runs tends to be worse."
        )
    if evaluations is not None:
        notes.append(f"The budget is {evaluations:,} evaluations, in place of the paper's.")
    return make_plan(f"Reproduction of {paper}", entries, seed, notes)


def _select(patterns: str | Iterable[str] | None, names: list[str]) -> Iterator[str]:
    for pattern in [patterns] if isinstance(patterns, str) else list(patterns or ["*"]):
        matches = [name for name in names if fnmatchcase(name, str(pattern))]
        if not matches:
            raise UnknownNameError("study of this paper", pattern, dict.fromkeys(names))
        yield from matches


def _entry(
    paper: str, series: dict[str, Any], name: str, runs: int | None, evaluations: int | None
) -> Entry:
    printed = series["studies"][name]
    entry = make_entry(
        f"{name} ({series['name']})" if "name" in series else name,
        study(name),
        {label: _algorithm(series, label) for label in series["algorithms"]},
        runs=series["runs"] if runs is None else runs,
        evaluations=series["evaluations"] if evaluations is None else evaluations,
    )
    budget = series["evaluations"] if series.get("budget_is_stated", True) else None
    source = f"{paper}, {printed['label']}"
    claims = tuple(
        Claim(
            source=source,
            algorithm=label,
            evaluations=budget,
            best=printed["best"][label],
            mean=printed.get("mean", {}).get(label),
        )
        for label in series["algorithms"]
        if label in printed["best"]
    )
    notes = (*entry.case.notes, *printed.get("notes", ()))
    problem = entry.problem
    if "problem" in series:
        problem = study(name).problem.replace(**series["problem"])
    case = replace(entry.case, fingerprint=fingerprint(problem), claims=claims, notes=notes)
    return Entry(case, problem, entry.algorithms)


def _algorithm(series: dict[str, Any], label: str) -> Algorithm:
    """The named method with the series' parameters, and then with its own."""
    changes = {**series.get("parameters", {}), **series.get("own", {}).get(label, {})}
    method = named(changes.pop("method", label))
    return replace(method, name=label, **{key: _value(value) for key, value in changes.items()})


def _value(written: Any) -> Any:
    """A parameter's value. A table is the constraint rule that its key ``rule`` names."""
    if isinstance(written, list):
        return tuple(map(_value, written))
    if isinstance(written, dict):
        arguments = {key: _value(value) for key, value in written.items()}
        return getattr(constraints, arguments.pop("rule"))(**arguments)
    return written
