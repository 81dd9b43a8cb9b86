"""Hand tables to pandas."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from opfcore._support.errors import UnknownNameError
from opfcore._support.extras import import_extra
from opfcore._support.html import Columns

if TYPE_CHECKING:
    from pandas import DataFrame


def to_frame(tables: Mapping[str, Columns], name: str) -> "DataFrame":
    """A copy of one of the tables, indexed by its first column."""
    if not isinstance(name, str) or name not in tables:
        raise UnknownNameError("table", name, tables)
    pandas = import_extra("pandas", extra="pandas", purpose="to_pandas")
    frame: DataFrame = pandas.DataFrame(dict(tables[name]), copy=True)
    for heading, column in tables[name].items():
        # pandas would turn branch numbers with gaps into floats.
        if isinstance(column, list) and set(map(type, column)) == {int, type(None)}:
            frame[heading] = frame[heading].astype("Int64")
    return frame.set_index(next(iter(tables[name])))
