"""Split the lines of a CDF file into fields.

The format fixes each field's columns. Many copies have drifted from them, so a line that does not
fit the columns is read by its spaces, provided that it leaves no field blank.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from opfcore._support.errors import InputError

# The last column of each field, from 1.
_BUS = {"number": 4, "name": 18, "area": 20, "zone": 23, "kind": 26, "vm": 33, "va": 40, "pd": 49}
_BUS |= {"qd": 59, "pg": 67, "qg": 75, "base_kv": 83, "vg": 90, "q_max": 98, "q_min": 106}
_BUS |= {"gs": 114, "bs": 122, "remote": 127}
_BRANCH = {"from_bus": 4, "to_bus": 9, "area": 12, "zone": 15, "circuit": 17, "kind": 19, "r": 29}
_BRANCH |= {"x": 40, "b": 50, "rate_a": 55, "rate_b": 61, "rate_c": 67, "controlled": 72}
_BRANCH |= {"side": 74, "ratio": 82, "shift": 90}

_LONGEST_LINE = 400
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
# A minus sign may stand right after the number before it.
_GAP = re.compile(r"[\s,]++|(?<=[0-9.])(?=-)")

Card = dict[str, float]


def bus_card(line: str) -> Card:
    line = line[:_LONGEST_LINE]
    names, words = [name for name in _BUS if name != "name"], _words(line)
    after_name = _words(line[_BUS["name"] :]) if "\t" not in line else []
    # A name may hold spaces and numbers, so the fields after it are also counted from the end.
    readings = [words[:1] + after_name, words[:1] + words[1:][1 - len(names) :]]
    for card in _cards(line, _BUS, names, readings):
        if card["kind"] in (0, 1, 2, 3) and 0 <= card["vm"] < 2 and 0 <= card["vg"] < 2:
            return card
    raise _misfit("bus", "18 fields, from the bus's number to the remote bus")


def branch_card(line: str) -> Card:
    line = line[:_LONGEST_LINE]
    for card in _cards(line, _BRANCH, list(_BRANCH), [_words(line)]):
        if card["kind"] in (0, 1, 2, 3, 4) and card["side"] in (0, 1, 2):
            return card
    raise _misfit("branch", "first 16 fields, from the tap bus to the phase shift")


def _misfit(kind: str, fields: str) -> InputError:
    return InputError(
        f"This line does not fit the columns of a {kind} in the IEEE Common Data Format. Put each "
        f"number in its columns, or give all of the {fields}, with spaces between them."
    )


def _words(text: str) -> list[str]:
    return [word for word in _GAP.split(text) if word]


def _cards(
    line: str, ends: dict[str, int], names: list[str], readings: list[list[str]]
) -> Iterator[Card]:
    if "\t" not in line:
        with suppress(ValueError):
            yield _by_columns(line, ends)
    for words in readings:
        with suppress(ValueError):
            yield dict(zip(names, map(_number, words[: len(names)]), strict=True))


def _by_columns(line: str, ends: dict[str, int]) -> Card:
    card, start = {}, 0
    for name, end in ends.items():
        # Full fields may touch, but one number must not lie across two of them.
        if re.fullmatch(r"[-+0-9.][0-9.]", line[end - 1 : end + 1]):
            touching = line[:end].split()[-1] + line[end:].split()[0]
            if touching.count(".") < 2:
                raise ValueError(touching)
        if name != "name":
            card[name] = _number(line[start:end].strip() or "0")
        start = end
    return card


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise ValueError(word)
    return float(word)
