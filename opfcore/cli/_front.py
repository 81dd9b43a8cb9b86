"""``opfcore front``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opfcore.cli import _options as options
from opfcore.cli._outputs import prepare_plots, write_plots

if TYPE_CHECKING:
    from opfcore.solver import Front


@click.command()
@click.argument("target")
@click.option(
    "--terms", required=True, metavar="A,B[,C]", help="The two or three terms to trade off."
)
@click.option(
    "--points", type=options.Count(min=2), metavar="N", help="How many points to aim for."
)
@options.seed
@options.threads
@options.problem_options
@options.save_result("Write the result of the best compromise.")
@options.plots
@options.as_json
def front(
    target: str,
    terms: str,
    points: int | None,
    seed: int | None,
    threads: int | None,
    save: Path | None,
    plots: Path | None,
    as_json: bool,
    **changes: Any,
) -> int:
    """Trace the trade-off between two or three terms.

    \b
      opfcore front ieee30/cost --terms cost,emission
    """
    from opfcore import solver
    from opfcore.cli._progress import progress
    from opfcore.studies import resolve_target

    problem = resolve_target(target, **changes).problem
    prepare_plots(plots)
    settings = {"points": points, "seed": seed, "threads": threads}
    with progress(problem.name):
        found = solver.trade_off(
            problem,
            [term.strip() for term in terms.split(",")],
            **{key: value for key, value in settings.items() if value is not None},
        )
    try:
        if save is not None:
            solver.save_result(found.compromise, save)
        write_plots(found, plots)
    finally:
        (_print_json if as_json else _show)(problem, found)
    return options.DONE if found.compromise.feasible else options.INFEASIBLE


def _print_json(problem: Any, found: "Front") -> None:
    from opfcore.cli._screen import print_json

    points = [
        {"feasible": result.feasible, "terms": result.terms, "controls": result.controls}
        for result in found.results
    ]
    print_json(
        {
            "problem": problem.name,
            "terms": found.terms,
            "values": found.values,
            "compromise": [result is found.compromise for result in found.results].index(True),
            "points": points,
        }
    )


def _show(problem: Any, found: "Front") -> None:
    from opfcore.cli import _views as views
    from opfcore.cli._screen import Screen, fixed, size_of
    from opfcore.problems import TERM_UNITS

    screen = Screen()
    screen.line(f"{problem.name}: {' against '.join(found.terms)}", "bold")
    screen.line(size_of(problem.network))
    if not found.compromise.feasible:
        views.show_broken(screen, found.compromise, most=20)
        screen.paragraph(found.compromise.notes)
        views.show_verdict(screen, problem, found.compromise, "no feasible point was found, and ")
        return
    header = [f">{term}, {TERM_UNITS.get(term, '')}".rstrip(", ") for term in found.terms]
    rows = [
        (*(fixed(value, 6) for value in values), "best compromise" * (result is found.compromise))
        for values, result in zip(found.values, found.results, strict=True)
    ]
    screen.table("Front", [*header, ""], rows, most=None)
