"""The one place that reads users' files, and the one that writes them."""

import codecs
import contextlib
import os
import re
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path

from opfcore._support.errors import FileError, InputError, OpfcoreError
from opfcore._support.typing import FilePath

#: Ten times the size of a case with 80,000 buses.
MAX_FILE_BYTES = 256 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Text written twice through Windows' newline translation ends its lines in CR CR LF.
_LINE_END = re.compile(r"\r(?:\r?\n)?")
_DOS_END_OF_FILE = "\x1a"


def as_path(path: FilePath) -> Path:
    try:
        return Path(os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111 - Path's can raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"A file's name must be a string or a path, not a {type(path).__name__}."
        ) from error


def read_bytes(path: FilePath) -> bytes:
    """The contents of a regular file of at most ``MAX_FILE_BYTES``."""
    file = as_path(path)
    try:
        status = file.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= MAX_FILE_BYTES:
            return file.read_bytes()
    except FileNotFoundError as error:
        raise FileError(path, "No such file. Check its name and folder.") from error
    except (OSError, ValueError) as error:
        raise FileError(path, f"The file cannot be read: {_reason(error)}.") from error
    if stat.S_ISDIR(status.st_mode):
        raise FileError(path, "This is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise FileError(path, "This is a pipe or a device. Save the data to a file first.")
    raise FileError(
        path,
        f"The file is too large: {status.st_size / 2**20:,.0f} MiB, where the limit is "
        f"{MAX_FILE_BYTES // 2**20} MiB.",
    )


def read_text(path: FilePath) -> str:
    """The text of a file in whatever encoding it was saved, with ``\\n`` for every line end."""
    return decode_text(path, read_bytes(path))


def decode_text(path: FilePath, data: bytes) -> str:
    """What ``read_text`` gives, from the bytes of the file."""
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise FileError(
            path, f"The file starts as {error.encoding} but is damaged. Save it again as UTF-8."
        ) from error
    if "\0" in text:
        raise FileError(path, "This is not a text file. Save it as plain text in UTF-8.")
    return _LINE_END.sub("\n", text).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows in the zero byte that it pairs with each ASCII character.
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on ASCII, so the wrong one can spoil a comment or a name but no number.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise FileError(
            folder, f"The folder cannot be made: {_reason(error)}. Choose another."
        ) from error


def write_atomically(path: FilePath, content: str | bytes | Iterable[str]) -> None:
    """Write a whole file, text as UTF-8, or leave what was there. The folder must exist."""
    pieces = [content] if isinstance(content, str | bytes) else content
    data = (p.encode("utf-8", errors="replace") if isinstance(p, str) else p for p in pieces)
    file = as_path(path)
    try:
        if file.exists() and not file.is_file():
            # Replacing a device such as /dev/stdout would destroy it. A folder fails here too.
            file.write_bytes(b"".join(data))
        else:
            _replace(Path(os.path.realpath(file)), data)
    except FileNotFoundError as error:
        raise FileError(path, "The file's folder does not exist. Create it first.") from error
    except OpfcoreError:
        raise
    except (OSError, ValueError) as error:
        raise FileError(path, f"The file cannot be written: {_reason(error)}.") from error


def _replace(file: Path, data: Iterable[bytes]) -> None:
    draft = file.with_name(f".opfcore-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.writelines(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(file.stat().st_mode))
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
