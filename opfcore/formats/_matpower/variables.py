"""Find the case among the variables that a ``.m`` file sets or a ``.mat`` file holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore.formats._matlab.syntax import VariablePath
from opfcore.formats._matlab.values import Unknown
from opfcore.formats._matpower.unmodelled import NEEDED_FIELDS

NO_NETWORK = (
    "The file holds no MATPOWER case, and no table of buses or branches. A case sets mpc.baseMVA, "
    "mpc.bus, mpc.gen and mpc.branch."
)
_VERSION_1_FIELDS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_BUS_COLUMNS = 13

#: The path to each field of a case.
Places = dict[str, VariablePath]


def locate_case(variables: dict[str, Any], outputs: Sequence[str] = ()) -> Places | None:
    """The case is a struct or, as in version 1, loose matrices. A function returns it."""
    if len(outputs) >= 4 and np.shape(variables.get(outputs[0], ())) == (1, 1):
        # A version 1 case returns its matrices by position. Some skip the obsolete areas.
        fields = list(_VERSION_1_FIELDS)
        if len(outputs) == 5 and "area" not in outputs[4].lower():
            fields.remove("areas")
        pairs = zip(fields, outputs, strict=False)
        places: Places = {field: (name,) for field, name in pairs if name in variables}
        return places if _is_case({field: variables[n] for field, (n,) in places.items()}) else None
    cases = [
        name for name, value in variables.items() if isinstance(value, dict) and _is_case(value)
    ]
    for name in outputs if len(outputs) == 1 else ("mpc",):
        value = variables.get(name)
        if isinstance(value, Unknown) and (cases or name == "mpc"):
            raise value.error
        if name in cases or (name == "mpc" and isinstance(value, dict)):
            cases = [name]
        elif cases and len(outputs) == 1:
            raise NetworkError(
                f"The function returns {name}, but sets no {name}.bus. Use one name throughout "
                "the file."
            )
    if len(cases) > 1:
        raise NetworkError(f"The file holds several cases ({listed(cases)}). Name one of them mpc.")
    if cases:
        return {field: (cases[0], field) for field in variables[cases[0]]}
    loose = (*_VERSION_1_FIELDS, "version", "dcline")
    return {name: (name,) for name in loose if name in variables} if _is_case(variables) else None


def _is_case(fields: dict[str, Any]) -> bool:
    """Other programs call their tables bus and branch too, but have other columns."""
    bus = fields.get("bus")
    if isinstance(bus, np.ndarray) and bus.ndim == 2 and bus.shape[1] >= _BUS_COLUMNS:
        return "line" not in fields
    return all(name in fields for name in _VERSION_1_FIELDS[:4])


def case_from(variables: dict[str, Any], places: Places) -> dict[str, Any]:
    """A field that a load flow needs must be known. Other fields may stay unknown."""
    case = {
        field: variables[name][inner[0]] if inner else variables[name]
        for field, (name, *inner) in places.items()
    }
    for field, value in case.items():
        if isinstance(value, Unknown) and field in NEEDED_FIELDS:
            raise value.error
    return case
