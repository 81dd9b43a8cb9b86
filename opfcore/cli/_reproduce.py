"""``opfcore reproduce``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opfcore.cli import _options as options
from opfcore.cli._compare import carry_out, experiment_options, show_case

if TYPE_CHECKING:
    from opfcore.cli._screen import Screen
    from opfcore.experiments import Experiment


@click.command(short_help="Repeat a paper's experiment.")
@click.argument("paper")
@click.option("--studies", metavar="A,B,...", help="Only these studies, or patterns of them.")
@click.option(
    "--reading",
    type=click.Choice(["literal", "inferred", "both"]),
    default="both",
    show_default=True,
    help="The settings of the paper's text, or others that fit its results better.",
)
@click.option(
    "--runs", type=options.Count(min=1), metavar="N", help="In place of the paper's run count."
)
@click.option(
    "--evaluations", type=options.Count(min=1), metavar="N", help="In place of the paper's budgets."
)
@experiment_options
def reproduce(paper: str, studies: str | None, out: Path | None, **settings: Any) -> int:
    """Repeat a paper's experiment, and set its printed values beside ours.

    PAPER is ali-opf, ali-feeder, sallam-mode, yi-jade or gupta-thesis. The results folder is
    results-PAPER by default. A whole paper takes 2 to 50 minutes of one core.

    \b
      opfcore reproduce yi-jade
      opfcore reproduce ali-opf --studies "ieee30/*" --runs 5
    """
    from opfcore import reporting

    chosen = None if studies is None else [name.strip() for name in studies.split(",")]
    start = partial(reporting.reproduce, paper, studies=chosen, **settings)
    return carry_out(start, out or Path(f"results-{paper}"), _show)


def _show(screen: "Screen", experiment: "Experiment") -> None:
    from opfcore.experiments import for_reading, tally

    published = experiment.published()
    # A terminal has no room for every statistic. The report and the tables have them all.
    short = for_reading(published)._without("printed_worst", "worst", "reason")
    short = short._without("printed_deviation", "deviation", "feasible")
    for case in experiment._settings.cases:
        show_case(screen, case, short)
        rows = [row for row in published if row["study"] == case.study and row["reason"]]
        screen.paragraph([*(f"{row['algorithm']}: {row['reason']}." for row in rows), *case.notes])
    counts = tally(published)
    headings = [f">{each.heading}" if each.style else each.heading for each in counts._columns]
    screen.table("Verdicts", headings, counts._cells(str)[1:], most=None)
    screen.paragraph(experiment._settings.notes[1:])
