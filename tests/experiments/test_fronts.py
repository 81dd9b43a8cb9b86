"""Comparing methods by the fronts that they find."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import opfcore
from opfcore import FileError, InputError
from opfcore.cli import main
from tests.support.experiments import untimed_csv

TERMS = ["cost", "loss"]
SETTINGS = {"terms": TERMS, "points": 12, "runs": 6, "evaluations": 2500, "workers": 1}
SAMPLE = Path(__file__).parent.parent / "samples" / "experiment-v2-fronts"


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    out = tmp_path_factory.mktemp("fronts")
    return opfcore.compare("ieee30/cost", ["moead", "nsga2"], **SETTINGS, out=out)


def area(points):
    """The hypervolume of a scaled front of two terms, as a sum of rectangles."""
    x, y = np.minimum(points[np.argsort(points[:, 0])], 1.1).T
    return float(np.diff(x, append=1.1) @ (1.1 - y))


def test_a_run_is_trade_off_with_that_seed_and_its_points_can_be_audited(experiment):
    problem, run = opfcore.study("ieee30/cost").problem, list(experiment.runs(None, "nsga2"))[1]
    alone = opfcore.trade_off(
        problem, TERMS, algorithm="nsga2", points=12, evaluations=2500, seed=2
    )
    assert np.array_equal(run.front, alone.values)
    assert run.controls == alone.compromise.controls
    audit = opfcore.audit(problem, run.front_controls[-1])
    assert audit.feasible
    assert [audit.terms[term] for term in TERMS] == pytest.approx(run.front[-1])


def test_the_indicators_follow_their_definitions(experiment):
    fronts = [np.array(run.front) for run in experiment.runs()]
    every = np.unique(np.vstack(fronts), axis=0)
    best = np.array([point for point in every if (every <= point).all(axis=1).sum() == 1])
    low, high = best.min(axis=0), best.max(axis=0)
    assert experiment.scale() == {"cost": (low[0], high[0]), "loss": (low[1], high[1])}
    best = (best - low) / (high - low)
    for row, front in zip(experiment.indicators(), fronts, strict=True):
        scaled = (front - low) / (high - low)
        distances = np.linalg.norm(np.maximum(scaled[None] - best[:, None], 0), axis=2)
        assert row["hypervolume"] == pytest.approx(area(scaled))
        assert row["igd_plus"] == pytest.approx(distances.min(axis=1).mean())


@pytest.mark.parametrize(("indicator", "sign"), [("hypervolume", 1), ("igd_plus", -1)])
def test_the_statistics_know_which_way_is_better(experiment, indicator, sign):
    values = np.array([row[indicator] for row in experiment.indicators()]).reshape(2, 6)
    good = sign * values
    for row, own in zip(experiment.summary(indicator=indicator), good, strict=True):
        found = [sign * row[key] for key in ("best", "median", "mean", "worst")]
        assert found == pytest.approx([own.max(), np.median(own), own.mean(), own.min()])
    (test,) = experiment.wilcoxon(indicator=indicator)
    assert test["wins"] == (good[0] > good[1]).sum()
    assert test["p"] == pytest.approx(stats.wilcoxon(*values).pvalue)
    ranks = [row["mean_rank"] for row in experiment.friedman(indicator=indicator)]
    assert ranks == pytest.approx(stats.rankdata(-good, axis=0).mean(axis=1))


def test_the_report_shows_the_best_front_and_its_scale(experiment):
    rows = untimed_csv(experiment.folder / "runs.csv")
    top = max(rows, key=lambda row: float(row["hypervolume"]))
    best = experiment.best()
    assert (best.algorithm, str(best.seed)) == (top["algorithm"], top["seed"])
    overview, _, rest = (experiment.folder / "report.html").read_text().partition('id="study-1"')
    assert f"{float(top['hypervolume']):#.8g}" in overview
    assert f"cost {experiment.scale()['cost'][0]:.8g} to" in rest
    assert "800.41" not in rest
    assert (experiment.folder / "plots" / "01-ieee30-cost-fronts.svg").exists()


def test_plots_of_an_experiment_of_fronts(experiment):
    ax = opfcore.plots.box(experiment, ax=pytest.importorskip("matplotlib.figure").Figure().gca())
    assert ax.get_xlabel() == "Hypervolume"
    assert ax.get_xlim()[0] > 0
    drawn = opfcore.plots.front(experiment, ax=type(ax.figure)().gca())
    rows = sorted(list(experiment.indicators())[:6], key=lambda row: row["hypervolume"])
    (median,) = [run for run in experiment.runs(None, "moead") if run.seed == rows[2]["seed"]]
    assert np.array_equal(drawn.lines[0].get_xydata(), median.front)
    assert drawn.get_ylabel() == "loss (MW)"
    with pytest.raises(InputError, match="fronts"):
        opfcore.plots.convergence(experiment)


@pytest.mark.usefixtures("without_matplotlib")
def test_the_command_resumes_and_may_change_the_scale_alone(tmp_path, capsys):
    def compare(*more):
        budget = ["--runs", "2", "--evaluations", "1500", "--points", "6", "--out", str(tmp_path)]
        return main(["compare", "ieee30/cost", "--algorithms", "nsga2", *budget, *more])

    assert compare("--terms", "cost,loss", "--workers", "2") == 0
    first, second = sorted(tmp_path.glob("runs/*/*/*.json"))
    kept, lost = first.read_bytes(), json.loads(second.read_text())
    second.write_text(json.dumps(lost | {"front": [[1.0]]}))
    assert (
        compare("--terms", "cost,loss", "--scale", "loss=3:9,cost=800:970", "--workers", "1") == 0
    )
    assert "Scale: cost=800:970,loss=3:9" in capsys.readouterr().out
    assert (first.read_bytes(), json.loads(second.read_text())["front"]) == (kept, lost["front"])
    stored = opfcore.load_experiment(tmp_path)
    scaled = (np.array(lost["front"]) - [800, 3]) / [170, 6]
    assert list(stored.indicators())[1]["hypervolume"] == pytest.approx(area(scaled))
    assert compare("--terms", "cost,emission") == 2
    assert "different settings (terms" in capsys.readouterr().err


def test_runs_without_a_feasible_point_rank_last_on_every_study():
    problem = opfcore.study("ieee30/cost").problem
    heavy = problem.replace(network=problem.network.with_dg(2, -300), name="heavy")
    methods = {"few": opfcore.algorithms.NSGA2(population_size=4), "many": "moead"}
    settings = SETTINGS | {"runs": 2}
    experiment = opfcore.compare([problem, heavy], methods, **settings)
    few, many, *hopeless = experiment.summary()
    assert [(row["feasible"], row["best"]) for row in hopeless] == [(0, np.inf)] * 2
    assert (experiment.best("heavy"), experiment.scale("heavy")) == (None, {})
    assert many["median"] > few["median"] or few["median"] == np.inf
    assert [row["mean_rank"] for row in experiment.friedman()][-2:] == [1.75, 1.25]
    assert "No run found a feasible point" in opfcore.write_report(experiment).read_text()


def test_the_stored_sample_opens():
    experiment = opfcore.load_experiment(SAMPLE)
    (row,) = experiment.indicators()
    scaled = (np.array(experiment.best().front) - [800, 3]) / [170, 6]
    assert (row["points"], row["hypervolume"]) == (3, pytest.approx(area(scaled)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"terms": None, "points": None}, "nsga2 is for fronts"),
        ({"terms": None, "algorithms": "de"}, "points is for fronts"),
        ({"terms": ["cost"]}, "two to five"),
        ({"terms": ["cost", "los"]}, "loss"),
        ({"points": 1}, "points"),
        ({"scale": {"cost": (0, 1)}}, "each of cost, loss"),
        ({"scale": {"cost": (1, 0), "loss": (0, 1)}}, "must rise"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, changes, message):
    arguments = {"algorithms": "nsga2", **SETTINGS, **changes}
    with pytest.raises(InputError, match=message):
        opfcore.compare("ieee30/cost", **arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_ordinary_experiment_has_no_indicators(tmp_path):
    ordinary = opfcore.load_experiment(SAMPLE.with_name("experiment-v1"))
    with pytest.raises(InputError, match="no fronts"):
        ordinary.summary(indicator="igd_plus")
    settings = json.loads((SAMPLE / "experiment.json").read_text())
    settings["cases"][0]["scale"] = [[1, 0]]
    (tmp_path / "experiment.json").write_text(json.dumps(settings))
    with pytest.raises(FileError, match="damaged"):
        opfcore.load_experiment(tmp_path)
