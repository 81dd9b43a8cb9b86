"""Reproduce the five papers, and tabulate their printed values beside ours. It takes a while."""

from collections.abc import Iterator
from pathlib import Path

import opfcore
from benchmarks import harness
from opfcore.cli._screen import counted
from opfcore.experiments._table import markdown_text
from opfcore.studies._papers import PAPERS


def tally(experiment: opfcore.Experiment) -> str:
    rows = list(experiment.published())
    missed = [row for row in rows if not row["reached"]]
    doubtful = [row for row in missed if row["remark"]]
    gaps = [row["gap"] for row in missed if not row["remark"]]
    near = sum(gap is not None and gap <= 0.1 for gap in gaps)
    far = sum(gap is not None and gap > 0.1 for gap in gaps)
    header = [
        "Printed bests",
        "Reached",
        "Missed by 0.1% or less",
        "Missed by more",
        "No feasible run",
        "Printed below the reference",
    ]
    counts = len(rows), len(rows) - len(missed), near, far, gaps.count(None), len(doubtful)
    return harness.table(header, [counts])


def paragraphs(experiment: opfcore.Experiment) -> Iterator[str]:
    settings, published = experiment._settings, experiment.published()
    yield from map(markdown_text, settings.notes)
    yield tally(experiment)
    for case in settings.cases:
        source = case.claims[0].source.partition(", ")[2]
        unit = f" {case.unit}".rstrip(".") if case.unit else ""
        facts = (
            f"{source.capitalize()}: {counted(case.runs, 'run')} of "
            f"{case.evaluations:,} evaluations. "
            f"Reference: {case.reference:.8g}{unit}."
        )
        yield f"**{markdown_text(case.study)}.** {markdown_text(' '.join([facts, *case.notes]))}"
        table = published._of_study(case.study)._without("source", "evaluations", "reference")
        yield table._without_blanks().to_markdown().rstrip()


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help="by default all five")
    parser.add_argument("--runs", type=int, help="in place of each paper's number of runs")
    parser.add_argument("--workers", type=int, help="by default one for each core")
    parser.add_argument("--out", type=Path, help="keep the results here, and resume from them")
    options = parser.parse_args()
    for paper in options.papers or PAPERS:
        out = options.out and options.out / paper
        experiment = opfcore.reproduce(paper, runs=options.runs, workers=options.workers, out=out)
        if failed := next((run for run in experiment.runs() if run.error), None):
            raise SystemExit(f"{failed.algorithm} failed on {failed.study}:\n{failed.traceback}")
        harness.publish(f"paper-{paper}", "\n\n".join(paragraphs(experiment)), write=options.write)


if __name__ == "__main__":
    main()
