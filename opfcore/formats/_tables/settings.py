"""The bases, units and codes of tables, which a line of a file or an option states."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from opfcore._support.checks import positive_number, whole_number
from opfcore._support.errors import InputError
from opfcore.formats._cells.numbers import read_number
from opfcore.formats._tables.headers import BRANCH, BUS, FIELDS, UNITS, parse_header, squeezed
from opfcore.network import ISOLATED, PQ, PV, REFERENCE

#: The option that names the columns of each kind of table.
COLUMN_OPTIONS = {BRANCH: "branch_columns", BUS: "bus_columns"}
#: In such an option, it stands for a column that is not read.
SKIP = "-"
USUAL_COLUMNS = {
    BRANCH: "from, to, r, x, b, b/2, tap, shift, status, rating, p, q and qc",
    BUS: "bus, type, v, angle, pd, qd, pg, qg, qmin, qmax, qc, qinj, pnet and qnet",
}
BUS_TYPES = {"slack": REFERENCE, "pv": PV, "pq": PQ, "isolated": ISOLATED}

_NAMES = {
    "base_kv": r"base[\s_]?kv|kv[\s_]?base|base[\s_]voltage|v[\s_]?base",
    "base_kva": r"base[\s_]?kva|kva[\s_]?base",
    "base_mva": r"base[\s_]?mva|mva[\s_]?base|base[\s_]power|s[\s_]?base",
    "source_bus": r"(?:source|slack|reference|substation)[\s_](?:bus|node)",
    "impedance_unit": r"impedance[\s_]units?",
    "power_unit": r"power[\s_]units?",
}
# Cells are joined by tabs, so a value may follow its name in the same cell or in the next.
_STATEMENT = re.compile(
    rf"\b(?:{'|'.join(f'(?P<{name}>{pattern})' for name, pattern in _NAMES.items())})"
    r"(?:\s?[(\[](?P<before>\w++)[)\]])?[\s:=]++"
    r"(?P<value>[-+]?[0-9.][0-9.,]*+(?:e[-+]?[0-9]++)?|ohms?\b|Ω|p\.?u\b|[km]w\b)"
    r"(?:\s*+(?P<after>[km]?va?\b|[0-9]))?",
    re.IGNORECASE,
)
_SCALES = {
    "base_kv": {"": 1, "kv": 1, "v": 1e-3},
    "base_kva": {"": 1e-3, "kva": 1e-3},
    "base_mva": {"": 1, "mva": 1, "kva": 1e-3},
}
_UNIT_CHOICES = {"impedance_unit": ("ohm", "pu"), "power_unit": ("kW", "MW", "pu", "W")}


def states_settings(cells: list[str]) -> bool:
    return _STATEMENT.search("\t".join(cells)) is not None


class Settings:
    def __init__(self, options: Mapping[str, object]) -> None:
        self._values: dict[str, Any] = {}
        for name, value in options.items():
            self.state(name, value)

    def get(self, name: str) -> Any:
        return self._values.get(name)

    def state(self, name: str, given: object) -> None:
        value = _checked(name, given)
        known = self._values.setdefault(name, value)
        if known != value and not (isinstance(value, float) and math.isclose(known, value)):
            raise InputError(f"{name} is stated twice, as {known} and as {value}. Remove one.")

    def read(self, cells: list[str], marks: set[str]) -> None:
        """Take in a line such as ``Base kV: 12.66`` or ``Base power = 100 MVA``."""
        for found in _STATEMENT.finditer("\t".join(cells)):
            name = next(name for name in _NAMES if found[name])
            if name in _UNIT_CHOICES:
                self.state(name, found["value"])
                continue
            scale = _SCALES.get(name, {"": 1}).get(
                (found["after"] or found["before"] or "").lower()
            )
            if scale is None:
                raise InputError(
                    f"{found[0].expandtabs(1)!r} is not understood. Write one number, as in "
                    "'Base kV: 12.66', 'Base MVA: 100' or 'Source bus: 1'."
                )
            value = scale * read_number(found["value"].rstrip(".,"), marks)
            self.state("base_mva" if name == "base_kva" else name, value)


def _checked(name: str, value: object) -> Any:
    if name in _UNIT_CHOICES:
        unit = UNITS.get(squeezed(str(value)), "")
        if unit not in (UNITS[choice.lower()] for choice in _UNIT_CHOICES[name]):
            raise InputError(f"{name} must be {' or '.join(_UNIT_CHOICES[name])}, not {value!r}.")
        return unit
    if name == "bus_types":
        return _bus_types(value)
    if name in COLUMN_OPTIONS.values():
        return _column_names(name, value)
    if name == "source_bus":
        return value if isinstance(value, float) else float(whole_number(name, value))
    return positive_number(name, value)


def _bus_types(given: object) -> dict[int, int]:
    """The kind of bus that each code stands for."""
    pairs = given.items() if isinstance(given, Mapping) else None
    kinds: dict[int, int] = {}
    for name, code in pairs or (part.partition("=")[::2] for part in str(given).split(",")):
        kind = BUS_TYPES.get(squeezed(str(name)))
        if kind is None or not re.fullmatch(r"\s*-?[0-9]{1,9}\s*", str(code)):
            raise InputError(
                f"bus_types gives the codes of {', '.join(BUS_TYPES)}, as in slack=1,pv=2,pq=3, "
                f"not {given!r}."
            )
        if kinds.setdefault(int(code), kind) != kind:
            raise InputError(f"bus_types gives the code {code} to two types. Give each its own.")
    return kinds


def _column_names(option: str, given: object) -> tuple[str, ...]:
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else None
    names = tuple(str(part).strip() for part in parts or str(given).split(","))
    kind = BRANCH if option == COLUMN_OPTIONS[BRANCH] else BUS
    for name in names:
        if name != SKIP and parse_header(name).name not in FIELDS[kind]:
            raise InputError(
                f"{option} has {name!r}, which is no column of a {kind} table. The usual ones are "
                f"{USUAL_COLUMNS[kind]}, and {SKIP} skips a column."
            )
    return names
