"""Text tables and workbooks as formats."""

import re

from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._cells.text import split_text
from opfcore.formats._cells.workbook import is_workbook, read_workbook
from opfcore.formats._source import Format, Source

_ROW = re.compile(r'^[ \t"]*+[0-9][0-9.]*+"?[ \t,;|]++"?[-0-9.]', re.MULTILINE)


def _read_workbook(source: Source) -> list[Sheet]:
    return source.choose(read_workbook(source.path, source.data))


WORKBOOK = Format(
    "a workbook",
    lambda source: is_workbook(source.data),
    _read_workbook,
    (".xlsx", ".xlsm", ".xls", ".ods"),
)
#: Rows of numbers are a table under any ending. MATLAB's ``load`` reads them even from a ``.m``.
TEXT_TABLES = Format(
    "a text table",
    lambda source: _ROW.search(source.opening) is not None,
    lambda source: source.choose([split_text(source.path, source.text)]),
    (".csv", ".tsv", ".txt", ".dat"),
)
