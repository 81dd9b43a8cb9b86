import math
import sys

import numpy as np
import pytest

import opfcore
from opfcore.controls import DG, PhaseShift, Shunt, Tap
from opfcore.terms import Custom, ValvePoint
from tests.support.pglib import baselines, pglib_case

STUDIES = [opfcore.study(name) for name in opfcore.list_studies() if "feeder" not in name]
BOUNDED = [s for s in STUDIES if not {"voltage_deviation", "l_index"} & set(s.objective)]


def two_buses(cost, **generator):
    """The generator must give 40 MW and the loss, whatever its cost."""
    return opfcore.Network(
        buses=opfcore.Buses(number=[1, 2], kind=[3, 1], pd=[0, 40], qd=[0, 10]),
        generators=opfcore.Generators(bus=[1], **generator),
        branches=opfcore.Branches(from_bus=[1], to_bus=[2], r=0.02, x=0.1),
        costs=[cost],
    )


@pytest.mark.parametrize("study", BOUNDED, ids=lambda study: study.name)
def test_the_bound_lies_between_the_recorded_one_and_the_best_value_known(study):
    small = len(study.problem.network.buses) < 50
    bound = opfcore.lower_bound(study.problem, relaxation="auto" if small else "cone")
    assert 0.9 * study.reference < bound <= study.reference
    assert bound >= (study.cone_bound or 0) * (1 - 1e-4)


@pytest.mark.parametrize("system", ["ieee30", "ieee57", "ieee118", "gupta118"])
def test_the_cost_studies_are_proved_to_a_tenth_of_a_per_cent(system):
    study = opfcore.study(f"{system}/cost")
    assert 0.999 * study.reference <= opfcore.lower_bound(study.problem) <= study.reference


def test_the_semidefinite_relaxation_closes_the_gap_of_case30():
    problem = opfcore.OptimalPowerFlow(pglib_case("case30_ieee"))
    optimum = opfcore.solve(problem, evaluations=2).objective
    assert optimum * (1 - 1e-4) < opfcore.lower_bound(problem) <= optimum
    assert opfcore.lower_bound(problem, relaxation="cone") < 0.82 * optimum


def test_the_bound_keeps_its_name_in_nlp():
    from opfcore.nlp import lower_bound

    assert lower_bound is opfcore.lower_bound


@pytest.mark.parametrize("huge", [9900, 1e7, 1e11, 1e30])
def test_huge_limits_mean_no_limit(huge):
    network = opfcore.study("ieee57/cost").problem.network

    def bound(rating, most):
        changed = network.replace(
            branches=network.branches.replace(rate_a=rating),
            generators=network.generators.replace(p_max=most, q_max=most, q_min=-most),
        )
        return opfcore.lower_bound(opfcore.OptimalPowerFlow(changed), relaxation="cone")

    assert bound(huge, huge) == pytest.approx(bound(0, np.inf), rel=1e-5)


def test_an_unbounded_problem_has_no_bound():
    network = two_buses(opfcore.PolynomialCost([0])).replace(
        generators=opfcore.Generators(bus=[1, 1], p_min=-np.inf),
        costs=[opfcore.PolynomialCost([price, 0]) for price in (1, 2)],
    )
    with pytest.raises(opfcore.InputError, match="falls without end"):
        opfcore.lower_bound(opfcore.OptimalPowerFlow(network))


def test_one_generator_without_limits_has_a_bound():
    problem = opfcore.OptimalPowerFlow(two_buses(opfcore.PolynomialCost([3, 0]), p_min=-np.inf))
    optimum = problem.audit({"pg": [0], "vg": [1.1]}).objective
    assert optimum * (1 - 1e-5) < opfcore.lower_bound(problem) <= optimum


def test_a_published_cost_is_proven_impossible():
    study = opfcore.study("gupta118/cost")
    audit = opfcore.audit(study.problem, study.points["gupta-thesis"], claimed=129_171.96)
    assert audit.details["claim"]["impossible"]


@pytest.mark.parametrize(
    "name", ["case5_pjm", "case24_ieee_rts__api", "case89_pegase", "case14_ieee__sad"]
)
def test_the_gap_is_that_of_the_pglib_baseline(name):
    baseline = baselines()[name]
    bound = opfcore.lower_bound(opfcore.OptimalPowerFlow(pglib_case(name)), relaxation="cone")
    assert 1 - bound / baseline.cost == pytest.approx(baseline.cone_gap, abs=3e-4)


def test_on_a_radial_network_the_bound_is_the_optimum_with_every_control():
    network = opfcore.Network(
        buses=opfcore.Buses(
            number=[1, 2, 3],
            kind=[3, 1, 1],
            pd=[0, 30, 40],
            qd=[0, 20, 15],
            gs=[0, 1, 0],
            bs=[0, 0, 3],
        ),
        generators=opfcore.Generators(bus=[1], p_max=200),
        branches=opfcore.Branches(
            from_bus=[1, 3],
            to_bus=[2, 2],
            r=0.03,
            x=0.1,
            b=0.04,
            g=0.002,
            angle_min=-9,
            angle_max=9,
        ),
        costs=[opfcore.PolynomialCost([0.01, 2, 5])],
    )
    controls = [
        Tap(1, 0.97, 1.03),
        PhaseShift(2, 2, 4),
        Shunt(2, -5, 6),
        Shunt(3, 0, 4, model="injection"),
        DG(3, 0, 10, power_factor=0.9),
    ]
    problem = opfcore.OptimalPowerFlow(network, {"cost": 2, "loss": 7}, controls=controls)
    optimum = opfcore.solve(problem, seed=1).objective
    assert optimum * (1 - 1e-5) < opfcore.lower_bound(problem) <= optimum


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_on_random_meshes_with_odd_costs(seed):
    rng = np.random.default_rng(seed)
    near, far = [1, 2, 3, 4, 1, 2, 3], [2, 3, 4, 1, 3, 1, 4]
    mw = [0, 20, 50, 90]
    network = opfcore.Network(
        buses=opfcore.Buses(
            number=[1, 2, 3, 4], kind=[3, 2, 2, 1], pd=rng.uniform(10, 40, 4), qd=8
        ),
        generators=opfcore.Generators(bus=[1, 2, 3, 3], p_max=90, q_min=-40, q_max=40),
        branches=opfcore.Branches(
            from_bus=near,
            to_bus=far,
            r=rng.uniform(0.01, 0.05, 7),
            x=rng.uniform(0.1, 0.3, 7),
            ratio=rng.uniform(0.98, 1.02, 7),
            shift=rng.uniform(-1, 1, 7),
            rate_a=35,
            angle_min=-4,
            angle_max=5,
        ),
        costs=[
            opfcore.PolynomialCost([-0.005, 3, 0]),
            opfcore.PolynomialCost([2e-4, -0.02, 3, 4]),
            opfcore.PiecewiseCost(zip(mw, np.cumsum(rng.uniform(40, 120, 4)), strict=True)),
            opfcore.PiecewiseCost(zip(mw, [0, 40, 130, 330], strict=True)),
        ],
    )
    problem = opfcore.OptimalPowerFlow(
        network, {"cost": 1, "valve_point": 1}, terms=[ValvePoint(2, 9, 0.1)], controls=[Tap(5)]
    )
    result = opfcore.solve(problem, "lshade", evaluations=10_000, seed=1, refine=True)
    assert result.feasible
    assert 0.8 * result.objective < opfcore.lower_bound(problem) <= result.objective


def test_a_point_that_uses_the_tolerance_does_not_beat_the_bound():
    problem = opfcore.OptimalPowerFlow(two_buses(opfcore.PolynomialCost([0])), "loss")
    audit = problem.audit({"pg": [0], "vg": [1.1 + 9e-7]})
    assert audit.feasible
    assert audit.objective * (1 - 1e-5) < opfcore.lower_bound(problem) <= audit.objective


def test_too_little_capacity_is_proven_infeasible():
    network = two_buses(opfcore.PolynomialCost([1, 0]), p_max=40)
    assert opfcore.lower_bound(opfcore.OptimalPowerFlow(network)) == math.inf


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (opfcore.study("ieee30/cost-vd").problem, "'voltage_deviation'"),
        (opfcore.study("ieee30/l-index").problem, "'l_index'"),
        (opfcore.study("feeder33/dg").problem, "FeederProblem"),
        (
            opfcore.study("ieee30/cost").problem.replace(
                objective="own", terms=[Custom("own", len)]
            ),
            "'own'",
        ),
        (opfcore.OptimalPowerFlow(two_buses(opfcore.PolynomialCost([-1, 0, 0]))), "generator 1"),
        ("ieee30/cost", "takes a problem"),
    ],
)
def test_where_there_is_no_bound_it_says_why(problem, reason):
    with pytest.raises(opfcore.InputError, match=reason):
        opfcore.lower_bound(problem)


def test_without_clarabel_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    with pytest.raises(opfcore.MissingExtraError, match=r"\[bound\]"):
        opfcore.lower_bound(opfcore.study("ieee30/cost").problem)
