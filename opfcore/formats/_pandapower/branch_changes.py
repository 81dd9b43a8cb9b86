"""Write a solved network's switch states, taps and series compensation into pandapower's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from opfcore._support.errors import InputError
from opfcore.formats._pandapower.branches import Branch
from opfcore.formats._pandapower.reader import Conversion
from opfcore.formats._pandapower.support import column
from opfcore.network import Network, turns_ratio

_NEGLIGIBLE = 1e-12


def write_branches(net: Any, solved: Network, before: Conversion) -> list[str]:
    """Returns a sentence on each setting that the real equipment cannot take."""
    new, old = solved.branches, before.network.branches
    doubts: list[str] = []
    for row in np.flatnonzero(new.in_service != old.in_service):
        _switch(net, before.branches[row], closed=bool(new.in_service[row]))
    factor = turns_ratio(new) / turns_ratio(old)
    for row in np.flatnonzero(abs(factor - 1) > _NEGLIGIBLE):
        doubts += _move_tap(net, before.branches[row], factor[row])
    for row in np.flatnonzero(abs(new.shift - old.shift) > _NEGLIGIBLE):
        kind, index, _ = element = before.branches[row].element
        if kind != "trafo":
            raise _unwritable("phase shift", element, "a trafo")
        net.trafo.at[index, "shift_degree"] += new.shift[row] - old.shift[row]
    series = new.r - old.r + 1j * (new.x - old.x)
    for row in np.flatnonzero(abs(series) > _NEGLIGIBLE):
        _add_impedance(net, before.branches[row], series[row])
    return doubts


def _unwritable(setting: str, element: object, possible: str) -> InputError:
    return InputError(
        f"The result changes the {setting} of {element}, which can be written to pandapower only "
        f"for {possible}. Save the result's network with save_case instead."
    )


def _switch(net: Any, branch: Branch, *, closed: bool) -> None:
    kind, index, _ = branch.element
    net.switch.loc[branch.switches, "closed"] = closed
    if kind in ("line", "trafo", "impedance"):
        if closed or not branch.switches:
            net[kind].at[index, "in_service"] = closed
    elif not branch.switches:
        raise _unwritable("state", branch.element, "a line, a trafo or a switch")


def _move_tap(net: Any, branch: Branch, factor: float) -> Iterator[str]:
    """Multiply the ratio by ``factor``, and leave the impedance as it is.

    Only a ratio changer on the high-voltage side does that in pandapower. A transformer with
    another kind is given a second changer.
    """
    kind, index, winding = branch.element
    if kind != "trafo" and winding != "hv":
        raise _unwritable("ratio", branch.element, "a trafo or the hv winding of a trafo3w")
    table, row = net[kind], net[kind].index.get_loc(index)

    def number(name: str, default: float) -> float:
        return float(column(table, name, default)[row])

    for tap in ("tap", "tap2") if kind == "trafo" else ("tap",):
        changer, side = (str(table.iloc[row].get(f"{tap}_{x}")) for x in ("changer_type", "side"))
        step, neutral = number(f"{tap}_step_percent", 0) / 100, number(f"{tap}_neutral", 0)
        special = (f"{tap}_step_degree", f"{tap}_dependency_table", f"{tap}_at_star_point")
        if changer not in ("Ratio", "Symmetrical", "Ideal", "Tabular"):
            new = {"changer_type": "Ratio", "side": "hv", "neutral": 0.0, "step_percent": 1.0}
            for name, value in (new | {"step_degree": 0.0, "pos": 100 * (factor - 1)}).items():
                table.loc[index, f"{tap}_{name}"] = value
            yield (
                f"{branch.element} has no plain ratio changer on its hv side, so the result's "
                f"ratio is written as a new one, in the columns {tap}_*."
            )
            return
        if changer != "Ideal" and side == "hv" and step and not any(number(x, 0) for x in special):
            ratio = factor * (1 + (number(f"{tap}_pos", neutral) - neutral) * step)
            position = round(neutral + (ratio - 1) / step, 9)
            table[f"{tap}_pos"] = column(table, f"{tap}_pos", np.nan)  # It may hold integers.
            table.at[index, f"{tap}_pos"] = position
            within = number(f"{tap}_min", -np.inf) <= position <= number(f"{tap}_max", np.inf)
            if not (within and position.is_integer()):
                yield (
                    f"The result puts {branch.element} at {tap}_pos {position:.4g}, which its tap "
                    "changer does not have. Give the Tap control the changer's range and step."
                )
            return
    raise _unwritable("ratio", branch.element, "a transformer with a free or plain hv tap changer")


def _add_impedance(net: Any, branch: Branch, series: complex) -> None:
    kind, index, _ = branch.element
    if kind == "line":
        line = net.line.loc[index]
        base = net.bus.vn_kv.at[line.from_bus] ** 2 / net.sn_mva
        ohms = series * base * line.parallel / line.length_km
        changes = {"r_ohm_per_km": ohms.real, "x_ohm_per_km": ohms.imag}
    elif kind == "impedance":
        own = series * net.impedance.sn_mva.at[index] / net.sn_mva
        changes = {"rft_pu": own.real, "rtf_pu": own.real, "xft_pu": own.imag, "xtf_pu": own.imag}
    else:
        raise _unwritable("impedance", branch.element, "a line or an impedance")
    for name, change in changes.items():
        net[kind].at[index, name] += change
