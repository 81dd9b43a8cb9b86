"""What the headers of columns mean."""

import re
import unicodedata
from typing import NamedTuple

BUS, BRANCH, GENERATOR = "bus", "branch", "generator"
#: The field of a column that only labels its rows.
LABEL = "label"


class Header(NamedTuple):
    text: str
    #: The name without its unit, spaces or punctuation.
    name: str
    #: A key of ``UNITS``, something else that stood in brackets, or nothing.
    unit: str


def _spellings(**fields: str) -> dict[str, str]:
    return {name: field for field, names in fields.items() for name in names.split()}


UNITS = _spellings(
    pu="pu perunit",
    percent="% percent",
    ohm="ohm ohms ω",
    ohm_per_km="ohm/km ohms/km ω/km ohmperkm",
    siemens="siemens mho s",
    microsiemens="μs us",
    kw="kw",
    mw="mw",
    kvar="kvar",
    mvar="mvar",
    watt="w",
    var="var",
    kva="kva",
    mva="mva",
    ka="ka",
    ampere="amps ampere amperes a",
    kv="kv",
    km="km",
    metre="m",
    degree="deg degree degrees °",
    radian="rad radians",
)

_LABELS = _spellings(label="name label note notes comment comments remark remarks description")
_COUNTERS = _spellings(label="no nr number id index sno srno slno serialno")
_LOADS = _spellings(
    pd="p pd pdi pl pli pload loadp load demand pdemand activepower realpower activeload realload "
    "activedemand activepowerload realpowerload activepowerdemand realpowerdemand "
    "activepowerconsumed realpowerconsumed",
    qd="q qd qdi ql qli qload loadq qdemand reactivepower reactiveload reactivedemand "
    "reactivepowerload reactivepowerdemand reactivepowerconsumed",
    bs="qc qcap capacitor capacitors capacitorbank shuntcapacitor",
    q_injected="qinj qsh qinjected injected cap",
)
#: Names of active power that do not say whether it is drawn or injected.
UNSIGNED_POWERS = frozenset({"p", "activepower", "realpower"})
_STATUS = _spellings(in_service="status inservice state closed brstatus genstatus switch")
_GENERATION = _spellings(
    pg="pg pgi pgen genp generation pgeneration realgeneration activegeneration "
    "realpowergeneration activepowergeneration realpowerdelivered realpowergenerated",
    qg="qg qgi qgen genq qgeneration reactivegeneration reactivepowergeneration "
    "reactivepowerdelivered reactivepowergenerated",
    vg="vg vgen vset vsetpoint setpoint voltagesetpoint referencevoltage vref",
    p_min="pmin pgmin minp",
    p_max="pmax pgmax maxp",
    q_min="qmin qgmin minq",
    q_max="qmax qgmax maxq",
    c0="c0",
    c1="c1",
    c2="c2",
    c3="c3",
)
_BUS_NUMBER = _spellings(
    bus="bus busi busno busnum busnumber busid bus# node nodeno nodenum nodenumber nodeid genbus"
)
_BASES = _spellings(
    base_kv="basekv kvbase vbase basevoltage kv vn vnom nominalvoltage",
    base_mva="basemva mvabase sbase basepower",
)


def _end(*words: str) -> str:
    nouns = ("", "bus", "node", "end", "endbus", "endnode", "busno", "nodeno", "busid")
    return " ".join(f"{word}{noun} {noun}{word}" for word in words for noun in nouns)


#: For each kind of table, the field that each name stands for.
FIELDS = {
    BUS: _LABELS
    | _spellings(label="busname")
    | _COUNTERS
    | _BUS_NUMBER
    | _LOADS
    | _GENERATION
    | _BASES
    | _spellings(
        kind="type bustype nodetype kind code buscode",
        gs="gs gsh shuntg shuntconductance",
        bs="bs bsh shunt shuntb shuntsusceptance",
        p_net="pnet pinj psp pspec psch",
        q_net="qnet qsp qspec qsch",
        vm="v vm vsp vspec vmag voltage voltagemag voltagemagnitude magnitude",
        va="va angle ang vang voltageangle phaseangle delta del theta \u03b4 \u03b8",
        vm_min="vmin vmmin minvm",
        vm_max="vmax vmmax maxvm",
        area="area busarea",
        zone="zone",
    ),
    BRANCH: _LABELS
    | _COUNTERS
    | _spellings(label="branch branchno branchnumber branchid branch# brno type")
    | _spellings(label="line linei lineno linenumber lineid line# section")
    | _LOADS
    | _STATUS
    | _BASES
    | _spellings(
        from_bus=f"fbus fb nl bus1 node1 sourcebus {_end('from', 'sending', 'send', 'start')}",
        to_bus="tbus tb bus2 node2 endbus endnode "
        + _end("to", "receiving", "receive", "recv", "destination"),
        r="r brr resistance lineresistance totalresistance",
        x="x brx reactance linereactance totalreactance",
        b="b brb bc bsh ysh susceptance totalsusceptance shuntb shuntsusceptance charging "
        "linecharging",
        half_b="b/2 1/2b 1\u20442b halfb bhalf bc/2 bsh/2 y/2 yc/2 ysh/2 halfy yhalf hlc "
        "halfcharging halflinecharging",
        g="g conductance gsh shuntg shuntconductance",
        length="length len l",
        rate_a="ratea rate rating limit capacity smax fmax imax maxi ampacity",
        rate_b="rateb",
        rate_c="ratec",
        ratio="ratio tap taps tapratio tapsetting turnsratio transformertap xmer xmertap",
        shift="shift angle phaseshift",
        angle_min="angmin anglemin",
        angle_max="angmax anglemax",
        tie="tie open normallyopen",
    ),
    GENERATOR: _LABELS
    | _COUNTERS
    | _spellings(label="gen generator genno unit unitno")
    | _BUS_NUMBER
    | _STATUS
    | _GENERATION
    | _spellings(pg="p", qg="q", vg="v vm voltage", machine_mva="mbase"),
}
GENERATOR_FIELDS = frozenset(_GENERATION.values())
_NAMES = frozenset(name for fields in FIELDS.values() for name in fields)

_POWER_UNITS = ("kw", "mw", "kvar", "mvar")
_BRACKETED = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]")
_PUNCTUATION = re.compile(r"[\s_.,:|'\-]")
_LONGEST_HEADER = 80


def squeezed(text: str) -> str:
    """Text without the case, spaces and punctuation that do not change its meaning."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", text).lower())


def parse_header(text: str) -> Header:
    """Split ``R (ohm)``, ``r_ohm``, ``R/ohm`` or ``R in ohms`` into a name and a unit."""
    header = _split(text)
    if header.name in _POWER_UNITS and not header.unit:
        header = Header(text, "", header.name)
    reactive = header.unit.endswith("var")
    if header.name in ("", "load", "demand") and header.unit in _POWER_UNITS:
        return header._replace(name="qload" if reactive else "pload")
    if header.name in ("generation", "generator", "gen") and header.unit in _POWER_UNITS:
        return header._replace(name="qgen" if reactive else "pgen")
    return header


def is_known(text: str) -> bool:
    return parse_header(text).name in _NAMES


def uncommented(text: str) -> str:
    """A first header without the mark that NumPy and MATLAB put before a row of headers."""
    bare = text.lstrip("#% ")
    return bare if is_known(bare) else text


def _split(text: str) -> Header:
    whole = squeezed(text[:_LONGEST_HEADER])
    if found := _BRACKETED.fullmatch(whole):
        unit = found[2].removeprefix("in")
        return Header(text, found[1], UNITS.get(unit, found[2]))
    if whole not in _NAMES:
        for spelling, unit in UNITS.items():
            stem = whole.removesuffix(spelling)
            for name in (stem, stem.removesuffix("/"), stem.removesuffix("in")):
                # Without a separator, "Pa" and "Rs" are more likely names than units.
                if name in _NAMES and (len(spelling) > 1 or not text[-2:].isalpha()):
                    return Header(text, name, unit)
    return Header(text, whole, "")


def kind_of_table(headers: list[Header], caption: str) -> str | None:
    """The kind of table that a row heads, if any. ``caption`` is its title or its file's name."""
    branch, bus, generator = (
        {FIELDS[kind].get(header.name, LABEL) for header in headers} - {LABEL}
        for kind in (BRANCH, BUS, GENERATOR)
    )
    if {"from_bus", "to_bus"} <= branch:
        return BRANCH
    if "bus" not in bus or len(bus | generator) < 2:
        return None
    only_of_buses = any(h.name in FIELDS[BUS] and h.name not in FIELDS[GENERATOR] for h in headers)
    # A column headed P is a load, unless something says that the table is of generators.
    captioned = re.search(
        r"(?<![a-z])(gens?|generators?|generation|dgs?)(?![a-z])", caption.lower()
    )
    return GENERATOR if not only_of_buses and (bus & GENERATOR_FIELDS or captioned) else BUS
