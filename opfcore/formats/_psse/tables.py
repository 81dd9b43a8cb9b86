"""The rows of a network while they are gathered from a RAW file's sections."""

from collections import defaultdict
from typing import Any

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore.formats._psse.records import Line, RawFile
from opfcore.network import Branches, Buses, DcLines, Generators, Network

#: The reactance in p.u. of a connection that the file gives no impedance.
_LEAST_REACTANCE = 1e-6

Row = dict[str, Any]


class Tables:
    def __init__(self, raw: RawFile) -> None:
        self.raw = raw
        self.buses: dict[float, Row] = {}
        self.generators: list[Row] = []
        #: The numbers of the buses that have a generator in service.
        self.generating: set[float] = set()
        self.branches: list[Row] = []
        self.dc_lines: list[Row] = []
        self._left_out: defaultdict[str, list[str]] = defaultdict(list)

    def add_bus(self, line: Line, number: float, **columns: Any) -> Row:
        if number in self.buses:
            raise line.error(f"An earlier line gives bus {number:g} too. Give each its own number.")
        sums = dict.fromkeys(("pd", "qd", "gs", "bs", "p_injected", "q_injected"), 0.0)
        row = {"line": line, "number": number, **sums, "auxiliary": False, **columns}
        self.buses[number] = row
        return row

    def bus(self, line: Line, position: int) -> Row:
        """The bus that a field names. A minus sign only marks the metered end."""
        number = abs(line.value(position))
        if number not in self.buses:
            raise line.error(f"The bus data have no bus {number:g}. Add it or mend the number.")
        return self.buses[number]

    def add_branch(
        self, line: Line, ends: tuple[Row, Row], z: complex, ratings: list[float], **columns: Any
    ) -> None:
        if z == 0:
            z = 1j * _LEAST_REACTANCE
            self.leave_out(f"Branches without impedance get x = {_LEAST_REACTANCE:g} p.u.", *ends)
        self.branches.append(
            {"line": line, "from_bus": ends[0]["number"], "to_bus": ends[1]["number"]}
            | {"r": z.real, "x": z.imag, "b": 0.0, "ratio": 0.0, "shift": 0.0}
            | dict(zip(("rate_a", "rate_b", "rate_c"), ratings, strict=True))
            | columns
        )

    def leave_out(self, sentence: str, *buses: Row) -> None:
        """Record that the model departs from the file at a bus, or between buses."""
        self._left_out[sentence] += ["-".join(f"{bus['number']:.0f}" for bus in buses)] * bool(
            buses
        )

    def network(self) -> Network:
        rows = {
            "bus": list(self.buses.values()),
            "generator": self.generators,
            "branch": self.branches,
            "DC line": self.dc_lines,
        }
        notes = [
            f"{sentence.removesuffix('.')} (at {listed(dict.fromkeys(places))})."
            if places
            else sentence
            for sentence, places in self._left_out.items()
        ]
        try:
            return Network(
                buses=Buses(**_columns(rows["bus"], "number kind")),
                generators=Generators(**_columns(self.generators, "bus")),
                branches=Branches(**_columns(self.branches, "from_bus to_bus r x")),
                dc_lines=DcLines(**_columns(self.dc_lines, "")),
                base_mva=self.raw.base_mva,
                name=self.raw.path.stem,
                unmodelled=notes,
            )
        except NetworkError as error:
            table = rows.get(str(error.table))
            line = table[error.row]["line"] if table and error.row is not None else self.raw.header
            raise line.error(str(error)) from error


def _columns(rows: list[Row], required: str) -> dict[str, Any]:
    names = rows[0].keys() - {"line"} if rows else required.split()
    return {name: [row[name] for row in rows] for name in names}
