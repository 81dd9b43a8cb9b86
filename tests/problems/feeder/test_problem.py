"""Objectives, limits, audits and errors of a feeder problem."""

import pickle

import numpy as np
import pytest

import opfcore
from tests.support.feeders import applied, end_rows, random_feeder, uniform_candidates
from tests.support.pypower_reference import pypower_flow

BEST = [7, 9, 14, 32, 37]


@pytest.fixture(scope="module")
def network():
    return opfcore.study("feeder33/switches").problem.network


def with_status(network, closed=(), opened=()):
    in_service = network.branches.in_service.copy()
    in_service[np.array(closed, dtype=int) - 1] = True
    return network.replace(branches=network.branches.replace(in_service=in_service)).with_outage(
        *opened
    )


@pytest.mark.parametrize("seed", range(4))
def test_terms_and_limits_follow_from_pypower(seed):
    network = random_feeder(seed, substations=2, devices=True)
    weights = {"loss_kw": 1, "loss": 30, "voltage_deviation": 50, "switch_operations": 2}
    problem = opfcore.FeederProblem(
        network,
        weights,
        dg_units=3,
        dg_mw=(0.1, 1),
        dg_power_factor=0.9,
        dg_total_mw=1.5,
        voltage_limits=(0.99, 1.02),
        current_limit_a=40,
    )
    candidates = uniform_candidates(problem, 3, seed)
    scores = problem.evaluate(candidates)
    for row, candidate in enumerate(candidates):
        controls = problem.decode(candidate)
        after = applied(network, controls)
        solved = pypower_flow(after)
        vm, flows = solved["bus"][:, 7], solved["branch"][:, 13:17]
        loss = flows[:, ::2].sum()
        terms = {
            "loss_kw": 1000 * loss,
            "loss": loss,
            "voltage_deviation": abs(vm - 1)[network.buses.kind != 3].sum(),
            "switch_operations": (after.branches.in_service != network.branches.in_service).sum(),
        }
        current = np.hypot(flows[:, ::2], flows[:, 1::2]) / vm[end_rows(network)] / 10
        broken = [
            0,
            abs(vm - vm.clip(0.99, 1.02))[network.buses.kind == 1].sum(),
            (current.max(axis=1) - 40 * np.sqrt(3) * 11 / 10_000).clip(0).sum(),
            max(sum(unit[1] for unit in controls["dg"]) - 1.5, 0) / 10,
        ]
        objective = sum(weights[term] * value for term, value in terms.items())
        assert scores.objective[row] == pytest.approx(objective, abs=1e-4)
        assert scores.by_constraint[row] == pytest.approx(broken, abs=1e-7)
        assert scores.violation[row] == pytest.approx(sum(broken), abs=1e-7)

        audit = problem.audit(controls)
        assert audit.terms == pytest.approx(terms, abs=1e-5)
        excess = [
            sum(check.excess_pu for check in audit.violations if check.kind == kind)
            for kind in problem.constraint_names
        ]
        assert excess == pytest.approx(broken, abs=1e-5)
        assert all(mvar == pytest.approx(0.484322105 * mw) for _, mw, mvar in controls["dg"])


def test_the_audit_agrees_with_the_sweep_where_loads_depend_on_the_voltage(network):
    losses = []
    for current, impedance in [(0, 0), (1, 0), (0.5, 0.5), (0, 1)]:
        problem = opfcore.FeederProblem(
            network, constant_current=current, constant_impedance=impedance
        )
        losses.append(problem.audit({}).objective)
        assert problem.evaluate([problem.nominal]).objective == pytest.approx(losses[-1], abs=1e-5)
    assert losses == sorted(losses, reverse=True)


def test_a_rating_limits_the_current_that_it_means_at_one_per_unit(network):
    rated = network.replace(branches=network.branches.replace(rate_a=[4.0] + [0] * 36))
    (check,) = opfcore.FeederProblem(rated).audit({}).violations
    assert (check.kind, check.element, check.unit) == ("current", "branch 1 (1-2)", "A")
    assert check.limit == pytest.approx(4000 / np.sqrt(3) / 12.66)
    assert check.value == pytest.approx(210.36, abs=0.01)


def test_the_units_may_give_no_more_than_load_plus_loss(network):
    problem = opfcore.FeederProblem(network, mode="dg", dg_units=1, dg_mw=(0, 5))
    for mw, allowed in [(3.8, True), (3.9, False)]:
        controls = {"dg": [[6, mw]]}
        audit = problem.audit(controls)
        assert allowed == (mw <= 3.715 + audit.terms["loss"]) == audit.feasible
        assert allowed == (problem.evaluate([problem.encode(controls)]).violation[0] == 0)


def test_the_audit_gives_the_plan_and_the_state_before_and_after(network):
    details = opfcore.FeederProblem(network).audit({"open_branches": BEST}).details
    assert (details["open"], details["close"]) == ([7, 9, 14, 32], [33, 34, 35, 36])
    for when, loss, vm, bus in [("before", 202.677, 0.91309, 18), ("after", 139.551, 0.93782, 32)]:
        assert details[when]["loss_kw"] == pytest.approx(loss, abs=1e-3)
        assert details[when]["vm_min"] == pytest.approx(vm, abs=1e-5)
        assert details[when]["vm_min_bus"] == bus


@pytest.mark.parametrize(
    ("options", "controls", "element"),
    [
        ({}, {"open_branches": [33, 35, 36, 37]}, "loop of branches 9, 10, 11, 12, 13, 14, 34"),
        ({}, {"open_branches": [17, 33, 34, 35, 36, 37]}, "unfed bus 18"),
        ({}, {"dg": [[5, 1]]}, "the number of DG units"),
        ({"switches": [7, 33]}, {"open_branches": [6, 34, 35, 36, 37]}, "branch 6 (6-7), which"),
        ({"mode": "dg", "dg_units": 1}, {"open_branches": BEST}, "may not be switched"),
        ({"dg_units": 1, "dg_buses": [5]}, {"dg": [[6, 1]]}, "bus 6, where no unit may go"),
        ({"dg_units": 1, "dg_mw": (0, 0.5)}, {"dg": [[6, 1]]}, "DG at bus 6"),
        ({"dg_units": 1}, {"dg": [[6, 1, 0.3]]}, "DG at bus 6"),
        ({"dg_units": 2, "dg_mw": (0.2, 1)}, {"dg": [[6, 1]]}, "the number of DG units"),
    ],
)
def test_the_audit_names_what_is_not_allowed(network, options, controls, element):
    audit = opfcore.FeederProblem(network, **options).audit(controls)
    assert not audit.feasible
    assert element in audit.violations[0].element


def test_a_loop_without_a_switch_is_named(network):
    meshed = with_status(network, closed=[34])
    for options in [{"switches": [33, 35]}, {"mode": "dg"}, {"mode": "dg-then-switches"}]:
        with pytest.raises(opfcore.NetworkError, match="branches 9, 10, 11, 12, 13, 14, 34"):
            opfcore.FeederProblem(meshed, dg_units=1, **options)


def test_a_path_between_substations_without_a_switch_is_named(network):
    second = network.replace(
        buses=network.buses.replace(kind=np.where(np.isin(network.buses.number, [1, 4]), 3, 1)),
        generators=opfcore.Generators(bus=[1, 4]),
        costs=None,
    )
    with pytest.raises(opfcore.NetworkError, match=r"branches 1, 2, 3\. "):
        opfcore.FeederProblem(second, switches=[33])


def test_loads_that_no_switching_reaches_are_named(network):
    with pytest.raises(opfcore.NetworkError, match="buses 17, 18 to a substation"):
        opfcore.FeederProblem(with_status(network, opened=[16]), switches=[7, 33])


@pytest.mark.parametrize("changes", [{"closed": range(33, 38)}, {"opened": [16]}])
def test_a_feeder_that_switching_can_mend_is_accepted(network, changes):
    result = opfcore.solve(opfcore.FeederProblem(with_status(network, **changes)), seed=0)
    assert result.controls["open_branches"] == BEST
    assert (result.details["before"] is None) == ("opened" in changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "both"}, "both"),
        ({"mode": "joint"}, "dg_units"),
        ({"encoding": "loop"}, "loops"),
        ({"objective": "cost"}, "cost"),
        ({"objective": {"loss": np.nan}}, "weight of loss"),
        ({"objective": {"loss": -1}}, "at least 0"),
        ({"switches": [38]}, "38"),
        ({"switches": 3}, "list of branch numbers"),
        ({"dg_units": -1}, "dg_units"),
        ({"dg_units": 1, "dg_mw": (2, 1)}, "smaller number first"),
        ({"dg_units": 1, "dg_buses": [1]}, "bus 1"),
        ({"dg_units": 1, "dg_buses": [99]}, "99"),
        ({"dg_units": 1, "dg_buses": []}, "empty"),
        ({"dg_units": 1, "dg_power_factor": 0}, "dg_power_factor"),
        ({"dg_units": 3, "dg_mw": (1, 2), "dg_total_mw": 2}, "exceed dg_total_mw"),
        ({"current_limit_a": [100, 200]}, "one for each branch"),
        ({"constant_current": 0.6, "constant_impedance": 0.6}, "more than 1"),
    ],
)
def test_bad_arguments_are_refused(network, options, message):
    with pytest.raises(opfcore.OpfcoreError, match=message):
        opfcore.FeederProblem(network, **options)


@pytest.mark.parametrize(
    "controls",
    [[7, 9], {"open": [7]}, {"open_branches": [0]}, {"dg": [5, 1]}, {"dg": [[5, np.nan]]}],
)
def test_bad_controls_are_refused(network, controls):
    with pytest.raises(opfcore.OpfcoreError):
        opfcore.FeederProblem(network, dg_units=1).audit(controls)


def test_a_problem_survives_pickling_and_a_problem_file(network, tmp_path):
    problem = opfcore.FeederProblem(
        network,
        {"loss_kw": 1, "switch_operations": 2},
        mode="switches-then-dg",
        switches=[*BEST, 33, 34, 35, 36],
        dg_units=2,
        dg_buses=[30, 8, 24],
        dg_power_factor=(0.8, 1),
        current_limit_a=120,
        constant_impedance=np.linspace(0, 1, 33),
    )
    opfcore.save_problem(problem, tmp_path / "plan.toml")
    candidates = uniform_candidates(problem, 20)
    expected = problem.evaluate(candidates)
    for copy in (pickle.loads(pickle.dumps(problem)), opfcore.load_problem(tmp_path / "plan.toml")):
        assert copy.mode == problem.mode
        np.testing.assert_array_equal(copy.evaluate(candidates).objective, expected.objective)
        np.testing.assert_array_equal(copy.evaluate(candidates).violation, expected.violation)
