"""The HTML of the report. Text enters it only through ``_text`` and ``Table``, which escape it."""

import math
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from typing import Any

from opfcore.experiments import (
    VALUE,
    Case,
    Column,
    ExperimentSettings,
    Measures,
    Table,
    for_reading,
    percent_above,
    signed,
)
from opfcore.reporting._sections import Section

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CAPTIONS = {
    "convergence": "Convergence: the median run, and the band between the quartiles.",
    "fronts": "The front of each algorithm's median run, by hypervolume.",
    "box": "Final result of the feasible runs.",
    "ranks": "Friedman's mean ranks.",
}
_READING = (
    "A run is feasible if a fresh load flow of its best point breaks no limit by more than 1e-6 "
    "p.u. A run that is infeasible or failed is worse than any feasible run in every ranking and "
    "test. Best, median and worst count all runs. Mean and deviation are of the feasible ones, so "
    "read them with the share feasible. Time is the mean of a run, by the wall clock.",
    "Wilcoxon's test pairs runs by seed and leaves out ties. R+ sums the ranks of the wins of the "
    "first algorithm. The p-values are two-sided, Holm's correction covers the rivals on one "
    "study, and a verdict needs a corrected p below 0.05.",
)
_READING_OBJECTIVES = (
    "The reference is the best feasible value known, and is not proven optimal. A printed value "
    "counts as reached if our best is as low, to the digits printed. One that is below the "
    "reference may be out of reach, and one that is below the lower bound is."
)
_READING_FRONTS = (
    "Every point of a front is audited, and a run is feasible if its front has a feasible point. "
    "The hypervolume is the volume that a front dominates, up to 1.1 in each scaled term: more is "
    "better. IGD+ is the mean distance to the front from the undominated points of all the runs: "
    "less is better. A front that lies wholly beyond 1.1 has a hypervolume of 0, but IGD+ still "
    "ranks it. Spacing is 0 for evenly spread points. The figures depend on the scale, so compare "
    "them with another experiment's only if both were given the same one."
)


def page(
    settings: ExperimentSettings,
    sections: Sequence[Section],
    ranks: Table,
    ranks_plot: bytes | None,
    obstacle_to_plots: str,
) -> Iterator[str]:
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
    yield _text("title", settings.title)
    style = files("opfcore.reporting").joinpath("report.css").read_text(encoding="utf-8")
    yield f"<style>\n{style}</style></head><body>\n"
    yield _text("h1", settings.title)
    yield from _status(settings, sections, obstacle_to_plots)
    yield from (_text("p", note) for note in settings.notes)

    yield _text("h2", "Overview")
    yield _table(_overview(settings.cases, sections))
    if len(ranks) > 1:
        yield _text("h3", "Ranks over all studies, by their medians")
        yield from _ranking(ranks, ranks_plot)
    if len(sections) > 1:
        links = (
            f'<a href="#study-{position}">{escape(case.study)}</a>'
            for position, case in enumerate(settings.cases, 1)
        )
        yield f"<nav>{' '.join(links)}</nav>\n"
    for position, (case, section) in enumerate(zip(settings.cases, sections, strict=True), 1):
        yield _text("h2", case.study, f'id="study-{position}"')
        yield from _study(settings, case, section)
    yield _text("h2", "How to read this report")
    last = _READING_FRONTS if settings.cases[0].terms else _READING_OBJECTIVES
    yield from (_text("p", paragraph) for paragraph in (*_READING, last))
    yield "</body></html>\n"


def _status(
    settings: ExperimentSettings, sections: Sequence[Section], obstacle: str
) -> Iterator[str]:
    rows = [row for section in sections for row in section.tables["summary"]]
    made, failed = (sum(row[key] for row in rows) for key in ("runs", "failed"))
    feasible = sum(round(row["runs"] * (row["feasible"] or 0)) for row in rows)
    facts = f"Runs: {made:,}, of which feasible: {feasible:,}. Made by opfcore {settings.opfcore}."
    yield _text("p", facts, 'class="quiet"')
    warnings = {
        f"The experiment is not finished: it has {made:,} of {settings.total:,} runs. Run it again "
        "to resume.": made < settings.total,
        f"Failed runs: {failed:,}. Their errors are listed with each study.": failed,
        f"This report has no plots. {obstacle} Then run the same command again: it repeats no "
        "finished run.": obstacle,
    }
    yield from (_text("p", text, 'class="warning"') for text, shown in warnings.items() if shown)


def _overview(cases: Sequence[Case], sections: Sequence[Section]) -> Table:
    columns = [
        Column("study", "Study"),
        Column("unit", "Unit"),
        Column("best", "Our best", VALUE),
        Column("algorithm", "Found by"),
        Column("reference", "Reference", VALUE),
        Column("gap", "Gap to it (%)", "+.3g"),
        Column("printed", "Best printed", "s"),
    ]
    return Table(columns, map(_overview_row, cases, sections))


def _overview_row(case: Case, section: Section) -> tuple[Any, ...]:
    rows = list(section.tables["summary"])
    bests = {row["algorithm"]: row["best"] for row in rows if row["runs"]}
    unit = rows[0]["unit"]
    best = min(bests.values(), key=lambda value: signed(value, unit) or 0, default=None)
    found = best is not None and math.isfinite(best)
    first, *others = [label for label in bests if found and bests[label] == best] or [""]
    finders = f"{first} and {len(others)} more" if others else first
    gap = percent_above(best, case.reference)
    printed = min((claim.best for claim in case.claims if claim.best), key=float, default=None)
    return case.study, unit, best, finders, case.reference, gap, printed


def _study(settings: ExperimentSettings, case: Case, section: Section) -> Iterator[str]:
    tables = {name: table._without("study") for name, table in section.tables.items()}
    plots = section.plots
    yield _text("p", _setting(settings, case))
    if section.measures is not None:
        yield _text("p", _scale(section.measures))
    yield _table(tables["summary"])
    if section.measures is not None:
        yield _table(tables["summary-igd-plus"]._without("runs", "feasible", "failed", "seconds"))
        yield _text("h3", "Medians of the feasible runs") + _table(tables["indicators"])
    if len(section.failures):
        yield _text("h3", "Failed runs") + _table(section.failures, "prose")
    if case.claims:
        published = for_reading(section.tables["published"], "source", "evaluations")._without(
            "study"
        )
        yield _text("h3", "Published values") + _table(published, "prose")
    yield from (_text("p", note, 'class="note"') for note in case.notes)
    figures = (_figure(name, svg) for name, svg in plots.items() if name != "ranks")
    yield f'<div class="row">{"".join(figures)}</div>\n'
    of = " of the hypervolume" if case.terms else ""
    for name, subject in (("wilcoxon", of), ("wilcoxon-igd-plus", " of IGD+")):
        if len(tables.get(name, ())):
            yield _text("h3", f"Wilcoxon signed-rank test{subject}") + _table(tables[name])
    if len(tables["friedman"]) > 1:
        yield _text("h3", f"Friedman ranks{of}")
        yield from _ranking(tables["friedman"], plots.get("ranks"))
    parameters = Table(
        [Column("algorithm", "Algorithm"), Column("parameters", "Parameters")],
        ((method.label, method.parameters) for method in case.methods),
    )
    yield f"<details><summary>Parameters</summary>{_table(parameters, 'prose')}</details>\n"


def _setting(settings: ExperimentSettings, case: Case) -> str:
    seeds, unit = settings.seeds(case), f" {case.unit}".rstrip(".") if case.unit else ""
    budget = "the default budget" if case.evaluations is None else f"{case.evaluations:,}"
    sentences = [
        f"Fronts of {case.objective}." if case.terms else f"Minimise {case.objective}.",
        f"Seeds {seeds[0]} to {seeds[-1]}." if len(seeds) > 1 else f"Seed {seeds[0]}.",
        f"Evaluations in a run: {budget}.",
    ]
    if case.reference is not None:
        sentences.append(f"Reference: {case.reference:.10g}{unit}.")
    if case.lower_bound is not None:
        sentences.append(f"No feasible point lies below {case.lower_bound:.10g}{unit}.")
    return " ".join(sentences)


def _scale(measures: Measures) -> str:
    if not measures.scale:
        return "No run found a feasible point."
    ranges = (f"{term} {low:.8g} to {high:.8g}" for term, (low, high) in measures.scale.items())
    source = "as given" if measures.case.scale else "the range of the best points of all the runs"
    return f"Scaled from 0 to 1 ({source}): {'; '.join(ranges)}."


def _ranking(ranks: Table, plot: bytes | None) -> Iterable[str]:
    test = next(iter(ranks))
    if test["p"] is not None:
        yield _text("p", f"Chi-square = {test['statistic']:.4g}, p = {test['p']:.3g}.")
    table = _table(ranks._without("study", "statistic", "p"))
    yield f'<div class="row">{table}{_figure("ranks", plot) if plot else ""}</div>\n'


def _text(tag: str, text: str, attributes: str = "") -> str:
    return f"<{f'{tag} {attributes}'.strip()}>{escape(text)}</{tag}>\n"


def _table(table: Table, kind: str = "") -> str:
    return f'<div class="table {kind}">{table._without_blanks()._repr_html_()}</div>\n'


def _figure(name: str, svg: bytes) -> str:
    source, caption = b64encode(svg).decode(), escape(_CAPTIONS[name])
    image = f'<img alt="{caption}" src="data:image/svg+xml;base64,{source}">'
    return f'<figure class="{name}">{image}<figcaption>{caption}</figcaption></figure>'
