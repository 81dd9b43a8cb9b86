"""How an audit or a result reads on the screen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from opfcore.cli._screen import Screen, counted, fixed, size_of
from opfcore.network import Network, find_topology
from opfcore.problems import TERM_UNITS, Audit, LimitCheck, formula
from opfcore.solver import list_settings

if TYPE_CHECKING:
    from opfcore.problems.files import NetworkProblem

_DECIMALS = {"p.u.": 6, "": 6}
_DEVICES = {"tap": "tap", "shunt": "shunt", "shift": "phase shift", "dg": "DG"}


def show_heading(screen: Screen, problem: "NetworkProblem") -> None:
    screen.line(f"{problem.name}: minimise {formula(problem.objective)}", "bold")
    screen.line(size_of(problem.network))


def objective_text(value: float, problem: "NetworkProblem") -> str:
    """The value, with its unit if it is a plain sum of terms that share one."""
    weights = {term: weight for term, weight in problem.objective.items() if weight}
    units = {TERM_UNITS.get(term, "") if weight == 1 else "" for term, weight in weights.items()}
    return f"{value:.9g} {units.pop() if len(units) == 1 else ''}".rstrip()


def show_point(
    screen: Screen, problem: "NetworkProblem", audit: Audit, prices: Sequence[float] | None = None
) -> None:
    """The controls, and the terms that follow from them."""
    if "open_branches" in audit.controls:
        _show_plan(screen, problem.network, audit.details)
    else:
        _show_generators(screen, problem.network, audit, prices)
        _show_devices(screen, problem, audit)
    rows = [
        (term, fixed(value, 6), TERM_UNITS.get(term, ""), _weight(problem.objective.get(term)))
        for term, value in audit.terms.items()
    ]
    screen.table("Terms", ["term", ">value", "unit", ">weight"], rows)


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
    screen.table(title, list(columns), list(zip(*columns.values(), strict=True)), most=most)


def _show_generators(
    screen: Screen, network: Network, audit: Audit, prices: Sequence[float] | None
) -> None:
    topology = network._derived(find_topology)
    solved = audit.network if audit.converged else None
    header = [">generator", ">bus", ">P, MW", ">V, p.u.", ">Q, MVAr"]
    header += [""] if prices is None else [">price, $/MWh", ""]
    rows = []
    for row in topology.live_generator.nonzero()[0]:
        slack = topology.slack[row]
        unsolved_pg = None if slack else audit.controls["pg"][row]
        rows.append(
            [
                row + 1,
                network.generators.bus[row],
                fixed(solved.generators.pg[row] if solved else unsolved_pg, 4),
                fixed(audit.controls["vg"][row], 6),
                fixed(solved.generators.qg[row] if solved else None, 4),
                *([] if prices is None else [fixed(prices[topology.generator_row[row]], 4)]),
                "slack" if slack else "",
            ]
        )
    screen.table("Generators", header, rows)


def _show_devices(screen: Screen, problem: "NetworkProblem", audit: Audit) -> None:
    rows = [
        (
            _DEVICES[setting.control],
            setting.element,
            fixed(setting.value, 6),
            setting.unit,
            f"{setting.lower:g} to {setting.upper:g}",
        )
        for setting in list_settings(problem, audit.controls)
        if setting.control in _DEVICES
    ]
    screen.table("Other controls", ["control", "element", ">value", "unit", "range"], rows)


def _show_plan(screen: Screen, network: Network, plan: dict[str, Any]) -> None:
    branches = network.branches
    switching = [
        (action, branch, branches.from_bus[branch - 1], branches.to_bus[branch - 1])
        for action in ("open", "close")
        for branch in plan[action]
    ]
    screen.table("Switching", ["action", ">branch", ">from bus", ">to bus"], switching, most=None)
    if not switching:
        screen.paragraph(["No switch changes."])
    units = [
        (unit["bus"], fixed(unit["mw"], 4), fixed(unit["mvar"], 4), fixed(unit["power_factor"], 3))
        for unit in plan["units"]
    ]
    screen.table("DG units", [">bus", ">MW", ">MVAr", ">power factor"], units, most=None)
    states = [(when, *_state_cells(plan[when])) for when in ("before", "after")]
    screen.table("Effect", ["", ">loss, kW", ">lowest voltage, p.u.", ">at bus"], states)


def _state_cells(state: dict[str, Any] | None) -> tuple[object, ...]:
    if state is None:
        return "no load flow", "", ""
    return fixed(state["loss_kw"], 3), fixed(state["vm_min"], 5), state["vm_min_bus"]
