"""Reproduce the five papers, and tabulate their printed values beside ours. It takes a while."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import opfcore
from benchmarks import harness
from opfcore.cli._screen import counted
from opfcore.experiments import for_reading, open_backend, plan_reproduction, run_plan, tally
from opfcore.experiments._table import markdown_text
from opfcore.studies import PAPERS

#: The rows that cost most. In full they would take longer than all the others together.
FEWER_RUNS = {
    "ali-opf": {"ieee118/*": 10},
    "ali-feeder": {"feeder119/*": 5},
    "sallam-mode": {"ieee118/*": 3},
    "gupta-thesis": {
        "gupta57-tight/*": 10,
        "gupta118/cost (chapter 7": 2,
        "functions/*": 1,
    },
}


def paragraphs(experiment: opfcore.Experiment) -> Iterator[str]:
    settings, published = experiment._settings, for_reading(experiment.published())
    yield from map(markdown_text, settings.notes)
    for case in settings.cases:
        source = case.claims[0].source.partition(", ")[2]
        facts = [
            f"{source[0].upper()}{source[1:]}: {counted(case.runs, 'run')} of "
            f"{case.evaluations:,} evaluations."
        ]
        if case.reference is not None:
            facts.append(f"Best known: {case.reference:.8g} {case.unit}".rstrip(". ") + ".")
        yield f"**{markdown_text(case.study)}.** {markdown_text(' '.join([*facts, *case.notes]))}"
        yield published._of_study(case.study)._without_blanks().to_markdown().rstrip()


def verdicts(experiments: dict[str, opfcore.Experiment]) -> str:
    tallies = {paper: tally(experiment.published()) for paper, experiment in experiments.items()}
    rows = [(f"`{paper}`", *row.values()) for paper, table in tallies.items() for row in table]
    header = [key.capitalize() for key in next(iter(tallies.values())).columns]
    return harness.table(["Paper", *header], rows)


def fit_of_means(experiment: opfcore.Experiment) -> str:
    """How far our means lie above the best known values, as a multiple of the paper's."""
    ratios: dict[str, dict[str, list[float]]] = {}
    for row in experiment.published():
        # A mean that is cut off to below the best known value says nothing of its gap.
        if row["printed_mean"] and (theirs := float(row["printed_mean"]) - row["reference"]) > 0:
            ours = np.inf if row["mean"] is None else row["mean"] - row["reference"]
            readings = ratios.setdefault(row["algorithm"], {})
            readings.setdefault(row["reading"], []).append(ours / theirs)
    rows = [
        (f"`{name}`", len(each["literal"]), *(f"{np.median(v):.3g}" for v in each.values()))
        for name, each in ratios.items()
    ]
    return harness.table(["Algorithm", "Events", "Literal", "Inferred"], rows)


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help="by default all five")
    parser.add_argument("--full", action="store_true", help="make every run that the papers made")
    parser.add_argument("--workers", type=int, help="by default one for each core")
    parser.add_argument("--out", type=Path, default=Path("results-papers"), help="resume from here")
    options = parser.parse_args()
    experiments = {}
    for paper in options.papers or PAPERS:
        runs = None if options.full else FEWER_RUNS.get(paper)
        plan = plan_reproduction(paper, studies=None, runs=runs, evaluations=None, seed=1)
        with open_backend(options.workers, None, None) as backend:
            experiment = run_plan(plan, options.out.absolute() / paper, backend, None)
        if failed := next((run for run in experiment.runs() if run.error), None):
            raise SystemExit(f"{failed.algorithm} failed on {failed.study}:\n{failed.traceback}")
        harness.publish(f"paper-{paper}", "\n\n".join(paragraphs(experiment)), write=options.write)
        if paper == "ali-opf":
            harness.publish("paper-ali-opf-fit", fit_of_means(experiment), write=options.write)
        experiments[paper] = experiment
    if len(experiments) == len(PAPERS):
        harness.publish("paper-verdicts", verdicts(experiments), write=options.write)


if __name__ == "__main__":
    main()
