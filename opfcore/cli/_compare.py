"""``opfcore compare``, and what it shares with ``opfcore reproduce``."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from opfcore.cli import _options as options

if TYPE_CHECKING:
    from opfcore.cli._screen import Screen
    from opfcore.experiments import Case, Experiment, Table

_Command = TypeVar("_Command", bound=Callable[..., Any])

_SHARED_OPTIONS = [
    click.option(
        "--seed",
        type=options.Count(min=0),
        default=1,
        metavar="S",
        help="The seed of the first run (default: 1). The others count on from it.",
    ),
    click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="The results folder. The same command resumes it.",
    ),
    click.option(
        "--workers",
        type=options.Count(min=1),
        metavar="N",
        help="Use N processes (default: one for each core).",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster (needs Dask)."),
]


def experiment_options(command: _Command) -> _Command:
    for option in reversed(_SHARED_OPTIONS):
        command = option(command)
    return command


_ALGORITHMS, _FRONT_ALGORITHMS = "c2ode-fr-ecm,mode,ie-jade", "nsga2,moead,mopso"


def _scale(
    ctx: click.Context, param: click.Parameter, text: str | None
) -> dict[str, list[float]] | None:
    if text is None:
        return None
    try:
        pairs = (part.split("=") for part in _names(text))
        return {term.strip(): [float(end) for end in ends.split(":")] for term, ends in pairs}
    except ValueError:
        raise click.BadParameter("Write it as cost=800:970,loss=3:9.") from None


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


@click.command(short_help="Compare algorithms over many runs.")
@click.argument("targets", metavar="TARGET...", nargs=-1, required=True)
@click.option(
    "--algorithms",
    metavar="A,B,...",
    help="Names from `opfcore list algorithms`. The first is tested against the others. "
    f"Default: {_ALGORITHMS}, or with --terms {_FRONT_ALGORITHMS}.",
)
@click.option("--terms", metavar="A,B,...", help="Compare fronts between two to five terms.")
@click.option(
    "--points", type=options.Count(min=2), metavar="N", help="The most points on each front."
)
@click.option(
    "--scale",
    callback=_scale,
    metavar="A=LOW:HIGH,...",
    help="What the indicators take as 0 and 1 in each term. Default: the range of the best points.",
)
@click.option(
    "--runs",
    type=options.Count(min=1),
    default=25,
    metavar="N",
    help="The runs of each algorithm on each target (default: 25).",
)
@click.option(
    "--evaluations", type=options.Count(min=1), metavar="N", help="The budget of each run."
)
@experiment_options
@options.problem_options
def compare(
    targets: tuple[str, ...],
    algorithms: str | None,
    terms: str | None,
    points: int | None,
    scale: dict[str, list[float]] | None,
    runs: int,
    evaluations: int | None,
    seed: int,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    **changes: Any,
) -> int:
    """Compare algorithms over many runs, with statistics, plots and a report.

    A TARGET is a study, a pattern of studies, a case file or a problem file. The results folder
    (default: results) gets report.html, runs.csv, and the tables as CSV, Markdown and LaTeX.

    \b
      opfcore compare ieee30/cost --algorithms mode,jade,de
      opfcore compare "ieee30/*" case57.m --runs 30 --evaluations 20000 --out paper
      opfcore compare ieee30/cost --terms cost,emission --algorithms moead,nsga2
    """
    from opfcore import reporting
    from opfcore.experiments import resolve_targets

    problems = [found for target in targets for found in resolve_targets(target, **changes)]
    if algorithms is None:
        algorithms = _ALGORITHMS if terms is None else _FRONT_ALGORITHMS
    names = _names(algorithms)
    start = partial(reporting.compare, problems, names, runs=runs, evaluations=evaluations)
    start = partial(start, seed=seed, workers=workers, scheduler=scheduler)
    start = partial(
        start, terms=None if terms is None else _names(terms), points=points, scale=scale
    )
    return carry_out(start, out or Path("results"), _show)


def carry_out(
    start: Callable[..., "Experiment"], out: Path, show: Callable[["Screen", "Experiment"], None]
) -> int:
    """Run an experiment with progress, print it, and give the exit status."""
    from opfcore.cli._screen import Screen

    try:
        with _run_counter() as progress:
            experiment = start(out=out, progress=progress)
    except KeyboardInterrupt:
        message = f"Interrupted. The finished runs are in {out}: the same command resumes."
        print(options.printable(message), file=sys.stderr)
        return options.INTERRUPTED
    screen = Screen()
    show(screen, experiment)
    troubles = _troubles(experiment)
    screen.paragraph([*troubles, f"Report: {out / 'report.html'}"])
    return options.INFEASIBLE if troubles else options.DONE


@contextmanager
def _run_counter() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = "Runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    display = Progress(*columns, console=Console(stderr=True), transient=True)
    task = display.add_task("", total=None)
    with display if sys.stderr.isatty() else nullcontext():
        yield lambda done, total: display.update(task, completed=done, total=total)


def show_case(screen: "Screen", case: "Case", table: "Table") -> None:
    """Print a case's rows of a table."""
    table = table._of_study(case.study)._without_blanks()
    rows = table._cells(str)[1:]
    marked = [f">{column.heading}" if column.style else column.heading for column in table._columns]
    unit = f"hypervolume of {case.objective}" if case.terms else case.unit
    screen.table(f"{case.study}, {unit}" if unit else case.study, marked, rows, most=None)


def _show(screen: "Screen", experiment: "Experiment") -> None:
    summary = experiment.summary()._without("unit", "runs", "failed", "mean")
    for case in experiment._settings.cases:
        show_case(screen, case, summary)
        if case.terms and (scale := experiment.scale(case.study)):
            ranges = (f"{term}={low:.8g}:{high:.8g}" for term, (low, high) in scale.items())
            screen.paragraph([f"More is better. Scale: {','.join(ranges)}"])


def _troubles(experiment: "Experiment") -> list[str]:
    rows = list(experiment.summary())
    solved = {row["study"] for row in rows if row["feasible"]}
    lines = [f"No run is feasible on {name}." for name in experiment.studies if name not in solved]
    if failed := sum(row["failed"] for row in rows):
        first = next(run for run in experiment.runs() if run.error)
        lines.append(
            f"Failed runs: {failed}. The first is {first.algorithm} on {first.study} with seed "
            f"{first.seed}: {first.error}"
        )
    return lines
