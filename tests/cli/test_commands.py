"""Each command, from arguments to output and exit status."""

import io
import json
from pathlib import Path
from unittest.mock import ANY, Mock

import numpy as np
import pytest
from pypower.api import case14, ppoption, runpf

import opfcore
from opfcore.studies._study import DATA

ALGORITHMS = """auto de c2ode-fr c2ode-ecm c2ode-fr-ecm c2ode-ecm-fr mode ie-jade jade lshade acde
ejade-sp sf-de sp-de echt-de ude lshade44 frofi ga-mpc rao1 rao2 rao3 jaya m-jaya scm-mj jaya-pps1
jaya-pps2 jaya-pps3 bat bird-swarm gwo dragonfly pso ga tlbo woa abc cma-es nsga2 moead mopso"""
QUICKLY = "--algorithm de --evaluations 100 --seed 1 --refine"


def write_ieee30(path, **bus_columns):
    network = opfcore.load_case(DATA / "ieee30.m")
    opfcore.save_case(network.replace(buses=network.buses.replace(**bus_columns)), path)


def test_the_first_command(run):
    outcome = run("solve ieee30/cost")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.rows[-1].startswith("Feasible. Objective 800.411")
    assert {"Generators", "Other controls", "Terms", "Binding limits"} <= set(outcome.rows)
    assert "\x1b" not in outcome.out


def test_solve_json_is_the_python_result(run):
    outcome = run("solve ieee30/cost --algorithm c2ode-fr-ecm --evaluations 3e3 --seed 4 --json")
    problem = opfcore.study("ieee30/cost").problem
    result = opfcore.solve(problem, "c2ode-fr-ecm", evaluations=3000, seed=4)
    printed = outcome.json
    assert (outcome.status, printed["violations"], printed["prices"]) == (0, [], None)
    for key in ("objective", "feasible", "terms", "controls", "algorithm", "seed", "evaluations"):
        assert printed[key] == getattr(result, key)
    assert printed["seconds"] > 0


def test_a_case_file_with_weights(run):
    printed = run(f"solve {QUICKLY} --objective cost=1,loss=40 --json", DATA / "ieee30.m").json
    assert printed["feasible"]
    assert printed["objective"] == pytest.approx(
        printed["terms"]["cost"] + 40 * printed["terms"]["loss"]
    )


def test_a_changed_study_is_not_set_against_its_reference(run):
    command = "solve ieee30/cost --algorithm de --evaluations 200 --objective"
    assert "Best value known" in run(command, "cost=1").out
    assert "Best value known" not in run(command, "loss").out


def test_refinement_prices_and_gap(run):
    printed = run("solve ieee30/cost --algorithm de --evaluations 500 --refine --gap --json").json
    assert printed["objective"] == pytest.approx(800.4111, abs=1e-3)
    assert len(printed["prices"]) == 30
    assert printed["gap"] == pytest.approx(1 - printed["lower_bound"] / printed["objective"])
    assert 0 < printed["gap"] < 0.01


def test_a_missing_bound_does_not_stop_a_solve(run):
    outcome = run("solve ieee30/vd --algorithm de --evaluations 3000 --seed 1 --gap")
    assert outcome.status == 0
    assert "No gap. " in outcome.out


def test_a_time_limit_ends_a_long_run(run):
    printed = run(
        "solve ieee30/cost --algorithm de --evaluations 1e9 --time-limit 0.05 --json"
    ).json
    assert "time" in printed["stopped"]


def test_saved_files_agree_with_the_output(run):
    printed = run(
        f"solve ieee30/cost {QUICKLY} --json --save r.json --save-case solved.m --plots figures"
    ).json
    assert opfcore.load_result("r.json").objective == printed["objective"]
    assert run("flow solved.m --json").json["loss"] == pytest.approx(printed["terms"]["loss"])
    assert list(Path("figures").iterdir())
    Path("printed.json").write_text(json.dumps(printed))
    for point in ("r.json", "printed.json"):
        audited = run("audit ieee30/cost --json", point)
        assert audited.status == 0
        assert audited.json["objective"] == pytest.approx(printed["objective"], rel=1e-9)


def test_no_feasible_point_gives_the_least_violating_one(run):
    write_ieee30("tight.m", vm_min=1.0, vm_max=1.001)
    command = "solve tight.m --algorithm de --evaluations 1000"
    text, printed = run(command), run(command, "--json")
    assert (text.status, printed.status, printed.json["feasible"]) == (1, 1, False)
    assert text.rows[-2].startswith("INFEASIBLE: no feasible point was found")
    assert {"element", "value", "limit"} <= printed.json["violations"][0].keys()
    assert printed.json["violations"][0]["element"] in text.rows[-1]


@pytest.mark.parametrize("command", ["flow", "solve --algorithm de --evaluations 100"])
def test_no_load_flow_gives_no_figures(run, command):
    write_ieee30("heavy.m", pd=500)
    text, printed = run(command, "heavy.m", "--save-case", "x.m"), run(command, "heavy.m", "--json")
    assert (text.status, printed.status, printed.json["converged"]) == (1, 1, False)
    assert printed.json["loss" if command == "flow" else "objective"] is None
    assert printed.json["notes"][0] in text.out
    assert text.err == "opfcore: warning: There is no load flow solution, so x.m was not written.\n"
    assert not Path("x.m").exists()


def test_flow_agrees_with_pypower(run):
    opfcore.save_case(opfcore.from_pypower(case14()), "case14.m")
    solved, _ = runpf(case14(), ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    printed = run("flow case14.m --json").json
    assert printed["converged"] is True
    assert printed["bus"] == list(range(1, 15))
    np.testing.assert_allclose([printed["vm"], printed["va"]], solved["bus"][:, 7:9].T, atol=1e-6)
    assert printed["loss"] == pytest.approx(solved["branch"][:, [13, 15]].sum())
    assert run("flow case14.m").rows[-1].endswith(f"Loss {printed['loss']:.6f} MW")


def test_long_tables_are_shortened_unless_asked(run):
    assert "and 58 more (--all shows them)" in run("flow ieee118").rows
    assert "more" not in run("flow ieee118 --all").out


def test_switching_at_reactive_limits(run):
    assert run("flow ieee118 --json").json["switched_buses"] == []
    assert run("flow ieee118 --switch-pv-to-pq --json").json["switched_buses"]
    held = run("audit ieee30-wind-solar/vd --switch-pv-to-pq --json").json
    assert held["objective"] == pytest.approx(0.3752, abs=1e-3)


def test_a_feeder_plan_says_what_to_do(run):
    outcome = run("solve --mode switches", DATA / "feeder33.m")
    assert outcome.status == 0
    expected = {
        "open 7 7 8",
        "close 33 21 8",
        "before 202.677 0.91309 18",
        "after 139.551 0.93782 32",
    }
    assert expected <= set(outcome.rows)


def test_dg_options_make_a_feeder_problem(run):
    printed = run("solve --mode dg --dg-units 2 --dg-mw 0.1 0.5 --json", DATA / "feeder33.m").json
    assert printed["controls"]["open_branches"] == [33, 34, 35, 36, 37]
    assert [mw for _, mw in printed["controls"]["dg"]] == pytest.approx([0.5, 0.5], abs=1e-3)


def test_one_command_audits_a_published_result(run):
    outcome = run("audit gupta118/cost")
    assert outcome.status == 1
    assert "Objective 131474.65" in outcome.out
    assert outcome.rows[outcome.rows.index("Broken limits, worst first") + 3].endswith("608.329")
    assert outcome.rows[-1] == "The claimed value is IMPOSSIBLE."


def test_the_paper_is_chosen_by_its_key(run):
    printed = run("audit ieee118/loss --paper sallam-mode --json").json
    assert printed["objective"] == pytest.approx(16.875153826)
    assert printed["details"]["claim"]["value"] == 16.875146


def test_an_impossible_claim_fails_even_on_a_feasible_point(run):
    assert run("audit ieee30/cost").status == 0
    assert run("audit ieee30/cost --claimed 790").status == 1


def test_a_published_feeder_without_a_load_flow(run):
    outcome = run("audit feeder119/switches")
    assert outcome.status == 1
    assert "after no load flow" in outcome.rows


def test_bound(run):
    assert 799.46 < run("bound gupta30/cost --json").json["lower_bound"] < 799.9643
    assert run("bound gupta118/cost").out.count("impossible") == 3


def test_a_bound_can_prove_infeasibility(run):
    write_ieee30("heavy.m", pd=20)
    outcome = run("bound heavy.m --json")
    assert outcome.status == 1
    assert (outcome.json["lower_bound"], outcome.json["proven_infeasible"]) == (None, True)


def test_front(run, monkeypatch):
    problem = opfcore.study("ieee30/cost").problem
    front = opfcore.trade_off(problem, ["cost", "emission"], points=3, seed=1)
    tracer = Mock(return_value=front)
    monkeypatch.setattr("opfcore.solver.trade_off", tracer)
    command = "front ieee30/cost --terms cost,emission --points 3 --seed 1"
    printed = run(command, "--json", "--save", "middle.json").json
    cost, emission = np.array(sorted(printed["values"])).T
    assert cost[0] == pytest.approx(800.4111, abs=1e-2)
    assert (np.diff(emission) < 0).all()
    compromise = printed["points"][printed["compromise"]]
    assert opfcore.load_result("middle.json").controls == compromise["controls"]
    assert run(command).out.count("best compromise") == 1
    tracer.assert_called_with(ANY, ["cost", "emission"], points=3, seed=1)


@pytest.mark.parametrize(
    "name", ["gupta30/combined-dg", "ieee30-wind-solar/cost", "ieee30/multi-fuel", "feeder33/joint"]
)
def test_an_exported_study_is_the_study(run, name):
    study = opfcore.study(name)
    Path("point.json").write_text(json.dumps(next(iter(study.points.values()))))
    assert run("export", name, "mine.toml").status == 0
    assert study.source in Path("mine.m").read_text()
    exported, bundled = (
        run("audit --json", each, "point.json").json for each in ("mine.toml", name)
    )
    assert exported == {**bundled, "problem": "mine"}
    assert run("export", name, "mine.toml").status == 2
    assert run("export --force", name, "mine.toml").status == 0


def test_lists(run):
    assert [entry["name"] for entry in run("list studies --json").json] == opfcore.list_studies()
    assert {entry["name"] for entry in run("list algorithms --json").json} == {*ALGORITHMS.split()}
    assert "ieee30/cost-loss cost + 40 loss 1040.11" in run("list studies ieee30").rows
    assert "c2ode-fr-ecm" in run("list algorithms").out


def test_names_are_neither_markup_nor_terminal_codes(run):
    run("export ieee30/cost mine.toml")
    text = Path("mine.toml").read_text().replace('"mine"', r'"[/red] :zap: \u001b[2J"')
    Path("mine.toml").write_text(text)
    outcome = run("solve mine.toml --algorithm de --evaluations 100")
    assert outcome.rows[0] == r"[/red] :zap: \x1b[2J: minimise cost"


def test_a_point_comes_through_a_pipe(run, monkeypatch):
    printed = run("solve ieee30/cost --algorithm de --evaluations 100 --json")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(printed.out.encode("utf-16"))))
    assert run("audit ieee30/cost - --json").json["terms"] == printed.json["terms"]


def test_a_feeder_without_options_says_how_to_plan_it(run):
    command = "solve --objective loss --algorithm de --evaluations 100"
    assert "--mode switches" in run(command, DATA / "feeder33.m").out
    assert "--mode switches" not in run(command, DATA / "ieee30.m").out
