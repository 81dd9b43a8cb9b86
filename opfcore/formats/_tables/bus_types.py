"""The type of each bus. Books number the types in several ways, and MATPOWER in yet another."""

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.typing import Bools, Floats
from opfcore.formats._cells.numbers import is_number
from opfcore.formats._tables.columns import Columns
from opfcore.formats._tables.settings import Settings
from opfcore.formats._tables.table import Guess
from opfcore.network import ISOLATED, PQ, PV, REFERENCE

_MATPOWERS = "MATPOWER's types are 1 for PQ, 2 for PV and 3 for the slack"


def read_kinds(table: Columns, settings: Settings, loaded: Bools, fed: Bools) -> Floats:
    """``loaded`` and ``fed`` say which rows have a load, and which show signs of a generator."""
    kinds = table.plain("kind", PQ)
    coded = np.array([is_number(cell) for cell in table.cells("kind")] if "kind" in table else [])
    if not coded.any():
        return kinds
    if (meanings := settings.get("bus_types")) is not None:
        wanted = f"one of the codes in bus_types: {listed(sorted(meanings))}"
        table.require(np.isin(kinds, list(meanings)) | ~coded, "kind", wanted)
        return np.array([meanings[k] if code else k for k, code in zip(kinds, coded, strict=True)])
    if doubt := _doubt(kinds, loaded, fed, settings.get("source_bus") is not None):
        message = f"{doubt} {_MATPOWERS}, but books use other codes. Write slack, PV and PQ."
        raise table.table.missing("bus_types", message, _guess(kinds, fed))
    return kinds


def _doubt(kinds: Floats, loaded: Bools, fed: Bools, source_stated: bool) -> str | None:
    """Why these may not be MATPOWER's codes."""
    pq, pv, slack = (kinds == kind for kind in (PQ, PV, REFERENCE))
    if len(others := np.setdiff1d(kinds, (PQ, PV, REFERENCE, ISOLATED))):
        return f"There are buses of type {others[0]:g}."
    if slack.sum() > max(pq.sum(), 1):
        return "There are more slack buses than PQ buses."
    if pq.sum() == 1 and slack.any():
        # The one bus of type 1 could as well be the slack.
        unlike_source = loaded[pq].all() and not fed[pq].any()
        if not (unlike_source and (fed | ~loaded)[slack].all()) and not _only(fed, slack, pq):
            return "Either the bus of type 1 or that of type 3 could be the slack."
    if pv.any() and not slack.any() and not source_stated:
        return "No bus has the type 3."
    if (pv & loaded & ~fed).sum() > (pv & fed).sum() and (pq & fed).any():
        return "The buses of type 2 look like loads, and some of type 1 like generators."
    return None


def _only(fed: Bools, slack: Bools, pq: Bools) -> bool:
    return bool(fed[slack].all() and not fed[pq].any())


def _guess(kinds: Floats, fed: Bools) -> Guess:
    codes, firsts, counts = np.unique(kinds, return_index=True, return_counts=True)
    if not 2 <= len(codes) <= 3 or (codes % 1).any():
        return Guess(None, "Give the code of each type, as in slack=1,pv=2,pq=3.")
    # The slack is alone of its type, and is usually listed first.
    slack = int(np.lexsort((firsts, counts))[0])
    rest = sorted(
        (at for at in range(len(codes)) if at != slack),
        key=lambda at: (fed[kinds == codes[at]].mean(), -counts[at]),
    )
    names = dict(zip(("slack", "pq", "pv"), (slack, *rest), strict=False))
    if len(rest) == 1 and fed[kinds == codes[rest[0]]].all():
        names["pv"] = names.pop("pq")
    value = ",".join(f"{n}={codes[names[n]]:g}" for n in ("slack", "pv", "pq") if n in names)
    return Guess(
        value,
        f"Type {codes[slack]:g} looks like the slack, as the first of the rarest. PV buses are "
        "those that have generation or a set voltage.",
    )
