"""How an audit or a result reads on the screen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from opfcore.cli._screen import Screen, counted, fixed, size_of
from opfcore.problems import Audit, LimitCheck, formula

if TYPE_CHECKING:
    from opfcore.problems.files import NetworkProblem

_DECIMALS = {"p.u.": 6, "": 6}


def show_heading(screen: Screen, problem: "NetworkProblem") -> None:
    screen.line(f"{problem.name}: minimise {formula(problem.objective)}", "bold")
    screen.line(size_of(problem.network))


def objective_text(value: float, problem: "NetworkProblem") -> str:
    """The value, with its unit if it is a plain sum of terms that share one."""
    weights = {term: weight for term, weight in problem.objective.items() if weight}
    units = {
        problem._description.units.get(term, "") if weight == 1 else ""
        for term, weight in weights.items()
    }
    return f"{value:.9g} {units.pop() if len(units) == 1 else ''}".rstrip()


def show_point(
    screen: Screen, problem: "NetworkProblem", audit: Audit, prices: Sequence[float] | None = None
) -> None:
    """The controls, and the terms that follow from them."""
    for title, header, cells, most, otherwise in problem._printouts(audit, prices):
        screen.table(title, header, cells, most=most)
        if otherwise and not cells:
            screen.paragraph([otherwise])
    rows = [
        (
            term,
            fixed(value, 6),
            problem._description.units.get(term, ""),
            _weight(problem.objective.get(term)),
        )
        for term, value in audit.terms.items()
    ]
    screen.table("Terms", ["term", ">value", "unit", ">weight"], rows)
    tables = audit._tables()
    for term in audit.details.get("breakdown", ()):
        item, *parts = tables[term]
        items = zip(*tables[term].values(), strict=True)
        screen.table(
            f"Parts of {term}, {problem._description.units[term]}",
            [item, *(f">{part}" for part in parts)],
            [(label, *(fixed(value, 4) for value in values)) for label, *values in items],
        )
    if "branches" in tables and len(tables["branches"]["loss"]):
        losses = [fixed(tables["branches"][name].sum(), 6) for name in ("loss", "reactive_loss")]
        period = audit.details.get("period_shown")
        title = "Loss in branches" + (f" in period {period}" if period else "")
        screen.table(title, [">MW", ">MVAr"], [losses])


def show_binding(screen: Screen, audit: Audit, multipliers: Sequence[float] | None = None) -> None:
    """With multipliers, the limits that cost most come first."""
    if multipliers is None:
        _show_limits(screen, "Binding limits", audit.binding, {}, most=20)
        return
    ranked = sorted(zip(multipliers, audit.binding, strict=True), key=lambda pair: -abs(pair[0]))
    column = {">multiplier": [fixed(multiplier, 4) for multiplier, _ in ranked]}
    _show_limits(screen, "Binding limits", [check for _, check in ranked], column, most=20)


def show_broken(screen: Screen, audit: Audit, *, most: int | None) -> None:
    excess = {">by": [f"{abs(check.value - check.limit):.6g}" for check in audit.violations]}
    _show_limits(screen, "Broken limits, worst first", audit.violations, excess, most=most)


def show_verdict(
    screen: Screen, problem: "NetworkProblem", audit: Audit, preface: str = ""
) -> None:
    """The last line. ``preface`` goes before bad news."""
    screen.line()
    if not audit.converged:
        screen.line(f"INFEASIBLE: {preface}the load flow has no solution.", "bad")
    elif audit.feasible:
        screen.line(f"Feasible. Objective {objective_text(audit.objective, problem)}", "good")
    else:
        screen.line(
            f"INFEASIBLE: {preface}the point shown breaks "
            f"{counted(len(audit.violations), 'limit')}. "
            f"Objective {objective_text(audit.objective, problem)}",
            "bad",
        )
        screen.line(f"The worst is {audit.violations[0]}".removesuffix(".") + ".")


def _weight(weight: float | None) -> str:
    return f"{weight:g}" if weight else ""


def _show_limits(
    screen: Screen,
    title: str,
    checks: Sequence[LimitCheck],
    extra: dict[str, list[str]],
    *,
    most: int | None,
) -> None:
    columns = {
        "kind": [check.kind for check in checks],
        "element": [check.element for check in checks],
        ">value": [fixed(check.value, _DECIMALS.get(check.unit, 4)) for check in checks],
        ">limit": [f"{check.limit:.7g}" for check in checks],
        "unit": [check.unit for check in checks],
        **extra,
    }
    if any(check.outage is not None for check in checks):
        columns["outage"] = [f"branch {check.outage}" if check.outage else "" for check in checks]
    if any(check.period for check in checks):
        columns[">period"] = [str(check.period or "") for check in checks]
    screen.table(title, list(columns), list(zip(*columns.values(), strict=True)), most=most)
