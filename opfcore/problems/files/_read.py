"""Read a problem file."""

import inspect
import re
import tomllib
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from opfcore._support.errors import FileError, InputError, OpfcoreWarning, UnknownNameError
from opfcore._support.files import as_path, read_bytes, read_text
from opfcore._support.pasting import pasting_hint
from opfcore._support.typing import FilePath
from opfcore.formats import load_case
from opfcore.network import Network
from opfcore.problems.files._periods import PERIOD_KEYS, over_periods
from opfcore.problems.files._schema import (
    COMMON_KEYS,
    KINDS,
    SECTIONS,
    VERSION,
    FixedDG,
    NetworkProblem,
    arguments,
    problem_class,
)


def load_problem(path: FilePath) -> NetworkProblem:
    """Read an optimal power flow, a feeder problem or an economic dispatch from a TOML file.

    The case file that it names is looked for beside it. A misspelt key or an unknown bus raises
    :class:`FileError`, with the nearest valid name.

    >>> _ = opfcore.save_problem(opfcore.study("ieee30/loss").problem, "loss.toml")
    >>> opfcore.load_problem("loss.toml").lower.shape
    (24,)
    """
    return read_problem(path, {})


def read_problem(path: FilePath, overrides: Mapping[str, Any]) -> NetworkProblem:
    """The problem in a file, with ``overrides`` in place of its top-level keys of those names."""
    text = read_text(path)
    document = {**_parse(path, text), **overrides}
    _warn_of_code_page(path, document)
    try:
        return _build(document, as_path(path))
    except FileError:
        raise  # The case file's own fault, which names that file.
    except InputError as error:
        line = _line_of(error.name, text) if isinstance(error, UnknownNameError) else None
        raise FileError(path, str(error), line) from error


def _warn_of_code_page(path: FilePath, document: Mapping[str, Any]) -> None:
    for key in ("name", "case"):
        value = document.get(key)
        if isinstance(value, str) and not value.isascii() and _is_code_page(read_bytes(path)):
            message = (
                f"{path} is not UTF-8, so its {key} was read in Windows' Western code page, as "
                f"{value!r}. If that is wrong, save the file as UTF-8."
            )
            warnings.warn(message, OpfcoreWarning, stacklevel=4)


def _is_code_page(data: bytes) -> bool:
    """Neither UTF-8, nor UTF-16 or UTF-32, which have zero bytes."""
    return b"\0" not in data and data.decode(errors="replace").encode() != data


def _parse(path: FilePath, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error), re.DOTALL)
        if found is None:
            cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise FileError(path, f"This is not valid TOML: {cause}.") from error
        line = int(found[2])
        written = text.split("\n")[line - 1]
        hint = pasting_hint(written[int(found[3]) - 1 :]) or _syntax_hint(written)
        message = f"This is not valid TOML at column {found[3]}: {found[1]}.{hint}"
        raise FileError(path, message, line) from error


def _syntax_hint(line: str) -> str:
    if "\\" in line:
        return " Write a path with forward slashes, or between single quotes."
    if re.search(r"=\s*-?(\d+,\d|\.\d)", line):
        return " Write a number with a decimal point, and a digit on each side of it."
    if re.search(r"\b(True|False|TRUE|FALSE)\b", line):
        return " Write true and false in lower case."
    if re.search(r"=\s*[^\W\d]", line):
        return " Put text between quotes."
    return ""


def _line_of(word: str, text: str) -> int | None:
    """The line on which a word stands outside comments, if there is just one."""
    pattern = re.compile(rf"(?<![\w-]){re.escape(word)}(?![\w-])")
    lines = enumerate(text.split("\n"), start=1)
    found = [number for number, line in lines if pattern.search(line.partition("#")[0])]
    return found[0] if len(found) == 1 else None


def _build(document: dict[str, Any], path: Path) -> NetworkProblem:
    _refuse_sunken_keys(document)
    _check_version(document)
    kind = document.get("kind", "opf")
    if kind not in KINDS:
        raise UnknownNameError("kind", kind, KINDS)
    build = problem_class(kind)
    defaults = arguments(build)
    _check_top_level(document, kind, [*COMMON_KEYS, *defaults])
    options = {"name": path.stem}
    for key in document.keys() & defaults.keys():
        options[key] = _option(key, document[key], defaults[key])
    if kind == "dispatch":
        return build(**_dispatch_options(document, options, path))
    network = _alter(load_case(_case_path(document, path)), document.get("network", {}))
    if "periods" in document:
        section = _table(document["periods"], "[periods]", PERIOD_KEYS)
        return over_periods(build, network, options, section, path.parent)
    return build(network, **options)  # type: ignore[arg-type]


def _dispatch_options(document: dict[str, Any], options: dict[str, Any], path: Path) -> Any:
    """A dispatch has no case. Its tables stand in the file, or in files beside it."""
    if key := next((key for key in ("case", "network", "periods") if key in document), None):
        raise UnknownNameError(
            "key", key, (), "An economic dispatch has no network or periods. Remove it."
        )
    if missing := [key for key in ("units", "demand_mw") if key not in options]:
        raise InputError(f"An economic dispatch needs {' and '.join(missing)}.")
    files = [key for key in ("units", "losses") if isinstance(options.get(key), str)]
    return options | {key: path.parent / as_path(options[key].replace("\\", "/")) for key in files}


def _refuse_sunken_keys(document: dict[str, Any]) -> None:
    """A line added at the end of a file falls into its last section."""
    kind = document.get("kind", "opf")
    top_level = {*COMMON_KEYS, *(arguments(problem_class(kind)) if kind in KINDS else ())}
    for section, content in document.items():
        if key := next((key for key in _keys_within(content) if key in top_level), None):
            hint = f"It stands in [{section}]: move it above the first [section]."
            raise UnknownNameError("key", key, (), hint)


def _keys_within(content: object) -> Iterator[str]:
    pending = [content]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            yield from value
            pending += value.values()
        elif isinstance(value, list):
            pending += value


def _check_version(document: dict[str, Any]) -> None:
    version = document.get("version")
    if version is None:
        raise InputError(f"A problem file must start with the line `version = {VERSION}`.")
    if type(version) is not int or version < 1:
        raise InputError(f"The version must be a whole number such as {VERSION}, not {version!r}.")
    if version > VERSION:
        raise InputError(
            f"This problem file has version {version}, but this opfcore reads up to version "
            f"{VERSION}. Upgrade opfcore."
        )


def _check_top_level(document: dict[str, Any], kind: str, known: Collection[str]) -> None:
    for key in document:
        if key in known:
            continue
        homes = [f"It belongs under [{name}]." for name in SECTIONS if key in SECTIONS[name]]
        homes += [
            f'It is for problems with kind = "{other}", and this one has kind = "{kind}".'
            for other in KINDS
            if key in arguments(problem_class(other))
        ]
        if homes:
            raise UnknownNameError("key", key, (), homes[-1])
        raise UnknownNameError("key", key, known)


def _case_path(document: dict[str, Any], path: Path) -> Path:
    case = document.get("case")
    if not isinstance(case, str) or not case:
        raise InputError('Name the network in a line such as `case = "case30.m"`.')
    if not case.isprintable():
        raise InputError(
            f"The case {case!r} holds a control character. Write a path with forward slashes, or "
            "between single quotes."
        )
    return path.parent / as_path(case.replace("\\", "/"))


def _option(key: str, value: Any, default: Any) -> Any:
    if key in SECTIONS:
        section = _table(value, f"[{key}]", SECTIONS[key])
        return [
            item
            for name, entries in section.items()
            for item in _objects(SECTIONS[key][name], entries, f"{key}.{name}")
        ]
    if key == "objective" and not isinstance(value, dict | str):
        raise InputError("objective must be a table of weights, such as { cost = 1, loss = 40 }.")
    if key == "name" and not isinstance(value, str):
        raise InputError(f"name must be text between quotes, not {value!r}.")
    if isinstance(default, bool) and not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


def _alter(network: Network, section: Any) -> Network:
    """Apply the section ``[network]``."""
    changes = _table(section, "[network]", ["out_of_service", "dg"])
    outages = changes.get("out_of_service", [])
    if not isinstance(outages, list):
        raise InputError("network.out_of_service must be a list of branches, such as [6].")
    if outages:
        network = network.with_outage(*outages)
    for unit in _objects(FixedDG, changes.get("dg", []), "network.dg"):
        network = network.with_dg(unit.bus, unit.mw, unit.mvar)
    return network


def _table(value: Any, place: str, known: Collection[str]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place} must be a table with keys from: {', '.join(known)}.")
    for key in value:
        if key not in known:
            raise UnknownNameError("key", key, known, f"{place} takes: {', '.join(known)}.")
    return value


def _objects(build: Callable[..., Any], entries: Any, place: str) -> list[Any]:
    """One object for each table of a list, or for a lone table."""
    if not isinstance(entries, list):
        return [build_part(build, entries, place)]
    return [
        build_part(build, entry, f"Entry {number} of {place}")
        for number, entry in enumerate(entries, start=1)
    ]


def build_part(build: Callable[..., Any], entry: Any, place: str) -> Any:
    defaults = arguments(build)
    given = _table(entry, place, defaults)
    required = [key for key, default in defaults.items() if default is inspect.Parameter.empty]
    if missing := [key for key in required if key not in given]:
        raise InputError(f"{place} lacks {', '.join(missing)}.")
    try:
        return build(**given)
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
