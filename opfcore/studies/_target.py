"""Turn what a user names on the command line into a problem."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from opfcore._support.errors import FileError, InputError
from opfcore.formats import load_case
from opfcore.network import Network, bound_for_periods
from opfcore.periods import load_periods
from opfcore.problems.files import (
    NetworkProblem,
    arguments,
    parse_control,
    problem_class,
    read_problem,
)
from opfcore.problems.periods import MultiPeriodProblem
from opfcore.studies._study import Study, list_studies, study


@dataclass(frozen=True)
class Target:
    problem: NetworkProblem
    #: The bundled study that was named, if one was.
    study: Study | None
    #: Whether options changed the problem, so that the study's reference does not apply to it.
    altered: bool


def resolve_target(
    text: str,
    *,
    objective: Mapping[str, float] | None = None,
    mode: str | None = None,
    dg_units: int | None = None,
    dg_mw: Sequence[float] | None = None,
    switch_pv_to_pq: bool | None = None,
    fixed_outputs: bool | None = None,
    controls: Sequence[str] = (),
    demand_mw: float | None = None,
    losses: str | None = None,
    periods: str | None = None,
    per_period: str | None = None,
) -> Target:
    """The problem of a study, a problem file or a case file, with the options that are given.

    A case file makes a feeder problem if a feeder's option or term is given, and otherwise an
    optimal power flow. With a demand, the file is a table of units to dispatch. ``controls``
    describe devices to add, as ``--control`` does. ``periods`` is a file of profiles.
    """
    options = {
        "objective": objective and dict(objective),
        "mode": mode,
        "dg_units": dg_units,
        "dg_mw": dg_mw,
        "switch_pv_to_pq": switch_pv_to_pq or None,
        "fixed_outputs": fixed_outputs or None,
        "controls": tuple(map(parse_control, controls)) or None,
        "demand_mw": demand_mw,
        "losses": losses,
    }
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    if periods is not None or per_period is not None:
        return _over_periods(text, given, periods, per_period)
    return _resolve(text, given)


def _over_periods(
    text: str, given: dict[str, Any], file: str | None, per_period: str | None
) -> Target:
    """The objective is then that over all periods."""
    objective = given.pop("objective", None)
    keys = None if per_period is None else per_period.replace(",", " ").split()
    if is_case_file(text) and "demand_mw" not in given and load_case(text).costs is None:
        given["objective"] = {"loss": 1}
    with bound_for_periods():
        plain = _resolve(text, given)
    problem: Any = plain.problem
    if isinstance(problem, MultiPeriodProblem):
        periods = None if file is None else load_periods(file)
        changes = {"objective": objective, "per_period": keys, "periods": periods}
        return Target(
            problem.replace(**{k: v for k, v in changes.items() if v is not None}),
            plain.study,
            True,
        )
    if file is None:
        raise InputError("--per-period needs periods. Name their file with --periods.")
    return Target(
        MultiPeriodProblem(problem, load_periods(file), objective, per_period=keys),
        plain.study,
        True,
    )


def _resolve(text: str, given: dict[str, Any]) -> Target:
    if is_case_file(text):
        return Target(_from_file(text, given), None, altered=False)
    found = study(text) if _names_a_study(text) else None
    problem = read_problem(text, {}) if found is None else found.problem
    if "controls" in given:
        given["controls"] = (*getattr(_plain(problem), "controls", ()), *given["controls"])
    altered = _require_options(problem, given)
    return Target(problem.replace(**given) if altered else problem, found, altered)


def is_case_file(text: str) -> bool:
    """Whether a target is only a network, which leaves the problem to the options."""
    return not _names_a_study(text) and not _is_problem_file(text)


def resolve_network(text: str) -> Network:
    """The network of a case file, a problem file, a study or a study's system."""
    first = {name.partition("/")[0]: name for name in reversed(list_studies())}
    if text in first and not Path(text).exists():
        found = study(first[text])
        return found.problem.network if found._case is None else load_case(found._case)
    return load_case(text) if is_case_file(text) else resolve_target(text).problem.network


def _names_a_study(text: str) -> bool:
    """Whether it is a study, or looks more like a misspelt one than like a missing file."""
    if text in list_studies():
        return True
    path = Path(text)
    if path.suffix or os.path.exists(text):  # noqa: PTH110 - Path's raises on a long name
        return False
    for suffix in (".m", ".mat", ".toml"):
        if os.path.exists(text + suffix):  # noqa: PTH110
            raise FileError(text, f"No such file. Did you mean {text + suffix!r}?")
    return not path.is_absolute()


def _is_problem_file(text: str) -> bool:
    return Path(text).suffix.lower() == ".toml"


def _from_file(path: str, given: dict[str, Any]) -> NetworkProblem:
    if "demand_mw" in given:
        build: Any = problem_class("dispatch")
        _require_arguments(build, path, given)
        dispatch: NetworkProblem = build(path, **given)
        return dispatch
    try:
        network = load_case(path)
    except FileError as error:
        if _holds_units(path):
            raise FileError(path, "This is a table of units. Give --demand MW.") from error
        raise
    return _from_case(network, given)


def _holds_units(path: str) -> bool:
    from opfcore.problems.dispatch import read_units

    try:
        return bool(read_units(path))
    except InputError:
        return False


def _from_case(network: Network, given: dict[str, Any]) -> NetworkProblem:
    feeder = given.keys() & {"mode", "dg_units", "dg_mw"} or "loss_kw" in given.get("objective", ())
    build = problem_class("feeder" if feeder else "opf")
    _require_arguments(build, network.name, given)
    return build(network, **given)


def _plain(problem: NetworkProblem) -> object:
    return problem.problem if isinstance(problem, MultiPeriodProblem) else problem


def _require_options(problem: NetworkProblem, given: dict[str, Any]) -> bool:
    """Whether the options, which the problem must have, change it."""
    _require_arguments(type(_plain(problem)), problem.name, given)
    return any(
        getattr(problem if key == "objective" else _plain(problem), key)
        != (tuple(value) if key == "dg_mw" else value)
        for key, value in given.items()
    )


def _require_arguments(build: type, name: str, given: dict[str, Any]) -> None:
    for key in given:
        if key not in arguments(build):
            flag = "--" + key.replace("_", "-").replace("demand-mw", "demand")
            kind = "a feeder problem" if "mode" in arguments(build) else "an optimal power flow"
            kind = "an economic dispatch" if "units" in arguments(build) else kind
            raise InputError(f"{flag} does not apply to {name}, which is {kind}. Leave it out.")
