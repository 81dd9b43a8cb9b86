"""`evaluate` and `audit` agree on random awkward feeders, with any mix of parts."""

import numpy as np
import pytest

import opfcore
from opfcore import controls, limits, terms
from tests.support.feeders import random_feeder, uniform_candidates

WEIGHTS = {
    "loss_kw": 1,
    "loss": 3,
    "voltage_deviation": 20,
    "switch_operations": 2,
    "inverse_vsi": 10,
    "reactive_loss": 5,
    "import": 1,
    "investment": 0.01,
}


def awkward_feeder(rng, seed):
    """It has generators that share a bus, hold a voltage or stand idle, an isolated bus and an
    auxiliary one, and branches without a switch or without impedance.
    """
    count, substations = 16, int(rng.integers(1, 4))
    network = random_feeder(seed, count, 3, substations=substations, devices=True)
    buses, generators, branches = network.buses, network.generators, network.branches
    free = rng.permutation(np.flatnonzero(~np.isin(buses.number, generators.bus)))
    held, auxiliary = free[: rng.integers(3)], free[-1]
    more = [generators.bus[0], generators.bus[0], *np.repeat(buses.number[held], 2)]
    on_substations = np.arange(len(more)) < 2
    added = opfcore.Generators(
        bus=more,
        pg=rng.uniform(0, 0.2, len(more)) * ~on_substations,
        qg=0.3,
        vg=rng.uniform(0.98, 1.04, len(more)),
        q_min=-rng.choice([0, 0.3, 5], len(more)),
        q_max=rng.choice([0, 0.3, 5], len(more)),
        in_service=np.arange(len(more)) != 1,
    )
    share = rng.uniform(0, 0.5, (2, count)) * rng.integers(2)
    buses = buses.replace(
        kind=np.where(np.isin(range(count), held), 2, buses.kind),
        constant_current=share[0],
        constant_impedance=share[1],
        p_injected=rng.uniform(0, 0.05, count),
        auxiliary=np.arange(count) == auxiliary,
        vm_min=0.985,
        vm_max=1.02,
    )
    ideal = np.arange(len(branches)) == len(branches) - 1
    return network.replace(
        buses=joined(buses, opfcore.Buses(number=[999], kind=4, pd=0.3)),
        generators=joined(generators, added),
        branches=branches.replace(
            r=branches.r * ~ideal,
            x=branches.x * ~ideal,
            g=rng.uniform(0, 1e-3, len(branches)) * rng.integers(2),
            rate_a=rng.choice([0, 1, 3], len(branches)),
            switchable=(rng.random(len(branches)) < 0.8) | ~branches.in_service,
        ),
    )


def joined(table, other):
    columns = table.columns().items()
    return type(table)(**{name: [*column, *getattr(other, name)] for name, column in columns})


def some_controls(rng):
    every = [
        controls.DG("any", 0, 1, power_factor=(-0.9, 0.8), count=2),
        controls.RegulatingDG("any", 0, 0.5, mvar=(-0.2, 1), voltage=1.01, count=2),
        controls.Load("any", 0.1, 0.4, power_factor=0.9),
        controls.SVC("any", -0.5, 0.5),
        controls.Tap([1, 2, 3], 0.97, 1.03, step=0.01),
        controls.TCSC([4, 5], 0, 0.5),
        controls.UPFC(6, 0, 0.02, mvar=0.2),
        controls.SubstationTap("all", 0.98, 1.03),
    ]
    capacitors = controls.Capacitor("any", sizes=[0, 0.15, 0.6], count=3)
    return [capacitors, *(control for control in every if rng.random() < 0.5)]


@pytest.mark.parametrize("seed", range(30))
def test_evaluate_and_audit_agree(seed):
    rng = np.random.default_rng(seed)
    problem = opfcore.FeederProblem(
        awkward_feeder(rng, seed),
        WEIGHTS,
        controls=some_controls(rng),
        terms=[
            terms.Custom("import", lambda state: state.pg.sum(axis=1)),
            terms.Investment("capacitor", fixed=100, per_unit=300),
        ],
        limits=[
            limits.Total("capacitor", lower=0.5, upper=0.8),
            limits.Custom("angle", lambda state: np.radians(abs(state.va) - 3)),
        ],
    )
    candidates = uniform_candidates(problem, 3, seed)
    scores = problem.evaluate(candidates)
    for row, candidate in enumerate(candidates):
        audit = problem.audit(problem.decode(candidate))
        assert audit.converged
        assert scores.objective[row] == pytest.approx(audit.objective, rel=1e-5)
        found = {name: values[row] for name, values in scores.terms.items()}
        assert found == pytest.approx({name: audit.terms[name] for name in WEIGHTS}, 1e-5, 1e-5)
        assert {check.kind for check in audit.violations} <= set(problem.constraint_names)
        excess = [
            sum(check.excess_pu for check in audit.violations if check.kind == kind)
            for kind in problem.constraint_names
        ]
        assert scores.by_constraint[row] == pytest.approx(excess, abs=1e-5)
        assert any("0.3 MW" in note and "999" in note for note in audit.notes)
