"""Write a problem file, and its case file."""

import dataclasses
import itertools
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from opfcore._support.errors import FileError, InputError
from opfcore._support.files import as_path, write_atomically
from opfcore._support.typing import FilePath
from opfcore.formats import load_case, save_case
from opfcore.network import Network
from opfcore.problems.files._periods import period_section
from opfcore.problems.files._schema import (
    KINDS,
    SECTIONS,
    VERSION,
    NetworkProblem,
    arguments,
    problem_class,
)
from opfcore.problems.periods import MultiPeriodProblem


def save_problem(problem: NetworkProblem, path: FilePath) -> Path:
    """Write a problem as a TOML file, and its network beside it as a MATPOWER case.

    Returns the path of the case, which is named after the problem file. A case file that is
    already there is never replaced: it is used if it holds the same network, and otherwise the
    new one gets a number. A term or limit that is a Python function cannot be written. An
    economic dispatch has no case, and the path of the problem file is returned.

    >>> opfcore.save_problem(opfcore.study("ieee30/cost").problem, "mine.toml").name
    'mine.m'
    """
    document = describe(problem)
    if "case" not in document:
        write_document(document, _problem_path(path))
        return as_path(path)
    case = place_case(problem.network, path)
    if not case.exists():
        save_case(problem.network, case)
    write_document({**document, "case": case.name}, path)
    return case


def describe(problem: NetworkProblem) -> dict[str, Any]:
    """The content of a problem's file, with the case left blank."""
    if isinstance(problem, MultiPeriodProblem):
        plain: Any = problem.problem
        whole = {"name": problem.name, "objective": problem.objective}
        return {**describe(plain), **whole, "periods": _plain(period_section(problem))}
    kind = next((kind for kind in KINDS if isinstance(problem, problem_class(kind))), None)
    if kind is None:
        raise InputError(
            "A problem file holds an OptimalPowerFlow, a FeederProblem or an "
            f"EconomicDispatch, not a {type(problem).__name__}."
        )
    document: dict[str, Any] = {"version": VERSION, "kind": kind, "name": problem.name, "case": ""}
    if kind == "dispatch":
        del document["case"]
    for key in arguments(problem_class(kind)):
        value = getattr(problem, key)
        if key in SECTIONS:
            value = _section(SECTIONS[key], value) or None
        if value is not None:
            document[key] = _plain(value)
    return document


def place_case(network: Network, problem_path: FilePath) -> Path:
    """A path beside the problem file that is free, or already holds this network."""
    path = _problem_path(problem_path)
    names = itertools.chain([path.stem], (f"{path.stem}_{n}" for n in itertools.count(2)))
    cases = (path.with_name(f"{name}.m") for name in names)
    return next(case for case in cases if not case.exists() or _holds(case, network))


def write_document(document: Mapping[str, Any], path: FilePath, comment: str = "") -> None:
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    write_atomically(path, heading + tomli_w.dumps(document))


def _problem_path(path: FilePath) -> Path:
    if as_path(path).suffix.lower() != ".toml":
        raise FileError(path, "Give a problem file a name that ends in .toml.")
    return as_path(path)


def _holds(case: Path, network: Network) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return load_case(case).replace(name=network.name) == network
    except InputError:
        return False


def _section(classes: dict[str, type], items: Iterable[Any]) -> dict[str, list[Any]]:
    keys = {kind: key for key, kind in classes.items()}
    section: dict[str, list[Any]] = {}
    for item in items:
        if type(item) not in keys:
            raise InputError(
                f"{getattr(item, 'name', type(item).__name__)!r} is a Python function or class, "
                "which a problem file cannot hold. Save the "
                "problem without it, and add it with replace() after loading."
            )
        section.setdefault(keys[type(item)], []).append(item)
    return section


def _plain(value: Any) -> Any:
    """``value`` as the lists, tables, numbers and text that TOML has."""
    if dataclasses.is_dataclass(value):
        fields = sorted(dataclasses.fields(value), key=lambda entry: bool(entry.kw_only))
        value = {entry.name: getattr(value, entry.name) for entry in fields}
        if value.get("count") == 1:
            del value["count"]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value
