"""Save a result as JSON, and load it back whole."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

import opfcore
from opfcore._support.errors import FileError, InputError
from opfcore._support.files import write_atomically
from opfcore._support.json import read_json, to_json
from opfcore._support.typing import FilePath
from opfcore.algorithms import History, StageEnd
from opfcore.formats import network_from_plain, network_to_plain
from opfcore.parts import Setting
from opfcore.problems import TERM_UNITS, Audit, Description, LimitCheck
from opfcore.solver._result import LocalOptimum, Result, history_columns

FORMAT = "opfcore-result"
VERSION = 2


def save_result(result: Result, path: FilePath) -> None:
    """Write a result as strict JSON, with its history and its solved network.

    >>> result = opfcore.solve(opfcore.study("ieee30/cost").problem, "de", evaluations=500)
    >>> opfcore.save_result(result, "result.json")
    """
    if not isinstance(result, Result):
        raise InputError(f"save_result takes a Result and a path, not a {type(result).__name__}.")
    write_atomically(path, to_json(stored_result(result)))


def stored_result(result: Result) -> dict[str, Any]:
    """All that a result file holds."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "opfcore": opfcore.__version__,
        **result_document(result),
        "optima": [_optimum_document(optimum) for optimum in result.optima],
        "settings": [setting._asdict() for setting in result._settings],
        "description": result._description._asdict(),
        "history": {
            **history_columns(result),
            "terms": result.history.terms,
            "stages": [asdict(stage) for stage in result.history.stages],
        },
        "network": None if result.network is None else network_to_plain(result.network),
    }


def load_result(path: FilePath) -> Result:
    """Read a result that :func:`save_result` or ``opfcore solve --save`` wrote.

    Its figures are those in the file. To recompute them, use :func:`audit`.

    >>> result = opfcore.solve(opfcore.study("ieee30/cost").problem, "de", evaluations=500)
    >>> opfcore.save_result(result, "result.json")
    >>> opfcore.load_result("result.json") == result
    True
    """
    return result_from_document(read_json(path), path)


def audit_document(audit: Audit) -> dict[str, Any]:
    """Everything in an audit but the network."""
    return {
        "objective": audit.objective,
        "feasible": audit.feasible,
        "converged": audit.converged,
        "terms": audit.terms,
        "violations": [asdict(check) for check in audit.violations],
        "binding": [asdict(check) for check in audit.binding],
        "controls": audit.controls,
        "details": audit.details,
        "notes": audit.notes,
    }


def result_document(result: Result) -> dict[str, Any]:
    """What ``opfcore solve --json`` prints."""
    return {
        "problem": result.problem_name,
        "weights": result.weights,
        **audit_document(result),
        "algorithm": result.algorithm,
        "seed": result.seed,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "stages": result.stages,
        "stopped": result.stopped,
        "prices": result.prices,
        "multipliers": result.multipliers,
        "optima": [{"objective": optimum.objective} for optimum in result.optima],
    }


def _optimum_document(optimum: LocalOptimum) -> dict[str, Any]:
    document = {"objective": optimum.objective, "controls": optimum.controls}
    if optimum.voltage is not None:
        document |= {"vm": np.abs(optimum.voltage), "va": np.angle(optimum.voltage, deg=True)}
    return document


def is_saved_result(document: object) -> bool:
    return isinstance(document, dict) and document.get("format") == FORMAT


def result_from_document(document: Any, path: FilePath) -> Result:
    if not is_saved_result(document):
        raise FileError(
            path, "This is not a saved result. Write one with save_result or `solve --save`."
        )
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise FileError(
            path,
            f"This result has version {version}, but this opfcore reads up to version {VERSION}. "
            "Upgrade opfcore.",
        )
    try:
        return _result(_Record(document))
    except (InputError, OverflowError) as error:
        raise FileError(path, f"This result is damaged. {error}") from error


class _Record:
    """A JSON object whose entries are checked as they are taken."""

    def __init__(self, table: object) -> None:
        if not isinstance(table, dict):
            raise InputError(f"An object was expected, not {table!r:.40}.")
        self._table = table

    def __contains__(self, key: str) -> bool:
        return key in self._table

    def take(self, key: str, *kinds: type | None) -> Any:
        if key not in self._table:
            raise InputError(f"It lacks {key!r}.")
        return _checked(key, self._table[key], kinds)

    def has(self, key: str) -> bool:
        return key in self._table

    def number(self, key: str, null: float | None = math.inf) -> Any:
        value = self.take(key, int, float, None)
        return null if value is None else float(value)

    def each(self, key: str, *kinds: type | None) -> tuple[Any, ...]:
        return tuple(_checked(key, entry, kinds) for entry in self.take(key, list))

    def numbers(self, key: str, null: float) -> tuple[float, ...]:
        entries = self.each(key, int, float, None)
        return tuple(null if entry is None else float(entry) for entry in entries)

    def optional_numbers(self, key: str, count: int) -> tuple[float, ...] | None:
        if self.take(key, list, None) is None:
            return None
        values = self.numbers(key, math.nan)
        if len(values) != count:
            raise InputError(f"{key!r} has {len(values)} entries in place of {count}.")
        return values

    def numbers_by_name(self, key: str) -> dict[str, float]:
        table = self.take(key, dict)
        return {name: _Record(table).number(name) for name in table}


def _checked(key: str, value: Any, kinds: tuple[type | None, ...]) -> Any:
    if (None if value is None else type(value)) not in kinds:
        raise InputError(f"{key!r} cannot hold {value!r:.40}.")
    return value


def _result(record: _Record) -> Result:
    if record.take("version", int) < 1:
        raise InputError("Its version is below 1.")
    stored = record.take("network", dict, None)
    network = None if stored is None else network_from_plain(stored)
    binding = tuple(map(_limit_check, record.each("binding", dict)))
    prices = record.optional_numbers("prices", 0 if network is None else len(network.buses))
    result = Result(
        controls=record.take("controls", dict),
        converged=record.take("converged", bool),
        objective=record.number("objective"),
        terms=record.numbers_by_name("terms"),
        violations=tuple(map(_limit_check, record.each("violations", dict))),
        binding=binding,
        network=network,
        details=record.take("details", dict),
        notes=record.each("notes", str),
        problem_name=record.take("problem", str),
        weights=record.numbers_by_name("weights"),
        algorithm=record.take("algorithm", str),
        seed=record.take("seed", int),
        evaluations=record.take("evaluations", int),
        seconds=record.number("seconds"),
        history=_history(_Record(record.take("history", dict))),
        stages=record.each("stages", str),
        stopped=record.take("stopped", str),
        prices=None if prices is None else np.array(prices),
        multipliers=record.optional_numbers("multipliers", len(binding)),
        _description=_description(record),
        optima=tuple(map(_optimum, record.each("optima", dict) if "optima" in record else ())),
        _settings=tuple(map(_setting, record.each("settings", dict))),
    )
    if record.take("feasible", bool) != result.feasible:
        raise InputError("'feasible' contradicts 'converged' and 'violations'.")
    return result


def _description(result: _Record) -> Description:
    if result.take("version", int) == 1:
        return _description_of_version_1(result.take("controls", dict))
    record = _Record(result.take("description", dict))
    units = record.take("units", dict)
    units = {name: _Record(units).take(name, str) for name in units}
    return Description(units, record.each("plots", str), record.take("failure", str))


def _description_of_version_1(controls: dict[str, Any]) -> Description:
    """It had three kinds of problem, which their controls tell apart."""
    if "x" in controls:
        return Description({})
    plot = "feeder" if "open_branches" in controls else "dispatch"
    return Description(TERM_UNITS, (plot,), "no load flow solution")


def _limit_check(table: object) -> LimitCheck:
    record = _Record(table)
    return LimitCheck(
        kind=record.take("kind", str),
        element=record.take("element", str),
        value=record.number("value"),
        limit=record.number("limit"),
        unit=record.take("unit", str),
        excess_pu=record.number("excess_pu"),
        outage=record.take("outage", int, None),
        period=record.take("period", int, None) if record.has("period") else None,
    )


def _optimum(table: object) -> LocalOptimum:
    record, voltage = _Record(table), None
    if "vm" in record:
        vm, va = (np.array(record.numbers(key, math.nan)) for key in ("vm", "va"))
        if len(vm) != len(va):
            raise InputError("'vm' and 'va' of an optimum differ in length.")
        voltage = vm * np.exp(1j * np.radians(va))
    return LocalOptimum(record.number("objective"), record.take("controls", dict), voltage)


def _setting(table: object) -> Setting:
    record = _Record(table)
    return Setting(
        control=record.take("control", str),
        element=record.take("element", str),
        value=record.number("value"),
        lower=record.number("lower", None),
        upper=record.number("upper", None),
        unit=record.take("unit", str),
    )


def _history(record: _Record) -> History:
    # Files of the first release have neither terms nor stages.
    terms = record.take("terms", dict) if "terms" in record else {}
    stages = record.each("stages", dict) if "stages" in record else ()
    history = History(
        evaluations=np.array(record.each("evaluations", int), dtype=np.int64),
        objective=np.array(record.numbers("objective", math.inf)),
        violation=np.array(record.numbers("violation", math.inf)),
        terms={name: np.array(_Record(terms).numbers(name, math.inf)) for name in terms},
        stages=tuple(_stage_end(_Record(stage)) for stage in stages),
    )
    columns = (history.objective, history.violation, *history.terms.values())
    if any(len(column) != len(history) for column in columns):
        raise InputError("The columns of 'history' differ in length.")
    return history


def _stage_end(record: _Record) -> StageEnd:
    return StageEnd(
        record.take("name", str),
        record.take("evaluations", int),
        record.number("objective"),
        record.number("violation"),
    )
