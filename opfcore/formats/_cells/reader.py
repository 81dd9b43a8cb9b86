"""Read the cells of a file of either kind."""

from opfcore._support.files import as_path, decode_text, read_bytes
from opfcore._support.typing import FilePath
from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._cells.text import split_text
from opfcore.formats._cells.workbook import is_workbook, read_workbook


def read_cells(path: FilePath) -> list[Sheet]:
    """The one sheet of a text table, or the visible sheets of a workbook, told apart by content."""
    file, data = as_path(path), read_bytes(path)
    if is_workbook(data):
        return read_workbook(file, data)
    return [split_text(file, decode_text(path, data))]
