"""Two and three-winding transformers as branches.

PSS/E puts the impedance between two ideal transformers, of ratios t1 and t2 in p.u. of their
buses' base voltages. Our branch has one, on its from side: the ratio is t1 / t2, and the impedance
is multiplied by t2 squared. Three windings become three such branches to a star point.
"""

import math

from opfcore.formats._psse.records import Line, Record
from opfcore.formats._psse.tables import Row, Tables
from opfcore.network import ISOLATED, PQ

#: The status that takes each of three windings alone out of service.
_OUT_ALONE = (4, 2, 3)


def read_transformers(tables: Tables) -> None:
    """Those with two windings come first, and star points count on from a power of ten."""
    records = tables.raw.sections["transformer"]
    for record in records:
        if len(record) == 4:
            _two_windings(tables, record)
    first_star = 10 ** len(f"{max(tables.buses, default=0):.0f}") + 1
    for star, record in enumerate((r for r in records if len(r) == 5), start=first_star):
        _three_windings(tables, record, star)


def _two_windings(tables: Tables, record: Record) -> None:
    head, impedances, primary, secondary = record
    ends = tables.bus(head, 0), tables.bus(head, 1)
    far_ratio = _ratio(head, secondary, ends[1])
    z = _impedance(tables, head, impedances, 0) * far_ratio * far_ratio
    ratio = _ratio(head, primary, ends[0]) / far_ratio
    _add_winding(tables, head, primary, ends, z, ratio, head.in_service(11))
    _note_magnetising(tables, head, ends)


def _three_windings(tables: Tables, record: Record, number: int) -> None:
    head, impedances, *windings = record
    ends = tuple(tables.bus(head, position) for position in range(3))
    status = head.code(11, 1, "The status", range(5))
    star = tables.add_bus(
        head,
        number,
        **{name: ends[0][name] for name in ("area", "zone", "base_kv")},
        kind=PQ if status else ISOLATED,
        vm=impedances.value(9, 1) or 1,
        va=impedances.value(10, 0),
        vm_min=0.9,
        vm_max=1.1,
        auxiliary=True,
    )
    z12, z23, z31 = (_impedance(tables, head, impedances, start) for start in (0, 3, 6))
    legs = ((z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z31 + z23 - z12) / 2)
    for bus, winding, z, out in zip(ends, windings, legs, _OUT_ALONE, strict=True):
        z = z if abs(z) > 1e-12 * abs(z12) else 0  # What is left of a difference of equals.
        ratio = _ratio(head, winding, bus)
        _add_winding(tables, head, winding, (bus, star), z, ratio, status not in (0, out))
    _note_magnetising(tables, head, ends)


def _add_winding(
    tables: Tables,
    head: Line,
    winding: Line,
    ends: tuple[Row, Row],
    z: complex,
    ratio: float,
    in_service: bool,
) -> None:
    tables.add_branch(
        head,
        ends,
        z,
        [winding.value(position, 0) for position in (3, 4, 5)],
        ratio=ratio,
        shift=winding.value(2, 0),
        in_service=in_service,
        current_limited=tables.raw.header.value(3, 0) > 0,
    )
    # Version 34 has twelve ratings, and version 35 a node after the controlled bus.
    control = 15 if tables.raw.version >= 34 else 6
    correction = control + 7 + (tables.raw.version >= 35)
    if in_service and winding.value(control, 0) > 0:
        tables.leave_out("Regulating transformers stay at their present setting.", *ends)
    if in_service and winding.value(correction, 0):
        tables.leave_out("Impedance correction tables are not applied.", *ends)


def _note_magnetising(tables: Tables, head: Line, ends: tuple[Row, ...]) -> None:
    if head.value(11, 1) and (head.value(7, 0) or head.value(8, 0)):
        tables.leave_out("The magnetising admittances of transformers are left out.", *ends)


def _ratio(head: Line, winding: Line, bus: Row) -> float:
    """CW says whether it is in p.u. of the bus, in kV, or in p.u. of the winding's own voltage."""
    code, base_kv = head.code(4, 1, "CW", range(1, 4)), bus["base_kv"]
    # MATPOWER's save2psse writes 0 for a phase shifter's nominal ratio.
    ratio = winding.value(0, 0) or (base_kv if code == 2 else 1)
    kilovolts = {2: ratio, 3: ratio * winding.value(1, 0)}.get(code)
    if kilovolts:
        if base_kv <= 0:
            raise winding.error(f"A winding in kV needs the base voltage of bus {bus['number']:g}.")
        ratio = kilovolts / base_kv
    if not ratio > 0:
        raise winding.error("The winding's ratio, field 1, must be positive.")
    return float(ratio)


def _impedance(tables: Tables, head: Line, line: Line, start: int) -> complex:
    """CZ says whether it is on the system's base, on the windings', or a loss and a magnitude."""
    code, system_mva = head.code(5, 1, "CZ", range(1, 4)), tables.raw.base_mva
    r, x = line.value(start, 0), line.value(start + 1)
    if code == 1:
        return complex(r, x)
    winding_mva = line.value(start + 2, system_mva)
    if winding_mva <= 0:
        raise line.error(f"The windings' MVA base, field {start + 3}, must be positive.")
    if code == 3:
        r *= 1e-6 / winding_mva
        if abs(r) > x:
            raise line.error("The load loss is more than the impedance allows. Check both, and CZ.")
        x = math.sqrt((x - r) * (x + r))
    return complex(r, x) * (system_mva / winding_mva)
