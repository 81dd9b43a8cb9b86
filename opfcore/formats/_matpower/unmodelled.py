"""Find the data in a case that the model leaves out."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore._support.typing import Bools, Floats
from opfcore.formats._matpower.columns import GEN
from opfcore.formats._matpower.extra_fields import EXTRA_FIELDS
from opfcore.network import Generators, Network

_READ = "version name baseMVA bus gen branch branch_g gencost dcline unmodelled free_power_factor"
_READ += " no_slack_bus storage time_elapsed"
_LABELS = "areas bus_name gen_name branch_name gentype genfuel bus_geo bus_coords"
_RESULTS = "success et iterations f x mu raw om var nle nli nln lin qdc nlc cost order internal"
_UNDERSTOOD = frozenset(f"{_READ} {_LABELS} {_RESULTS}".split()) | EXTRA_FIELDS

# Fields that change even a load flow: the rest of the case means nothing without them.
_ELEMENTS = {
    "a DC grid": "dcbus dcconv dcbranch busdc convdc branchdc bus_dc branch_dc vsc source_dc",
    "a three-phase network": "bus3p gen3p load3p line3p xfmr3p shunt3p buslink",
    "branches that differ by direction": "branch_r_asym branch_x_asym branch_g_asym branch_b_asym",
    "FACTS devices": "svc tcsc ssc",
    "switches": "switch",
}
#: The fields without which a load flow could be wrong.
NEEDED_FIELDS = EXTRA_FIELDS | frozenset(
    f"version baseMVA bus gen branch branch_g dcline order {' '.join(_ELEMENTS.values())}".split()
)
_EXTENSIONS = {
    "extra linear constraints": "A l u",
    "extra costs": "N H Cw fparm",
    "extra variables": "z0 zl zu",
    "reserve requirements": "reserves",
    "interface flow limits": "if",
    "soft limits": "softlims",
    "the costs of DC lines": "dclinecost",
    "callbacks": "userfcn",
}


def refuse_foreign_elements(case: Mapping[str, Any]) -> None:
    for element, names in _ELEMENTS.items():
        if present := [name for name in names.split() if _holds_data(case.get(name))]:
            raise NetworkError(
                f"The case holds {element} ({listed(present)}), which opfcore cannot represent. "
                "Replace that part with ordinary branches and fixed injections.",
                table=present[0],
            )


def unread_fields(case: Mapping[str, Any]) -> Iterator[str]:
    """A sentence on the fields beside the tables, unless they hold only text or results."""
    others = [name for name in case if name not in _UNDERSTOOD and _holds_data(case[name])]
    for extension, names in _EXTENSIONS.items():
        if present := [name for name in others if name in names.split()]:
            others = [name for name in others if name not in present]
            yield f"The case has {extension} ({listed(present)}), which are left out."
    if others:
        yield f"These fields of the case are not read: {listed(others)}."


def _holds_data(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.size > 0 and (value.dtype.kind not in "fiubUS" or _has_numbers(value))
    if isinstance(value, list | tuple):
        return not all(isinstance(entry, str) for entry in value)
    if isinstance(value, Mapping):
        return bool(value)
    return not (value is None or isinstance(value, str))


def _has_numbers(array: Floats) -> bool:
    return array.dtype.kind in "fiub" and bool(array.any())


def unmodelled_columns(network: Network, gen: Floats, *, free_power_factor: bool) -> Iterator[str]:
    """A sentence on each kind of data in the tables themselves that an OPF would need."""
    units = network.generators
    yield from _about(
        units,
        _cut_by_capability_curve(units, gen),
        "The capability curves of {} are left out: only the fixed P and Q limits apply.",
    )
    if not free_power_factor:
        sentence = "The dispatchable loads given as {} do not keep a constant power factor."
        yield from _about(units, reactive_loads(units), sentence)


def reactive_loads(units: Generators) -> Bools:
    """The generators that MATPOWER takes for loads of a constant power factor other than 1."""
    reactive: Bools = (units.q_min != 0) | (units.q_max != 0)
    draws: Bools = (units.p_min < 0) & (units.p_max == 0)
    return draws & reactive


def _about(units: Generators, affected: Bools, sentence: str) -> Iterator[str]:
    numbers = np.flatnonzero(affected & units.in_service) + 1
    if len(numbers):
        yield sentence.format(f"generator{'s' * (len(numbers) > 1)} {listed(numbers)}")


def _cut_by_capability_curve(units: Generators, gen: Floats) -> Bools:
    """Whether the sloped Q limits cut a corner off each generator's box of limits."""
    cut = np.zeros(len(units), dtype=bool)
    if gen.shape[1] < GEN["QC2MAX"]:
        return cut
    p1, p2, low1, high1, low2, high2 = gen[:, GEN["PC1"] - 1 : GEN["QC2MAX"]].T
    with np.errstate(all="ignore"):
        for p in (units.p_min, units.p_max):
            along = (p - p1) / (p2 - p1)
            cut |= high1 + np.nan_to_num(along * (high2 - high1)) < units.q_max - 1e-9
            cut |= low1 + np.nan_to_num(along * (low2 - low1)) > units.q_min + 1e-9
    cut &= p1 != p2
    return cut
