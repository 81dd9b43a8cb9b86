"""Read and write a network in the format that the file's name implies."""

import os
import warnings
from typing import Literal

from opfcore._support.errors import FileError, InputError, OpfcoreWarning
from opfcore._support.files import as_path, write_atomically
from opfcore._support.typing import FilePath
from opfcore.formats._matpower.dictionary import write_dictionary
from opfcore.formats._matpower.extra_fields import number_buses_from_one
from opfcore.formats._matpower.m_file import m_file_text, read_m_file
from opfcore.formats._matpower.mat_file import mat_file_bytes, read_mat_file
from opfcore.formats._tables.reader import CSV_SUFFIXES, read_csv_tables
from opfcore.network import Network

_OTHER_FORMATS = {
    (".xls", ".xlsx", ".ods"): "Save each sheet as CSV, and name the file or their folder.",
    (".json", ".p"): "Load a pandapower network with pandapower, and pass it to from_pandapower.",
    (".py",): "Case files are never run. Import a PYPOWER case and pass it to from_pypower.",
    (".raw",): "Convert a PSS/E file with MATPOWER's psse2mpc.",
    (".cdf",): "Convert an IEEE common format file with MATPOWER's cdf2mpc.",
}


def load_case(
    path: FilePath,
    *,
    base_kv: float | None = None,
    base_mva: float | None = None,
    impedance_unit: Literal["ohm", "pu"] | None = None,
    power_unit: Literal["kW", "MW", "pu"] | None = None,
) -> Network:
    """Read a network from a MATPOWER ``.m`` or ``.mat`` file, a CSV file or a folder of CSV files.

    The file is data and is never run. What cannot be read raises :class:`FileError` with the file
    and line. Data that the model leaves out are listed in :attr:`Network.unmodelled`.

    The options are for CSV tables that do not state these things themselves.

    :param base_kv: The line-to-line base voltage in kV, which ohms need.
    :param base_mva: The power base in MVA, which per-unit values need.
    :param impedance_unit: The unit of the R and X columns whose headers name none.
    :param power_unit: The unit of the P and Q columns whose headers name none.

    >>> from pathlib import Path
    >>> table = "from,to,R (ohm),X (ohm),P (kW),Q (kVAr)\\n1,2,0.09,0.05,100,60\\n"
    >>> _ = Path("feeder.csv").write_text(table)
    >>> opfcore.load_case("feeder.csv", base_kv=12.66)
    <Network feeder: 2 buses, 1 generators, 1 branches, 0.1 MW of load>
    """
    file = as_path(path)
    suffix = file.suffix.lower()
    options = {
        "base_kv": base_kv,
        "base_mva": base_mva,
        "impedance_unit": impedance_unit,
        "power_unit": power_unit,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if suffix in CSV_SUFFIXES or os.path.isdir(file):  # noqa: PTH112 - Path's can raise
        return read_csv_tables(file, given)
    for suffixes, remedy in _OTHER_FORMATS.items():
        if suffix in suffixes:
            raise FileError(path, f"A case is a .m, .mat or .csv file, not {suffix}. {remedy}")
    if given:
        raise InputError(
            f"{', '.join(given)} can be given for CSV tables only. A MATPOWER case has its own "
            "units and bases."
        )
    return read_mat_file(file) if suffix == ".mat" else read_m_file(file)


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
