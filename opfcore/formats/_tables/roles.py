"""Choose the tables that make the network, and say which kind each is."""

import re
from collections.abc import Collection
from pathlib import Path

from opfcore._support.checks import listed
from opfcore.formats._tables import shapes
from opfcore.formats._tables.headers import BRANCH, BUS, GENERATOR, LABEL
from opfcore.formats._tables.table import Guess, Notes, Table

# In a name, "33bus" and "load flow" say nothing of the table.
_NOT_A_KIND = re.compile(r"[0-9][-_ ]?(bus|node)|load[-_ ]?flow|[yz]_?bus")
_TIES = re.compile(r"(?<![a-z])tie")
_MORE_BRANCHES = re.compile(r"(?<![a-z])tie|transformer|trafo|xfmr")
_OTHER_ELEMENTS = re.compile(r"(?<![a-z])(gen(?!cost)|dg|cap|shunt|transf|trafo|xfmr|switch)")
_NAMES = {BRANCH: re.compile(r"line|bran|imped|edge"), BUS: re.compile(r"bus|load|node")}
#: The fields of a table that only adds to the buses of another.
ADDED_FIELDS = frozenset({"bus", "pd", "qd", "gs", "bs", "q_injected"})


def kind_by_name(name: str) -> str:
    name = _NOT_A_KIND.sub(" ", name.lower())
    return next((kind for kind, words in _NAMES.items() if words.search(name)), "")


def is_other_element(name: str) -> bool:
    return _OTHER_ELEMENTS.search(name.lower()) is not None


def holds_ties(table: Table) -> bool:
    """Whether its title says so. Only a second branch table is taken at its word."""
    return _TIES.search(table.title.lower()) is not None


def choose_tables(
    tables: list[Table], named: Collection[Path], notes: Notes
) -> dict[str, list[Table]]:
    """The tables of each kind, with the main one first. ``named`` files must all be of use."""
    chosen = {
        kind: [table for table in tables if table.kind == kind and table.rows]
        for kind in (BRANCH, BUS, GENERATOR)
    }
    headless = [table for table in tables if not table.has_header]
    kinds = {table: _kind_without_header(table) for table in headless}
    for kind in (BRANCH, BUS):
        found = [table for table in headless if kinds[table] == kind]
        called = [t for t in found if kind_by_name(t.title) == kind or holds_ties(t)]
        if not chosen[kind] and not (kind == BUS and not called and _has_loads(chosen[BRANCH])):
            chosen[kind] = called or found
    for kind, group in chosen.items():
        group.sort(key=lambda table: _is_addition(table, kind))
        for table in group:
            table.kind = kind
    _refuse_rivals(chosen)
    used = [table for group in chosen.values() for table in group]
    _leave_out([table for table in headless if table not in used], used, named, notes)
    return chosen


def _fields(table: Table) -> set[str]:
    return {table.field_of(header) or LABEL for header in table.headers} - {LABEL}


def _has_loads(branches: list[Table]) -> bool:
    return any(table.has_header and "pd" in _fields(table) for table in branches)


def _kind_without_header(table: Table) -> str:
    columns, title = shapes.numbers(table), table.title.lower()
    by_name = BRANCH if holds_ties(table) else kind_by_name(title)
    if _OTHER_ELEMENTS.search(title) and not table.headers:
        return ""
    if by_name == BRANCH and shapes.find_ends(columns) is not None:
        return BRANCH
    numbered = shapes.find_bus_numbers(columns) is not None
    if by_name == BUS and numbered and (table.sheet.name or len(columns) < 5):
        return BUS
    return BRANCH if shapes.looks_like_branches(columns) else BUS if numbered else ""


def _is_addition(table: Table, kind: str) -> bool:
    if kind == BRANCH:
        return _MORE_BRANCHES.search(table.title.lower()) is not None
    return kind == BUS and table.has_header and _fields(table) <= ADDED_FIELDS


def _refuse_rivals(chosen: dict[str, list[Table]]) -> None:
    """Two tables that cannot add to one another may be two networks."""
    for kind, group in chosen.items():
        for rival in (table for table in group[1:] if not _is_addition(table, kind)):
            first = group[0]
            message = (
                f"This is a second {kind} table, after that in {first.place}, line {first.line}. "
                "Join them or remove one."
            )
            if first.place == rival.place:
                raise rival.error(message)
            firsts = [tables[0] for tables in chosen.values() if tables]
            others = listed([table.place for table in group[1:]])
            reason = f"It takes the first table of each kind. Other {kind} tables are {others}."
            raise rival.missing("files", message, Guess(_places(firsts), reason))


def _places(tables: list[Table]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(table.sheet.path.parent / table.place) for table in tables))


def _leave_out(
    unused: list[Table], used: list[Table], named: Collection[Path], notes: Notes
) -> None:
    """Results, costs and profiles are passed over, but not what may be of the network."""
    unused = [table for table in unused if shapes.numbers(table)[1:].any()] if used else []
    textbook = any(table.sheet.name == "busdata" for table in used)
    for table in unused:
        message = "These rows of numbers have no header that says what they are."
        if any(table.place == other.place for other in used):
            raise table.error(f"{message} Give them one, or remove them.")
        alone = table.sheet.path in named and all(t.sheet.path != table.sheet.path for t in used)
        # Saadat's gendata holds the reactances for a fault study.
        if alone or (_OTHER_ELEMENTS.search(table.title.lower()) and not textbook):
            message += (
                " Generators need one such as 'bus, Pg (MW)', and capacitors 'bus, Qc (kVAr)'."
            )
            reason = f"It leaves out {table.place}, so use it only if the network is whole without."
            raise table.missing("files", message, Guess(_places(used), reason))
    if unused:
        places = dict.fromkeys(table.place for table in unused)
        notes.unmodelled.append(f"These tables are not read: {listed(places)}.")
