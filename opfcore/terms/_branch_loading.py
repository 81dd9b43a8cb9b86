"""An index of how near the branches are to their ratings."""

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Floats
from opfcore.network import Network, ratings
from opfcore.parts import State, Term


class BranchLoading(Term):
    """The sum of (S / rate_a) squared over the rated branches, as the mean of their two ends."""

    name = "branch_loading"
    _defined = "named"

    def value(self, state: State) -> ArrayLike:
        rating = ratings(state.network.branches)
        rated = np.flatnonzero(np.isfinite(rating))
        ends = (state.s_from[:, rated], state.s_to[:, rated])
        squares = sum(end.real**2 + end.imag**2 for end in ends)
        total: Floats = np.sum(squares / (2 * rating[rated] ** 2), axis=1)
        return total

    def _lack(self, network: Network) -> str | None:
        rated = np.isfinite(ratings(network.branches)).any()
        return None if rated else "has no rated branch. Give the branches their rate_a."
