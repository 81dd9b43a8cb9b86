"""The named variants of differential evolution, each with its one-line description."""

from dataclasses import replace

from opfcore.algorithms._acde import ACDE
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._c2ode import C2oDE
from opfcore.algorithms._de import DE, ECHTDE
from opfcore.algorithms._frofi import FROFI
from opfcore.algorithms._jade import EJADESP, JADE, IeJADE
from opfcore.algorithms._lshade import LSHADE, LSHADE44
from opfcore.algorithms._mode import MODE
from opfcore.algorithms._ude import UDE
from opfcore.constraints import Epsilon, FeasibilityRule, SelfAdaptivePenalty

_BISWAS_DE = DE(population_size=30, scale=0.7)

METHODS: tuple[tuple[Algorithm, str], ...] = (
    (DE(), "Classic differential evolution, DE/rand/1/bin"),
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
    (MODE(), "Multi-operator DE with constraints switched on in stages"),
    (IeJADE(), "Improved epsilon JADE"),
    (JADE(), "Adaptive DE with an archive"),
    (LSHADE(), "Success-history adaptive DE with a shrinking population"),
    (ACDE(), "Adaptive constrained DE, which reuses successful steps"),
    (EJADESP(), "Enhanced JADE with the self-adaptive penalty (a reconstruction)"),
    (
        replace(_BISWAS_DE, name="sf-de", constraints=FeasibilityRule(normalise=True)),
        "DE with the superiority of feasible solutions",
    ),
    (
        replace(_BISWAS_DE, name="sp-de", constraints=SelfAdaptivePenalty(normalise=True)),
        "DE with the self-adaptive penalty",
    ),
    (ECHTDE(), "DE with an ensemble of constraint techniques"),
    (UDE(), "Unified DE (a reconstruction)"),
    (LSHADE44(), "L-SHADE with four competing strategies"),
    (FROFI(), "DE under the feasibility rule with objective function information"),
)
