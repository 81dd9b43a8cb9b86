"""Generators, with the limits that pandapower's optimal power flow gives them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.formats._pandapower.grid import Grid
from opfcore.formats._pandapower.support import SIGNS, column, flag
from opfcore.formats._pandapower.switches import Element
from opfcore.network import ISOLATED, Generators


class _Block(NamedTuple):
    """The generators that come from one pandapower table."""

    kind: str
    table: Any
    rows: Ints
    columns: dict[str, Floats]
    #: Which end of a DC line.
    part: str = ""


def read_units(net: Any, grid: Grid) -> tuple[Generators, list[Element]]:
    """Takes what is controllable off the loads of ``grid``, and pins its fixed voltages."""
    blocks = [*_voltage_sources(net, grid), *_controllable(net, grid), *_terminals(net, grid)]
    rows = np.concatenate([block.rows for block in blocks])
    columns = {
        name: np.concatenate([block.columns[name] for block in blocks])
        for name in blocks[0].columns
    }
    running = np.concatenate([flag(block.table, "in_service") for block in blocks])
    units = [Element(b.kind, int(index), b.part) for b in blocks for index in b.table.index]
    generators = Generators(
        bus=grid.bus["number"][rows],
        in_service=running,
        base_mva=net.sn_mva,
        labels=[str(unit) for unit in units],
        **columns,
    )
    return generators, units


def _limits(table: Any, sign: int) -> dict[str, Floats]:
    limits = {}
    for power, unit in (("p", "p_mw"), ("q", "q_mvar")):
        ends = [column(table, f"min_{unit}", -np.inf), column(table, f"max_{unit}", np.inf)]
        limits[f"{power}_min"], limits[f"{power}_max"] = (sign * end for end in ends[::sign])
    return limits


def _set_point(table: Any, name: str) -> Floats:
    return column(table, name, 0) * column(table, "scaling", 1)


def _voltage_sources(net: Any, grid: Grid) -> Iterator[_Block]:
    for kind in ("ext_grid", "gen"):
        table = net[kind]
        rows, running = grid.rows(table.bus), flag(table, "in_service")
        pg, vg = _set_point(table, "p_mw"), column(table, "vm_pu", 1)
        columns = {"pg": pg, "qg": np.zeros(len(table)), "vg": vg, **_limits(table, 1)}
        fixed = ~flag(table, "controllable", default=kind == "gen")
        if kind == "gen":
            for limit in ("p_min", "p_max"):
                columns[limit] = np.where(fixed & ~flag(table, "slack"), pg, columns[limit])
        low, high = column(table, "min_vm_pu", 0), column(table, "max_vm_pu", np.inf)
        np.maximum.at(grid.bus["vm_min"], rows[running], low[running])
        np.minimum.at(grid.bus["vm_max"], rows[running], high[running])
        _pin(grid, rows[fixed & running], vg[fixed & running])
        yield _Block(kind, table, rows, columns)


def _pin(grid: Grid, rows: Ints, voltage: Floats) -> None:
    grid.bus["vm_min"][rows] = grid.bus["vm_max"][rows] = voltage


def _controllable(net: Any, grid: Grid) -> Iterator[_Block]:
    for kind in ("sgen", "load", "storage"):
        table, sign = net[kind][flag(net[kind], "controllable")], SIGNS[kind]
        rows = grid.rows(table.bus)
        pg, qg = sign * _set_point(table, "p_mw"), sign * _set_point(table, "q_mvar")
        counted = flag(table, "in_service") & (grid.bus["kind"][rows] != ISOLATED)
        np.add.at(grid.bus["pd"], rows, pg * counted)
        np.add.at(grid.bus["qd"], rows, qg * counted)
        columns = {"pg": pg, "qg": qg, "vg": grid.bus["vm"][rows], **_limits(table, sign)}
        yield _Block(kind, table, rows, columns)


def _terminals(net: Any, grid: Grid) -> Iterator[_Block]:
    """The ends of DC lines and the sources inside extended wards: fixed P at a held voltage."""
    lines = net.dcline
    flow = column(lines, "p_mw", 0)
    received = abs(flow) * (1 - column(lines, "loss_percent", 0) / 100) - column(
        lines, "loss_mw", 0
    )
    for end, sends in (("from", flow > 0), ("to", flow <= 0)):
        yield _fixed_output(
            _Block("dcline", lines, grid.rows(lines[f"{end}_bus"]), {}, end),
            pg=np.where(sends, -abs(flow), received),
            vg=column(lines, f"vm_{end}_pu", 1),
            q_min=column(lines, f"min_q_{end}_mvar", -np.inf),
            q_max=column(lines, f"max_q_{end}_mvar", np.inf),
        )
    wards = net.xward
    rows = grid.ward_source_rows()
    vg, unlimited = column(wards, "vm_pu", 1), np.full(len(wards), np.inf)
    _pin(grid, rows, vg)
    block = _Block("xward", wards, rows, {})
    yield _fixed_output(block, pg=np.zeros(len(wards)), vg=vg, q_min=-unlimited, q_max=unlimited)


def _fixed_output(block: _Block, *, pg: Floats, **columns: Floats) -> _Block:
    return block._replace(columns={"pg": pg, "qg": 0 * pg, "p_min": pg, "p_max": pg, **columns})
