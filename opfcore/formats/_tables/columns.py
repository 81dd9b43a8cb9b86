"""The columns of a table as numbers in the model's units."""

import math
import re
from collections.abc import Mapping

import numpy as np

from opfcore._support.errors import FileError, InputError
from opfcore._support.typing import Bools, Floats
from opfcore.formats._cells.numbers import read_number
from opfcore.formats._tables.headers import squeezed
from opfcore.formats._tables.settings import Settings
from opfcore.formats._tables.table import BLANKS, Table

_YES_NO = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}
_WORDS = {
    "kind": {
        "pq": 1,
        "load": 1,
        "pv": 2,
        "voltagecontrolled": 2,
        "gen": 2,
        "generator": 2,
        "isolated": 4,
    }
    | dict.fromkeys(("slack", "swing", "ref", "reference", "source", "substation"), 3),
    "in_service": _YES_NO | {"closed": 1, "on": 1, "nc": 1, "open": 0, "off": 0, "tie": 0},
    "tie": _YES_NO | {"tie": 1, "x": 1},
}
_WATTS = {"watt": 1e-6, "kw": 1e-3, "mw": 1.0}
#: By the unit's letters. Tables often head Q with kW, which can only mean kVAr.
_POWER = {
    "W": _WATTS,
    "VAr": _WATTS | {"var": 1e-6, "kvar": 1e-3, "mvar": 1.0},
    "VA": {"kva": 1e-3, "mva": 1.0},
}
_ANGLE = {"": 1.0, "degree": 1.0, "radian": 180 / math.pi}
_PER_UNIT = {"pu": 1.0, "percent": 0.01}
_BUS_FIELDS = ("bus", "from_bus", "to_bus")
_NAMED_BUS = re.compile(r"(?:bus|node)[-_ ]?([0-9]{1,9})", re.IGNORECASE)
_NEEDS = {
    "base_mva": "a power base. Add a line such as 'Base MVA: 100' above the header",
    "base_kv": "a base voltage. Add a line such as 'Base kV: 12.66' above the header",
}


class Columns:
    """Each method reads one kind of quantity. ``default`` fills blanks; ``None`` forbids them."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table = table
        #: The rows under a caption such as "Tie lines".
        self.ties = np.array([row.tie for row in table.rows], dtype=bool)
        self._settings = settings

    def __contains__(self, field: str) -> bool:
        return field in self.table.positions

    def __len__(self) -> int:
        return len(self.table.rows)

    def name(self, field: str) -> str:
        """The name that the table gives a field."""
        return self.table.headers[self.table.positions[field]].name if field in self else ""

    def cells(self, field: str) -> list[str]:
        return self.table.column(self.table.positions[field])

    def unit(self, field: str) -> str:
        return self.table.headers[self.table.positions[field]].unit if field in self else ""

    def plain(self, field: str, default: float | None, unit: str = "") -> Floats:
        return self._scaled(field, default, {"": 1.0, unit: 1.0}, f"({unit})" if unit else "alone")

    def whole(self, field: str) -> Floats:
        values = self.plain(field, None)
        self.require((abs(values) < 1e15) & (values == np.round(values)), field, "a whole number")
        return values

    def flag(self, field: str, default: float) -> Floats:
        """Blanks take the default, unless other rows spell it out: then they may mean otherwise."""
        values = self.plain(field, math.nan)
        blank = np.isnan(values)
        excused = self.ties | (default not in values)
        self.require((values == 0) | (values == 1) | (blank & excused), field, "1 or 0")
        return np.where(blank, default, values)

    def angle(self, field: str, default: float) -> Floats:
        return self._scaled(field, default, _ANGLE, "(deg) or (rad)")

    def power(self, field: str, default: float, **more: Floats) -> Floats:
        unit = self.unit(field) or self._settings.get("power_unit")
        letters = "VAr" if field[0] in "qb" else "VA" if field.startswith("rate") else "W"
        scales: dict[str, float | Floats] = {**_POWER[letters], **more}
        if unit == "pu" and field in self:
            scales["pu"] = self._base_mva(field)
        return self._scaled(field, default, scales, f"(k{letters}), (M{letters}) or (pu)", unit)

    def rating(self, field: str, base_kv: Floats) -> Floats:
        if self.unit(field) in ("ampere", "ka"):
            self._require_base_kv(field, base_kv)
        elif not self.unit(field):  # A rating may be a current, so power_unit does not apply.
            return self._scaled(field, 0, {}, "(MVA), (kVA) or (A)")
        return self.power(field, 0, ka=math.sqrt(3) * base_kv, ampere=math.sqrt(3e-6) * base_kv)

    def voltage(self, field: str, default: float, base_kv: Floats) -> Floats:
        scales: dict[str, float | Floats] = {"": 1.0, **_PER_UNIT}
        if self.unit(field) == "kv":
            scales["kv"] = 1 / self._require_base_kv(field, base_kv)
        values = self._scaled(field, default, scales, "(pu) or (kV)")
        if not self.unit(field):
            self.require(~(values > 2) | np.isinf(values), field, "p.u., or (kV) in the header")
        return values

    def impedance(self, field: str, base_ohm: Floats) -> Floats:
        unit = self.unit(field) or self._settings.get("impedance_unit")
        scales: dict[str, float | Floats] = dict(_PER_UNIT)
        if unit in _PER_UNIT:
            self._base_mva(field)
        elif unit in ("ohm", "ohm_per_km"):
            scales["ohm"] = 1 / self._require_base_kv(field, base_ohm)
        if unit == "ohm_per_km":
            length = self._scaled("length", None, {"km": 1.0, "metre": 1e-3}, "(km) or (m)")
            scales[unit] = length / base_ohm
        return self._scaled(field, None, scales, "(ohm), (ohm/km) or (pu)", unit)

    def admittance(self, field: str, base_ohm: Floats) -> Floats:
        series = self.unit("x") or self._settings.get("impedance_unit")
        unit = self.unit(field) or ("pu" if series == "pu" else "")
        if unit in ("siemens", "microsiemens"):
            self._require_base_kv(field, base_ohm)
        elif unit in _PER_UNIT and field in self:
            self._base_mva(field)
        scales: dict[str, float | Floats] = dict(_PER_UNIT)
        scales.update(siemens=base_ohm, microsiemens=1e-6 * base_ohm)
        return self._scaled(field, 0, scales, "(pu), (S) or (uS)", unit)

    def require(self, valid: Bools, field: str, wanted: str) -> None:
        if not valid.all():
            row = int(np.argmin(valid))
            cell = self.table.rows[row].cells[self.table.positions[field]]
            raise self.table.error(f"{self._header(field)} is {cell!r}. Give {wanted}.", row)

    def _header(self, field: str) -> str:
        return self.table.headers[self.table.positions[field]].text

    def _base_mva(self, field: str) -> float:
        if self._settings.get("base_mva") is None:
            raise self._missing_base(field, "base_mva")
        return float(self._settings.get("base_mva"))

    def _require_base_kv(self, field: str, base: Floats) -> Floats:
        if field in self and not (base > 0).all():
            raise self._missing_base(field, "base_kv")
        return base

    def _missing_base(self, field: str, base: str) -> FileError:
        if field not in self:
            return self._missing_column(field)
        return self.table.missing(
            base,
            f"The column {self._header(field)!r} needs {_NEEDS[base]}, or pass {base} to load_case."
            if self.table.has_header
            else f"The column {self._header(field)!r} needs {_NEEDS[base].partition('.')[0]}.",
        )

    def _missing_column(self, field: str) -> FileError:
        name = field.removesuffix("_bus")
        return self.table.error(f"The {self.table.kind} table has no column {name!r}. Add one.")

    def _unit_error(self, field: str, unit: str | None, forms: str) -> FileError:
        header = self._header(field)
        fault = "has a unit that does not fit it" if unit else "states no unit, so it is ambiguous"
        name = header.partition("(")[0].partition("[")[0].strip()
        message = f"The column {header!r} {fault}."
        message += f" Head it {name} {forms}." if self.table.has_header else ""
        if not unit and field.startswith("rate"):
            why = f"The rating {header!r} is taken to be in MVA. For amperes, end its name in _a."
            return self.table.misnamed(message, {field: f"{self.name(field)}_mva"}, why)
        option = "power_unit" if "(k" in forms else "impedance_unit"
        if unit or "(pu)" not in forms or self._settings.get(option):
            return self.table.error(message)
        return self.table.missing(option, message)

    def _scaled(
        self,
        field: str,
        default: float | None,
        scales: Mapping[str, float | Floats],
        forms: str,
        unit: str | None = None,
    ) -> Floats:
        if field not in self:
            if default is None:
                raise self._missing_column(field)
            return np.full(len(self), default, dtype=np.float64)
        values = np.array([self._cell(field, row, default) for row in range(len(self))])
        unit = unit or self.unit(field)
        # Zero is zero in every unit.
        if unit not in scales and np.nan_to_num(values).any():
            raise self._unit_error(field, unit, forms)
        return np.where(np.isnan(values), default or 0.0, values * scales.get(unit, 1.0))

    def _cell(self, field: str, row: int, default: float | None) -> float:
        """NaN for a blank."""
        cell = self.table.rows[row].cells[self.table.positions[field]]
        if cell in BLANKS:
            if default is None:
                raise self.table.error(f"{self._header(field)} is blank. Fill it in.", row)
            return math.nan
        words = _WORDS.get(field, {})
        if words and (word := squeezed(cell)) in words:
            return words[word]
        if field in _BUS_FIELDS and (named := _NAMED_BUS.fullmatch(cell)):
            cell = named[1]
        if field in ("x", "b", "half_b") and cell.count("j") == 1:
            cell = cell.strip("j")  # Textbooks print a reactance as j0.06.
        try:
            return read_number(cell, self.table.marks)
        except InputError as error:
            fault = f"{cell[:40]!r} is not one of {', '.join(words)}." if words else error
            raise self.table.error(f"Under {self._header(field)}: {fault}", row) from None
