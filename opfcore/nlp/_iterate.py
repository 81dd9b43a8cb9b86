"""What the two local solvers are asked, and what they answer."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from opfcore._support.typing import Floats

#: How much a start is trusted: not at all, to lie in the right basin, or with its multipliers.
#: ``"patient"`` is a slower cold start for programs on which the quick one fails. ``"feasible"`` is
#: a cold start that ends at the first feasible point, which does not count as converged.
Trust: TypeAlias = Literal["cold", "patient", "feasible", "near", "warm"]


@dataclass(frozen=True, eq=False)
class Iterate:
    """Where a solve ended. A multiplier is positive at an upper bound and negative at a lower."""

    x: Floats
    objective: float
    variable_multipliers: Floats
    #: One for each row of the program, the objective's included.
    row_multipliers: Floats
    converged: bool
    #: Whether the violation seems to have a local minimum here that is not 0.
    infeasible: bool
    status: str
    iterations: int
    #: Those of the iterations that Ipopt took.
    ipopt_iterations: int = 0
    #: Whether it ended early, since the optimum is above a cutoff. The objective is then rough.
    cut_off: bool = False

    def after(self, earlier: "Iterate") -> "Iterate":
        """The same, with the iterations of an earlier solve added."""
        return replace(
            self,
            iterations=earlier.iterations + self.iterations,
            ipopt_iterations=earlier.ipopt_iterations + self.ipopt_iterations,
        )
