"""No bound exceeds a feasible value, whatever the network and whatever the solver returns."""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import opfcore
from opfcore.controls import DG, SVC, TCSC, UPFC, Control, Effect, PhaseShift, Shunt, Tap, Variable
from opfcore.relaxation import _clarabel


@dataclass(frozen=True)
class Damper(Control):
    """A user's own device, with a constant effect and two that share a variable."""

    key = "damper"
    branch: int

    def variables(self):
        return [Variable(0, 1)]

    def effects(self, site, values):
        drawn = Effect(mw=-3 * values[0], gs=1 + values[0], bus=site.to_bus)
        return [Effect(r=site.r + 0.02 * values[0], x=site.x + 0.01), drawn]


def pinched_problem(seed):
    """A random problem, and the audit of a point of it round which the limits are drawn tight.

    The point is then nearly optimal, so a constraint that cuts it off lifts the bound above it.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 8))
    ends = [(int(rng.integers(1, bus)), bus) for bus in range(2, n + 1)]
    ends += [rng.choice(n, 2, replace=False) + 1 for _ in range(rng.integers(1, 6))]
    near, far = np.transpose([rng.permutation(pair) for pair in ends])
    m = len(near)

    def sometimes(values):
        return values * (rng.random(len(values)) < 0.4)

    network = opfcore.Network(
        buses=opfcore.Buses(
            number=np.arange(1, n + 1),
            kind=[3, 2] + [1] * (n - 2),
            pd=rng.uniform(0, 30, n),
            qd=rng.uniform(-5, 15, n),
            gs=sometimes(rng.uniform(0, 3, n)),
            bs=sometimes(rng.uniform(-5, 5, n)),
            constant_current=sometimes(rng.uniform(0, 0.5, n)),
            constant_impedance=sometimes(rng.uniform(0, 0.5, n)),
        ),
        generators=opfcore.Generators(bus=[1, 2, 2], p_min=-200, p_max=400),
        branches=opfcore.Branches(
            from_bus=near,
            to_bus=far,
            r=rng.uniform(0, 0.05, m),
            x=rng.uniform(0.02, 0.2, m),
            b=sometimes(rng.uniform(0, 0.1, m)),
            g=sometimes(rng.uniform(0, 0.01, m)),
            ratio=sometimes(rng.uniform(0.97, 1.03, m)),
            shift=sometimes(rng.uniform(-3, 3, m)),
            current_limited=rng.random(m) < 0.4,
        ),
        costs=[opfcore.PolynomialCost(rng.uniform(0, [0.05, 9, 9])) for _ in range(3)],
    )
    tap, shifter, bus = (int(rng.integers(1, most + 1)) for most in (m, m, n))
    model = str(rng.choice(["susceptance", "injection"]))
    devices = [Tap(tap, 0.96, 1.05), PhaseShift(shifter, -2, 4), Shunt(bus, -4, 9, model=model)]
    devices += [DG([2, n], 2, 9, power_factor=0.9), SVC("any", -5, 8), TCSC([1, m], 0.1, 0.4)]
    devices = [device for device in [*devices, Damper(2)] if rng.random() < 0.5]
    weights = {"cost": rng.uniform(0, 2), "loss": rng.uniform(0, 50)}
    loose = opfcore.OptimalPowerFlow(network, weights, controls=devices)
    candidate = loose.lower + (loose.upper - loose.lower) * rng.choice(
        [0, 0.4, 1], len(loose.lower)
    )
    controls = loose.decode(candidate)
    controls.update(pg=[0, *rng.uniform(0, 30, 2)], vg=[1.02, 1.01, 1.01])
    flow = opfcore.load_flow(loose.audit(controls).network)

    def room(count, size):
        return sometimes(rng.uniform(0, size, count))

    scales = np.where(network.branches.current_limited, flow.vm[[near - 1, far - 1]], 1)
    angles = flow.va[near - 1] - flow.va[far - 1]
    tight = network.replace(
        buses=network.buses.replace(vm_min=flow.vm - room(n, 0.02), vm_max=flow.vm + room(n, 0.02)),
        generators=network.generators.replace(
            p_min=flow.pg - room(3, 5), p_max=flow.pg + room(3, 5)
        ),
        branches=network.branches.replace(
            rate_a=(np.abs([flow.s_from, flow.s_to]) / scales).max(axis=0) + room(m, 5),
            angle_min=angles - room(m, 2),
            angle_max=angles + room(m, 2),
        ),
    )
    problem = loose.replace(network=tight)
    return problem, problem.audit(controls)


@pytest.mark.parametrize("seed", range(30))
def test_no_bound_exceeds_a_feasible_value(seed):
    problem, audit = pinched_problem(seed)
    assert audit.feasible
    bound = opfcore.lower_bound(problem)
    assert audit.objective - 0.2 * abs(audit.objective) < bound <= audit.objective


@pytest.mark.parametrize("noise", [1e-6, 1e-3, 1.0])
@pytest.mark.parametrize("status", ["Solved", "PrimalInfeasible"])
def test_a_solver_that_is_wrong_cannot_lift_the_bound(monkeypatch, noise, status):
    run, rng = _clarabel._run, np.random.default_rng(1)

    def spoiled(*arguments):
        found = run(*arguments)
        z = np.array(found.z) * (1 + noise) + noise * rng.normal(size=len(found.z))
        return SimpleNamespace(x=found.x, z=z, status=status, obj_val_dual=-math.inf)

    monkeypatch.setattr(_clarabel, "_run", spoiled)
    for seed in range(2):
        problem, audit = pinched_problem(seed)
        assert opfcore.lower_bound(problem) <= audit.objective


def test_multipliers_that_are_not_numbers_give_no_bound(monkeypatch):
    def broken(program, *_):
        rows = sum(len(cones.rows) for cones in program.cones)
        return SimpleNamespace(x=[], z=[math.nan] * rows, status="Solved", obj_val_dual=1.0)

    monkeypatch.setattr(_clarabel, "_run", broken)
    with pytest.raises(opfcore.InputError, match="prove nothing"):
        opfcore.lower_bound(pinched_problem(0)[0])


def test_a_device_without_a_convex_form_is_refused():
    problem = opfcore.study("ieee30/cost").problem.replace(controls=[UPFC(5, 0, 0.1, mvar=5)])
    with pytest.raises(opfcore.InputError, match=r"UPFC.* not linear"):
        opfcore.lower_bound(problem)


def test_a_site_that_is_to_be_chosen_holds_one_device_in_the_relaxation():
    problem = opfcore.study("ieee30/cost").problem.replace(controls=[DG("any", 0, 10)])
    best = opfcore.solve(problem, evaluations=2).objective
    assert 0.995 * best < opfcore.lower_bound(problem) <= best
