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
    "--runs", type=options.Count(min=1), metavar="N", help="In place of the paper's run count."
)
@click.option(
    "--evaluations", type=options.Count(min=1), metavar="N", help="In place of the paper's budgets."
)
@experiment_options
def reproduce(paper: str, studies: str | None, out: Path | None, **settings: Any) -> int:
    """Repeat a paper's experiment, and set its printed values beside ours.

    PAPER is ali-opf, ali-feeder, sallam-mode, yi-jade or gupta-thesis. The results folder is
    results-PAPER by default. A whole paper takes 4 to 30 minutes of one core.

    \b
      opfcore reproduce yi-jade
      opfcore reproduce ali-opf --studies "ieee30/*" --runs 5
    """
    from opfcore import reporting

    chosen = None if studies is None else [name.strip() for name in studies.split(",")]
    start = partial(reporting.reproduce, paper, studies=chosen, **settings)
    return carry_out(start, out or Path(f"results-{paper}"), _show)


def _show(screen: "Screen", experiment: "Experiment") -> None:
    hidden = "source", "evaluations", "printed_mean", "mean", "reference"
    published = experiment.published()._without(*hidden)
    for case in experiment._settings.cases:
        show_case(screen, case, published)
        screen.paragraph(case.notes)
