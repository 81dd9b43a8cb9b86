"""Formats that are recognised only to be named, each with a way to get its network in."""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from opfcore._support.errors import FileError
from opfcore.formats._source import Format, Source

_AS_TABLES = (
    "write a table with the columns from, to, R (ohm), X (ohm), P (kW) and Q (kVAr), under a line "
    "such as 'Base kV: 11'"
)
_THEN_JSON = "save the net with pandapower.to_json, and name that file"
_PYPSA = (
    "Its load flow data can be written as tables: in Python, save n.lines[['bus0', 'bus1', 'r', "
    "'x']] with the headers from, to, R (ohm), X (ohm), and n.loads[['bus', 'p_set', 'q_set']] "
    "with the headers bus, P (MW), Q (MVAr), as CSV files in one folder. The buses must have "
    "numbers. Then run `opfcore convert FOLDER case.m --base-kv KV`."
)


def _foreign(name: str, route: str, sign: Callable[[Source], object], *suffixes: str) -> Format:
    def refuse(source: Source) -> NoReturn:
        raise FileError(source.path, f"This is {name}, which opfcore does not read. {route}")

    return Format(name, lambda source: bool(sign(source)), refuse, suffixes)


def _has(pattern: str) -> Callable[[Source], object]:
    compiled = re.compile(pattern, re.MULTILINE | re.IGNORECASE)
    return lambda source: compiled.search(source.opening)


def _json_with(*keys: str) -> Callable[[Source], bool]:
    return lambda source: (
        source.opening.lstrip()[:1] in ("{", "[") and all(f'"{k}"' in source.opening for k in keys)
    )


def _members(source: Source) -> list[str]:
    """The names in a ZIP archive."""
    with suppress(zipfile.BadZipFile, ValueError, RuntimeError, OSError):
        if source.data.startswith(b"PK"):
            return zipfile.ZipFile(io.BytesIO(source.data)).namelist()
    return []


def _is_cim(source: Source) -> bool:
    in_archive = any(re.search(r"(?i)_EQ[_.].*(?:xml|zip)$", name) for name in _members(source))
    return in_archive or bool(re.search(r"xmlns:cim\s*+=|iec\.ch/TC57", source.opening))


def _is_pypsa(source: Source) -> bool:
    in_netcdf = source.data.startswith((b"\x89HDF", b"CDF")) and b"pypsa" in source.data.lower()
    return in_netcdf or bool(
        re.match(r"name,[^\n]*?\b(?:bus0|v_nom|p_set|pypsa_v)", source.opening)
    )


FOREIGN = (
    _foreign(
        "an OpenDSS script",
        "OpenDSS models each phase, and opfcore a balanced network. Take each line's "
        f"positive-sequence impedance and each load's total over its phases, and {_AS_TABLES}.",
        _has(
            r"^[ \t]*+(?:new[ \t]++(?:object=)?\"?(?:circuit|line(?:code)?|load|transformer)\."
            r"|redirect[ \t]++\S+\.dss)"
        ),
        ".dss",
    ),
    _foreign(
        "a power-grid-model dataset",
        "Take r1 and x1 of each line, which are in ohms, p_specified and q_specified of each "
        f"load, which are in W and VAr, and the nodes' u_rated, and {_AS_TABLES}.",
        lambda source: _json_with("is_batch")(source) or _json_with("node", "u_rated")(source),
    ),
    _foreign("a PyPSA network", _PYPSA, _is_pypsa, ".nc", ".h5"),
    _foreign(
        "a CIM (CGMES) model",
        "Read its files with from_cim in pandapower.converter.cim.cim2pp.from_cim, which "
        f"needs lxml, {_THEN_JSON}.",
        _is_cim,
    ),
    _foreign(
        "a UCTE-DEF file",
        f"Read it with from_ucte in pandapower.converter.ucte.from_ucte, {_THEN_JSON}.",
        _has(r"\A##C [0-9]{4}\."),
        ".uct",
        ".ucte",
    ),
    _foreign(
        "a PowerModels network",
        "In Julia, write it with PowerModels.export_matpower, and name that file.",
        _json_with("per_unit", "baseMVA"),
    ),
    _foreign(
        "a PSS/E file other than RAW",
        "In PSS/E, save the case as power flow raw data, and name that file.",
        _json_with("network", "caseid"),
        ".sav",
        ".rawx",
    ),
    _foreign(
        "a file of PowerFactory, PowerWorld or PSLF",
        "Export the case from that program as a PSS/E RAW file, and name that file.",
        lambda _: False,
        *(".pfd", ".dgs", ".pwb", ".aux", ".epc"),
    ),
    _foreign(
        "a Python program",
        "Case files are never run. Import a PYPOWER case and pass it to from_pypower.",
        _has(r"^(?:def \w++\([^\n]*:|from [\w.]++ import \w)"),
        ".py",
    ),
    _foreign(
        "a Python pickle",
        "Opening a pickle runs code. If it is a pandapower network that you trust, load it with "
        f"pandapower.from_pickle, {_THEN_JSON}.",
        lambda source: re.match(rb"\x80[\x02-\x05]", source.data),
        *(".p", ".pkl", ".pickle"),
    ),
    _foreign(
        "JSON of an unknown kind",
        "The JSON that pandapower.to_json writes is read, and from_pandapower takes a net in "
        "Python. For a result file, use `opfcore audit`. "
        f"For other data, {_AS_TABLES}.",
        _has(r"\A\s*+(?:\[\s*+)?\{\s*+\""),
        ".json",
    ),
)
