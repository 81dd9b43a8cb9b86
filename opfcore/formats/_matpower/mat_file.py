"""Read and write MATPOWER's ``.mat`` files."""

import io
from typing import Any

import numpy as np

from opfcore._support.errors import FileError, NetworkError
from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._matlab.binary import read_variables
from opfcore.formats._matlab.matrices import matrix_sheets
from opfcore.formats._matlab.octave_text import OCTAVE_MARK, read_octave_text
from opfcore.formats._matlab.syntax import MatlabError
from opfcore.formats._matpower.dictionary import read_dictionary
from opfcore.formats._matpower.variables import NO_NETWORK, case_from, locate_case
from opfcore.formats._source import Format, Source
from opfcore.network import Network


def _read(source: Source) -> Network | list[Sheet]:
    try:
        is_text = source.data.startswith(OCTAVE_MARK)
        variables = read_octave_text(source.text) if is_text else read_variables(source.data)
        if places := locate_case(variables):
            return read_dictionary(case_from(variables, places), source.path.stem)
    except (MatlabError, NetworkError) as error:
        raise FileError(source.path, str(error)) from error
    if sheets := matrix_sheets(source.path, variables):
        return source.choose(sheets)
    raise FileError(source.path, NO_NETWORK)


MAT_FILE = Format(
    "a MAT-file",
    lambda source: (
        source.data.startswith((b"MATLAB 5", b"MATLAB 7", OCTAVE_MARK))
        or source.data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")
    ),
    _read,
    (".mat",),
)


def mat_file_bytes(case: dict[str, Any]) -> bytes:
    from scipy.io import savemat

    # SciPy writes an array of objects as a cell array.
    fields = {
        name: np.array(value, dtype=object) if isinstance(value, list) else value
        for name, value in case.items()
    }
    stream: Any = io.BytesIO()  # SciPy takes a stream, though its stubs name only paths.
    savemat(stream, {"mpc": fields}, do_compression=True, oned_as="column")
    return bytes(stream.getvalue())
