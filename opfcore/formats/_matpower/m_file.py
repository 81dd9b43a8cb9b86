"""Read and write MATPOWER's ``.m`` files."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from opfcore._support.errors import FileError, NetworkError
from opfcore._support.files import read_text
from opfcore._support.typing import Floats
from opfcore.formats._matlab.interpreter import Interpreter
from opfcore.formats._matlab.statements import parse
from opfcore.formats._matlab.syntax import MatlabError
from opfcore.formats._matpower.columns import DCLINE, HEADINGS, INDEX_FUNCTIONS, MATRIX_OF_TABLE
from opfcore.formats._matpower.dictionary import read_dictionary
from opfcore.formats._matpower.variables import VERSION_1_FIELDS, case_from, locate_fields
from opfcore.formats._numbers import shortest
from opfcore.network import Network


def read_m_file(path: Path) -> Network:
    text = read_text(path)
    interpreter = Interpreter(len(text), outputs=INDEX_FUNCTIONS, structs={"idx_dcline": DCLINE})
    places: dict[str, tuple[str, ...]] = {}
    try:
        program = parse(text)
        interpreter.run(program.body)
        places = _locate_outputs(program.outputs, interpreter.variables)
        return read_dictionary(case_from(interpreter.variables, places), path.stem)
    except MatlabError as error:
        raise FileError(path, str(error), _line(text, error.at)) from None
    except NetworkError as error:
        field = MATRIX_OF_TABLE.get(str(error.table), str(error.table))
        at = interpreter.origin(places.get(field, ()), error.row)
        raise FileError(path, str(error), _line(text, at)) from error


def _line(text: str, at: int | None) -> int | None:
    return None if at is None else text.count("\n", 0, at) + 1


def _locate_outputs(outputs: list[str], variables: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    if not outputs:
        return locate_fields(variables)
    if len(outputs) > 1:
        # A version 1 case returns its matrices by position. Some skip the obsolete areas.
        fields = list(VERSION_1_FIELDS)
        if len(outputs) == 5 and "area" not in outputs[4].lower():
            fields.remove("areas")
        pairs = zip(fields, outputs, strict=False)
        return {field: (name,) for field, name in pairs if name in variables}
    if not isinstance(variables.get(outputs[0]), dict):
        raise NetworkError(
            f"The function returns {outputs[0]}, but sets no {outputs[0]}.bus. Use one name "
            "throughout the file."
        )
    return {field: (outputs[0], field) for field in variables[outputs[0]]}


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
