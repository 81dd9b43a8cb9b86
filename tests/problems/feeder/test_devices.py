"""Devices on a feeder, against PYPOWER's load flow of the saved case."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import opfcore
from opfcore import controls, limits, terms
from opfcore.cli import main
from tests.support.feeders import feeding_order, uniform_candidates
from tests.support.pypower_reference import pypower_flow, voltages

DEVICES = {
    "capacitor": controls.Capacitor("any", 0, 1.2, step=0.15, count=2),
    "susceptance": controls.Capacitor([12, 24, 30], sizes=[0.3, 0.9], model="susceptance"),
    "fixed power factor": controls.DG("any", 0.2, 1, power_factor=0.9),
    "chosen power factor": controls.DG(14, 0.2, 1, power_factor=(-0.95, 0.8)),
    "holding": controls.RegulatingDG([14, 30], 0.5, 1, mvar=3, voltage=0.98),
    "at its limit": controls.RegulatingDG("any", 0.2, 1, mvar=0.1, count=2),
    "load": controls.Load("any", 0.2, 0.3, power_factor=0.95),
    "regulator": controls.Tap("6-26", 0.95, 1, step=0.00625),
    "substation": controls.SubstationTap(1, 1, 1.05, step=0.0125),
    "statcom": controls.STATCOM("any", -1, 1),
}


@pytest.fixture(scope="module")
def network():
    return opfcore.study("feeder33/switches").problem.network


def four_buses(*, kind=1, **generators):
    return opfcore.Network(
        base_mva=10,
        buses=opfcore.Buses(
            number=[1, 2, 3, 4], kind=[3, 1, 1, kind], pd=[0, 0.5, 0.8, 0.6], qd=[0, 0.2, 0.4, 0.3]
        ),
        generators=opfcore.Generators(**generators),
        branches=opfcore.Branches(
            from_bus=[1, 2, 3, 2],
            to_bus=[2, 3, 4, 4],
            r=[0.03, 0.05, 0.06, 0.02],
            x=[0.04, 0.04, 0.05, 0.02],
            in_service=[1, 1, 1, 0],
        ),
    )


@pytest.mark.parametrize("name", DEVICES)
def test_pypower_confirms_the_saved_case(network, name, tmp_path):
    problem = opfcore.FeederProblem(network, controls=[DEVICES[name]])
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=1500)
    assert result.feasible
    opfcore.save_case(result.network, tmp_path / "plan.m")
    solved = pypower_flow(opfcore.load_case(tmp_path / "plan.m"))
    swept = problem.voltages([problem.encode(result.controls)])[0]
    assert abs(voltages(solved) - swept).max() < 1e-8
    assert abs(solved["bus"][:, 7] - result.network.buses.vm).max() < 1e-8
    assert result.objective == pytest.approx(1000 * solved["branch"][:, [13, 15]].sum(), abs=1e-5)


def test_a_plan_is_the_network_that_one_would_write_by_hand(network):
    chosen = [DEVICES[name] for name in ("susceptance", "load", "regulator", "substation")]
    problem = opfcore.FeederProblem(network, controls=chosen)
    plan = {"capacitor": [[30, 0.9]], "load": [[9, 0.2]], "tap": [0.975], "substation_tap": [1.025]}
    by_hand = network.replace(
        buses=network.buses.replace(bs=0.9 * (network.buses.number == 30)),
        generators=network.generators.replace(vg=1.025),
        branches=network.branches.replace(ratio=0.975 * (np.arange(1, 38) == 25)),
    ).with_dg(9, -0.2, -0.2 * np.tan(np.arccos(0.95)))
    expected = voltages(pypower_flow(by_hand))
    assert abs(problem.voltages([problem.encode(plan)])[0] - expected).max() < 1e-8
    assert problem.audit(plan).network.buses.vm == pytest.approx(abs(expected), abs=1e-8)


@pytest.mark.parametrize("most", [np.inf, 0.2])
def test_a_generator_of_the_case_holds_its_voltage_within_its_limits(most):
    network = four_buses(kind=2, bus=[1, 4], pg=[0, 0.3], q_min=[-10, -most], q_max=[10, most])
    result = opfcore.solve(opfcore.FeederProblem(network), seed=1, evaluations=100)
    (held,) = result.details["regulated"]
    assert result.controls["open_branches"] == [3]
    if most == np.inf:
        assert result.objective == pytest.approx(17.007, abs=1e-3)
        assert (held["vm"], held["at_limit"]) == (pytest.approx(1), False)
    else:
        limited = four_buses(bus=[1, 4], pg=[0, 0.3], qg=[0, 0.2])
        closed = limited.replace(branches=limited.branches.replace(in_service=[1, 1, 0, 1]))
        assert result.network.buses.vm == pytest.approx(abs(voltages(pypower_flow(closed))))
        assert (held["mvar"], held["at_limit"]) == (pytest.approx(0.2), True)
        assert "limit of 0.2 MVAr" in result.notes[0]
    assert abs(voltages(pypower_flow(result.network))) == pytest.approx(result.network.buses.vm)


def test_the_voltage_deviation_counts_buses_with_fixed_generation():
    network = four_buses(bus=[2, 3, 4, 1], pg=[0.1, 0.1, 0.1, 0])
    problem = opfcore.FeederProblem(network, "voltage_deviation")
    result = opfcore.solve(problem, seed=1, evaluations=100)
    assert result.controls["open_branches"] == [3]
    assert result.objective == pytest.approx(0.032302, abs=1e-6)


def test_the_last_generator_sets_a_substations_voltage():
    two, one = four_buses(bus=[1, 1], vg=[1, 1.05]), four_buses(bus=[1], vg=1.05)
    problem = opfcore.FeederProblem(two)
    assert problem.voltages([problem.nominal])[0] == pytest.approx(voltages(pypower_flow(one)))


def test_the_stability_index_follows_its_formula(network):
    solved, base = pypower_flow(network), network.base_mva
    indices = []
    for _, parent, row in feeding_order(network):
        p, q = -solved["branch"][row, 15:17] / base
        r, x, v = network.branches.r[row], network.branches.x[row], solved["bus"][parent, 7]
        indices.append(v**4 - 4 * (p * x - q * r) ** 2 - 4 * (p * r + q * x) * v**2)
    problem = opfcore.FeederProblem(network, "inverse_vsi")
    found = problem.audit({}).objective, problem.evaluate([problem.nominal]).objective[0]
    assert found == pytest.approx([1 / min(indices)] * 2, rel=1e-7)


def test_a_problem_cannot_be_changed(network):
    problem = opfcore.FeederProblem(network, dg_units=1)
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        for name in ("voltage_limits", "network", "mode", "dg_units", "lower", "objective"):
            with pytest.raises(AttributeError):
                setattr(copy, name, getattr(copy, name))
        with pytest.raises(ValueError, match="read-only"):
            copy.upper[0] = 0
        copy.objective["loss"] = 1
        copy.audit({}).details["before"]["loss_kw"] = 0
        assert copy.objective == {"loss_kw": 1}
        assert copy.audit({}).details["before"]["loss_kw"] > 200


def test_load_that_a_plan_leaves_unfed_is_named(network):
    audit = opfcore.FeederProblem(network).audit({"open_branches": [16, 33, 34, 35, 36, 37]})
    assert "buses 17, 18, so 0.15 MW of load is not served" in audit.notes[0]


def test_the_network_says_which_branches_have_a_switch_and_which_buses_are_no_sites(network):
    marked = network.replace(
        branches=network.branches.replace(
            switchable=np.isin(np.arange(1, 38), [7, 33]), labels=[f"line {i}" for i in range(37)]
        ),
        buses=network.buses.replace(auxiliary=network.buses.number != 5),
    )
    result = opfcore.solve(opfcore.FeederProblem(marked, dg_units=1), seed=1, evaluations=500)
    assert (result.details["open_labels"], result.details["close_labels"]) == (
        ["line 6"],
        ["line 32"],
    )
    assert result.controls["dg"][0][0] == 5
    assert result.terms["voltage_deviation"] == pytest.approx(abs(result.network.buses.vm[4] - 1))


def test_a_result_says_where_each_device_goes_and_what_it_saves():
    problem = opfcore.study("feeder33/capacitors").problem
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=5000)
    sites = sorted((each["bus"], each["size"]) for each in result.details["sites"])
    assert sites == [(12, 0.45), (24, 0.45), (30, 1.05)]
    for entry, saving in zip(result.controls["capacitor"], result.details["devices"], strict=True):
        network = problem.network
        for bus, mvar in result.controls["capacitor"]:
            network = network.with_dg(bus, 0, mvar * (bus != entry[0]))
        without = 1000 * pypower_flow(network)["branch"][:, [13, 15]].sum()
        assert saving["device"] == f"capacitor at bus {entry[0]}"
        assert saving["saves"] == pytest.approx(without - result.objective, abs=1e-5)


def test_the_command_line_prints_devices_and_saves_their_case(tmp_path, capfd):
    case = tmp_path / "plan.m"
    options = ["--seed=1", "--evaluations=5000", "--save-case", str(case)]
    assert main(["solve", "feeder33/capacitors", *options]) == 0
    lines = {" ".join(line.split()) for line in capfd.readouterr().out.splitlines()}
    assert {"capacitor bus 30 1.050000 MVAr 0 to 2.1", "The loss falls by 34.69%."} <= lines
    assert opfcore.load_flow(opfcore.load_case(case)).loss == pytest.approx(0.1323709, abs=1e-7)


@dataclass(frozen=True)
class HeatPump(controls.Control):
    """A load whose reactive power grows with the square of its size."""

    key = "heat_pump"
    bus: object

    def variables(self):
        return [controls.Variable(0, 1, unit="MW")]

    def effects(self, site, values):
        return controls.Effect(mw=-values[0], mvar=-0.5 * values[0] ** 2)


@pytest.mark.parametrize("mode", ["devices", "joint", "switches-then-devices"])
def test_a_users_own_control_term_and_limit(network, mode, tmp_path):
    problem = opfcore.FeederProblem(
        network,
        {"unmet": 1000, "loss_kw": 0.01},
        mode=mode,
        controls=[HeatPump([18, 33])],
        terms=[terms.Custom("unmet", lambda state: 1 - state.controls["heat_pump"][:, 0, 1])],
        limits=[limits.Custom("import", lambda state: (state.pg[:, 0] - 4.05) / 10)],
    )
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=3000)
    assert result.feasible
    assert pypower_flow(result.network)["gen"][0, 1] == pytest.approx(4.05, abs=1e-4)
    ((bus, mw),) = result.controls["heat_pump"]
    assert (result.network.buses.qd - network.buses.qd)[bus - 1] == pytest.approx(0.5 * mw**2)
    opfcore.save_result(result, tmp_path / "plan.json")
    assert opfcore.load_result(tmp_path / "plan.json").controls == result.controls


def test_every_kind_of_device_survives_encoding_pickling_and_a_problem_file(network, tmp_path):
    chosen = [each for name, each in DEVICES.items() if name != "fixed power factor"]
    problem = opfcore.FeederProblem(network, controls=chosen, limits=[limits.Total("dg", upper=1)])
    opfcore.save_problem(problem, tmp_path / "plan.toml")
    candidates = uniform_candidates(problem, 10)
    expected = problem.evaluate(candidates).objective
    for copy in (pickle.loads(pickle.dumps(problem)), opfcore.load_problem(tmp_path / "plan.toml")):
        again = [copy.encode(problem.decode(candidate)) for candidate in candidates]
        assert copy.evaluate(again).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("plan", "element"),
    [
        ({"capacitor": [[5, 0.2]]}, "off its steps"),
        ({"capacitor": [[1, 0.3]]}, "bus 1, where no unit may go"),
        ({"capacitor": [[5, 0.3], [5, 0.3]]}, "a second capacitor at bus 5"),
        ({"capacitor": [[5, 1.2], [6, 1.2]]}, "every capacitor together"),
        ({"load": []}, "which is left out"),
        ({"tap": []}, "tap on branch 25"),
    ],
)
def test_the_audit_names_devices_that_break_their_rules(network, plan, element):
    chosen = [DEVICES["capacitor"], DEVICES["load"], controls.Tap(25, 0.9, 0.95)]
    problem = opfcore.FeederProblem(
        network, controls=chosen, limits=[limits.Total("capacitor", upper=2)]
    )
    sound = {"load": [[3, 0.2]], "tap": [0.95]}
    assert problem.audit(sound).feasible
    (check,) = problem.audit(sound | plan).violations
    assert element in check.element


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controls": [controls.Capacitor(99, 0, 1)]}, "no bus 99"),
        ({"controls": [controls.Capacitor([2, 3], 0, 1, count=3)]}, "needs 3 sites"),
        ({"controls": [controls.SubstationTap(2, 1, 1.05)]}, "does not suit"),
        ({"controls": [controls.RegulatingDG(1, 0, 1, mvar=1)]}, "does not suit"),
        ({"controls": [controls.Tap(33)], "mode": "devices"}, "open branch"),
        ({"controls": [DEVICES["load"]], "mode": "switches"}, "places no devices"),
        ({"controls": [DEVICES["load"]], "dg_mw": (0, 1)}, "dg_units"),
        ({"controls": [controls.DG(5, 0, 1)], "dg_units": 1}, "both by dg_units and in controls"),
        ({"limits": [limits.Total("capacitor", upper=1)]}, "capacitor"),
        ({"limits": [limits.Outages()]}, "no meaning in a feeder problem"),
    ],
)
def test_parts_that_do_not_fit_are_refused(network, options, message):
    with pytest.raises(opfcore.OpfcoreError, match=message):
        opfcore.FeederProblem(network, **options)


@pytest.mark.parametrize("mvar", [-1, (1, -1), (0, 1, 2), np.nan])
def test_a_bad_reactive_range_is_refused(mvar):
    with pytest.raises(opfcore.InputError, match="mvar of the regulating DG"):
        controls.RegulatingDG(5, 0, 1, mvar=mvar)


def test_an_optimal_power_flow_of_a_plans_network_sizes_a_device_as_the_feeder_does(network):
    fixed = opfcore.Generators(bus=[1, 25], pg=[0, 0.4], qg=[0, 0.1], vg=1.01, p_max=1)
    unit = [controls.DG(18, 0, 3)]
    problem = opfcore.FeederProblem(
        network.replace(generators=fixed, costs=None),
        "loss",
        mode="devices",
        controls=unit,
        current_limit_a=140,
        constant_current=0.5,
    )
    twin = opfcore.OptimalPowerFlow(problem._meshed_network(problem.nominal), "loss", controls=unit)
    plan = opfcore.solve(problem, seed=1, threads=1, evaluations=3000)
    assert [check.kind for check in plan.binding] == ["current"]
    smooth = opfcore.solve(twin, seed=1, threads=1, evaluations=2)
    assert smooth.objective == pytest.approx(plan.objective, rel=1e-4)
