"""Build a network from a file in the IEEE Common Data Format."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import FileError, InputError, NetworkError
from opfcore._support.typing import Floats
from opfcore.formats._cdf.cards import Card, branch_card, bus_card
from opfcore.formats._source import Format, Source
from opfcore.network import PQ, PV, Branches, Buses, Generators, Network

_FIRST_SECTION = re.compile(r"^ *+BUS DATA FOLLOWS", re.MULTILINE | re.IGNORECASE)
# In a title that has drifted, the base is the number before the year and the season.
_BASE_IN_TITLE = re.compile(r"\s([0-9]++\.?[0-9]*+)\s++[0-9]{2,4}\s++[SW]\b")

#: A column for each field, and the line of each row as ``line``.
_Section = dict[str, Floats]


def _read(source: Source) -> Network:
    lines = source.text.split("\n")
    bus = _section(source, lines, "BUS", bus_card)
    branch = _section(source, lines, "BRANCH", branch_card)
    base_mva = _base_mva(source, lines)
    try:
        with np.errstate(all="ignore"):  # What overflows is refused as not finite.
            return _network(bus, branch, base_mva, source.path.stem)
    except NetworkError as error:
        rows = {"bus": bus["line"], "branch": branch["line"]}.get(str(error.table))
        line = None if rows is None or error.row is None else int(rows[error.row])
        raise FileError(source.path, str(error), line) from error


def _heading(source: Source, lines: list[str], name: str) -> int:
    for index, line in enumerate(lines):
        if line.lstrip().upper().startswith(f"{name} DATA FOLLOWS"):
            return index
    raise FileError(
        source.path,
        f"A file in the IEEE Common Data Format needs a line '{name} DATA FOLLOWS'. Check that "
        "the file is complete.",
    )


def _section(source: Source, lines: list[str], name: str, read: Callable[[str], Card]) -> _Section:
    start = _heading(source, lines, name) + 1
    cards: list[Card] = []
    for number, line in enumerate(lines[start:], start=start + 1):
        if line.lstrip().startswith("-99") and cards:
            return {field: np.array([card[field] for card in cards]) for field in cards[0]}
        try:
            cards += [read(line) | {"line": number}] if line.strip() else []
        except InputError as error:
            raise FileError(source.path, str(error), number) from None
    raise FileError(
        source.path,
        f"The {name.lower()} data that start here do not end with a line '-999'. Check that the "
        "file is complete.",
        start,
    )


def _base_mva(source: Source, lines: list[str]) -> float:
    for title in reversed(lines[: _heading(source, lines, "BUS")]):
        in_place = re.fullmatch(r"[^0-9.] *+([0-9]++\.?[0-9]*+) *+", f"{title[30:38]} ")
        found = _BASE_IN_TITLE.search(title[:200]) or (in_place if title[37:38] <= " " else None)
        if found and 0 < float(found[1]) < 1e9:
            return float(found[1])
    raise FileError(
        source.path, "The title gives no MVA base. Put it in columns 32 to 37, as in ' 100.0'.", 1
    )


def _network(bus: _Section, branch: _Section, base_mva: float, name: str) -> Network:
    controlled = bus["kind"] >= PV
    buses = Buses(
        **{field: bus[field] for field in ("number", "pd", "qd", "va", "base_kv", "area", "zone")},
        kind=np.maximum(bus["kind"], PQ),
        vm=np.where(bus["vm"] > 0, bus["vm"], 1),
        gs=base_mva * bus["gs"],
        bs=base_mva * bus["bs"],
        p_injected=np.where(controlled, 0, bus["pg"]),
        q_injected=np.where(controlled, 0, bus["qg"]),
    )
    limited = (bus["q_max"] != 0) | (bus["q_min"] != 0)
    generators = Generators(
        bus=bus["number"][controlled],
        pg=bus["pg"][controlled],
        qg=bus["qg"][controlled],
        vg=np.where(bus["vg"] > 0, bus["vg"], buses.vm)[controlled],
        p_min=np.minimum(bus["pg"], 0)[controlled],
        q_min=np.where(limited, bus["q_min"], -np.inf)[controlled],
        q_max=np.where(limited, bus["q_max"], np.inf)[controlled],
        base_mva=base_mva,
    )
    fields = ("from_bus", "to_bus", "r", "x", "b", "rate_a", "rate_b", "rate_c", "ratio", "shift")
    return Network(
        buses=buses,
        generators=generators,
        branches=Branches(**{field: branch[field] for field in fields}),
        base_mva=base_mva,
        name=name,
        unmodelled=list(_left_out(bus, branch)),
    )


def _left_out(bus: _Section, branch: _Section) -> Iterator[str]:
    remote = (bus["kind"] >= PV) & (bus["remote"] != 0) & (bus["remote"] != bus["number"])
    if remote.any():
        yield (
            "Generators hold the voltage of their own bus, not of the remote bus that the file "
            f"names (bus {listed(bus['number'][remote].astype(int))})."
        )
    if len(regulating := np.flatnonzero(branch["kind"] >= 2) + 1):
        yield f"Regulating transformers stay at their final setting (branch {listed(regulating)})."


CDF = Format(
    "the IEEE Common Data Format",
    lambda source: _FIRST_SECTION.search(source.opening) is not None,
    _read,
    (".cdf",),
)
