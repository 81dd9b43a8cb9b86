"""Read what a plot is asked to draw: one solved point, or several with their labels."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

from opfcore._support.errors import InputError, UnknownNameError
from opfcore.flow import Flow
from opfcore.network import Network
from opfcore.problems import Audit, verdict
from opfcore.reporting import _style as style

_Subject = TypeVar("_Subject")

Solved: TypeAlias = Audit | Flow
#: A list, or a dictionary by label.
Several: TypeAlias = list[_Subject] | tuple[_Subject, ...] | Mapping[str, _Subject]


def labelled(several: Several[_Subject], *, one_period: bool = False) -> list[tuple[str, _Subject]]:
    """Each subject with its label, ready for a legend. That of an infeasible point says so."""
    subjects = list(several.values() if isinstance(several, Mapping) else several)
    if not subjects:
        raise InputError("There is nothing to plot. Give at least one result.")
    labels = list(map(str, several)) if isinstance(several, Mapping) else _own_labels(subjects)
    return [
        (
            style.literal(label)
            + _period(each) * one_period
            + "\n(infeasible)" * (not getattr(each, "feasible", True)),
            each,
        )
        for label, each in zip(labels, subjects, strict=True)
    ]


def _own_labels(subjects: Sequence[object]) -> list[str]:
    """Whatever tells them apart: their problems, or else their algorithms, or else their places."""
    names = list(map(_name, subjects))
    for labels in (names, [getattr(each, "algorithm", "") for each in subjects]):
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return [f"{place}: {name}" for place, name in enumerate(names, 1)]


def _name(subject: object) -> str:
    network = getattr(subject, "network", None)
    return str(getattr(subject, "problem_name", None) or getattr(network, "name", ""))


def solved_network(solved: object) -> Network:
    if not isinstance(solved, Audit | Flow):
        raise InputError(
            f"This plot needs a Result, an Audit or a Flow, not {type(solved).__name__}."
        )
    if not solved.converged:
        raise InputError("There is nothing to plot: the load flow has no solution.")
    network = solved.solved_network() if isinstance(solved, Flow) else solved.network
    if network is None:
        raise InputError("There is nothing to plot: the problem has no network.")
    return network


def title(solved: Solved, *, one_period: bool = True) -> str:
    """The name, with a warning if the point is not feasible: a plot may not show why."""
    name = _name(solved) + _period(solved) * one_period
    if isinstance(solved, Audit) and not solved.feasible:
        return f"{name}: {verdict(solved)}"
    return name


def _period(subject: object) -> str:
    """Which period the network of a plan over several is in."""
    period = subject.details.get("period_shown") if isinstance(subject, Audit) else None
    return "" if period is None else f", period {period}"


def term_unit(audit: Audit, term: str) -> str:
    if term not in audit.terms:
        raise UnknownNameError("term", term, audit.terms)
    return audit._description.units.get(term, "")
