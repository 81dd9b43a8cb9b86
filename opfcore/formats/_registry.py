"""The formats that ``load_case`` knows, and how a file is matched with one."""

from opfcore.formats._cdf.reader import CDF
from opfcore.formats._foreign import FOREIGN
from opfcore.formats._matpower.m_file import M_FILE
from opfcore.formats._matpower.mat_file import MAT_FILE
from opfcore.formats._pandapower_json.reader import PANDAPOWER_JSON
from opfcore.formats._psse.reader import RAW
from opfcore.formats._source import Format, Source
from opfcore.formats._tables.formats import TEXT_TABLES, WORKBOOK

#: They are asked in this order, so the narrower sign of two comes first.
FORMATS = (MAT_FILE, PANDAPOWER_JSON, CDF, RAW, *FOREIGN, WORKBOOK, M_FILE, TEXT_TABLES)


def format_of(source: Source) -> Format:
    """By content. The ending counts only if that shows nothing, to give the most fitting error."""
    suffix = source.path.suffix.lower()
    by_content = (known for known in FORMATS if known.recognises(source))
    by_name = (known for known in FORMATS if suffix in known.suffixes)
    return next(by_content, None) or next(by_name, TEXT_TABLES)
