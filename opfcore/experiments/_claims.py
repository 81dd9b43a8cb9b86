"""Check a printed result before any run is compared with it."""

from dataclasses import replace

from opfcore._support.typing import Controls
from opfcore.experiments._records import Claim
from opfcore.problems import Problem
from opfcore.studies import Study, objective_difference

# Papers round their set points to four or five digits. That moves reactive and apparent powers
# about ten times as far as anything else. Both allowances are in p.u.
_ROUNDING_OF_POWERS = 0.02
_ROUNDING_OF_OTHERS = 0.002
_POWERS = ("q", "flow")


def claims_of(study: Study) -> tuple[Claim, ...]:
    return tuple(
        judged(
            Claim(
                source=f"{entry.paper}, {entry.label}",
                algorithm=entry.algorithm,
                evaluations=entry.evaluations,
                best=str(entry.value),
            ),
            study.problem,
            entry.controls,
            study.name,
        )
        for entry in study.published
    )


def judged(claim: Claim, problem: Problem, point: Controls | None, study: str | None) -> Claim:
    """The claim, with the audit of its point and how its objective differs from the study's."""
    if point is not None:
        claim = replace(claim, infeasible=_breach(problem, point))
    if study is not None and (difference := objective_difference(study)) is not None:
        claim = replace(claim, differs=difference.reason, differs_by=difference.amount)
    return claim


def _breach(problem: Problem, point: Controls) -> str | None:
    """The worst limit that a point breaks by more than its rounding explains."""
    audit = problem.audit(point)
    if not audit.converged:
        return "it has no load flow solution"
    for check in audit.violations:
        if check.excess_pu > (
            _ROUNDING_OF_POWERS if check.kind in _POWERS else _ROUNDING_OF_OTHERS
        ):
            return str(replace(check, value=float(f"{check.value:.4g}")))
    return None
