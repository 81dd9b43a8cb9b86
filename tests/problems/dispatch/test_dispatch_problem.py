"""Stating an economic dispatch, its audit, and its files."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import opfcore
from opfcore import EconomicDispatch
from opfcore.cli import main
from opfcore.limits import Outages, ProhibitedZone
from opfcore.terms import Emission, ValvePoint

SAMPLE = Path(__file__).parents[2] / "samples" / "units.csv"
TWO = {"p_min": [10, 20], "p_max": [100, 80], "c2": [0.01, 0.02], "c1": [2, 3], "c0": [5, 7]}
LOSSES = {"b": [[2e-4, 3e-5], [1e-5, 3e-4]], "b0": [1e-3, -2e-3], "b00": 0.05}


def test_the_audit_is_the_sum_written_out():
    columns = {"d": [9, 0], "e": [0.1, 0], "emission_c2": [1e-3, 2e-3], "emission_c0": [4, 0]}
    columns |= {"emission_omega": [0.5, 0], "emission_mu": [0.02, 0]}
    loss = 2e-4 * 60**2 + 4e-5 * 60 * 40 + 3e-4 * 40**2 + 0.06 - 0.08 + 0.05
    audit = EconomicDispatch(TWO | columns, 100 - loss, losses=LOSSES).audit({"pg": [60, 40]})
    expected = {
        "cost": 36 + 120 + 5 + 32 + 120 + 7,
        "valve_point": 9 * abs(np.sin(5)),
        "emission": 3.6 + 4 + 0.5 * np.exp(1.2) + 3.2,
        "loss": loss,
    }
    assert audit.feasible
    assert audit.terms == pytest.approx(expected)
    assert audit.objective == pytest.approx(expected["cost"] + expected["valve_point"])


def test_the_audit_repairs_nothing():
    problem = EconomicDispatch(TWO, 100, limits=[ProhibitedZone(2, 30, 50)])
    broken = problem.audit({"pg": [105, 45]}).violations
    found = [(check.kind, check.value, check.limit) for check in broken]
    assert found == [("balance", 150, 100), ("p", 105, 100), ("zone", 45, 50)]


@pytest.mark.parametrize("demand", [20, 35, 100, 170, 200])
def test_evaluate_and_audit_agree(demand):
    units = {**TWO, "d": [9, 4], "e": [0.1, 0.2], "zones": ["40-55", None]}
    problem = EconomicDispatch(
        units, demand, {"cost": 1, "valve_point": 2, "loss": 3}, losses=LOSSES
    )
    rows = np.random.default_rng(1).uniform(problem.lower, problem.upper, (30, 2))
    scores = problem.evaluate(rows)
    audits = [problem.audit(problem.decode(row)) for row in rows]
    np.testing.assert_allclose(scores.objective, [audit.objective for audit in audits])
    excess = [sum(check.excess_pu for check in audit.violations) for audit in audits]
    np.testing.assert_allclose(scores.violation, excess, atol=1e-12)
    assert (scores.by_constraint[:, 0] == 0).all() == (20 < demand < 200)
    assert problem.evaluate(rows[3:4]).objective[0] == scores.objective[3]
    assert problem.evaluate([[np.nan, 1]]).violation[0] == np.inf


def test_rows_of_one_unit_are_its_fuels():
    units = {"unit": ["A", "A", "B"], "p_min": [10, 50, 0], "p_max": [50, 90, 40], "c1": [2, 3, 1]}
    problem = EconomicDispatch(units | {"d": [5, 7, 0], "e": [0.1, 0.2, 0]}, 80)
    assert problem.objective == {"valve_point": 1, "multi_fuel_cost": 1}
    for mw, cost in ((50, 130 + 5 * abs(np.sin(4))), (60, 200 + 7 * np.sin(2))):
        assert problem.audit({"pg": [mw, 80 - mw]}).objective == pytest.approx(cost)
        assert problem.evaluate([[mw, 80 - mw]]).objective[0] == pytest.approx(cost)


def test_files_frames_and_pickles_state_the_same_problem(tmp_path):
    b = np.full((3, 3), 1e-5)
    problem = EconomicDispatch(SAMPLE, 850, losses=b, terms=[Emission(2, 1, 2, 3)])
    opfcore.save_problem(problem, tmp_path / "saved.toml")
    copies = [
        opfcore.load_problem(tmp_path / "saved.toml"),
        pickle.loads(pickle.dumps(problem)),
        problem.replace(units=pd.read_csv(SAMPLE)),
    ]
    point = {"pg": [220, 400, 100]}
    assert all(copy.audit(point) == problem.audit(point) for copy in copies)
    with pytest.raises(AttributeError):
        problem.demand_mw = 1


def test_a_table_as_papers_print_it(tmp_path):
    path = tmp_path / "paper.csv"
    path.write_text("Table 3\nUnit;Pmin (MW);Pmax (MW);c1;e;f;Notes\nG1;10;80,5;2,5;9;0,1;old\n")
    expected = {"unit": "G1", "p_min": 10, "p_max": 80.5, "c1": 2.5, "d": 9, "e": 0.1}
    assert EconomicDispatch(path, 50).units == {key: (value,) for key, value in expected.items()}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p_min,p_max,a,b,c\n1,2,3,4,5", "line 1.*c2, c1 and c0"),
        ("p_min,p_max,c1,ramp\n1,2,3,4", "line 1.*'ramp'"),
        ("p_min (kW),p_max,c1\n1,2,3", "another unit"),
        ("p_min,p_max,c1,d\n1,2,3,4", "both columns"),
        ("p_min,p_max,c1\n1,2,3\n5,4,3", "line 3.*p_min up to p_max"),
        ("p_min,p_max,c1\n1,2,3\n1,2,", "line 3.*c1 is blank"),
        ("p_min,p_max,c1\n1,2,3,4", "line 2.*no heading"),
        ("p_min,p_max,c1,zones\n1,9,3,4", "line 2.*Write zones"),
        ("unit,p_min,p_max,c1\n1,1,9,3\n1,1,9,3", "line 3.*next fuel"),
        ("unit,p_min,p_max,c1\n1,1,9,3\nTotal,1,9,3", "line 3.*totals"),
        ("from,to,r,x\n1,2,3,4", "no table of units"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "units.csv").write_text(text)
    with pytest.raises(opfcore.FileError, match=message):
        EconomicDispatch(tmp_path / "units.csv", 5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"losses": [[0.02, 0], [0, 0.03]]}, "divide B by 100"),
        ({"losses": [1e-5, 1e-5]}, "2 x 2"),
        ({"objective": "emission"}, "has the terms cost, loss"),
        ({"terms": [ValvePoint(3, 1, 1)]}, "generator 3"),
        ({"limits": [Outages()]}, "ProhibitedZone"),
        ({"units": [[1, 2, 3]]}, "dictionary of columns"),
        ({"demand_mw": float("nan")}, "demand_mw"),
    ],
)
def test_a_faulty_statement_is_refused(changes, message):
    with pytest.raises(opfcore.InputError, match=message):
        EconomicDispatch(**{"units": TWO, "demand_mw": 100, **changes})


def test_from_the_command_line(tmp_path, capsys):
    losses = tmp_path / "b.csv"
    losses.write_text("B,3e-5,0,0\n,0,9e-5,0\n,0,0,12e-5\nB0,0.001,0,0\nB00,0.5\n")
    options = [str(SAMPLE), "--demand", "850", "--losses", str(losses)]
    assert main(["solve", *options, "--gap", "--json", "--save", str(tmp_path / "r.json")]) == 0
    printed = json.loads(capsys.readouterr().out)
    mw = np.array(printed["controls"]["pg"])
    loss = mw**2 @ [3e-5, 9e-5, 12e-5] + 0.001 * mw[0] + 0.5
    assert mw.sum() == pytest.approx(850 + loss, abs=1e-6)
    assert 0 < printed["gap"] < 0.02
    assert main(["audit", options[0], str(tmp_path / "r.json"), *options[1:]]) == 0
    assert main(["solve", str(SAMPLE)]) == 2
    assert "--demand" in capsys.readouterr().err
