"""What the headers of a table of periods mean."""

import re
from typing import NamedTuple


class Column(NamedTuple):
    position: int
    text: str
    #: An argument of ``Periods``, ``time``, ``count``, ``name``, or nothing if it is not known.
    role: str
    unit: str = ""
    #: The buses or the generator that it is for.
    numbers: tuple[int, ...] = ()
    #: The hours that one step of a count stands for, if its name says.
    step: float | None = None


def _names(**roles: str) -> dict[str, str]:
    return {name: role for role, names in roles.items() for name in names.split()}


_ROLES = _names(
    time="time date datetime timestamp timeofday day start starttime snapshot utc localtime",
    count="period step timestep t k interval slot no number index scenario",
    name="name label level season month year weekday note notes comment remark end endtime",
    hours="hours duration",
    probability="probability prob",
    load="load loads p pd pl pload demand activeload activepower",
    reactive_load="q qd ql qload reactive reactiveload reactivepower",
    pv="pv solar sun photovoltaic",
    wind="wind wt",
    price="price tariff lmp energyprice electricityprice",
)
_STEPS = dict.fromkeys(("hour", "hr", "h", "hourofday", "hourofyear", "hourending"), 1.0)
_STEPS |= {"halfhour": 0.5, "quarterhour": 0.25, "minute": 1 / 60, "min": 1 / 60}
#: Hours in each unit of time.
HOURS_IN = dict.fromkeys(("", "h", "hr", "hrs", "hour", "hours"), 1.0)
HOURS_IN |= {"min": 1 / 60, "minutes": 1 / 60, "s": 1 / 3600, "d": 24.0, "days": 24.0}

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_AT_END = re.compile(r"(?:[ _]|(?=%))(?:in )?(%|percent|pct|p\.?u\.?|[km]w|[km]var|h|min)$")
_FILLER = re.compile(
    r"factor|multiplier|profile|curve|level|output|availability|generation|scal\w+"
)
_ELEMENTS = re.compile(
    r"(?:load[ _](?:at[ _])?)?(?P<kind>bus(?:es)?|nodes?|gen(?:erator)?|unit)[ _]?"
    r"(?P<numbers>[0-9]{1,9}(?:[-\u2013 ,;+&]{1,3}[0-9]{1,9})*)(?:[ _]load)?"
)
_MOST_BUSES = 100_000


def parse_column(position: int, text: str) -> Column:
    name, unit = text[:400].lower().strip().lstrip("\ufeff"), ""
    if found := _BRACKETS.search(name) or _UNIT_AT_END.search(name):
        name, unit = name[: found.start()] + name[found.end() :], found[1]
    unit = re.sub(r"^in |[ .]", "", unit).replace("percent", "%").replace("pct", "%")
    column = Column(position, text, "", unit)
    if elements := _ELEMENTS.fullmatch(_FILLER.sub("", name).strip(" _")):
        numbers = _numbers(elements["numbers"])
        is_load = elements["kind"][0] in "bn"
        if numbers and (is_load or len(numbers) == 1):
            return column._replace(role="buses" if is_load else "generators", numbers=numbers)
    squeezed = re.sub(r"[\s_.\-]", "", name)
    if squeezed in _STEPS:
        return column._replace(role="count", step=_STEPS[squeezed])
    if not squeezed or squeezed.startswith(("#", "unnamed:")):
        return column._replace(role="name" if squeezed or not position else "")
    if squeezed in ("time", "t") and unit and unit in HOURS_IN:
        return column._replace(role="count", step=HOURS_IN[unit])
    # A factor of nothing in particular is one on the load.
    role = _ROLES.get(squeezed) or _ROLES.get(_FILLER.sub("", squeezed) or "load", "")
    return column._replace(role=role)


def _numbers(text: str) -> tuple[int, ...]:
    """Those of a list such as ``2-18, 25``, or none if it is not a sensible one."""
    numbers: list[int] = []
    for first, last in re.findall(r"([0-9]+)(?: ?[-\u2013] ?([0-9]+))?", text):
        span = range(int(first), int(last or first) + 1)
        if not 0 < len(span) <= _MOST_BUSES - len(numbers):
            return ()
        numbers += span
    return tuple(numbers)
