"""Generators and their costs, with the limits that pandapower's optimal power flow gives them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from opfcore._support.errors import NetworkError
from opfcore._support.typing import Floats, Ints
from opfcore.formats._pandapower.grid import Grid
from opfcore.formats._pandapower.support import column, flag
from opfcore.network import ISOLATED, Cost, Generators, PiecewiseCost, PolynomialCost

#: 1 where pandapower counts power as generated, and -1 where it counts it as drawn.
_SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1}


class _Block(NamedTuple):
    """The generators that come from one pandapower table."""

    kind: str
    table: Any
    rows: Ints
    columns: dict[str, Floats]


def read_units(net: Any, grid: Grid) -> tuple[Generators, list[Cost] | None]:
    """Takes what is controllable off the loads of ``grid``, and pins its fixed voltages."""
    blocks = [*_voltage_sources(net, grid), *_controllable(net, grid), *_terminals(net, grid)]
    rows = np.concatenate([block.rows for block in blocks])
    columns = {
        name: np.concatenate([block.columns[name] for block in blocks])
        for name in blocks[0].columns
    }
    running = np.concatenate([flag(block.table, "in_service") for block in blocks])
    generators = Generators(
        bus=grid.bus["number"][rows], in_service=running, base_mva=net.sn_mva, **columns
    )
    if net.poly_cost.empty and net.pwl_cost.empty:
        return generators, None
    costs = dict(_costs(net))
    free = PolynomialCost([0])
    return generators, [costs.get((b.kind, index), free) for b in blocks for index in b.table.index]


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
        table, sign = net[kind][flag(net[kind], "controllable")], _SIGNS[kind]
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
            _Block("dcline", lines, grid.rows(lines[f"{end}_bus"]), {}),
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


def _costs(net: Any) -> Iterator[tuple[tuple[str, int], Cost]]:
    """Each cost as a function of the power generated, which for a load is negative."""
    for cost in net.poly_cost.itertuples():
        if sign := _SIGNS.get(cost.et):
            curve = [cost.cp2_eur_per_mw2, sign * cost.cp1_eur_per_mw, cost.cp0_eur]
            yield (cost.et, cost.element), PolynomialCost(curve)
    for cost in net.pwl_cost.itertuples():
        if (sign := _SIGNS.get(cost.et)) and cost.power_type == "p":
            points = [(sign * mw, total) for mw, total in _corners(cost)]
            yield (cost.et, cost.element), PiecewiseCost(points[::sign])


def _corners(cost: Any) -> list[tuple[float, float]]:
    """pandapower gives ``[from, to, slope]`` pieces, the first on a line through the origin."""
    corners: list[tuple[float, float]] = []
    for start, stop, slope in cost.points:
        corners = corners or [(start, start * slope)]
        if start != corners[-1][0]:
            raise NetworkError(f"The pieces of pwl_cost {cost.Index} do not meet. Close the gap.")
        corners.append((stop, corners[-1][1] + (stop - start) * slope))
    return corners
