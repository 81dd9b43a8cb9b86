"""Read and write MATPOWER's ``.mat`` files."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from opfcore._support.errors import FileError, NetworkError
from opfcore._support.files import read_bytes
from opfcore.formats._matlab.binary import read_variables
from opfcore.formats._matlab.syntax import MatlabError
from opfcore.formats._matpower.dictionary import read_dictionary
from opfcore.formats._matpower.variables import case_from, locate_fields
from opfcore.network import Network


def read_mat_file(path: Path) -> Network:
    try:
        variables = read_variables(read_bytes(path))
        return read_dictionary(case_from(variables, locate_fields(variables)), path.stem)
    except (MatlabError, NetworkError) as error:
        raise FileError(path, str(error)) from error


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
