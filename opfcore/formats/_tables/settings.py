"""The bases and default units of CSV tables, which a line of a file or an option states."""

import math
import re
from collections.abc import Mapping
from typing import Any

from opfcore._support.checks import positive_number
from opfcore._support.errors import InputError
from opfcore.formats._cells.numbers import read_number
from opfcore.formats._tables.headers import UNITS, squeezed

_NAMES = {
    "base_kv": r"base[ _]?kv|kv[ _]?base|base[ _]voltage|v[ _]?base",
    "base_kva": r"base[ _]?kva|kva[ _]?base",
    "base_mva": r"base[ _]?mva|mva[ _]?base|base[ _]power|s[ _]?base",
    "source_bus": r"(?:source|slack|reference|substation)[ _](?:bus|node)",
    "impedance_unit": r"impedance[ _]units?",
    "power_unit": r"power[ _]units?",
}
# Cells are joined by tabs, so a value may follow its name in the same cell or in the next.
_STATEMENT = re.compile(
    rf"\b(?:{'|'.join(f'(?P<{name}>{pattern})' for name, pattern in _NAMES.items())})"
    r"(?: ?[(\[](?P<before>\w++)[)\]])?[\s:=]++"
    r"(?P<value>[-+]?[0-9.][0-9.,]*+(?:e[-+]?[0-9]++)?|ohms?\b|Ω|p\.?u\b|[km]w\b)"
    r"(?:\s*+(?P<after>[km]?va?\b|[0-9]))?",
    re.IGNORECASE,
)
_SCALES = {
    "base_kv": {"": 1, "kv": 1, "v": 1e-3},
    "base_kva": {"": 1e-3, "kva": 1e-3},
    "base_mva": {"": 1, "mva": 1, "kva": 1e-3},
}
_UNIT_CHOICES = {"impedance_unit": ("ohm", "pu"), "power_unit": ("kW", "MW", "pu")}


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


def _checked(name: str, value: object) -> float | str:
    if name in _UNIT_CHOICES:
        unit = UNITS.get(squeezed(str(value)), "")
        if unit not in map(str.lower, _UNIT_CHOICES[name]):
            raise InputError(f"{name} must be {' or '.join(_UNIT_CHOICES[name])}, not {value!r}.")
        return unit
    return (
        value if name == "source_bus" and isinstance(value, float) else positive_number(name, value)
    )
