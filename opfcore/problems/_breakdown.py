"""What some terms are made of, such as the direct, reserve and penalty cost of each wind farm."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from opfcore._support.html import Columns
from opfcore.parts import State, Term


def breakdown_details(terms: Sequence[Term], state: State) -> dict[str, Any]:
    """The entry ``breakdown`` of an audit's details, if any of a problem's ``terms`` has one."""
    groups: dict[str, list[Term]] = {}
    for term in terms:
        groups.setdefault(term.name, []).append(term)
    found = {name: group[0]._breakdown(group, state) for name, group in groups.items()}
    found = {name: items for name, items in found.items() if items}
    return {"breakdown": found} if found else {}


def breakdown_tables(details: Mapping[str, Any]) -> Iterator[tuple[str, Columns]]:
    """For each term, a table with a row for each item and a column for each part."""
    for term, items in details.get("breakdown", {}).items():
        parts = {
            part: [each[part] for each in items.values()] for part in next(iter(items.values()))
        }
        yield term, {"item": list(items), **parts}
