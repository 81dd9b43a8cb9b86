"""Networks in files, and in the objects of other libraries."""

from opfcore.formats._case_files import is_saved_case as is_saved_case
from opfcore.formats._case_files import load_case, save_case
from opfcore.formats._cells.numbers import is_number as is_number
from opfcore.formats._cells.reader import read_cells as read_cells
from opfcore.formats._cells.sheet import Row as Row
from opfcore.formats._cells.sheet import Sheet as Sheet
from opfcore.formats._matpower.dictionary import from_pypower, to_pypower
from opfcore.formats._pandapower.reader import from_pandapower
from opfcore.formats._pandapower.writer import to_pandapower
from opfcore.formats._plain import network_from_plain as network_from_plain
from opfcore.formats._plain import network_to_plain as network_to_plain

__all__ = [
    "from_pandapower",
    "from_pypower",
    "load_case",
    "save_case",
    "to_pandapower",
    "to_pypower",
]
