"""The section ``[periods]`` of a problem file, which turns its problem into one over periods."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from opfcore._support.errors import InputError
from opfcore._support.files import as_path
from opfcore.network import Network, bound_for_periods
from opfcore.periods import Periods, load_periods
from opfcore.problems._network_problem import arguments
from opfcore.problems.periods import MultiPeriodProblem

#: Those of the class ``Periods``, or ``file`` in their place, and two of the problem's.
PERIOD_KEYS = ("file", *arguments(Periods), "per_period", "period_objective")


def over_periods(
    build: Callable[..., Any],
    network: Network,
    options: Mapping[str, Any],
    section: Mapping[str, Any],
    folder: Path,
) -> MultiPeriodProblem:
    """``options`` are the arguments of ``build``, but their objective is that over all periods."""
    given, plain = dict(section), dict(options)
    objective, per_period = plain.pop("objective", None), given.pop("per_period", None)
    if "period_objective" in given:
        plain["objective"] = given.pop("period_objective")
    elif network.costs is None:
        plain["objective"] = "loss"
    periods = _read_periods(given, folder)
    with bound_for_periods():
        return MultiPeriodProblem(
            build(network, **plain), periods, objective, per_period=per_period
        )


def period_section(problem: MultiPeriodProblem) -> dict[str, Any]:
    section = problem.periods.__getstate__()
    section["buses"] = {", ".join(map(str, group)): s for group, s in section["buses"].items()}
    section["generators"] = {str(number): s for number, s in section["generators"].items()}
    section = {key: value for key, value in section.items() if not isinstance(value, dict) or value}
    return {
        "per_period": problem.per_period,
        "period_objective": problem.problem.objective,
        **section,
    }


def _read_periods(given: dict[str, Any], folder: Path) -> Periods:
    if "file" in given:
        file = given.pop("file")
        if not isinstance(file, str) or given.keys() - {"hours"}:
            raise InputError(
                'In [periods], give either a file as in file = "day.csv", perhaps with hours, or '
                "the series themselves."
            )
        return load_periods(folder / as_path(file.replace("\\", "/")), **given)
    for key in given.keys() & {"buses", "generators"}:
        try:
            numbers = [[int(each) for each in name.split(",")] for name in given[key].keys()]  # noqa: SIM118
        except (AttributeError, ValueError) as error:
            raise InputError(
                f'periods.{key} must be a table of series by number, as in {{ "5" = [0.8, 1] }}.'
            ) from error
        names = [tuple(each) if key == "buses" or len(each) > 1 else each[0] for each in numbers]
        given[key] = dict(zip(names, given[key].values(), strict=True))
    return Periods(**given)
