"""Check anyone's control settings, and the value that is claimed for them."""

import dataclasses
import math
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, float_array
from opfcore._support.errors import FileError, InputError, MissingExtraError
from opfcore._support.json import read_json
from opfcore._support.typing import FilePath
from opfcore.network import Network
from opfcore.problems import (
    Audit,
    Problem,
    better_solution,
    bus_voltages,
    is_at,
    with_flat_start_note,
)
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.solver._result_file import is_saved_result, result_from_document

#: A feasible point this near to a claim leaves no doubt that is worth a note.
_ROUNDING = 1e-4


def audit(
    problem: Problem,
    point: Mapping[str, Any] | Audit | FilePath | ArrayLike,
    *,
    claimed: float | None = None,
) -> Audit:
    """Recompute every term and check every limit, from a fresh load flow of the given controls.

    ``point`` is a ``controls`` dictionary, a result, the path of a JSON file that holds either,
    or a candidate vector. Nothing is clipped or repaired: a control outside its range is a
    violation.

    ``claimed`` is the objective that someone reports. Unless the point bears it out, it is set
    against :func:`lower_bound`. The outcome is in ``notes`` and in ``details["claim"]``, whose
    entry ``impossible`` is true if no feasible point can have that value.

    >>> study = opfcore.study("gupta118/cost")
    >>> audit = opfcore.audit(study.problem, study.points["gupta-thesis"])
    >>> worst = audit.violations[0]
    >>> round(audit.objective), worst.kind, round(abs(worst.value - worst.limit))
    (131475, 'q', 608)
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"audit takes a problem first, such as study.problem, not a {type(problem).__name__}."
        )
    if isinstance(point, str | PathLike):
        checked = audit_parsed(problem, read_json(point), point)
    elif isinstance(point, Audit):
        checked = _audit_controls(problem, point.controls, point.network)
    elif isinstance(point, Mapping):
        checked = _audit_controls(problem, _controls_in(point))
    else:
        checked = _audit_controls(problem, problem.decode(float_array("point", point)))
    checked = problem._explained(checked)
    return checked if claimed is None else judge_claim(problem, checked, claimed)


def judge_claim(
    problem: Problem, checked: Audit, claimed: float, recorded_bound: float | None = None
) -> Audit:
    """Add the verdict on a claimed objective. ``recorded_bound`` serves if none can be computed."""
    claimed = finite_number("The claimed value", claimed)
    attained = checked.feasible and checked.objective <= claimed
    notes = [_comparison(checked, claimed)]
    bound = None
    if not attained:
        bound, obstacle = _lower_bound(problem, recorded_bound)
        close = checked.feasible and math.isclose(checked.objective, claimed, rel_tol=_ROUNDING)
        if bound is None and not close:
            notes.append(f"The claim was not set against a lower bound. {obstacle}")
    impossible = bound is not None and claimed < bound
    if bound == float("inf"):
        notes.append("The claim is impossible: the problem has no feasible point at all.")
    elif impossible:
        notes.append(
            f"The claimed {claimed:.10g} is impossible: no feasible point lies below {bound:.8g}."
        )
    claim = {"value": claimed, "attained": attained, "lower_bound": bound, "impossible": impossible}
    return dataclasses.replace(
        checked, details={**checked.details, "claim": claim}, notes=(*checked.notes, *notes)
    )


def _comparison(checked: Audit, claimed: float) -> str:
    if not checked.converged:
        return f"The claimed {claimed:.10g} does not come from these controls, which have no value."
    difference = checked.objective - claimed
    size = np.format_float_positional(abs(difference), 4, fractional=False, trim="-")
    relation = f"{size} {'above' if difference > 0 else 'below'}"
    return (
        f"These controls give {checked.objective:.10g}, which is "
        f"{relation if difference else 'exactly'} the claimed {claimed:.10g}"
        f"{'.' if checked.feasible else ', and they are infeasible.'}"
    )


def _lower_bound(problem: Problem, recorded: float | None) -> tuple[float | None, str]:
    """A lower bound, or why there is none."""
    from opfcore.relaxation import lower_bound

    try:
        return lower_bound(problem), ""
    except (InputError, MissingExtraError) as obstacle:
        return recorded, str(obstacle)


def audit_parsed(problem: Problem, document: Any, path: FilePath) -> Audit:
    """Audit the content of a JSON file."""
    solved = result_from_document(document, path).network if is_saved_result(document) else None
    try:
        return _audit_controls(problem, _controls_in(document), solved)
    except InputError as error:
        raise FileError(path, str(error)) from error


def _controls_in(document: object) -> Mapping[str, Any]:
    controls = document.get("controls", document) if isinstance(document, Mapping) else None
    if not isinstance(controls, Mapping):
        raise InputError(
            'A point is an object of controls, such as {"pg": [...], "vg": [...]}, or a result '
            'that holds one under "controls".'
        )
    return controls


def _audit_controls(
    problem: Problem, controls: Mapping[str, Any], solved: Network | None = None
) -> Audit:
    """If the usual start does not lead to the voltages in ``solved``, those are tried too."""
    checked = problem.audit(controls)
    if not isinstance(problem, OptimalPowerFlow):
        return checked
    if solved is not None and len(solved.buses) == len(problem.network.buses):
        restart = bus_voltages(solved)
        if not is_at(checked, restart):
            checked = better_solution(checked, problem.audit(controls, start=restart))
    return with_flat_start_note(checked)
