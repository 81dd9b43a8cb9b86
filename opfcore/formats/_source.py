"""A file that is being read, and what a format must offer to read it."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from opfcore._support.checks import listed
from opfcore._support.errors import FileError, OpfcoreWarning
from opfcore._support.files import decode_text, read_bytes
from opfcore.formats._cells.sheet import Sheet
from opfcore.network import Network

#: A format is recognised within this many characters.
_OPENING = 100_000


class Source:
    """``FILE``, or ``FILE:PART`` for one sheet, one matrix or a function's argument."""

    def __init__(self, given: Path) -> None:
        self.path, self.part = given, ""
        whole, _, part = str(given).rpartition(":")
        if part and not os.path.exists(given) and os.path.isfile(whole):  # noqa: PTH110, PTH113
            self.path, self.part = Path(whole), part  # Path's own tests raise on a long name.

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        return decode_text(self.path, self.data)

    @cached_property
    def opening(self) -> str:
        """The start of the text, or nothing if the file is not text."""
        data = self.data
        with suppress(FileError):
            return self.text[:_OPENING] if data else ""
        return ""

    def choose(self, sheets: list[Sheet]) -> list[Sheet]:
        """All the sheets, or the one that the part names."""
        chosen = [sheet for sheet in sheets if self.part in ("", sheet.name)]
        if self.part and not chosen:
            names = listed([sheet.name for sheet in sheets if sheet.name]) or "none"
            raise FileError(
                self.path,
                f"It has no sheet or matrix {self.part!r}. Those that it has are: {names}.",
            )
        return chosen


class MissingPartError(FileError):
    """The file holds several networks, and ``FILE:PART`` must choose one."""

    parts: list[str]


@dataclass(frozen=True)
class Format:
    #: As it stands in a sentence.
    name: str
    #: Whether a file's content shows it to be of this format.
    recognises: Callable[[Source], bool]
    #: Gives a network, or the cells of tables that may need other files to make one.
    read: Callable[[Source], Network | list[Sheet]]
    #: These count only if no format recognises the content.
    suffixes: tuple[str, ...] = ()


def note(path: Path, sentence: str) -> None:
    """Tell the user how something in a file was read."""
    warnings.warn(f"{path.name}: {sentence}", OpfcoreWarning, stacklevel=2)
