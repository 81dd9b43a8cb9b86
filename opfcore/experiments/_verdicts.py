"""Set the papers' printed results beside ours, and say of each what a difference means."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from opfcore.experiments._records import Case, Claim
from opfcore.experiments._table import Column, Table
from opfcore.experiments._tables import VALUE, Sample, percent_above, summary

REACHED = "reached"
INFEASIBLE = "printed point infeasible"
BELOW_BOUND = "printed value below a bound"
DIFFERS = "objective differs"
WORSE = "we are worse"
VERDICTS = (REACHED, INFEASIBLE, BELOW_BOUND, DIFFERS, WORSE)

_COLUMNS = (
    Column("study", "Study"),
    Column("source", "Source"),
    Column("algorithm", "Algorithm"),
    Column("evaluations", "Its budget", ",d"),
    Column("printed_best", "Printed best", "s"),
    Column("best", "Our best", VALUE),
    Column("printed_mean", "Printed mean", "s"),
    Column("mean", "Our mean", VALUE),
    Column("feasible", "Feasible", ".1%"),
    Column("gap", "Gap (%)", "+.3g"),
    Column("reached", "Reached"),
    Column("reference", "Best known", VALUE),
    Column("remark", "Printed best is"),
    Column("printed_worst", "Printed worst", "s"),
    Column("worst", "Our worst", VALUE),
    Column("printed_deviation", "Printed deviation", "s"),
    Column("deviation", "Our deviation", ".3g"),
    Column("reading", "Reading"),
    Column("verdict", "Verdict"),
    Column("reason", "Because"),
)
#: The columns that a reader of one study needs, in the order for reading.
_FOR_READING = (
    *("study", "algorithm", "printed_best", "best", "printed_mean", "mean"),
    *("printed_worst", "worst", "printed_deviation", "deviation", "feasible", "verdict", "reason"),
)


def published(samples: Iterable[Sample]) -> Table:
    rows = (row for sample in samples for row in _rows(sample))
    return Table(_COLUMNS, ([row[column.key] for column in _COLUMNS] for row in rows))


def for_reading(table: Table, *more: str) -> Table:
    """The table of :func:`published`, with each printed figure next to ours."""
    keys = (_FOR_READING[0], *more, *_FOR_READING[1:])
    columns = {column.key: column for column in _COLUMNS}
    return Table([columns[key] for key in keys], ([row[key] for key in keys] for row in table))


def tally(table: Table) -> Table:
    """How many rows of :func:`published` have each verdict, for each reading."""
    counts: dict[str, Counter[str]] = {}
    for row in table:
        if row["verdict"] is not None:
            counts.setdefault(row["reading"], Counter())[row["verdict"]] += 1
    columns = [Column("reading", "Reading"), Column("rows", "Rows", "d")]
    columns += [Column(verdict, verdict.capitalize(), "d") for verdict in VERDICTS]
    rows = (
        (reading, count.total(), *(count[verdict] for verdict in VERDICTS))
        for reading, count in counts.items()
    )
    return Table(columns, rows)


def _rows(sample: Sample) -> Iterator[dict[str, Any]]:
    case = sample.case
    summaries = {row["algorithm"]: row for row in summary([sample])}
    for claim in case.claims:
        ours = summaries.get(claim.algorithm, {})
        # A table that prints no best run is judged by its mean.
        printed = claim.best or claim.mean
        if printed is None:
            continue
        value = ours.get("best" if claim.best else "mean")
        if value is None and ours.get("runs"):
            value = math.inf
        verdict, reason = (None, "") if value is None else _verdict(case, claim, printed, value)
        yield {
            **{key: ours.get(key) for key in ("best", "mean", "worst", "deviation", "feasible")},
            "study": case.study,
            "source": claim.source,
            "algorithm": claim.algorithm,
            "evaluations": claim.evaluations,
            "printed_best": claim.best,
            "printed_mean": claim.mean,
            "printed_worst": claim.worst,
            "printed_deviation": claim.deviation,
            "gap": percent_above(value, float(printed)),
            "reached": None if value is None else value <= _highest(printed),
            "reference": case.reference,
            "remark": _remark(case, printed),
            "reading": "inferred" if case.inferred else "literal",
            "verdict": verdict,
            "reason": reason,
        }


def _verdict(case: Case, claim: Claim, printed: str, value: float) -> tuple[str, str]:
    highest = _highest(printed)
    if value <= highest - claim.differs_by:
        return REACHED, ""
    if case.lower_bound is not None and highest + claim.differs_by < case.lower_bound:
        return BELOW_BOUND, f"nothing feasible is below {case.lower_bound:.8g}"
    if claim.differs is not None and value <= highest + claim.differs_by:
        return DIFFERS, claim.differs
    if claim.infeasible is not None:
        return INFEASIBLE, claim.infeasible
    if case.tolerance and value <= float(printed) + case.tolerance:
        return REACHED, f"within {case.tolerance:g} of the print"
    # The paper's load flow may stop earlier than ours, and so print a little too low a value.
    short = 0.0 if case.reference is None else case.reference - float(printed)
    if 0 < short <= 10 * case.tolerance and value <= float(printed) + short + case.tolerance:
        return REACHED, f"it equals the best known value, which is {short:.2g} above the print"
    if value == math.inf:
        return WORSE, "no run is feasible"
    return WORSE, "the print is below the best known value" if _remark(case, printed) else ""


def _remark(case: Case, printed: str) -> str:
    """What stands in the way of a printed value, however good the search."""
    if case.lower_bound is not None and _highest(printed) < case.lower_bound:
        return "below the lower bound"
    if case.reference is not None and _highest(printed) < case.reference:
        return "below the reference"
    return ""


def _highest(printed: str) -> float:
    """The largest value that rounds to what is printed."""
    return float(printed) + rounding(printed)


def rounding(printed: str) -> float:
    """Half a unit of the last digit that is printed."""
    return float(Decimal(5).scaleb(int(Decimal(printed).as_tuple().exponent) - 1))
