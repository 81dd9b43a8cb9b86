"""``opfcore front``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opfcore.cli import _options as options
from opfcore.cli._outputs import prepare_plots, write_plots

if TYPE_CHECKING:
    from opfcore.solver import Front


def _front_files(
    ctx: click.Context, param: click.Parameter, paths: tuple[Path, ...]
) -> tuple[Path, ...]:
    for path in paths:
        if path.suffix.lower() not in (".json", ".csv"):
            raise click.BadParameter("End the name in .json or .csv.")
        options.writable(ctx, param, path)
    return paths


@click.command()
@click.argument("target")
@click.option(
    "--terms", required=True, metavar="A,B,...", help="The two to five terms to trade off."
)
@click.option(
    "--algorithm",
    metavar="NAME",
    help="nsga2, moead, mopso or another of `opfcore list algorithms`. Default: auto.",
)
@click.option(
    "--evaluations",
    type=options.Count(min=1),
    metavar="N",
    help="Score at most N candidates, for all the points together.",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop after this long.")
@click.option(
    "--points", type=options.Count(min=2), metavar="N", help="How many points to aim for."
)
@options.seed
@options.threads
@options.problem_options
@options.save_result("Write the result of the best compromise.")
@click.option(
    "--save-front",
    type=options.FILE,
    multiple=True,
    metavar="FRONT.json",
    callback=_front_files,
    help="Write every point: whole as .json, or as a table as .csv. It may be given twice.",
)
@options.plots
@options.as_json
def front(
    target: str,
    terms: str,
    algorithm: str | None,
    evaluations: int | None,
    time_limit: float | None,
    points: int | None,
    seed: int | None,
    threads: int | None,
    save: Path | None,
    save_front: tuple[Path, ...],
    plots: Path | None,
    as_json: bool,
    **changes: Any,
) -> int:
    """Find the trade-off between two to five terms.

    \b
      opfcore front ieee30/cost --terms cost,emission
      opfcore front ieee30/cost --terms cost,loss,emission --algorithm moead
    """
    from opfcore import solver
    from opfcore.cli._progress import progress
    from opfcore.studies import resolve_target

    problem = resolve_target(target, **changes).problem
    prepare_plots(plots)
    settings: dict[str, Any] = {
        "points": points,
        "seed": seed,
        "threads": threads,
        "algorithm": algorithm,
        "evaluations": evaluations,
        "time_limit": time_limit,
    }
    with progress(problem.name):
        found = solver.trade_off(
            problem,
            [term.strip() for term in terms.split(",")],
            **{key: value for key, value in settings.items() if value is not None},
        )
    try:
        if save is not None:
            solver.save_result(found.compromise, save)
        for path in save_front:
            solver.save_front(found, path)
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
            "algorithm": found.algorithm,
            "seed": found.seed,
            "evaluations": found.evaluations,
            "seconds": found.seconds,
            "stopped": found.stopped,
            "points": points,
        }
    )


def _show(problem: Any, found: "Front") -> None:
    from opfcore.cli import _views as views
    from opfcore.cli._screen import Screen, counted, fixed, size_of

    screen = Screen()
    screen.line(f"{problem.name}: {' against '.join(found.terms)}", "bold")
    screen.line(size_of(problem.network))
    if not found.compromise.feasible:
        views.show_broken(screen, found.compromise, most=20)
        screen.paragraph(found.compromise.notes)
        views.show_verdict(screen, problem, found.compromise, "no feasible point was found, and ")
        return
    units = problem._description.units
    header = [f">{term}, {units.get(term, '')}".rstrip(", ") for term in found.terms]
    rows = [
        (*(fixed(value, 6) for value in values), "best compromise" * (result is found.compromise))
        for values, result in zip(found.values, found.results, strict=True)
    ]
    screen.table("Front", [*header, ""], rows, most=None)
    run = f"{found.algorithm}, seed {found.seed}: {counted(found.evaluations, 'evaluation')}"
    screen.paragraph([f"{run} in {found.seconds:.2f} s. Stopped: {found.stopped}."])
