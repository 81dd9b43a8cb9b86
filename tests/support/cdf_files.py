"""Write a PYPOWER case in the columns of the IEEE Common Data Format."""


def cdf_text(case):
    base = case["baseMVA"]
    units = {row[0]: row for row in case["gen"]}
    lines = [f" 01/01/26 {'A TEST':20}{base:6.1f} 2026 W A case", "BUS DATA FOLLOWS"]
    for number, kind, pd, qd, gs, bs, area, vm, va, kv, zone, *_ in case["bus"]:
        _, pg, qg, q_max, q_min, vg = units.get(number, [0] * 6)[:6]
        lines.append(
            f"{number:4.0f} {f'Bus {number:.0f} HV':12} {area:2.0f}{zone:3.0f} "
            f"{kind * (kind > 1):2.0f} {vm:6.3f}{va:7.2f}{pd:9.2f}{qd:10.2f}{pg:8.2f}{qg:8.2f} "
            f"{kv:7.1f} {vg:6.4f}{q_max:8.1f}{q_min:8.1f}{gs / base:8.4f}{bs / base:8.4f}    0"
        )
    lines += ["-999", "BRANCH DATA FOLLOWS"]
    for start, end, r, x, b, _, _, _, ratio, shift, *_ in case["branch"]:
        lines.append(
            f"{start:4.0f} {end:4.0f}  1  1 1 {bool(ratio):d}{r:10.6f}{x:11.6f}{b:10.5f}    0     0"
            f"     0    0 0  {ratio:6.4f} {shift:7.2f}"
        )
    return "\n".join([*lines, "-999", "END OF DATA", ""])
