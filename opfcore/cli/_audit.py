"""``opfcore audit``."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opfcore._support.errors import InputError, UnknownNameError
from opfcore.cli import _options as options
from opfcore.cli._outputs import prepare_plots, write_case, write_plots

if TYPE_CHECKING:
    from opfcore.problems import Audit
    from opfcore.studies import Published, Study, Target

_STANDARD_INPUT = "standard input"
_UNITS_AS_GIVEN = (
    "The number and sizes of the DG units are taken as given. Limit them with --dg-units and "
    "--dg-mw."
)


@click.command()
@click.argument("target")
@click.argument("point", required=False, metavar="[POINT.json]")
@click.option("--paper", metavar="KEY", help="Audit the point that this paper prints for a study.")
@click.option("--claimed", type=float, metavar="VALUE", help="The objective that is claimed.")
@options.problem_options
@options.save_case
@options.plots
@options.show_all
@options.as_json
def audit(
    target: str,
    point: str | None,
    paper: str | None,
    claimed: float | None,
    save_case: Path | None,
    plots: Path | None,
    show_all: bool,
    as_json: bool,
    **changes: Any,
) -> int:
    """Recompute a claimed solution and list the limits it breaks.

    POINT.json holds a controls object, or a result that has one; - reads standard input. Without
    it, a study's published point is audited.

    \b
      opfcore audit ieee30/cost result.json
      opfcore audit gupta118/cost
    """
    from opfcore.cli._screen import print_json
    from opfcore.solver import audit_document
    from opfcore.studies import is_case_file, resolve_target

    if point is not None and paper is not None:
        raise click.UsageError("Give POINT.json or --paper, not both.")
    if target.lower().endswith(".json"):
        raise click.UsageError("Name the study, case file or problem file before the point.")
    document = None if point is None else _read(point)
    implied = _implied_feeder(document, changes) if is_case_file(target) else {}
    resolved = resolve_target(target, **changes | implied)
    published = None if point is not None else _published(resolved.study, paper)
    prepare_plots(plots)
    if claimed is None and published is not None and changes["objective"] is None:
        claimed = published.value
    checked = _check(
        resolved, document if published is None else published.controls, point, claimed
    )
    if implied.get("dg_units") and changes["dg_mw"] is None:
        checked = replace(checked, notes=(*checked.notes, _UNITS_AS_GIVEN))
    write_case(checked.network if checked.converged else None, save_case)
    write_plots(checked, plots)
    if as_json:
        print_json({"problem": resolved.problem.name, **audit_document(checked)})
    else:
        _show(resolved, checked, published, show_all)
    impossible = checked.details.get("claim", {}).get("impossible")
    return options.DONE if checked.feasible and not impossible else options.INFEASIBLE


def _published(study: "Study | None", paper: str | None) -> "Published":
    if study is None:
        raise InputError("Name the point to audit: `opfcore audit TARGET POINT.json`.")
    printed = {entry.paper: entry for entry in study.published if entry.controls}
    if not printed:
        raise InputError(f"No published point is bundled with {study.name}. Give a POINT.json.")
    if paper is not None and paper not in printed:
        hint = f"{study.name} has points from: {', '.join(printed)}."
        raise UnknownNameError("paper", paper, printed, hint)
    return printed[paper or next(iter(printed))]


def _read(point: str) -> Any:
    from opfcore._support.files import MAX_FILE_BYTES
    from opfcore._support.json import parse_json, read_json

    if point == "-":
        return parse_json(sys.stdin.buffer.read(MAX_FILE_BYTES), _STANDARD_INPUT)
    return read_json(point)


def _implied_feeder(document: Any, changes: dict[str, Any]) -> dict[str, Any]:
    """The options that a feeder's point implies for a case file, where the user left them out."""
    controls = document.get("controls", document) if isinstance(document, dict) else None
    if not isinstance(controls, dict) or not controls or controls.keys() - {"open_branches", "dg"}:
        return {}
    if changes["dg_units"] is not None or changes["mode"] == "switches":
        return {}
    units = controls.get("dg")
    return {"dg_units": len(units) if isinstance(units, list) else 0}


def _check(target: "Target", document: Any, point: str | None, claimed: float | None) -> "Audit":
    from opfcore import solver

    if point is None:
        checked = solver.audit(target.problem, document)
    else:
        source = _STANDARD_INPUT if point == "-" else point
        checked = solver.audit_parsed(target.problem, document, source)
    if claimed is None:
        return checked
    recorded = None if target.study is None or target.altered else target.study.cone_bound
    return solver.judge_claim(target.problem, checked, claimed, recorded)


def _show(
    target: "Target", checked: "Audit", published: "Published | None", show_all: bool
) -> None:
    from opfcore.cli import _views as views
    from opfcore.cli._screen import Screen

    screen = Screen(show_all=show_all)
    views.show_heading(screen, target.problem)
    if published is not None and target.study is not None:
        screen.paragraph(_provenance(target.study, published))
    views.show_point(screen, target.problem, checked)
    views.show_binding(screen, checked)
    views.show_broken(screen, checked, most=None)
    screen.paragraph(checked.notes)
    views.show_verdict(screen, target.problem, checked)
    if checked.details.get("claim", {}).get("impossible"):
        screen.line("The claimed value is IMPOSSIBLE.", "bad")


def _provenance(study: "Study", published: "Published") -> list[str]:
    lines = [f"The point printed as {published.label} in {published.citation}."]
    lines += [f"Also bundled: --paper {key}." for key in study.points if key != published.paper]
    return [*lines, study.note] if study.note else lines
