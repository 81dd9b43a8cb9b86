"""A network to and from a dictionary of MATPOWER's matrices, which every such format goes by."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import InputError, NetworkError, OpfcoreWarning
from opfcore._support.typing import Floats
from opfcore.formats._matlab.values import Unknown
from opfcore.formats._matpower import extra_fields, over_time, repairs, unmodelled
from opfcore.formats._matpower.columns import BRANCH, DCLINE, FIELDS, GEN, HEADINGS
from opfcore.formats._matpower.gencost import read_costs, write_costs
from opfcore.network import (
    REFERENCE,
    Branches,
    Buses,
    DcLines,
    Generators,
    Network,
    PolynomialCost,
    Table,
    require_network,
)

_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 7}
_REQUIRED = ("baseMVA", "bus", "gen", "branch")


def from_pypower(case: Mapping[str, Any]) -> Network:
    """A network from a PYPOWER case dictionary of version 1 or 2, solved or not.

    The dictionary needs ``baseMVA``, ``bus``, ``gen`` and ``branch``, and may hold ``gencost`` and
    ``dcline``. It is copied, not changed. Data that the model leaves out are listed in
    :attr:`Network.unmodelled`.

    >>> opfcore.from_pypower({
    ...     "baseMVA": 100,
    ...     "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 132, 1, 1.1, 0.9],
    ...             [2, 1, 40, 10, 0, 0, 1, 1, 0, 132, 1, 1.1, 0.9]],
    ...     "gen": [[1, 0, 0, 50, -50, 1.02, 100, 1, 80, 0]],
    ...     "branch": [[1, 2, 0.01, 0.1, 0, 0, 0, 0, 0, 0, 1]],
    ... })
    <Network network: 2 buses, 1 generators, 1 branches, 40 MW of load>
    """
    if not isinstance(case, Mapping):
        raise InputError(
            f"A PYPOWER case is a dictionary, not a {type(case).__name__}. Pass what a function "
            "such as case30() returns, or read a file with load_case."
        )
    return read_dictionary(case, "network")


def read_dictionary(case: Mapping[str, Any], default_name: str) -> Network:
    unmodelled.refuse_foreign_elements(case)
    _require_complete(case)
    bus, gen, branch, dcline = (_matrix(case, name) for name in ("bus", "gen", "branch", "dcline"))
    if _is_version_1(case, gen, branch):
        # What follows these columns is results, where version 2 has inputs.
        gen, branch = gen[:, : GEN["PMIN"]], branch[:, : BRANCH["BR_STATUS"]]
    name = case.get("name")
    base_mva = _base_mva(case)
    columns = {"bus": _columns("bus", bus), "gen": _columns("gen", gen)}
    columns["branch"] = _columns("branch", branch)
    notes = [*_saved_notes(case), *repairs.mend_unneeded(columns, base_mva)]
    costs = reactive_costs = None
    try:
        costs, reactive_costs = read_costs(_costs(case), len(gen))
    except NetworkError as error:
        notes.append(f"The costs are left out, because of a fault in them. {error}")
    network = Network(
        buses=Buses(**columns["bus"]),
        generators=Generators(**columns["gen"], ramp=over_time.read_ramps(gen)),
        branches=Branches(**columns["branch"], g=_conductances(case)),
        base_mva=base_mva,
        costs=costs,
        reactive_costs=reactive_costs,
        dc_lines=DcLines(**_columns("dcline", dcline) | {"p_to": _delivered(dcline)}),
        name=name if isinstance(name, str) else default_name,
    )
    try:
        storage = np.atleast_2d(_numbers(case, "storage"))
        network = network.replace(storage=over_time.read_storage(storage))
        notes += over_time.storage_notes(storage, network.storage)
    except NetworkError as error:
        notes.append(f"The storage table is left out, because of a fault in it. {error}")
    network = extra_fields.read_extra_fields(network, lambda field: _numbers(case, field))
    network = extra_fields.read_labels(network, case)
    if "no_slack_bus" not in case:
        network = repairs.with_slack_bus(network)
    notes += [
        *unmodelled.unmodelled_columns(network, gen, free_power_factor="free_power_factor" in case),
        *_dc_line_notes(network.dc_lines, dcline),
        *unmodelled.unread_fields(case),
    ]
    return network.replace(unmodelled=list(dict.fromkeys(notes))) if notes else network


def _require_complete(case: Mapping[str, Any]) -> None:
    if missing := [name for name in _REQUIRED if case.get(name) is None]:
        raise NetworkError(
            f"The case has no {listed(missing)}. A MATPOWER case needs {listed(_REQUIRED)}."
        )
    order = case.get("order")
    if isinstance(order, Mapping) and str(order.get("state")) == "i":
        raise NetworkError(
            "The case is in internal numbering, without its own bus numbers. Pass it through "
            "int2ext first.",
            table="order",
        )


def _numbers(case: Mapping[str, Any], name: str) -> Floats:
    given = case.get(name)
    try:
        values = np.asarray(() if given is None else given)
        if values.dtype.kind == "c" and not values.imag.any():
            values = values.real
        if values.dtype.kind not in "fiub" or values.ndim > 2:
            raise ValueError(values.dtype)
    except (TypeError, ValueError) as error:
        raise NetworkError(
            f"{name} must hold real numbers only, in rows of one length.", table=name
        ) from error
    return values.astype(np.float64, copy=False)


def _matrix(case: Mapping[str, Any], name: str) -> Floats:
    values, least = np.atleast_2d(_numbers(case, name)), _LEAST_COLUMNS[name]
    if not values.size:
        return np.zeros((0, least))
    if values.shape[1] < least:
        raise NetworkError(
            f"{name} has {values.shape[1]} columns, but needs at least {least}: "
            f"{', '.join(HEADINGS[name][:least])}.",
            table=name,
        )
    return values


def _costs(case: Mapping[str, Any]) -> Floats:
    if isinstance(given := case.get("gencost"), Unknown):
        raise NetworkError(f"gencost could not be evaluated. {given.error}")
    return _matrix(case, "gencost")


def _columns(name: str, matrix: Floats) -> dict[str, Floats]:
    return dict(zip(FIELDS[name], matrix.T, strict=False))


def _base_mva(case: Mapping[str, Any]) -> float:
    base = _numbers(case, "baseMVA")
    if base.size != 1 or not 0 < base.item() < 1e300:
        raise NetworkError("baseMVA must be one positive number, such as 100.", table="baseMVA")
    return float(base.item())


def _conductances(case: Mapping[str, Any]) -> Floats | float:
    g = _numbers(case, "branch_g")
    return g.ravel() if g.size else 0.0


def _is_version_1(case: Mapping[str, Any], gen: Floats, branch: Floats) -> bool:
    version = case.get("version")
    if version is not None:
        # A number in a file, and a text that SciPy has loaded, come wrapped in an array.
        version = str(version).strip("[]' ").removesuffix(".0").removesuffix(".")
        if version not in ("1", "2"):
            raise NetworkError(
                f"The case format has version {version[:20]!r}, but opfcore reads versions 1 and "
                "2. Save the case as version 2.",
                table="version",
            )
    # Version 1 has 11 branch columns, or 15 or 17 with results.
    if version == "2" or branch.shape[1] in (BRANCH["ANGMAX"], BRANCH["MU_ANGMAX"]):
        return False
    return bool(gen.shape[1] < GEN["APF"])


def _delivered(dcline: Floats) -> Floats:
    """MW at the receiving end: what the loss coefficients leave, or PT if there are none."""
    sent, stated = dcline[:, DCLINE["PF"] - 1], dcline[:, DCLINE["PT"] - 1]
    if dcline.shape[1] < DCLINE["LOSS1"]:
        return stated
    fixed, proportional = dcline[:, DCLINE["LOSS0"] - 1 : DCLINE["LOSS1"]].T
    with np.errstate(all="ignore"):
        computed = sent - (fixed + proportional * sent)
        agrees = np.abs(computed - stated) <= 1e-12 * (np.abs(sent) + np.abs(stated))
    only_stated = (fixed == 0) & (proportional == 0) & (stated != 0)
    return np.where(agrees | only_stated, stated, computed)


def _dc_line_notes(lines: DcLines, dcline: Floats) -> Iterator[str]:
    """A note on DC lines, unless their limits pin them to their set points anyway."""
    pinned = np.zeros(len(lines), dtype=bool)
    if dcline.shape[1] >= DCLINE["QMAXT"]:
        limits = dcline[:, DCLINE["PMIN"] - 1 : DCLINE["QMAXT"]]
        pinned |= (limits == _pinning_limits(lines)).all(axis=1)
    if len(free := np.flatnonzero(lines.in_service & ~pinned) + 1):
        yield (
            f"DC lines are fixed injections ({listed(free)}): their flow is not dispatched and "
            "their ends hold no voltage."
        )


def _pinning_limits(lines: DcLines) -> Floats:
    return np.column_stack([lines.p_from, lines.q_from, lines.q_to]).repeat(2, axis=1)


def _saved_notes(case: Mapping[str, Any]) -> list[str]:
    notes = case.get("unmodelled")
    return [note for note in notes if isinstance(note, str)] if isinstance(notes, list) else []


def to_pypower(network: Network) -> dict[str, Any]:
    """A network as a PYPOWER case dictionary of version 2, in the user's bus numbers.

    MATPOWER's branch table has no shunt conductance. Where a branch has one, the column goes into
    ``branch_g``, which :func:`from_pypower` reads and PYPOWER does not, with a warning. The
    other columns that MATPOWER lacks, such as ``constant_current``, are kept in the same way.

    >>> network = opfcore.study("ieee30/cost").problem.network
    >>> case = opfcore.to_pypower(network)
    >>> case["bus"].shape
    (30, 13)
    >>> opfcore.from_pypower(case) == network
    True
    """
    return write_dictionary(network)


def write_dictionary(network: Network) -> dict[str, Any]:
    require_network(network)
    case: dict[str, Any] = {
        "version": "2",
        "name": network.name,
        "baseMVA": network.base_mva,
        "bus": _write_matrix("bus", network.buses),
        "gen": _write_matrix("gen", network.generators),
        "branch": _write_matrix("branch", network.branches),
    }
    if network.reactive_costs is not None:
        free = [PolynomialCost([0])] * len(network.generators)
        case["gencost"] = write_costs([*(network.costs or free), *network.reactive_costs])
    elif network.costs is not None:
        case["gencost"] = write_costs(network.costs)
    over_time.write_ramps(network.generators.ramp, case["gen"])
    if len(network.storage):
        case["storage"] = over_time.write_storage(network.storage)
    if len(network.dc_lines):
        case["dcline"] = _write_dc_lines(network)
    if network.branches.g.any():
        case["branch_g"] = network.branches.g.copy()
        warnings.warn(
            f"{network.name} has branches with shunt conductance, which MATPOWER's tables lack. It "
            "is kept in branch_g, which opfcore reads back but MATPOWER and PYPOWER ignore.",
            OpfcoreWarning,
            stacklevel=3,
        )
    extra_fields.write_extra_fields(network, case)
    for sentence in extra_fields.ignored_elsewhere(network):
        warnings.warn(sentence, OpfcoreWarning, stacklevel=3)
    if unmodelled.reactive_loads(network.generators).any():
        case["free_power_factor"] = 1.0  # Reading this back then leaves nothing out.
    if REFERENCE not in network.buses.kind:
        case["no_slack_bus"] = 1.0  # Reading this back then changes no bus's type.
    if network.unmodelled:
        case["unmodelled"] = list(network.unmodelled)
    return case


def _write_matrix(name: str, table: Table) -> Floats:
    matrix = np.zeros((len(table), len(HEADINGS[name])))
    for column, field in enumerate(FIELDS[name]):
        matrix[:, column] = getattr(table, field)
    return matrix


def _write_dc_lines(network: Network) -> Floats:
    lines = network.dc_lines
    dcline = _write_matrix("dcline", lines)
    for column, ends in (("VF", lines.from_bus), ("VT", lines.to_bus)):
        dcline[:, DCLINE[column] - 1] = network.buses.vm[network._bus_rows(ends)]
    dcline[:, DCLINE["PMIN"] - 1 : DCLINE["QMAXT"]] = _pinning_limits(lines)
    dcline[:, DCLINE["LOSS0"] - 1] = lines.p_from - lines.p_to
    return dcline
