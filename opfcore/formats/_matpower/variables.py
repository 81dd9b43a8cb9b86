"""Find the case among the variables that a script sets or a ``.mat`` file holds."""

from typing import Any

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError

VERSION_1_FIELDS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def locate_fields(variables: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    """The path to each field of the case, which is a struct or, as in version 1, loose matrices."""
    cases = [
        name for name, value in variables.items() if isinstance(value, dict) and "bus" in value
    ]
    if isinstance(variables.get("mpc"), dict):
        cases = ["mpc"]
    if len(cases) > 1:
        raise NetworkError(f"The file holds several cases ({listed(cases)}). Name one of them mpc.")
    if cases:
        return {field: (cases[0], field) for field in variables[cases[0]]}
    if "bus" not in variables:
        raise NetworkError(
            "The file holds no MATPOWER case. It must set mpc.baseMVA, mpc.bus, mpc.gen and "
            "mpc.branch."
        )
    loose = (*VERSION_1_FIELDS, "version", "dcline")
    return {field: (field,) for field in loose if field in variables}


def case_from(variables: dict[str, Any], places: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    return {
        field: variables[name][inner[0]] if inner else variables[name]
        for field, (name, *inner) in places.items()
    }
