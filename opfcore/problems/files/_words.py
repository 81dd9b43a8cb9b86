"""Read a control from a few words, as the command line gives it."""

from contextlib import suppress
from typing import Any

from opfcore._support.errors import InputError, UnknownNameError
from opfcore.parts import Control
from opfcore.problems.files._read import build_part
from opfcore.problems.files._schema import SECTIONS, arguments


def parse_control(text: str) -> Control:
    """Such as ``"svc 21,24,30 -10 10 count=2"``: its key in a problem file, then its arguments."""
    kind, *words = text.split() or [""]
    kinds, place = SECTIONS["controls"], f"--control {text!r}"
    if (key := kind.lower().replace("-", "_")) not in kinds:
        raise UnknownNameError("kind of control", kind, kinds)
    unnamed = [name for name in arguments(kinds[key]) if name not in ("count", "sizes")]
    entry: dict[str, Any] = {}
    for word in words:
        name, equals, value = word.rpartition("=")
        name = (
            name.replace("-", "_") if equals else next((n for n in unnamed if n not in entry), "")
        )
        if not name or name in entry:
            raise InputError(f"In {place}, {word!r} is one value too many. Remove it.")
        entry[name] = (
            [_value(part) for part in value.split(",")]
            if "," in value or name == "sizes"
            else _value(value)
        )
        if name in ("lower", "upper", "step") and "," in value:
            raise InputError(f"In {place}, write {value!r} with a decimal point.")
    control: Control = build_part(kinds[key], entry, place)
    return control


def _value(word: str) -> object:
    for number in (int, float):
        with suppress(ValueError):
            return number(word)
    return word
