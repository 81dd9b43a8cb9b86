"""Call users' own terms and limits."""

import numpy as np

from opfcore._support.checks import float_array
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.flow import FlowBatch
from opfcore.problems.opf import limits, terms


def term_values(term: terms.Custom, flows: FlowBatch) -> Floats:
    values = float_array(f"The result of the term {term.name!r}", term.function(flows))
    if values.shape != (len(flows),):
        raise InputError(
            f"The term {term.name!r} returned shape {values.shape}, but must return one value per "
            f"row of the batch: ({len(flows)},)."
        )
    return values


def limit_values(limit: limits.Custom, flows: FlowBatch) -> Floats:
    """A row of values per row of the batch. NaN cannot be shown to hold, so it becomes infinite."""
    values = float_array(f"The result of the limit {limit.name!r}", limit.function(flows))
    if values.ndim not in (1, 2) or len(values) != len(flows):
        raise InputError(
            f"The limit {limit.name!r} returned shape {values.shape}, but must return a value or a "
            f"row of values per row of the batch, which has {len(flows)}."
        )
    return np.where(np.isnan(values), np.inf, values).reshape(len(flows), -1)
