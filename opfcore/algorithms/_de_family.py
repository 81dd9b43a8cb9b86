"""The named variants of differential evolution, each with its one-line description."""

from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._c2ode import C2oDE
from opfcore.constraints import Epsilon, FeasibilityRule

METHODS: tuple[tuple[Algorithm, str], ...] = (
    (
        C2oDE(name="c2ode-fr", constraints=FeasibilityRule()),
        "Composite DE with the feasibility rule",
    ),
    (
        C2oDE(name="c2ode-ecm", preselection=Epsilon()),
        "Composite DE with the epsilon method",
    ),
    (
        C2oDE(name="c2ode-fr-ecm"),
        "Composite DE: feasibility rule among trials, epsilon method against the parent",
    ),
    (
        C2oDE(name="c2ode-ecm-fr", preselection=Epsilon(), constraints=FeasibilityRule()),
        "Composite DE: epsilon method among trials, feasibility rule against the parent",
    ),
)
