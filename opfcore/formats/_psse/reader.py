"""Build a network from a RAW file, as MATPOWER's psse2mpc does, and name what is left out.

Fields are taken by their position from 0. The comments give PSS/E's names for them.
"""

import re

from opfcore.formats._psse.records import Line, RawFile
from opfcore.formats._psse.tables import Tables
from opfcore.formats._psse.transformers import read_transformers
from opfcore.formats._source import Format, Source
from opfcore.network import PQ, PV, REFERENCE, Network

_HEADER = re.compile(r"(?:@![^\n]*+\n|\s)*+[01][ \t,]++[0-9.]++[^\n]*+\n")
_SIGN = re.compile(
    r"^ *+0 *+/|^ *+[0-9]++[ \t,]++'[^'\n]*+'[ \t,]++[0-9.]++[ \t,]++[1-4]\b", re.MULTILINE
)
#: Sections of devices that the model lacks.
_DEVICES = {
    "VSC DC": "VSC DC lines",
    "multi-terminal DC": "multi-terminal DC lines",
    "FACTS": "FACTS devices",
    "GNE": "GNE devices",
    "induction machine": "induction machines",
    "substation": "substations with their nodes and breakers",
}


def _recognises(source: Source) -> bool:
    signed = source.path.suffix.lower() == ".raw" or _SIGN.search(source.opening)
    return bool(signed and _HEADER.match(source.opening))


def _read(source: Source) -> Network:
    raw = RawFile(source.path, source.text)
    tables = Tables(raw)
    for section, devices in _DEVICES.items():
        if records := raw.sections[section]:
            tables.leave_out(
                f"The file has {devices} (from line {records[0][0].number}), which are left out: "
                "the load flow is that of the network without them."
            )
    for section, read in _READERS.items():
        for (line,) in raw.sections[section]:
            read(tables, line)
    read_transformers(tables)
    for record in raw.sections["two-terminal DC"]:
        _dc_line(tables, *record)
    return tables.network()


def _bus(tables: Tables, line: Line) -> None:
    # I, NAME, BASKV, IDE, (GL, BL up to version 30,) AREA, ZONE, (OWNER,) VM, VA, NVHI, NVLO
    old = tables.raw.version < 31
    area, vm = (6, 8) if old else (4, 7)
    bus = tables.add_bus(
        line,
        line.value(0),
        base_kv=line.value(2, 0),
        kind=line.code(3, 1, "The bus type", range(1, 5)),
        area=line.value(area, 1),
        zone=line.value(area + 1, 1),
        vm=line.value(vm, 1) or 1,
        va=line.value(vm + 1, 0),
        vm_max=1.1 if old else line.value(9, 1.1),
        vm_min=0.9 if old else line.value(10, 0.9),
    )
    if old:
        bus.update(gs=line.value(4, 0), bs=line.value(5, 0))


def _load(tables: Tables, line: Line) -> None:
    # I, ID, STATUS, AREA, ZONE, PL, QL, IP, IQ, YP, YQ, three more, DGENP, DGENQ, DGENF
    bus = tables.bus(line, 0)
    if not line.in_service(2):
        return
    p, q, ip, iq, yp, yq = (line.value(position, 0) for position in range(5, 11))
    vm = bus["vm"]
    bus["pd"] += p + (ip + yp * vm) * vm
    bus["qd"] += q + (iq - yq * vm) * vm  # An inductive load has a negative YQ.
    if ip or iq or yp or yq:
        tables.leave_out(
            "Loads of constant current or admittance are taken as constant power, at the voltage "
            "that the file gives.",
            bus,
        )
    if tables.raw.version >= 34 and line.value(16, 0):
        bus["p_injected"] += line.value(14, 0)
        bus["q_injected"] += line.value(15, 0)


def _fixed_shunt(tables: Tables, line: Line) -> None:
    # I, ID, STATUS, GL, BL
    bus = tables.bus(line, 0)
    if line.in_service(2):
        bus["gs"] += line.value(3, 0)
        bus["bs"] += line.value(4, 0)


def _switched_shunt(tables: Tables, line: Line) -> None:
    # I, (ID,) MODSW, (ADJM, STAT,) VSWHI, VSWLO, SWREM, (NREG,) (RMPCT,) RMIDNT, BINIT
    version, bus = tables.raw.version, tables.bus(line, 0)
    mode = 2 if version >= 35 else 1
    if version < 32 or line.in_service(mode + 2):
        bus["bs"] += line.value({29: 6, 30: 7, 31: 7, 35: 11}.get(version, 9), 0)
        if line.value(mode, 1):
            tables.leave_out("Switched shunts stay at their present setting.", bus)


def _generator(tables: Tables, line: Line) -> None:
    # I, ID, PG, QG, QT, QB, VS, IREG, (NREG,) MBASE, ZR, ZX, RT, XT, GTAP, STAT, RMPCT, PT, PB
    bus, mbase = tables.bus(line, 0), 9 if tables.raw.version >= 35 else 8
    running = line.in_service(mbase + 6)
    tables.generators.append(
        {
            "line": line,
            "bus": bus["number"],
            "pg": line.value(2, 0),
            "qg": line.value(3, 0),
            "q_max": line.value(4, 9999),
            "q_min": line.value(5, -9999),
            "vg": line.value(6, 1),
            "base_mva": line.value(mbase, tables.raw.base_mva),
            "in_service": running,
            "p_max": line.value(mbase + 8, 9999),
            "p_min": line.value(mbase + 9, -9999),
        }
    )
    if running:
        tables.generating.add(bus["number"])
    if running and line.value(7, 0) not in (0, bus["number"]):
        tables.leave_out("Generators hold the voltage of their own bus, not of a remote one.", bus)


def _branch(tables: Tables, line: Line) -> None:
    # I, J, CKT, R, X, B, (NAME,) three or twelve ratings, GI, BI, GJ, BJ, ST
    ends = tables.bus(line, 0), tables.bus(line, 1)
    ratings, shunts = (7, 19) if tables.raw.version >= 34 else (6, 9)
    closed = line.in_service(shunts + 4)
    tables.add_branch(
        line,
        ends,
        complex(line.value(3, 0), line.value(4)),
        [line.value(ratings + offset, 0) for offset in range(3)],
        b=line.value(5, 0),
        in_service=closed,
        current_limited=tables.raw.header.value(4, 0) > 0,
    )
    for bus, position in zip(ends, (shunts, shunts + 2), strict=True):
        g, b = line.value(position, 0), line.value(position + 1, 0)
        if closed and (g or b):
            bus["gs"] += tables.raw.base_mva * g
            bus["bs"] += tables.raw.base_mva * b
            tables.leave_out("Shunts at the ends of lines stay when their line opens.", *ends)


def _switching_device(tables: Tables, line: Line) -> None:
    # I, J, CKT, X, twelve ratings, STAT
    tables.add_branch(
        line,
        (tables.bus(line, 0), tables.bus(line, 1)),
        1j * line.value(3, 1e-4),
        [line.value(position, 0) for position in (4, 5, 6)],
        in_service=line.code(16, 1, "The status", range(3)) > 0,  # 2 is stuck closed.
        current_limited=tables.raw.header.value(4, 0) > 0,
    )


def _dc_line(tables: Tables, line: Line, rectifier: Line, inverter: Line) -> None:
    """NAME, MDC, RDC, SETVL, VSCHD. MDC is 0 if blocked, 1 for SETVL in MW and 2 for amperes."""
    mode = line.code(1, 0, "MDC", range(3))
    mw = abs(line.value(3)) * (line.value(4) / 1000 if mode == 2 else mode)
    ends = tables.bus(rectifier, 0), tables.bus(inverter, 0)
    tables.dc_lines.append(
        {"line": line, "from_bus": ends[0]["number"], "to_bus": ends[1]["number"]}
        | {"p_from": mw, "p_to": mw, "in_service": mode > 0}
    )
    if not mode:
        return
    tables.leave_out(
        "Two-terminal DC lines carry their scheduled power without loss, and a generator of no "
        "active power holds the file's voltage at each end that has no other.",
        *ends,
    )
    for bus in ends:
        controlled = bus["kind"] in (PV, REFERENCE) and bus["number"] in tables.generating
        if not controlled and bus["kind"] in (PQ, PV):
            bus["kind"] = PV
            tables.generating.add(bus["number"])
            tables.generators.append(
                {"line": line, "bus": bus["number"], "vg": bus["vm"], "in_service": True}
                | dict.fromkeys(("pg", "qg", "p_min", "p_max"), 0.0)
                | {"q_min": -9999.0, "q_max": 9999.0, "base_mva": tables.raw.base_mva}
            )


_READERS = {
    "bus": _bus,
    "load": _load,
    "fixed shunt": _fixed_shunt,
    "switched shunt": _switched_shunt,
    "generator": _generator,
    "branch": _branch,
    "switching device": _switching_device,
}

RAW = Format(
    "PSS/E's RAW format",
    _recognises,
    _read,
    (".raw",),
)
