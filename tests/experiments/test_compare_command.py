import pytest

import opfcore
from opfcore.cli import main
from tests.support.experiments import untimed_csv

pytestmark = pytest.mark.usefixtures("without_matplotlib")


def compare(out, *arguments, evaluations=3000):
    budget = ["--runs", "2", "--evaluations", str(evaluations), "--workers", "1"]
    return main(["compare", *map(str, arguments), *budget, "--out", str(out)])


def test_a_row_for_each_run_and_a_report(tmp_path, capsys):
    assert compare(tmp_path, "ieee30/cost", "ieee30/loss", "--algorithms", "jade,c2ode-fr") == 0
    rows = untimed_csv(tmp_path / "runs.csv")
    assert [(row["study"], row["algorithm"], row["seed"]) for row in rows] == [
        (study, algorithm, seed)
        for study in ("ieee30/cost", "ieee30/loss")
        for algorithm in ("jade", "c2ode-fr")
        for seed in "12"
    ]
    alone = opfcore.solve(opfcore.study("ieee30/cost").problem, "jade", evaluations=3000, seed=1)
    assert (float(rows[0]["objective"]), rows[0]["feasible"]) == (alone.objective, "True")
    output = capsys.readouterr()
    assert str(tmp_path / "report.html") in output.out
    assert not output.err


def test_other_settings_are_bad_input(tmp_path, capsys):
    compare(tmp_path, "ieee30/cost", "--algorithms", "de", evaluations=60)
    assert compare(tmp_path, "ieee30/cost", "--algorithms", "de", evaluations=90) == 2
    assert "different settings" in capsys.readouterr().err


def test_no_feasible_run_is_status_1(tmp_path, capsys):
    network = opfcore.study("ieee30/cost").problem.network.with_dg(2, -300)
    opfcore.save_case(network, tmp_path / "heavy.m")
    assert (
        compare(tmp_path / "out", tmp_path / "heavy.m", "--algorithms", "de", evaluations=90) == 1
    )
    assert "No run is feasible" in capsys.readouterr().out


def test_an_altered_study_loses_its_reference(tmp_path):
    compare(tmp_path, "ieee30/cost", "--objective", "loss", "--algorithms", "de", evaluations=60)
    experiment = opfcore.load_experiment(tmp_path)
    assert experiment.studies == ("ieee30/cost (altered)",)
    assert "800.41" not in (tmp_path / "report.html").read_text()


def test_a_runs_file_can_be_audited(tmp_path):
    compare(tmp_path, "ieee30/cost", "--algorithms", "jade")
    assert main(["audit", "ieee30/cost", str(next(tmp_path.glob("runs/*/*/1.json")))]) == 0
