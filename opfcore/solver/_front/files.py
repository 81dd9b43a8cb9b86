"""Save a front as JSON or CSV, and load it back."""

import csv
import io
import math
from typing import Any

import opfcore
from opfcore._support.errors import FileError, InputError
from opfcore._support.files import as_path, write_atomically
from opfcore._support.json import read_json, to_json
from opfcore._support.typing import FilePath
from opfcore.solver._front.front import Front
from opfcore.solver._result_file import result_from_document, stored_result

FORMAT = "opfcore-front"
VERSION = 1

# What is kept of the run, and the JSON types that each entry may have.
_RUN: dict[str, tuple[type, ...]] = {
    "algorithm": (str,),
    "seed": (int, type(None)),
    "evaluations": (int,),
    "seconds": (int, float),
    "stopped": (str,),
}


def save_front(front: Front, path: FilePath) -> None:
    """Write a front as strict JSON, with the whole result of each point.

    If the name ends in ``.csv``, write a table instead: a row for each point, with its terms and
    its controls. :func:`load_front` reads the JSON only.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> front = opfcore.trade_off(problem, ["cost", "loss"], points=3, seed=1)
    >>> opfcore.save_front(front, "front.csv")
    """
    if not isinstance(front, Front):
        raise InputError(f"save_front takes a Front and a path, not a {type(front).__name__}.")
    if as_path(path).suffix.lower() == ".csv":
        write_atomically(path, _as_csv(front))
        return
    document = {
        "format": FORMAT,
        "version": VERSION,
        "opfcore": opfcore.__version__,
        "terms": front.terms,
        **{key: getattr(front, key) for key in _RUN},
        "points": [stored_result(result) for result in front.results],
    }
    write_atomically(path, to_json(document))


def load_front(path: FilePath) -> Front:
    """Read a front that :func:`save_front` or ``opfcore front --save-front`` wrote as JSON.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> opfcore.save_front(opfcore.trade_off(problem, ["cost", "loss"], points=3), "front.json")
    >>> opfcore.load_front("front.json")
    <Front of ieee30/cost: cost against loss, 3 points>
    """
    if as_path(path).suffix.lower() == ".csv":
        raise FileError(path, "A table does not hold a whole front. Save the front as .json.")
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise FileError(path, "This is not a saved front. Write one with save_front.")
    version = _entry(document, "version", (int,), path)
    if not 1 <= version <= VERSION:
        raise FileError(
            path,
            f"This front has version {version}, but this opfcore reads up to version {VERSION}. "
            "Upgrade opfcore.",
        )
    terms = tuple(_entry(document, "terms", (list,), path))
    points = _entry(document, "points", (list,), path)
    if not points or len(terms) < 2 or not all(isinstance(term, str) for term in terms):
        raise FileError(path, "This front is damaged. It needs a point, and two or more terms.")
    results = tuple(result_from_document(point, path) for point in points)
    for number, result in enumerate(results, 1):
        values = (result.terms.get(term, math.inf) for term in terms)
        sound = all(map(math.isfinite, values)) if result.feasible else len(results) == 1
        if not sound:
            raise FileError(
                path, f"This front is damaged. Point {number} is infeasible or lacks a term."
            )
    run = {key: _entry(document, key, kinds, path) for key, kinds in _RUN.items()}
    return Front(terms, results, **run)


def _entry(document: dict[str, Any], key: str, kinds: tuple[type, ...], path: FilePath) -> Any:
    if key not in document or type(document[key]) not in kinds:
        raise FileError(
            path, f"This front is damaged. Its {key!r} is missing or of the wrong kind."
        )
    return document[key]


def _as_csv(front: Front) -> str:
    """Controls are numbered within their kind, so that sites that differ share a column."""
    rows = [
        {
            "point": number,
            "feasible": result.feasible,
            "compromise": result is front.compromise,
            **{f" {term}": value for term, value in zip(front.terms, values, strict=True)},
            **dict(_cells("", result.controls)),
        }
        for number, (result, values) in enumerate(
            zip(front.results, front.values.tolist(), strict=True)
        )
    ]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_as_text(key.strip()) for key in keys)
    writer.writerows([_as_text(row.get(key, "")) for key in keys] for row in rows)
    return text.getvalue()


def _cells(name: str, value: Any) -> list[tuple[str, Any]]:
    """``{"dg": [[6, 2.5]]}`` has the cells ``dg 1 1`` and ``dg 1 2``."""
    if isinstance(value, list | tuple):
        value = dict(enumerate(value, 1))
    if not isinstance(value, dict):
        return [(name.strip(), value)]
    return [cell for key, part in value.items() for cell in _cells(f"{name} {key}", part)]


def _as_text(cell: Any) -> Any:
    """A user's name must not reach a spreadsheet as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
