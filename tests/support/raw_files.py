"""One small network, written in each version of PSS/E's RAW format."""

# number, base kV, type, Vm
BUSES = [(1, 230, 3, 1.03), (2, 230, 1, 1), (3, 115, 1, 1), (4, 13.8, 2, 1.02), (5, 115, 1, 1)]


def raw_text(version):
    """It has a line shunt, a phase shifter, three windings, a switched shunt and idle elements."""
    new = version >= 34

    def ratings(*first):
        return ", ".join(map(str, [*first, *[0] * (9 if new else 0)]))

    def winding(ratio, kv=0, shift=0):
        return f"{ratio}, {kv}, {shift}, {ratings(90, 100, 110)}, 0, 0"

    def bus(number, kv, kind, vm):
        if version > 30:
            return f"{number},'BUS {number}, A/B', {kv}, {kind}, 1, 1, 1, {vm}, 0.0, 1.1, 0.9"
        return f"{number},'BUS {number}, A/B', {kv}, {kind}, 0, {8 * (number == 5)}, 1, 1, {vm}, 0"

    def unit(number, mw, vs, status):
        node = " 0," * (version >= 35)
        return (
            f"{number},'1', {mw}, 0, 60, -40, {vs}, 0,{node} 120, 0,1,0,0,1, {status}, 100, 200, 5"
        )

    def line(ends, r, x, b, shunts, status):
        name = "'A LINE', " * new
        return f"{ends},'1', {r}, {x}, {b}, {name}{ratings(150, 160, 170)}, {shunts}, {status}"

    switched = {
        29: "3, 0, 1.05, 0.95, 0, '', 12.5, 2, 12.5",
        30: "3, 0, 1.05, 0.95, 0, 100, '', 12.5, 2, 12.5",
        32: "3, 0, 0, 1, 1.05, 0.95, 0, 100, '', 12.5, 2, 12.5",
        35: "3, '1', 0, 0, 1, 1.05, 0.95, 0, 0, 100, '', 12.5, 1, 2, 12.5",
    }[max(known for known in (29, 30, 32, 35) if known <= version)]
    sections = {
        "SYSTEM-WIDE": ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1", "SET 1"'] if new else None,
        "BUS": [bus(*entry) for entry in BUSES],
        "LOAD": [
            "2,'1', 1, 1, 1, 40, 10, 0, 0, 0, 0",
            "3,'1', 1, 1, 1, 30, 12, 0, 0, 0, 0",
            "3,'2', 0, 1, 1, 99, 99, 0, 0, 0, 0",
            "5,'1', 1, 1, 1, 25, 9, 0, 0, 0, 0",
        ],
        "FIXED SHUNT": ["5,'1', 1, 0, 8", "2,'1', 0, 0, 50"] if version > 30 else None,
        "GENERATOR": [unit(1, 0, 1.03, 1), unit(4, 35, 1.02, 1), unit(2, 70, 1, 0)],
        "BRANCH": [
            line("1, -2", 0.01, 0.08, 0.05, "0.001, -0.02, 0, 0.01", 1),
            line("3, 5", 0.03, 0.1, 0.02, "0, 0, 0, 0", 1),
            line("1, 2", 0.01, 0.08, 0.05, "0, 0, 0, 0", 0),
        ],
        "SYSTEM SWITCHING DEVICE": [] if new else None,
        "TRANSFORMER": [
            "2, 3, 4,'1', 2, 2, 1, 0, 0, 2,'THREE', 1",
            "0.002, 0.09, 150, 0.003, 0.06, 50, 0.004, 0.11, 50, 1.0, 0",
            winding(234.6, 230),
            winding(115, 115),
            winding(13.524, 13.8),
            "1, 5, 0,'1', 1, 3, 1, 0, 0, 2,'TWO', 1",
            "240000, 0.12, 80",
            winding(0.98, 230, -3),
            "1.0, 115",
        ],
        **{name: [] for name in ("AREA", "TWO-TERMINAL DC", "VSC DC LINE")},
        **({"SWITCHED SHUNT": [switched]} if version <= 30 else {}),
        **{name: [] for name in ("IMPEDANCE CORRECTION", "MULTI-TERMINAL DC")},
        **{name: [] for name in ("MULTI-SECTION LINE", "ZONE", "INTER-AREA TRANSFER", "OWNER")},
        "FACTS DEVICE": [],
        **({"SWITCHED SHUNT": [switched]} if version > 30 else {}),
        "GNE": [] if version >= 32 else None,
        "INDUCTION MACHINE": [] if version >= 33 else None,
    }
    lines = ["@!IC,SBASE,REV"] * new + [f"0, 100.0, {version} / A test", "0 is a title", ""]
    for name, records in sections.items():
        lines += [] if records is None else [*records, f"0 / END OF {name} DATA"]
    return "\n".join([*lines, "Q", ""])
