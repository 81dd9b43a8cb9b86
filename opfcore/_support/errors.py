"""The errors and the warning that opfcore raises."""

import difflib
from collections.abc import Iterable
from typing import Any


class OpfcoreError(Exception):
    """Base class of every error that opfcore raises on purpose.

    >>> try:
    ...     opfcore.study("ieee30/costs")
    ... except opfcore.OpfcoreError as error:
    ...     print(type(error).__name__)
    UnknownNameError
    """

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses take other arguments than the message, so bypass their constructors.
        return Exception.__new__, (type(self), *self.args), {**vars(self), "args": self.args}


class InputError(OpfcoreError, ValueError):
    """An argument, file or network cannot be used. The message names the cause and the remedy.

    >>> try:
    ...     opfcore.controls.Tap(11, step=-1)
    ... except opfcore.InputError as error:
    ...     print(error)
    The step of the tap on branch 11 must be at least 0, not -1.
    """


class FileError(InputError):
    """A file is missing, malformed or cannot be written.

    ``path`` is the file, and ``line`` counts from 1 or is ``None``.

    >>> try:
    ...     opfcore.load_case("absent.m")
    ... except opfcore.FileError as error:
    ...     print(error.path, error.line)
    absent.m None
    """

    def __init__(self, path: object, message: str, line: int | None = None) -> None:
        self.path = str(path)
        self.line = line
        place = self.path if line is None else f"{self.path}, line {line}"
        super().__init__(f"{place}: {message}")


class NetworkError(InputError):
    """A network's data are inconsistent.

    Where one value is at fault, ``table`` is ``"bus"``, ``"generator"``, ``"branch"`` or
    ``"DC line"``, ``row`` counts from 0, and ``field`` and ``value`` say which and what it is.

    >>> try:
    ...     opfcore.Buses(number=[1, 2], kind=[3, 7])
    ... except opfcore.NetworkError as error:
    ...     print(error.table, error.row, error.field, error.value)
    bus 1 kind 7
    """

    def __init__(
        self,
        message: str,
        *,
        table: str | None = None,
        row: int | None = None,
        field: str | None = None,
        value: object = None,
    ) -> None:
        self.table = table
        self.row = row
        self.field = field
        self.value = value
        super().__init__(message)


class UnknownNameError(InputError):
    """``name`` is not among ``choices``. The message offers the nearest valid one.

    >>> try:
    ...     opfcore.algorithms.named("jad")
    ... except opfcore.UnknownNameError as error:
    ...     print(error.name, "jade" in error.choices)
    jad True
    """

    def __init__(self, kind: str, name: object, choices: Iterable[str], hint: str = "") -> None:
        self.name = str(name)
        self.choices = tuple(choices)
        nearest = difflib.get_close_matches(self.name.lower(), self.choices, n=1, cutoff=0.5)
        parts = [f"Unknown {kind} {self.name!r}."]
        if nearest:
            parts.append(f"Did you mean {nearest[0]!r}?")
        parts.append(hint or f"Choose from: {', '.join(self.choices)}.")
        super().__init__(" ".join(parts))


class MissingExtraError(OpfcoreError, ImportError):
    """An optional dependency is not installed. The message gives the command that installs it.

    >>> issubclass(opfcore.MissingExtraError, ImportError)
    True
    """


class OpfcoreWarning(UserWarning):
    """Something in the input is not modelled, or was read in a way that you should know of.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=opfcore.OpfcoreWarning):
    ...     problem = opfcore.study("ieee30/cost").problem
    """
