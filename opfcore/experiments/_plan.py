"""Turn what the user asks for into the settings of an experiment and the objects to run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import opfcore
from opfcore._support.checks import finite_vector, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import FilePath
from opfcore.algorithms import Algorithm, named
from opfcore.experiments._claims import claims_of
from opfcore.experiments._fingerprint import fingerprint
from opfcore.experiments._records import Case, ExperimentSettings, Method
from opfcore.experiments._table import printable
from opfcore.problems import Problem, formula, with_terms
from opfcore.solver import front_terms
from opfcore.studies import Study, list_studies, resolve_target

Target: TypeAlias = FilePath | Study | Problem
Targets: TypeAlias = Target | Iterable[Target] | Mapping[str, Target]
Choice: TypeAlias = str | Algorithm
Choices: TypeAlias = Choice | Iterable[Choice] | Mapping[str, Choice]
Scale: TypeAlias = Mapping[str, Sequence[float]]

_LARGEST_SEED = 2**63 - 1


@dataclass(frozen=True)
class Entry:
    """A case, and the problem and the algorithms that it stands for."""

    case: Case
    problem: Problem
    algorithms: tuple[Choice, ...]


@dataclass(frozen=True)
class Plan:
    settings: ExperimentSettings
    entries: tuple[Entry, ...]


def plan_comparison(
    targets: Targets,
    algorithms: Choices,
    *,
    runs: int,
    evaluations: int | None,
    seed: int,
    terms: Sequence[str] | None = None,
    points: int | None = None,
    scale: Scale | None = None,
) -> Plan:
    chosen = [(label, _algorithm(item)) for label, item in _items(algorithms, "algorithm")]
    methods = _labelled([(label, _name(item), item) for label, item in chosen], "algorithm")
    found = [
        (label, one) for label, item in _items(targets, "problem") for one in resolve_targets(item)
    ]
    problems = _labelled([(label, item.name, item) for label, item in found], "problem")
    entries = [
        make_entry(label, target, methods, runs=runs, evaluations=evaluations)
        for label, target in problems.items()
    ]
    if terms is not None:
        entries = [_for_fronts(entry, terms, points, scale) for entry in entries]
        return make_plan("Comparison of fronts", entries, seed)
    several = [name for name, item in methods.items() if getattr(item, "multi_objective", False)]
    needing = [*several, *["points"] * (points is not None), *["scale"] * (scale is not None)]
    if needing:
        raise InputError(
            f"{needing[0]} is for fronts, so give the terms to trade off: --terms cost,loss on the "
            'command line, or terms=["cost", "loss"] in Python.'
        )
    return make_plan("Comparison of algorithms", entries, seed)


def _for_fronts(
    entry: Entry, terms: Sequence[str], points: int | None, scale: Scale | None
) -> Entry:
    """What is known of a study's own objective says nothing of a front, and is left out."""
    names = front_terms(terms)
    units = with_terms(entry.problem, names)._description.units
    case = replace(
        entry.case,
        objective=" against ".join(names),
        unit="",
        reference=None,
        lower_bound=None,
        claims=(),
        notes=(),
        terms=names,
        term_units=tuple(units.get(name, "") for name in names),
        points=None if points is None else whole_number("points", points, 2),
        scale=() if scale is None else _checked_scale(scale, names),
    )
    return replace(entry, case=case)


def _checked_scale(scale: Scale, terms: tuple[str, ...]) -> tuple[tuple[float, ...], ...]:
    if not isinstance(scale, Mapping) or set(scale) != set(terms):
        raise InputError(f"scale must give a low and a high value for each of {', '.join(terms)}.")
    ends = {term: tuple(finite_vector(f"The scale of {term}", scale[term], 2)) for term in terms}
    for term, (low, high) in ends.items():
        if low >= high:
            raise InputError(f"The scale of {term} must rise, but goes from {low:g} to {high:g}.")
    return tuple(ends.values())


def make_plan(title: str, entries: Sequence[Entry], seed: int, notes: Sequence[str] = ()) -> Plan:
    if whole_number("seed", seed, 0) > _LARGEST_SEED:
        raise InputError(f"seed must be at most {_LARGEST_SEED}.")
    settings = ExperimentSettings(
        title=title,
        notes=tuple(notes),
        opfcore=opfcore.__version__,
        seed=int(seed),
        cases=tuple(entry.case for entry in entries),
    )
    return Plan(settings, tuple(entries))


def make_entry(
    label: str,
    target: Study | Problem,
    algorithms: Mapping[str, Choice],
    *,
    runs: int,
    evaluations: int | None,
) -> Entry:
    problem = target.problem if isinstance(target, Study) else target
    objective, unit = describe_objective(
        getattr(problem, "objective", None), problem._description.units
    )
    case = Case(
        study=label,
        fingerprint=fingerprint(problem),
        evaluations=None if evaluations is None else whole_number("evaluations", evaluations, 1),
        runs=whole_number("runs", runs, 1),
        methods=tuple(
            Method(label=name, parameters=str(algorithm), fingerprint=fingerprint(algorithm))
            for name, algorithm in algorithms.items()
        ),
        objective=objective,
        unit=unit,
    )
    if isinstance(target, Study):
        case = _with_study(case, target)
    return Entry(case, problem, tuple(algorithms.values()))


def describe_objective(weights: object, units: Mapping[str, str]) -> tuple[str, str]:
    """The weighted sum in words, and its unit: that of its first term with a weight of 1."""
    if not isinstance(weights, Mapping):
        return "objective", ""
    found = [units.get(term, "") for term, weight in weights.items() if weight == 1]
    return formula(weights), "$/h" if "$/h" in found else next(iter(found), "")


def _with_study(case: Case, study: Study) -> Case:
    claims = claims_of(study)
    notes = (study.note,) if study.note else ()
    return replace(
        case, reference=study.reference, lower_bound=study.cone_bound, claims=claims, notes=notes
    )


def _items(given: Any, kind: str) -> list[tuple[str | None, Any]]:
    """One item, several, or several by label, as pairs of a label or ``None`` and the item."""
    if isinstance(given, Mapping):
        items = list(given.items())
        if not all(isinstance(label, str) and printable(label).strip() for label in given):
            raise InputError(f"Each {kind}'s label must be a string that is not blank.")
    elif isinstance(given, set | frozenset):
        # The order of a set changes from one process to the next, and a resumed run needs it.
        items = [(None, item) for item in sorted(given, key=str)]
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes):
        items = [(None, item) for item in given]
    else:
        items = [(None, given)]
    if not items:
        raise InputError(f"There is nothing to compare. Give at least one {kind}.")
    return items


def _labelled(items: Sequence[tuple[str | None, str, Any]], kind: str) -> dict[str, Any]:
    """Items by their label, or else by their own name. Namesakes that differ are numbered."""
    labelled: dict[str, Any] = {}
    for given, name, item in items:
        label = stem = printable(str(given or name))
        number = 1
        while label in labelled:
            if labelled[label] is item or labelled[label] == item:
                raise InputError(f"The {kind} {stem!r} is given twice. Give it once.")
            number += 1
            label = f"{stem} ({number})"
        labelled[label] = item
    return labelled


def resolve_targets(target: object, **changes: Any) -> Iterator[Study | Problem]:
    """What a target stands for. A study that ``changes`` alter loses its known values."""
    if isinstance(target, Study | Problem):
        yield target
    elif isinstance(target, str | os.PathLike):
        text = os.fspath(target)
        for name in list_studies(text) or [text]:
            found = resolve_target(name, **changes)
            if found.study is not None and found.altered:
                yield found.problem.replace(name=f"{name} (altered)")
            else:
                yield found.study or found.problem
    else:
        raise InputError(
            f"Cannot compare algorithms on {target!r:.80}. Give a study's name, the path of a case "
            "file or a problem file, or a problem such as opfcore.OptimalPowerFlow(network)."
        )


def _algorithm(choice: Any) -> Choice:
    if isinstance(choice, Algorithm):
        return choice
    if isinstance(choice, str):
        return choice if choice == "auto" else named(choice)
    raise InputError(
        f"{choice!r:.80} is not an algorithm. Give a name from `opfcore list algorithms`, or an "
        "object such as opfcore.algorithms.C2oDE()."
    )


def _name(choice: Choice) -> str:
    return choice if isinstance(choice, str) else choice.name
