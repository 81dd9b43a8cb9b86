"""Split a RAW file into its sections, and those into records of fields."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from opfcore._support.errors import FileError
from opfcore.formats._source import note

VERSIONS = range(29, 36)

# A field and the comma or spaces after it. A slash starts a comment.
_FIELD = re.compile(r"""\s*+(?:'([^']*+)'|"([^"]*+)"|([^\s,/'"]*+))\s*+(,?)""")
_VERSION_IN_COMMENT = re.compile(r"PSS\W{0,3}(?:tm|R)?\W{0,2}E[- ]([0-9]{2})", re.IGNORECASE)
_NEXT_SECTION = re.compile(r"BEGIN(?:NING OF)? (.{1,40}?) DATA", re.IGNORECASE)
#: The sections that are read, as the comments between sections name them.
_LABELS = {
    name.upper(): name
    for name in ("bus", "load", "fixed shunt", "generator", "branch", "transformer")
} | {"SWITCHED SHUNT": "switched shunt", "SYSTEM SWITCHING DEVICE": "switching device"}


@dataclass(frozen=True)
class Line:
    """One line of a record. A field that is blank or missing takes its default."""

    path: Path
    number: int
    fields: list[str]
    comment: str = ""

    def value(self, position: int, default: float | None = None) -> float:
        text = self.fields[position].strip() if position < len(self.fields) else ""
        if not text and default is not None:
            return float(default)
        try:
            value = float(text.lower().replace("d", "e"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            found = repr(text[:40]) if text else "blank"
            raise self.error(
                f"Field {position + 1} must be a number, but is {found}. Check it, and check that "
                "the version on the first line is the one in which the file was written."
            )
        return value

    def code(self, position: int, default: int, name: str, allowed: range) -> int:
        value = self.value(position, default)
        if not value.is_integer() or int(value) not in allowed:
            raise self.error(
                f"{name}, field {position + 1}, is {value:g}. Give a whole number from "
                f"{allowed[0]} to {allowed[-1]}, or check the version on the first line."
            )
        return int(value)

    def in_service(self, position: int) -> bool:
        return bool(self.code(position, 1, "The status", range(2)))

    def error(self, message: str) -> FileError:
        return FileError(self.path, message, self.number)

    def ends_section(self) -> bool:
        rest = "".join(self.fields[1:2])
        return self.fields[0] == "0" and (len(self.fields) == 1 or rest.isalpha())


#: The lines of one element.
Record = list[Line]


class RawFile:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.sections: defaultdict[str, list[Record]] = defaultdict(list)
        numbered = [
            (number, line)
            for number, line in enumerate(text.split("\n"), start=1)
            if not line.lstrip().startswith("@!")
        ]
        while len(numbered) > 1 and not numbered[0][1].strip():
            del numbered[0]
        self.header = split_line(path, *numbered[0]) if numbered else Line(path, 1, [])
        # Two lines of free text follow the header.
        lines = [line for entry in numbered[3:] if (line := split_line(path, *entry)).fields]
        self.version = self._find_version(lines)
        self.base_mva = self.header.value(1, 100)
        if self.base_mva <= 0:
            raise self.header.error("The MVA base, field 2, must be positive.")
        if self.header.value(0, 0):
            raise self.header.error(
                "This file holds changes to another case (IC is not 0). Save the whole case."
            )
        self._read_sections(lines)

    def _find_version(self, lines: list[Line]) -> int:
        in_comment = _VERSION_IN_COMMENT.search(self.header.comment)
        version = self.header.value(2, 0) or (int(in_comment[1]) if in_comment else 0)
        if not version and lines:
            # Up to version 30 a bus has 11 fields, with its shunt among them.
            version = {9: 33, 11: 30, 13: 33}.get(len(lines[0].fields), 0)
            if version:
                note(self.path, f"It states no version, and is read as PSS/E version {version}.")
        if not version:
            raise self.header.error(
                "A PSS/E RAW file states its version. Start it with a line such as '0, 100.0, 33', "
                "or convert a file from before version 29 with MATPOWER's psse2mpc."
            )
        if version not in VERSIONS:
            raise self.header.error(
                f"This is version {version:g} of PSS/E's RAW format, and opfcore reads versions "
                f"{VERSIONS[0]} to {VERSIONS[-1]}. Save it as version 33, or convert an older one "
                "with MATPOWER's psse2mpc."
            )
        return int(version)

    def _section_order(self, first: Line | None) -> list[str]:
        version = self.version
        settings = first is not None and (first.ends_section() or first.fields[0][:1].isalpha())
        return [
            *["system-wide"] * (version >= 34 and settings),
            *("bus", "load", *["fixed shunt"] * (version >= 31), "generator", "branch"),
            *["switching device"] * (version >= 34),
            *("transformer", "area", "two-terminal DC", "VSC DC"),
            *["switched shunt"] * (version < 31),
            *("impedance correction", "multi-terminal DC", "multi-section line", "zone"),
            *("inter-area transfer", "owner", "FACTS"),
            *["switched shunt"] * (version >= 31),
            *["GNE"] * (version >= 32),
            *["induction machine"] * (version >= 33),
            *["substation"] * (version >= 34),
        ]

    def _read_sections(self, lines: list[Line]) -> None:
        order = self._section_order(lines[0] if lines else None)
        rest, within = iter(lines), False
        for line in rest:
            if line.fields[0].upper() == "Q" or not order:
                return
            within = not line.ends_section()
            if within:
                self.sections[order[0]].append(self._record(order[0], line, rest))
            else:
                order = self._following(order[1:], line)
        if "transformer" in order or (within and {"FACTS", "switched shunt"} & set(order)):
            raise FileError(
                self.path, f"The file stops within its {order[0]} data. Check that it is complete."
            )
        if "switched shunt" in order:
            note(self.path, f"It ends before its {order[0]} data, without the line Q.")

    def _following(self, order: list[str], end: Line) -> list[str]:
        """Some programs leave out empty sections. The comments then say which comes next."""
        found = _NEXT_SECTION.search(" ".join([*end.fields, end.comment])[:200])
        name = _LABELS.get(found[1].upper()) if found else None
        if name is None:
            return order
        if name not in order:
            raise end.error(
                f"Version {self.version} has no {name} data at this place. Check the version on "
                "the first line."
            )
        return order[order.index(name) :]

    def _record(self, section: str, first: Line, rest: Iterator[Line]) -> Record:
        more = 2 if section in ("two-terminal DC", "VSC DC") else 0
        if section == "transformer":
            more = 4 if first.value(2, 0) else 3
        record = [first, *(line for _, line in zip(range(more), rest, strict=False))]
        if len(record) <= more or any(line.ends_section() for line in record[1:]):
            raise first.error(f"This {section} record needs {more + 1} lines. Complete it.")
        return record


def split_line(path: Path, number: int, text: str) -> Line:
    fields, position = [], 0
    while (found := _FIELD.match(text, position)) and found.end() > position:
        field = found[1] or found[2] or found[3] or ""
        if found[4] or found[3] != "":
            fields.append(field)
        position = found.end()
    if text[position : position + 1] in ("'", '"'):
        raise FileError(path, "A name on this line has no closing quotation mark. Add it.", number)
    return Line(path, number, fields, text[position:])
