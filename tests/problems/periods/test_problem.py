"""Problems over several periods, against outside optima, PYPOWER and closed forms."""

import json
import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import opfcore
from opfcore import FeederProblem, MultiPeriodProblem, Periods
from opfcore.cli import main
from opfcore.controls import PV, Capacitor, Control, Effect, Storage, Tap, Variable
from opfcore.limits import Custom, Outages, ProhibitedZone, Ramp, Total
from opfcore.terms import Investment
from tests.support.periods import REFERENCES, pglib_problem
from tests.support.pypower_reference import pypower_flow

IEEE30 = opfcore.study("ieee30/cost").problem
FEEDER = opfcore.study("feeder33/switches").problem.network
DAY = Periods(
    hours=[6, 4, 8, 6],
    load=[0.6, 0.9, 1.0, 0.8],
    pv=[0, 0.6, 1, 0.1],
    price=[20, 30, 25, 90],
    buses={(29, 30): [0.5, 1, 1.1, 0.7]},
)
BATTERY = {"mw": 10, "charge_efficiency": 0.9, "discharge_efficiency": 0.95}


def on_feeder(controls, objective=None, periods=DAY, per_period=None, **options):
    plain = FeederProblem(FEEDER, controls=controls, mode="devices", **options)
    return MultiPeriodProblem(plain, periods, objective, per_period=per_period)


def awkward_opf():
    devices = [
        Tap(11, step=0.02),
        PV([19, 30], 0, 20, curtail=True),
        Storage([7, 24], 20, 60, c_rate=0.25, converter_r=0.05, mvar=(-5, 5), mva=9, **BATTERY),
        Capacitor(24, 0, 6, step=2),
    ]
    plain = IEEE30.replace(
        controls=devices,
        terms=[Investment("storage", per_unit=900), Investment("capacitor", per_unit=50)],
        limits=[Ramp("all", share=0.04), ProhibitedZone(2, 45, 50), Total("pv", upper=15)],
    )
    periods = Periods(**{**DAY.__getstate__(), "generators": {6: [1, 0.9, 0.5, 0.6]}})
    weights = {"annual_cost": 1e-3, "curtailed_energy": 1, "energy_loss": 1, "voltage_deviation": 9}
    return MultiPeriodProblem(plain, periods, weights, per_period=["pg", "vg", "capacitor"])


def awkward_feeder():
    devices = [PV("any", 0, 2), Storage("any", 2, mw=0.5, converter_r=1), Capacitor(30, 0, 1)]
    plain = FeederProblem(
        FEEDER, controls=devices, constant_impedance=0.4, voltage_limits=(0.95, 1)
    )
    weights = {"total_cost": 1, "energy_loss": 1, "switch_operations": 1, "hosting_capacity": 1}
    return MultiPeriodProblem(plain, DAY, weights, per_period=["capacitor"])


@pytest.mark.parametrize("name", REFERENCES)
def test_the_default_solver_reaches_the_outside_optima_and_pypower_confirms_each_period(name):
    problem = pglib_problem(name)
    result = opfcore.solve(problem, seed=1)
    assert result.feasible
    assert result.objective == pytest.approx(REFERENCES[name], rel=1e-6)
    network, controls = problem.network, result.controls
    for period, factor in enumerate(problem.periods.load):
        now = network.replace(
            buses=network.buses.replace(pd=factor * network.buses.pd, qd=factor * network.buses.qd),
            generators=network.generators.replace(
                pg=controls["pg"][period], vg=controls["vg"][period]
            ),
        )
        for bus, _, mw, mvar in controls["storage"][period] if "storage" in controls else ():
            now = now.with_dg(bus, mw, mvar)
        solved = pypower_flow(now)
        np.testing.assert_allclose(solved["gen"][:, 1], controls["pg"][period], atol=1e-5)
        assert solved["bus"][:, 7].min() == pytest.approx(
            result.details["periods"]["vm_min"][period]
        )


@pytest.mark.parametrize("make", [awkward_opf, awkward_feeder])
def test_evaluate_and_audit_agree(make):
    problem, rng = make(), np.random.default_rng(1)
    points = rng.uniform(problem.lower, problem.upper, (12, len(problem.lower)))
    points = problem.nominal + 0.5 * (points - problem.nominal)
    scores = problem.evaluate(points)
    assert np.isfinite(scores.objective).sum() > 8
    for row in np.flatnonzero(np.isfinite(scores.objective)):
        audit = problem.audit(problem.decode(points[row]))
        assert scores.objective[row] == pytest.approx(audit.objective, rel=1e-6)
        copies = [1 if check.period else len(DAY) for check in audit.violations]
        excess = np.dot(copies, [check.excess_pu for check in audit.violations])
        assert scores.violation[row] == pytest.approx(excess, abs=1e-5)
        assert problem.evaluate(points[[row]]).objective[0] == scores.objective[row]


@pytest.mark.parametrize("make", [awkward_opf, awkward_feeder])
def test_an_awkward_problem_is_solved_and_survives_files(make, tmp_path):
    problem = make()
    rough = opfcore.solve(problem, "de", evaluations=4000, seed=1)
    result = opfcore.solve(problem, evaluations=4000, seed=1, start=rough)
    assert result.feasible
    assert not rough.feasible or result.objective < rough.objective
    opfcore.save_result(result, tmp_path / "r.json")
    assert opfcore.load_result(tmp_path / "r.json") == result
    assert list(result.to_pandas("periods")["hours"]) == [6, 4, 8, 6]
    assert len(result.to_pandas("stored_energy")) == 4
    opfcore.save_problem(problem, tmp_path / "p.toml")
    for copy in (opfcore.load_problem(tmp_path / "p.toml"), pickle.loads(pickle.dumps(problem))):
        assert opfcore.audit(copy, tmp_path / "r.json").objective == pytest.approx(result.objective)
    with pytest.raises(AttributeError):
        problem.periods = DAY


def test_totals_are_the_sums_of_single_periods():
    periods = Periods(hours=[10, 14], load=[1, 0.5], price=[50, 20])
    problem = on_feeder(
        [Capacitor(30, 0, 1)], periods=periods, terms=[Investment("capacitor", fixed=7)]
    )
    terms, loss, cost = problem.audit({"capacitor": [0.6]}).terms, 0, 0
    for hours, factor, price in zip(periods.hours, periods.load, periods.price, strict=True):
        buses = FEEDER.buses.replace(pd=factor * FEEDER.buses.pd, qd=factor * FEEDER.buses.qd)
        solved = pypower_flow(FEEDER.replace(buses=buses).with_dg(30, 0, 0.6), tolerance=1e-9)
        loss += hours * 1000 * (solved["gen"][0, 1] - buses.pd.sum())
        cost += hours * price * solved["gen"][0, 1]
    expected = {
        "energy_loss": loss,
        "loss_kw": loss / 24,
        "total_cost": cost,
        "annual_cost": 365 * cost + 7,
    }
    assert {name: terms[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_scenarios_give_the_expected_value_and_take_no_storage():
    scenarios = Periods(probability=[0.25, 0.75], load=[0.7, 1])
    alone = [
        opfcore.solve(
            MultiPeriodProblem(
                IEEE30, Periods(load=[factor]), per_period=["pg", "vg", "tap", "shunt"]
            )
        )
        for factor in (0.7, 1)
    ]
    assert alone[1].objective == pytest.approx(800.4111, abs=1e-4)
    free = MultiPeriodProblem(IEEE30, scenarios, per_period=["pg", "vg", "tap", "shunt"])
    expected = 0.25 * alone[0].objective + 0.75 * alone[1].objective
    assert opfcore.solve(free).objective == pytest.approx(expected, rel=1e-7)
    assert opfcore.solve(free.replace(per_period=["pg", "vg"])).objective > expected
    with pytest.raises(opfcore.InputError, match="follow each other"):
        free.replace(controls=[Storage(7, 10, mw=1)])


def test_outputs_chosen_once_leave_the_change_to_the_slack():
    problem = MultiPeriodProblem(IEEE30, Periods(load=[0.9, 1]), per_period=[])
    result = opfcore.solve(problem)
    assert result.feasible
    assert np.ndim(result.controls["pg"]) == 1
    assert np.ptp(result.details["outputs"]["generator 1 at bus 1"]) > 28


def test_random_candidates_meet_ramps_and_energy_by_construction():
    plain = IEEE30.replace(
        controls=[Storage(7, 30, end=0.9, least=0.1, **BATTERY)], limits=[Ramp(2, mw=1)]
    )
    problem, rng = MultiPeriodProblem(plain, DAY), np.random.default_rng(1)
    points = rng.uniform(problem.lower, problem.upper, (50, len(problem.lower)))
    scores = problem.evaluate(points)
    assert not scores.by_constraint[np.isfinite(scores.objective), -2:].any()
    for point in points[:10]:
        controls = problem.decode(point)
        assert (
            np.abs(np.diff([pg[1] for pg in controls["pg"]])) <= np.array([5, 6, 7]) + 1e-9
        ).all()
        mw = np.array([entry[0][2] for entry in controls["storage"]])
        energy = 15 - np.cumsum(DAY.hours * np.where(mw > 0, mw / 0.95, mw * 0.9))
        assert 3 - 1e-9 <= energy.min() <= energy.max() <= 30 + 1e-9
        assert energy[-1] >= 27 - 1e-9
        assert problem.encode(problem.decode(problem.encode(controls))) == pytest.approx(
            problem.encode(controls)
        )


def test_a_violation_names_its_period_and_nothing_is_repaired():
    problem = on_feeder([Storage(18, 1, mw=2), PV(25, 0, 3, curtail=True)])
    stores = [[[18, 1, mw, 0]] for mw in (0, 0, -2, 0)]
    audit = problem.audit({"storage": stores, "pv": [[[25, 1, share]] for share in (0, 0.8, 1, 0)]})
    found = {(check.kind, check.period) for check in audit.violations}
    assert found == {("voltage", 3), ("storage", 3), ("storage", 4), ("availability", 2)}
    assert "in period 3" in str(audit.violations[0])
    assert audit.details["period_shown"] == 3
    stores[1] = [[18, 2, 0, 0]]
    with pytest.raises(opfcore.InputError, match="size in period 2 differs"):
        problem.audit({"storage": stores, "pv": [[[25, 1, 0]]] * 4})
    with pytest.raises(opfcore.InputError, match="one entry for each of the 4 periods"):
        problem.audit({"storage": stores[:3], "pv": [[[25, 1, 0]]] * 4})


def test_a_store_never_wastes_energy_by_charging_and_discharging_at_once():
    """With a negative price, wasting energy would pay."""
    periods = Periods(hours=4, load=[0.5, 0.5, 0.5], price=[-50, -50, 10])
    store = Storage(2, 1, mw=1, charge_efficiency=0.8, discharge_efficiency=0.8)
    result = opfcore.solve(on_feeder([store], "total_cost", periods))
    idle = on_feeder([store], "total_cost", periods).audit({"storage": [[[2, 1, 0, 0]]] * 3})
    assert result.feasible
    assert result.objective <= idle.objective - 0.5 / 0.8 * 50
    assert "alone" not in " ".join(result.stages)


def test_a_long_series_is_reduced_and_then_audited_whole():
    rng = np.random.default_rng(2)
    periods = Periods(
        load=rng.uniform(0.2, 0.9, 150),
        pv=rng.uniform(0, 1, 150),
        buses={18: rng.uniform(0, 3, 150)},
    )
    problem = on_feeder([PV(18, 0, 9)], "hosting_capacity", periods, voltage_limits=(0.9, 1.03))
    result = opfcore.solve(problem)
    assert result.feasible
    assert "representative" in result.stages[-1]
    assert max(result.details["periods"]["vm_max"]) == pytest.approx(1.03, abs=1e-6)
    assert result.objective == -result.terms["hosting_capacity"]


def test_own_parts_are_refined_over_periods():
    @dataclass(frozen=True)
    class Shed(Control):
        bus: int
        key = "shed"

        def variables(self):
            return [Variable(0, 0.5, unit="MW", per_period=True)]

        def effects(self, site, values):
            return Effect(mw=values[0])

    price = opfcore.terms.Custom("shed", lambda state: 400 * state.controls["shed"][:, 0] ** 2)
    cap = Custom("cap", lambda state: (state.s_from[:, 0].real - 3.7) / 10)
    result = opfcore.solve(on_feeder([Shed(18)], {"shed": 1}, terms=[price], limits=[cap]))
    assert result.feasible
    assert result.stages[0].startswith("interior point")
    assert max(result.details["periods"]["generation"]) == pytest.approx(3.7, abs=1e-4)
    assert result.controls["shed"][0][0] < 1e-3 < result.controls["shed"][2][0]


def test_outages_hold_in_every_period_by_search():
    problem = MultiPeriodProblem(IEEE30.replace(limits=[Outages([10])]), Periods(load=[0.8, 1]))
    result = opfcore.solve(problem, evaluations=6000, seed=1)
    assert "alone, since the smooth model does not take outages" in result.stages[-1]
    assert result.converged


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: MultiPeriodProblem(IEEE30, Periods(buses={31: [1]})), "has no bus 31"),
        (lambda: MultiPeriodProblem(IEEE30, Periods(generators={1: [1]})), "slack's is not chosen"),
        (lambda: MultiPeriodProblem(IEEE30, Periods(load=np.ones(200_000))), "limit is 5,000,000"),
        (lambda: MultiPeriodProblem(IEEE30, DAY, per_period=["taps"]), "Did you mean 'tap'"),
        (lambda: MultiPeriodProblem(IEEE30, DAY, "curtailed_energy"), "needs a PV plant"),
        (lambda: MultiPeriodProblem(IEEE30, [1, 0.5]), "opfcore.Periods"),
        (lambda: on_feeder([PV(18, 0, 1, profile="wind")]), "profile 'wind'"),
        (lambda: on_feeder([PV(18, 0, 1)], "total_cost", Periods(pv=[1])), "or a price"),
        (lambda: on_feeder([Storage(18, 9, mw=0.1, end=1)]), "9 MWh at the end of period 4.*6.9"),
        (lambda: Storage(18, 9, mw=1, charge_efficiency=95), "0.95 for 95%"),
    ],
)
def test_a_faulty_statement_is_refused(make, complaint):
    with pytest.raises(opfcore.InputError, match=complaint):
        make()


def test_the_command_line_plans_over_a_file_of_periods(tmp_path, capsys):
    (tmp_path / "day.csv").write_text("hours,load\n16,1\n8,0.7\n")
    options = ["--periods", str(tmp_path / "day.csv"), "--control", "storage 7 40 mw=5"]
    assert main(["solve", "ieee30/cost", *options, "--save", str(tmp_path / "r.json")]) == 0
    printed = capsys.readouterr().out
    assert "storage at bus 7, MWh" in printed
    assert "Loss in branches in period" in printed
    assert main(["audit", "ieee30/cost", str(tmp_path / "r.json"), *options, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["terms"]["total_cost"] < 24 * 800
