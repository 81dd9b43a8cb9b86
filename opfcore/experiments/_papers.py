"""The experiments of the five papers.

``papers/KEY.toml`` lists a paper's series: algorithms with their parameters, a budget and a number
of runs, and the studies that they meet on with the values that the paper prints. That is the
literal reading. Its ``inferred`` readings repeat some of those studies with other settings, which
fit the printed results better.
"""

import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from importlib.resources import files
from typing import Any, TypeAlias

from opfcore import constraints, terms
from opfcore._support.checks import choice
from opfcore._support.errors import InputError, UnknownNameError
from opfcore.algorithms import Algorithm, named
from opfcore.experiments._claims import judged
from opfcore.experiments._fingerprint import fingerprint
from opfcore.experiments._plan import Entry, Plan, make_entry, make_plan
from opfcore.experiments._records import Claim
from opfcore.problems import Problem
from opfcore.problems.function import benchmark_function
from opfcore.studies import PAPERS, Study, study

#: A table of a recipe.
_Table: TypeAlias = dict[str, Any]
_FUNCTIONS = "functions/"
_STATISTICS = ("best", "mean", "worst", "deviation")


def plan_reproduction(
    paper: str,
    *,
    studies: str | Iterable[str] | None,
    runs: int | Mapping[str, int] | None,
    evaluations: int | None,
    seed: int,
    reading: str = "both",
) -> Plan:
    if not isinstance(paper, str) or paper not in PAPERS:
        raise UnknownNameError("paper", paper, PAPERS)
    choice("reading", reading, ("literal", "inferred", "both"))
    recipe = tomllib.loads(_read(f"{paper}.toml"))
    points = json.loads(_read(recipe["points"])) if "points" in recipe else {}
    names = [name for series in recipe["series"] for name in series["studies"]]
    wanted = set(_select(studies, names))
    chosen = [
        (series, name)
        for literal in recipe["series"]
        for name in literal["studies"]
        for series in _readings(literal, name, recipe.get("inferred", ()))
        if name in wanted and reading in ("both", "inferred" if "inferred" in series else "literal")
    ]
    if not chosen:
        raise InputError(
            f"These studies of {paper} have no inferred reading. Take the literal one."
        )
    counts = _run_counts(runs, [_label(series, name) for series, name in chosen])
    entries = [
        _entry(paper, series, name, counts.get(_label(series, name)), evaluations, points)
        for series, name in chosen
    ]
    notes = [f"{PAPERS[paper]}.", *recipe["notes"]]
    notes += dict.fromkeys(series["inferred"] for series, _ in chosen if "inferred" in series)
    if counts:
        notes.append(
            "The number of runs was set in place of the paper's, and the studies concerned say "
            "so. The best of fewer runs tends to be worse."
        )
    if evaluations is not None:
        notes.append(f"The budget is {evaluations:,} evaluations, in place of the paper's.")
    return make_plan(f"Reproduction of {paper}", entries, seed, notes)


def _read(name: str) -> str:
    return files("opfcore.experiments").joinpath("papers", name).read_text(encoding="utf-8")


def _select(patterns: str | Iterable[str] | None, names: list[str]) -> Iterator[str]:
    for pattern in [patterns] if isinstance(patterns, str) else list(patterns or ["*"]):
        matches = [name for name in names if fnmatchcase(name, str(pattern))]
        if not matches:
            raise UnknownNameError("study of this paper", pattern, dict.fromkeys(names))
        yield from matches


def _run_counts(runs: int | Mapping[str, int] | None, labels: list[str]) -> dict[str, int]:
    """The number of runs for each label whose number the user sets."""
    if runs is None:
        return {}
    by_pattern = runs if isinstance(runs, Mapping) else {"*": runs}
    return {
        label: count
        for pattern, count in by_pattern.items()
        for label in _select([f"{pattern}*"], labels)
    }


def _readings(literal: _Table, name: str, inferences: Iterable[_Table]) -> Iterator[_Table]:
    """The series as the paper describes it, and then as each inference about this study has it."""
    yield literal
    for inference in inferences:
        in_series = literal.get("name", "") in inference.get("series", [literal.get("name", "")])
        if in_series and any(fnmatchcase(name, pattern) for pattern in inference["studies"]):
            yield {
                **literal,
                "inferred": inference["note"],
                "algorithms": [
                    label
                    for label in literal["algorithms"]
                    if fnmatchcase(label, inference.get("algorithms", "*"))
                ],
                "factor": inference.get("budget_factor", 1),
                "parameters": {**literal.get("parameters", {}), **inference.get("parameters", {})},
                "problem": {**literal.get("problem", {}), **inference.get("problem", {})},
                "correction": inference.get("correction"),
            }


def _label(series: _Table, name: str) -> str:
    words = [series.get("name"), "inferred" if "inferred" in series else None]
    suffix = ", ".join(word for word in words if word)
    return f"{name} ({suffix})" if suffix else name


def _entry(
    paper: str,
    series: _Table,
    name: str,
    runs: int | None,
    evaluations: int | None,
    points: _Table,
) -> Entry:
    printed = series["studies"][name]
    budget = series["evaluations"] * series.get("factor", 1) * printed.get("stages", 1)
    target = _target(name)
    entry = make_entry(
        _label(series, name),
        target,
        {label: _algorithm(series, label) for label in series["algorithms"]},
        runs=series["runs"] if runs is None else runs,
        evaluations=budget if evaluations is None else evaluations,
    )
    problem, case = _problem(entry.problem, series), entry.case
    claims = list(_claims(paper, series, printed))
    correction = series.get("correction")
    if isinstance(target, Study):
        settings = points.get(printed["label"], {}) | {
            each.algorithm: each.controls
            for each in target.published
            if (each.paper, each.label) == (paper, printed["label"]) and each.controls
        }
        differing = None if correction else target.name
        claims = [judged(each, problem, settings.get(each.algorithm), differing) for each in claims]
    if correction:
        # What is known of the study does not hold for another objective.
        case = replace(case, reference=correction["reference"], lower_bound=None, notes=())
    notes = [*case.notes, *printed.get("notes", ())]
    if case.runs != series["runs"]:
        notes.append(f"The number of runs is {case.runs}, in place of the full {series['runs']}.")
    case = replace(
        case,
        fingerprint=fingerprint(problem),
        claims=tuple(claims),
        notes=tuple(notes),
        inferred="inferred" in series,
        tolerance=series.get("tolerance", 0.0),
    )
    return Entry(case, problem, entry.algorithms)


def _target(name: str) -> Study | Problem:
    if name.startswith(_FUNCTIONS):
        return benchmark_function(name.removeprefix(_FUNCTIONS))
    return study(name)


def _problem(problem: Any, series: _Table) -> Problem:
    """The study's problem as the series states it."""
    changes = dict(series.get("problem", {}))
    if correction := series.get("correction"):
        kind, generator = getattr(terms, correction["term"]), correction["generator"]
        changes["terms"] = [
            replace(term, **correction["values"])
            if isinstance(term, kind) and term.generator == generator
            else term
            for term in problem.terms
        ]
    stated: Problem = problem.replace(**changes) if changes else problem
    return stated


def _claims(paper: str, series: _Table, printed: _Table) -> Iterator[Claim]:
    for label in series["algorithms"]:
        figures = {key: printed.get(key, {}).get(label) for key in _STATISTICS}
        if any(figures.values()):
            yield Claim(
                source=f"{paper}, {printed['label']}",
                algorithm=label,
                evaluations=series["evaluations"] if series.get("budget_is_stated", True) else None,
                **figures,
            )


def _algorithm(series: _Table, label: str) -> Algorithm:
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
