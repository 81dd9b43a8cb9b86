"""The MATLAB files beside the one that is read, which it may call or load."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from opfcore._support.errors import FileError
from opfcore._support.files import read_text
from opfcore._support.typing import Ints
from opfcore.formats._matlab.statements import parse
from opfcore.formats._matlab.syntax import MatlabError, Program
from opfcore.formats._matlab.values import Allowance

#: Files that call or load one another in a chain, and such calls in all.
MAX_CHAIN = 8
MAX_CALLS = 64

_PLAIN_NAME = re.compile(r"(?:\.[/\\])?(\w[-\w .]{0,200})")


@dataclass
class MFile:
    path: Path
    text: str
    program: Program

    @cached_property
    def line_ends(self) -> Ints:
        return np.array([found.start() for found in re.finditer("\n", self.text)], dtype=np.int64)


class Folder:
    def __init__(self, path: Path) -> None:
        self.allowance = Allowance()
        #: The file and offset of each statement that was passed over, and its error if it has one.
        self.passed_over: dict[tuple[Path, int], MatlabError | None] = {}
        self._path = path
        self._files: dict[Path, MFile] = {}
        self._calls = 0

    def find(self, name: str) -> Path | None:
        """A file of this folder. A name that leads to another folder finds nothing."""
        found = _PLAIN_NAME.fullmatch(name)
        return self._path / found[1] if found and os.path.isfile(self._path / found[1]) else None  # noqa: PTH113

    def lines_passed_over(self) -> dict[Path, list[int]]:
        lines: dict[Path, set[int]] = {}
        for path, at in self.passed_over:
            line = int(np.searchsorted(self._files[path].line_ends, at)) + 1
            lines.setdefault(path, set()).add(line)
        return {path: sorted(numbers) for path, numbers in lines.items()}

    def count_call(self, depth: int) -> None:
        self._calls += 1
        if depth >= MAX_CHAIN or self._calls > MAX_CALLS:
            raise MatlabError(
                f"Files may call or load one another {MAX_CALLS} times, and in a chain of "
                f"{MAX_CHAIN}, which are the limits. Check that none of them loads itself."
            )

    def parsed(self, path: Path, text: str | None = None) -> MFile:
        if path not in self._files:
            try:
                text = read_text(path) if text is None else text
            except FileError as error:
                raise MatlabError(str(error)) from None
            self.allowance.add_file(len(text))
            try:
                self._files[path] = MFile(path, text, parse(text))
            except MatlabError as error:
                # The fault ends the reading of that file, but its caller may not need it.
                fault = MatlabError(str(error), error.at)
                fault.file = (path, text)
                raise fault from None
        return self._files[path]


def located(error: MatlabError, path: Path) -> FileError:
    """The error with its file and line. ``path`` is the file if it names none."""
    if error.file is None:
        return FileError(path, str(error))
    path, text = error.file
    line = None if error.at is None else text.count("\n", 0, error.at) + 1
    return FileError(path, str(error), line)
