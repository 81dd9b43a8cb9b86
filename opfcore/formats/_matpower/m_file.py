"""Read ``.m`` files, and write MATPOWER's."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from opfcore._support.checks import listed
from opfcore._support.errors import FileError, NetworkError
from opfcore._support.typing import Floats
from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._matlab.evaluator import Library
from opfcore.formats._matlab.folder import Folder, MFile, located
from opfcore.formats._matlab.interpreter import Interpreter, MissingArgumentError
from opfcore.formats._matlab.matrices import matrix_sheets
from opfcore.formats._matlab.syntax import MatlabError
from opfcore.formats._matlab.values import Unknown, scalar
from opfcore.formats._matpower.columns import DCLINE, HEADINGS, INDEX_FUNCTIONS, MATRIX_OF_TABLE
from opfcore.formats._matpower.dictionary import read_dictionary
from opfcore.formats._matpower.variables import NO_NETWORK, case_from, locate_case
from opfcore.formats._numbers import shortest
from opfcore.formats._source import Format, MissingPartError, Source, note
from opfcore.network import Network

_LIBRARY = Library(outputs=INDEX_FUNCTIONS, structs={"idx_dcline": DCLINE})
_SIGN = re.compile(
    r"^[ \t]*+(?:function\b[^\n=]{0,200}+=|mpc\.\w++ *+=)|^[^%#\n=]*+=[ \t]*+(?:\.\.\.\s*+)?\[",
    re.MULTILINE,
)


def _read(source: Source) -> Network | list[Sheet]:
    folder = Folder(source.path.parent)
    try:
        file = folder.parsed(source.path, source.text)
        content = _content(source, file, folder)
    except MissingArgumentError as error:
        raise _argument_error(source, error) from None
    except MatlabError as error:
        raise located(error, source.path) from None
    except RecursionError:
        message = "Its blocks and the files that it calls are nested beyond the limit."
        raise FileError(source.path, message) from None
    for path, lines in folder.lines_passed_over().items():
        note(
            path,
            "Statements that cannot change the network are passed over "
            f"(line{'s' * (len(lines) > 1)} {listed(lines)}).",
        )
    return content


def _content(source: Source, file: MFile, folder: Folder) -> Network | list[Sheet]:
    interpreter = Interpreter(file, folder, _LIBRARY)
    is_argument = re.fullmatch(r"[0-9]{1,9}", source.part) is not None
    interpreter.call([scalar(int(source.part))] if is_argument else [])
    variables, outputs = interpreter.variables, file.program.outputs
    places = {}
    try:
        if places := locate_case(variables, outputs) or {}:
            if source.part and not is_argument:
                source.choose([])
            return read_dictionary(case_from(variables, places), source.path.stem)
    except NetworkError as error:
        field = MATRIX_OF_TABLE.get(str(error.table), str(error.table))
        fault = MatlabError(str(error))
        if origin := interpreter.origins.get(places.get(field, ())):
            in_rows = error.row is not None and error.row < len(origin.rows)
            fault.at = origin.rows[error.row or 0] if in_rows else origin.at
            fault.file = origin.file.path, origin.file.text
        raise fault from error
    if source.part and not is_argument:
        variables = {
            name: v
            for name, v in variables.items()
            if name not in outputs or not isinstance(v, Unknown)
        }
    if sheets := matrix_sheets(source.path, variables, interpreter.origins, outputs):
        return sheets if is_argument else source.choose(sheets)
    # With no network at all, the likeliest cause is the first statement that failed.
    raise next(filter(None, folder.passed_over.values()), MatlabError(NO_NETWORK))


def _argument_error(source: Source, error: MissingArgumentError) -> FileError:
    mentioned = re.findall(r"(?:\bcase|==)[ \t]*+([0-9]{1,9})\b", source.text)
    parts = list(dict.fromkeys(mentioned)) or ["1"]
    fault = MissingPartError(
        source.path,
        f"{error} Give its value after the file's name and a colon, as in {source.path}:{parts[0]}."
        + (f" The file mentions {listed(parts)}." if len(parts) > 1 else ""),
    )
    fault.parts = parts
    return fault


M_FILE = Format(
    "a MATLAB file", lambda source: _SIGN.search(source.opening) is not None, _read, (".m",)
)


def m_file_text(case: dict[str, Any], stem: str) -> str:
    function = re.sub(r"\W", "_", stem, flags=re.ASCII)
    lines = [f"function mpc = {function if function[:1].isalpha() else 'case_' + function}"]
    for field, value in case.items():
        if isinstance(value, str):
            lines.append(f"mpc.{field} = {_quoted(value)};")
        elif isinstance(value, float):
            lines.append(f"mpc.{field} = {shortest(value)};")
        elif isinstance(value, list):
            lines += ["", f"mpc.{field} = {{", *(f"\t{_quoted(text)};" for text in value), "};"]
        else:
            lines += _matrix_lines(field, value)
    return "\n".join(lines) + "\n"


def _matrix_lines(field: str, matrix: Floats) -> Iterator[str]:
    yield ""
    if field in HEADINGS:
        yield "\t".join(["%", *HEADINGS[field]])
    yield f"mpc.{field} = ["
    for row in (matrix[:, None] if matrix.ndim == 1 else matrix).tolist():
        yield "\t" + "\t".join(map(shortest, row)) + ";"
    yield "];"


def _quoted(text: str) -> str:
    """A MATLAB text, which cannot hold a line end or another control character."""
    printable = "".join(" " if unicodedata.category(c) == "Cc" else c for c in text)
    return "'" + printable.replace("'", "''") + "'"
