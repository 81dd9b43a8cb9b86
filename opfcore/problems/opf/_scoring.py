"""Branch ratings, in normal operation and during an outage."""

import numpy as np

from opfcore._support.typing import Floats
from opfcore.network import Branches
from opfcore.problems.opf.limits import Outages


def ratings(branches: Branches, outage_rules: Outages | None) -> Floats:
    """MVA, infinite where there is no limit: the normal ratings, or those during an outage."""
    rating = branches.rate_a
    if outage_rules is not None:
        emergency = getattr(branches, outage_rules.rating)
        rating = np.where(emergency > 0, emergency, rating) * outage_rules.overload
    return np.where(rating > 0, rating, np.inf)
