"""Remedies for what editors, web pages and word processors put into JSON and TOML."""

import unicodedata


def pasting_hint(rest: str) -> str:
    """A sentence on the text from the place of a syntax error onwards, or ``""``."""
    if rest.startswith("```"):
        return " Remove the lines of backticks."
    if rest.startswith(("\u2018", "\u2019", "\u201c", "\u201d", "\u201e")):
        return ' Use straight quotes (").'
    if rest[:1].isascii() or rest[0].isalnum():
        return ""
    name = unicodedata.name(rest[0], f"U+{ord(rest[0]):04X}").lower()
    return f" The character there is a {name}: type its plain form."
