"""Time stamps as people and spreadsheets write them, in hours."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from opfcore._support.typing import Floats

# A span such as 06:00-07:00 counts by its start. A workbook gives 24:00 as "1 day, 0:00:00".
_TIME = re.compile(
    r"(?:(?P<days>[0-9]{1,4}) days?,? )?(?P<hour>[0-9]{1,4}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-9]{2}(?:\.[0-9]{1,9})?))? ?(?P<half>[ap]m)?(?: ?[-\u2013] ?[0-9:]{4,8})?",
    re.IGNORECASE,
)
_DATE = re.compile(r"([0-9]{1,4})[-./]([0-9]{1,2})[-./]([0-9]{1,4})(?:[ T,]++(.++))?")
#: The places of the year, the month and the day.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))


def readings(stamps: list[str]) -> Iterator[Floats]:
    """The stamps in hours, once for each order of day and month in which they all make sense."""
    with suppress(ValueError, OverflowError):
        yield _unwrapped(np.array([_of_day(stamp) for stamp in stamps]))
        return
    with suppress(ValueError, OverflowError):
        yield np.array([_hours(datetime.fromisoformat(stamp)) for stamp in stamps])
        return
    for order in _ORDERS:
        with suppress(ValueError, OverflowError):
            yield np.array([_dated(stamp, order) for stamp in stamps])


def _unwrapped(hours: Floats) -> Floats:
    """A clock that goes far back has passed midnight."""
    return hours + 24 * np.cumsum(np.diff(hours, prepend=hours[0]) <= -12)


def _of_day(text: str) -> float:
    found = _TIME.fullmatch(text)
    if found is None:
        raise ValueError(text)
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    minutes = int(found["minute"]) + float(found["second"] or 0) / 60
    return 24 * int(found["days"] or 0) + hour + minutes / 60


def _dated(stamp: str, order: tuple[int, int, int]) -> float:
    found = _DATE.fullmatch(stamp)
    if found is None or (len(found[1]) == 4) != (order[0] == 0):
        raise ValueError(stamp)
    year, month, day = (int(found[place + 1]) for place in order)
    date = datetime(year + 2000 * (year < 100), month, day)
    return _hours(date) + (_of_day(found[4]) if found[4] else 0)


def _hours(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 3600
