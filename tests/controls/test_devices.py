"""Every built-in device: against PYPOWER, closed forms, and the kernel's and model's own forms."""

import json
import pickle

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import opfcore
from opfcore import controls
from opfcore.cli import main
from opfcore.controls import DG, STATCOM, SVC, TCSC, UPFC, Capacitor, Load, PhaseShift, Shunt, Tap
from opfcore.limits import Outages
from opfcore.problems.files import parse_control

IEEE30 = opfcore.study("ieee30/cost").problem.network
DEVICES = {
    "tap": Tap("any", step=0.02, count=2),
    "shunt": Shunt([10, 24, 29], -5, 5, model="injection", count=2),
    "shift": PhaseShift(["2-5", 14, 33], -5, 5),
    "dg": DG([7, 19, 30], 0, 8, power_factor=(-0.95, 0.8), count=2),
    "capacitor": Capacitor([21, 24, 30], sizes=[0, 1.5, 2, 6], model="susceptance", count=2),
    "load": Load([3, 26, 30], 4, 4, power_factor=0.9),
    "pv": controls.PV([19, 30], 0, 8, power_factor=0.95, curtail=True),
    "storage": controls.Storage([24, 30], 4, mw=1, mvar=(-3, 3)),
    "statcom": STATCOM([21, 24, 30], -10, 10),
    "svc": SVC("any", -10, 10, count=2),
    "tcsc": TCSC([2, 5, 7, 37], -0.2, 0.5, count=2),
    "upfc": UPFC([5, 33], 0, 0.05, mvar=10),
}


def near_nominal(problem, rows, seed=1):
    """Devices anywhere in their ranges, and generators near the nominal point."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(problem.lower, problem.upper, (rows, len(problem.lower)))
    points[:, :11] = problem.nominal[:11] + 0.2 * (points - problem.nominal)[:, :11]
    return points


def pypower_voltages(case):
    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    assert converged
    return solved["bus"][:, 7] * np.exp(1j * np.radians(solved["bus"][:, 8]))


def voltages(network):
    return network.buses.vm * np.exp(1j * np.radians(network.buses.va))


def test_the_list_covers_every_device_of_an_optimal_power_flow():
    kinds = [getattr(controls, name) for name in controls.__all__]
    keys = {kind.key for kind in kinds if hasattr(kind, "key")}
    assert keys - DEVICES.keys() <= {"substation_tap", "regulating_dg"}


@pytest.mark.parametrize("key", DEVICES)
def test_the_kernel_and_the_audit_agree(key, each_instruction_set):
    objective = {"cost": 1, "loss": 3, "voltage_deviation": 5, "l_index": 7, "reactive_loss": 1}
    problem = opfcore.OptimalPowerFlow(
        IEEE30, {**objective, "branch_loading": 1}, controls=[DEVICES[key]], limits=[Outages([5])]
    )
    points = near_nominal(problem, 9)
    scores = problem.evaluate(points)
    for row, point in enumerate(points):
        audit = problem.audit(problem.decode(point))
        for name, values in scores.terms.items():
            assert values[row] == pytest.approx(audit.terms[name], rel=1e-6)
        excess = sum(check.excess_pu for check in audit.violations)
        assert scores.violation[row] == pytest.approx(excess, abs=1e-5)
        assert problem.decode(problem.encode(audit.controls))[key] == pytest.approx(
            np.array(audit.controls[key])
        )


@pytest.mark.parametrize("key", DEVICES)
def test_pypower_confirms_the_saved_case_of_a_solved_problem(key, tmp_path):
    problem = opfcore.OptimalPowerFlow(IEEE30, "loss", controls=[DEVICES[key]])
    result = opfcore.solve(problem, evaluations=2, seed=1)
    assert result.feasible
    assert "not converged" not in " ".join(result.stages)
    flat = result.network.replace(buses=result.network.buses.replace(vm=1, va=0))
    opfcore.save_case(flat, tmp_path / "saved.m")
    case = opfcore.to_pypower(opfcore.load_case(tmp_path / "saved.m"))
    np.testing.assert_allclose(pypower_voltages(case), voltages(result.network), rtol=0, atol=1e-8)
    if key != "load":
        assert (
            result.objective < opfcore.solve(problem.replace(controls=[]), evaluations=2).objective
        )


@pytest.mark.parametrize("key", DEVICES)
def test_a_device_survives_files_and_pickles(key, tmp_path):
    problem = opfcore.OptimalPowerFlow(IEEE30, controls=[DEVICES[key]])
    opfcore.save_problem(problem, tmp_path / "p.toml")
    assert opfcore.load_problem(tmp_path / "p.toml").controls == problem.controls
    assert pickle.loads(pickle.dumps(problem)).controls == problem.controls
    result = opfcore.solve(problem, "de", evaluations=200, seed=1)
    opfcore.save_result(result, tmp_path / "r.json")
    assert opfcore.load_result(tmp_path / "r.json") == result
    assert opfcore.audit(problem, tmp_path / "r.json").objective == pytest.approx(result.objective)


def test_each_device_changes_the_tables_as_its_definition_says():
    given = [Capacitor(30, 0, 9), SVC(29, -9, 9), TCSC(5, 0, 0.5), Load(26, 0, 9, power_factor=0.8)]
    given += [DG(24, 0, 9, power_factor=-0.6), STATCOM(21, -9, 9)]
    problem = opfcore.OptimalPowerFlow(IEEE30, controls=given)
    settings = {"capacitor": [3], "svc": [-2], "tcsc": [0.25], "load": [4], "dg": [[24, 3]]}
    solved = problem.audit(problem.decode(problem.nominal) | settings | {"statcom": [5]}).network
    rows = [29, 28, 25, 23, 20]
    np.testing.assert_allclose((solved.buses.pd - IEEE30.buses.pd)[rows], [0, 0, 4, -3, 0])
    np.testing.assert_allclose((solved.buses.qd - IEEE30.buses.qd)[rows], [-3, 0, 3, 4, -5])
    np.testing.assert_allclose((solved.buses.bs - IEEE30.buses.bs)[rows], [0, -2, 0, 0, 0])
    assert solved.branches.x[4] == pytest.approx(0.75 * IEEE30.branches.x[4])


def test_a_upfc_gives_the_powers_of_the_injection_model():
    """The model's injections, on a branch without resistance or charging."""
    size, angle, row = 0.06, np.radians(50), 13
    branches = IEEE30.branches
    problem = opfcore.OptimalPowerFlow(IEEE30, controls=[UPFC(row + 1, 0, 0.1)])
    audit = problem.audit(problem.decode(problem.nominal) | {"upfc": [[size, 50, 0]]})
    flow = opfcore.load_flow(audit.network)
    near, far = flow.voltage[[branches.from_bus[row] - 1, branches.to_bus[row] - 1]]
    b, across = 1 / branches.x[row], np.angle(near / far)
    injected = size * b * abs(near * far) * (np.sin(across + angle) + 1j * np.cos(across + angle))
    plain = far * np.conj((far - near) * -1j * b)
    assert flow.s_to[row] / 100 == pytest.approx(plain - injected)
    assert flow.s_from[row].real == pytest.approx(-flow.s_to[row].real)


def test_devices_of_one_control_stand_apart_and_take_listed_sizes():
    problem = opfcore.OptimalPowerFlow(IEEE30, controls=[DEVICES["capacitor"]])
    for point in near_nominal(problem, 40):
        (first, size), (second, _) = problem.decode(point)["capacitor"]
        assert first != second
        assert size == min([0, 1.5, 2, 6], key=lambda each: abs(each - point[13]))
    start = problem.decode(problem.nominal)
    for entries, fault in [
        ([[21, 2], [21, 2]], "a second capacitor at bus 21"),
        ([[21, 2], [3, 2]], "capacitor at bus 3, where no unit may go"),
        ([[21, 2], [24, 3]], "capacitor at bus 24, off its steps"),
    ]:
        audit = problem.audit(start | {"capacitor": entries})
        assert [check.element for check in audit.violations if check.kind == "control"] == [fault]


def test_short_ways_to_name_branches():
    problem = opfcore.OptimalPowerFlow(IEEE30, controls=[Tap("all"), PhaseShift("5-2", -5, 5)])
    audit = problem.audit(problem.decode(problem.nominal) | {"shift": [3.0]})
    assert len(audit.controls["tap"]) == np.count_nonzero(IEEE30.branches.ratio)
    assert np.flatnonzero(audit.network.branches.shift).tolist() == [4]


def test_the_default_solver_finds_the_site_that_trying_them_all_finds():
    def least(site):
        problem = opfcore.OptimalPowerFlow(IEEE30, "loss", controls=[SVC(site, -20, 20)])
        return opfcore.solve(problem, evaluations=2, seed=1)

    buses = sorted(set(range(1, 31)) - set(IEEE30.generators.bus.tolist()))
    best = min(buses, key=lambda bus: least(bus).objective)
    result = least("any")
    assert result.controls["svc"][0][0] == best
    (device,) = result.details["devices"]
    assert device["device"] == f"SVC at bus {best}"
    assert device["saves"] > 0


def test_a_device_that_is_needed_for_feasibility_is_moved_to_where_it_helps():
    buses = IEEE30.buses.replace(qd=IEEE30.buses.qd + 20 * (IEEE30.buses.number == 26))
    problem = opfcore.OptimalPowerFlow(IEEE30.replace(buses=buses), controls=[SVC("any", 0, 25)])
    result = opfcore.solve(problem, evaluations=2, seed=1)
    assert result.feasible
    assert result.controls["svc"][0][0] == 26


def test_fixed_outputs_leave_only_the_slack_to_move():
    problem = opfcore.study("orpd30/loss").problem
    result = opfcore.solve(problem, evaluations=2, seed=1)
    assert result.controls["pg"][1:] == problem.network.generators.pg[1:].tolist()
    moved = result.controls | {"pg": [None, 70, *result.controls["pg"][2:]]}
    assert "p" in [check.kind for check in problem.audit(moved).violations]


@pytest.mark.parametrize(
    ("name", "cost", "loss", "excess"),
    [
        ("facts30/cost", 807.4244118302483, 5.6506480463669915, 0),
        ("facts30/loss", 939.2915848696684, 1.7467089046542936, 0.8586489952704143),
        ("facts30/cost-loss", 917.999940736029, 1.8607711473790556, 0.3172028215322342),
    ],
)
def test_the_authors_facts_points_give_what_pypower_gives(name, cost, loss, excess):
    study = opfcore.study(name)
    audit = opfcore.audit(study.problem, study.points["biswas-facts"])
    total = sum(audit.terms[term] for term in ("cost", "valve_point", "renewable_cost"))
    assert (total, audit.terms["loss"]) == pytest.approx((cost, loss), abs=1e-6)
    assert sum(check.value - check.limit for check in audit.violations) == pytest.approx(excess)
    assert audit.feasible == (not excess)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: [SVC(31, -1, 1)], "no bus 31"),
        (lambda: [SVC(2, -1, 1)], "SVC at bus 2 does not suit.*without a generator"),
        (lambda: [SVC([3, 4], -1, 1, count=3)], "needs 3 sites.*offers bus 3, bus 4"),
        (lambda: [SVC("any", -1, 1, count=25)], "needs 25 sites"),
        (lambda: [SVC(3, -1, 1, count=2)], "count=2, but its site is not to be chosen"),
        (lambda: [SVC("any", 1, -1)], "SVC at any bus are crossed"),
        (lambda: [SVC("anywhere", -1, 1)], "names no bus"),
        (lambda: [SVC([], -1, 1)], "offers none"),
        (lambda: [SVC(3, 0)], "lacks upper"),
        (lambda: [SVC(3, sizes=[1, 2], step=1)], "both a step and a list"),
        (lambda: [TCSC("1-30", 0, 0.5)], "no branch between bus 1 and bus 30"),
        (lambda: [TCSC(1, 0, 1)], "at most 0.99"),
        (lambda: [Capacitor(3, -1, 1)], "at least 0"),
        (lambda: [Tap(11), UPFC([11, 12], 0, 0.1)], "same value twice"),
        (lambda: [controls.SubstationTap(1, 1, 1.05)], "already chooses pg and vg"),
    ],
)
def test_a_faulty_device_is_refused(make, complaint):
    with pytest.raises(opfcore.InputError, match=complaint):
        opfcore.OptimalPowerFlow(IEEE30, controls=make())


def test_the_command_line_states_devices(capsys):
    assert parse_control("SVC 21,24,30 -10 10 count=2") == SVC([21, 24, 30], -10, 10, count=2)
    assert parse_control("phase-shift 6-9 sizes=2") == PhaseShift("6-9", sizes=[2])
    for text, complaint in [("svc 3 0 1,5", "decimal point"), ("tap 1 1 1 0 7", "too many")]:
        with pytest.raises(opfcore.InputError, match=complaint):
            parse_control(text)
    options = ["--control", "svc 21,24 -10 10", "--fixed-outputs", "--evaluations", "2", "--json"]
    assert main(["solve", "orpd30/loss", *options]) == 0
    assert json.loads(capsys.readouterr().out)["controls"]["svc"][0][0] in (21, 24)
