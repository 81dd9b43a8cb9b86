"""Read a network from files of any known format, and write it as a MATPOWER case."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from opfcore._support.errors import FileError, InputError, OpfcoreWarning
from opfcore._support.files import as_path, write_atomically
from opfcore._support.typing import FilePath
from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._matpower.dictionary import write_dictionary
from opfcore.formats._matpower.extra_fields import number_buses_from_one
from opfcore.formats._matpower.m_file import m_file_text
from opfcore.formats._matpower.mat_file import mat_file_bytes
from opfcore.formats._registry import format_of
from opfcore.formats._source import MissingPartError, Source
from opfcore.formats._tables.advice import advise_on_parts, read_tables
from opfcore.network import Network

#: A folder's tables are its files of the first of these groups that has any.
_TABLE_SUFFIXES = ((".csv", ".tsv"), (".xlsx", ".xlsm", ".xls", ".ods"), (".txt", ".dat"), (".m",))


def load_case(
    path: FilePath | Sequence[FilePath],
    *,
    base_kv: float | None = None,
    base_mva: float | None = None,
    impedance_unit: Literal["ohm", "pu"] | None = None,
    power_unit: Literal["W", "kW", "MW", "pu"] | None = None,
    bus_types: Mapping[str, int] | str | None = None,
    branch_columns: Sequence[str] | str | None = None,
    bus_columns: Sequence[str] | str | None = None,
    source_bus: int | None = None,
) -> Network:
    """Read a network from a file, from a list of files with its tables, or from a folder of them.

    The format is found from the content: MATPOWER, PSS/E RAW, the IEEE Common Data Format,
    pandapower's JSON, or tables in text, a workbook or a MATLAB file. A file is data and is never
    run. What cannot be read raises :class:`FileError` with the file and line. Data that the model
    leaves out are listed in :attr:`Network.unmodelled`.

    The options are for tables that do not state these things themselves. If one is missing, the
    error proposes its value.

    :param base_kv: The line-to-line base voltage in kV, which ohms need.
    :param base_mva: The power base in MVA, which per-unit values need.
    :param impedance_unit: The unit of the R and X columns whose headers name none.
    :param power_unit: The unit of the P and Q columns whose headers name none.
    :param bus_types: The codes in the type column, such as ``{"slack": 1, "pv": 2, "pq": 3}``.
    :param branch_columns: The names of the branch table's columns, in place of a header, such as
        ``"-,from,to,r,x"``. A ``-`` skips a column.
    :param bus_columns: The same for the bus table, such as ``"bus,p,q"``.
    :param source_bus: The slack bus, if no column gives the types.

    >>> from pathlib import Path
    >>> table = "from,to,R (ohm),X (ohm),P (kW),Q (kVAr)\\n1,2,0.09,0.05,100,60\\n"
    >>> _ = Path("feeder.csv").write_text(table)
    >>> opfcore.load_case("feeder.csv", base_kv=12.66)
    <Network feeder: 2 buses, 1 generators, 1 branches, 0.1 MW of load>
    """
    paths = [*map(as_path, path)] if isinstance(path, list | tuple) else [as_path(path)]  # type: ignore[arg-type]
    if not paths:
        raise InputError("Name at least one file.")
    options = {
        "base_kv": base_kv,
        "base_mva": base_mva,
        "impedance_unit": impedance_unit,
        "power_unit": power_unit,
        "bus_types": bus_types,
        "branch_columns": branch_columns,
        "bus_columns": bus_columns,
        "source_bus": source_bus,
    }
    given = {name: value for name, value in options.items() if value is not None}
    try:
        content = _read(paths[0]) if len(paths) == 1 else _sheets(paths)
    except MissingPartError as error:
        raise advise_on_parts(error, paths, given, _sheets) from None
    if not isinstance(content, Network):
        return read_tables(paths, content, given, _sheets)
    if given:
        raise InputError(
            f"{', '.join(given)} can be given for CSV tables only, or for such tables in a "
            f"workbook or a matrix. {paths[0].name} is a whole case, with its own units and bases."
        )
    return content


def _read(path: Path) -> Network | list[Sheet]:
    if os.path.isdir(path):  # noqa: PTH112 - Path's can raise
        return _folder_sheets(path)
    source = Source(path)
    return format_of(source).read(source)


def _sheets(paths: Sequence[Path]) -> list[Sheet]:
    sheets = []
    for path in paths:
        if isinstance(content := _read(path), Network):
            raise FileError(path, "This is a whole case, not a table. Name it alone.")
        sheets += content
    return sheets


def _folder_sheets(folder: Path) -> list[Sheet]:
    try:
        # Hidden files and those that a spreadsheet keeps while it has a table open are not data.
        entries = sorted(entry for entry in folder.iterdir() if entry.name[0] not in ".~")
    except OSError as error:
        raise FileError(folder, f"The folder cannot be read: {error.strerror}.") from error
    for suffixes in _TABLE_SUFFIXES:
        files = [e for e in entries if e.suffix.lower() in suffixes and not _is_prose(e)]
        # A case that was converted from the tables may lie among them.
        contents = (_read(file) for file in files if file.is_file())
        if sheets := [sheet for found in contents if isinstance(found, list) for sheet in found]:
            return sheets
    raise FileError(
        folder, "This folder holds no CSV tables, workbooks or the like. Name a case file in it."
    )


def _is_prose(file: Path) -> bool:
    return file.stem.lower() in ("readme", "license", "licence", "requirements")


def is_saved_case(path: Path) -> bool:
    """Whether a file is empty or a whole case, such as ``save_case`` writes."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return not Source(path).data or isinstance(_read(path), Network)
    return False


def save_case(network: Network, path: FilePath) -> None:
    """Write a network as a MATPOWER version 2 case: a ``.m`` or a ``.mat`` file.

    :func:`load_case` gives the same network back, to the last bit. There is a warning if the
    network has data that MATPOWER ignores, such as branch conductances, or came from a source with
    data that the model left out. MATPOWER needs positive bus numbers, so if there is a bus 0 the
    file's numbers are all 1 higher, with a warning. :func:`load_case` restores them.

    >>> network = opfcore.study("ieee30/cost").problem.network
    >>> opfcore.save_case(network, "copy.m")
    >>> opfcore.load_case("copy.m") == network
    True
    """
    file = as_path(path)
    suffix = file.suffix.lower()
    if suffix not in (".m", ".mat"):
        raise FileError(path, "A case is saved in MATPOWER's format. End the name in .m or .mat.")
    case = write_dictionary(network)
    if offset := number_buses_from_one(case):
        warnings.warn(
            f"MATPOWER needs bus numbers from 1, so each is {offset} higher in {file.name} than in "
            f"{network.name}. opfcore restores the numbers when it reads the file.",
            OpfcoreWarning,
            stacklevel=2,
        )
    if network.name == file.stem:
        del case["name"]  # The file then names the network, even after it has been renamed.
    if network.unmodelled:
        warnings.warn(
            f"{file.name} holds less than the source of {network.name} did. "
            + " ".join(network.unmodelled),
            OpfcoreWarning,
            stacklevel=2,
        )
    write_atomically(file, m_file_text(case, file.stem) if suffix == ".m" else mat_file_bytes(case))
