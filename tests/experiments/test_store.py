import errno
import json
import os
import shutil
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import opfcore
from opfcore import FileError
from opfcore.algorithms import named
from opfcore.experiments import Run, _executors
from opfcore.experiments._fingerprint import fingerprint
from tests.support.experiments import bowl, outcomes, start_python

pytestmark = pytest.mark.usefixtures("without_matplotlib")

SAMPLE = Path(__file__).parent.parent / "samples" / "experiment-v1"


def compare(out, **changes):
    settings = {"targets": bowl(), "algorithms": ["de", "jade"], "runs": 2, "evaluations": 200}
    return opfcore.compare(**{**settings, **changes}, out=out, workers=1)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.json")}


def test_a_finished_experiment_is_not_run_again(tmp_path):
    compare(tmp_path)
    before, counts = contents(tmp_path), []
    assert compare(tmp_path, progress=lambda *count: counts.append(count)).complete
    assert counts == [(4, 4)]
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("changes", "named_cause"),
    [
        ({"evaluations": 300}, "evaluations: 200 there, 300 now"),
        ({"runs": 3}, "runs: 2 there, 3 now"),
        ({"seed": 2}, "seed"),
        ({"algorithms": ["de"]}, "algorithms"),
        ({"algorithms": ["de", replace(named("jade"), population_size=20)]}, "'jade' has changed"),
        ({"targets": bowl(name="other")}, "studies"),
        ({"targets": bowl(centre=0.5)}, "'bowl' has changed"),
    ],
)
def test_other_settings_are_refused(tmp_path, changes, named_cause):
    compare(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(FileError, match=named_cause):
        compare(tmp_path, **changes)
    assert contents(tmp_path) == before


def test_another_version_of_the_package_may_read_but_not_add(tmp_path, monkeypatch):
    compare(tmp_path)
    monkeypatch.setattr(opfcore, "__version__", "99")
    with pytest.raises(FileError, match="version of opfcore"):
        compare(tmp_path)
    assert opfcore.write_report(tmp_path).exists()


def test_a_changed_case_file_is_another_setting_but_a_comment_is_not(tmp_path):
    network, case = opfcore.study("ieee30/cost").problem.network, tmp_path / "grid.m"
    opfcore.save_case(network, case)
    compare(tmp_path / "out", targets=case)
    case.write_text(case.read_text() + "% checked\n")
    compare(tmp_path / "out", targets=case)
    opfcore.save_case(network.with_dg(30, 1e-6), case)
    with pytest.raises(FileError, match="has changed"):
        compare(tmp_path / "out", targets=case)


def test_the_fingerprint_sees_a_users_code_and_what_it_reads():
    def digest(source):
        scope = {"__name__": "__main__", "np": np}
        exec(source, scope)
        return fingerprint(scope["f"])

    source = "W = np.ones(2)\ndef g(x): return x * W\ndef f(x, k=1): return g(x) + 2"
    assert digest(source) == digest(f"# moved down\n\n{source}\nunused = 1")
    edits = [("ones", "zeros"), ("x * W", "x / W"), ("k=1", "k=2"), ("+ 2", "+ 3")]
    assert len({digest(source), *(digest(source.replace(*edit)) for edit in edits)}) == 5

    source = "class C:\n    def __call__(self, x): return x + self.k\nf = C(); f.k = 1; f.me = f"
    assert digest(source) == digest(source)
    assert len({digest(source.replace(*edit)) for edit in [("", ""), ("+", "-"), ("1", "2")]}) == 3


def test_fingerprints_are_the_same_in_another_process_and_after_use():
    names = ["ieee30-wind-solar/cost", "ieee30/l-index", "feeder33/joint"]
    script = (
        "import opfcore; from opfcore.experiments._fingerprint import fingerprint as f;"
        "from opfcore.algorithms._registry import ALGORITHMS;"
        f"print(f(ALGORITHMS), *(f(opfcore.study(name).problem) for name in {names}))"
    )
    process = start_python("-c", script, env={"PYTHONHASHSEED": "123"})
    problems = [opfcore.study(name).problem for name in names]
    for problem in problems:
        opfcore.solve(problem, "de", evaluations=100, seed=1)
    here = [opfcore.algorithms._registry.ALGORITHMS, *problems]
    assert process.communicate()[0].split() == list(map(fingerprint, here))


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:100],
        lambda text: "",
        lambda text: "[]",
        lambda text: text.replace('"feasible": true', '"feasible": "yes"'),
        lambda text: text.replace('"seed": 1', '"seed": 2'),
        lambda text: text.replace('"algorithm": "de"', '"algorithm": "other"'),
        lambda text: text.replace('"evaluations": 200}', '"evaluations": 300}'),
    ],
)
def test_a_damaged_or_foreign_run_is_named_and_then_made_again(tmp_path, damage):
    whole = outcomes(compare(tmp_path))
    path = tmp_path / "runs" / "01-bowl" / "01-de" / "1.json"
    path.write_text(damage(path.read_text()))
    with pytest.raises(FileError, match=r"1\.json"):
        opfcore.load_experiment(tmp_path).summary()
    assert outcomes(compare(tmp_path)) == whole


def test_the_second_version_of_the_format_loads():
    experiment = opfcore.load_experiment(Path(__file__).parents[1] / "samples" / "experiment-v2")
    (row,) = experiment.published()
    assert (row["reading"], row["verdict"]) == ("inferred", "reached")
    assert (row["printed_best"], experiment.complete) == ("139.551", True)


def test_the_first_version_of_the_format_loads():
    experiment = opfcore.load_experiment(SAMPLE)
    assert (experiment.studies, experiment.algorithms) == (("ieee30/cost",), ("c2ode-fr",))
    run = experiment.best()
    audit = opfcore.audit(opfcore.study(run.study).problem, run.controls)
    assert audit.objective == pytest.approx(run.objective, rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 3}, "Upgrade opfcore"),
        ({"format": "x"}, "damaged"),
        ({"cases": 3}, "cases"),
        ({"cases": []}, "damaged"),
    ],
)
def test_newer_or_damaged_settings_are_refused(tmp_path, changes, message):
    path = shutil.copytree(SAMPLE, tmp_path / "copy") / "experiment.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))
    with pytest.raises(FileError, match=message):
        opfcore.load_experiment(path.parent)


def test_files_that_are_not_ours_are_left_alone(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(FileError, match=r"runs\.csv"):
        compare(tmp_path)
    with pytest.raises(FileError, match="cannot be made"):
        compare(tmp_path / "runs.csv")
    with pytest.raises(FileError, match=r"no experiment\.json"):
        opfcore.load_experiment(tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"

    (tmp_path / "tables").mkdir()
    (tmp_path / "runs.csv").rename(tmp_path / "tables" / "summary.tex")
    with pytest.raises(FileError, match=r"summary\.tex"):
        compare(tmp_path)


def test_labels_do_not_become_paths(tmp_path):
    compare(tmp_path / "out", targets={"../..": bowl()}, algorithms={"A": "de", "a": "jade"})
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert sorted(path.name for path in (tmp_path / "out/runs/01").iterdir()) == ["01-a", "02-a"]


def test_a_problem_that_holds_a_lock_has_a_fingerprint():
    assert fingerprint([threading.Lock(), 1]) == fingerprint([threading.Lock(), 1])


@pytest.mark.parametrize("threads", [0, 2])
def test_the_runs_in_memory_are_few_however_many_are_made(tmp_path, monkeypatch, threads):
    alive, counts, make = weakref.WeakValueDictionary(), [], Run.__init__

    def tracked(run, **fields):
        make(run, **fields)
        alive[id(run)] = run
        counts.append(len(alive))

    monkeypatch.setattr(Run, "__init__", tracked)
    monkeypatch.setattr(_executors, "_QUEUED_ELSEWHERE", 4)
    with ThreadPoolExecutor(2) as pool:
        backend = {"executor": pool} if threads else {"workers": 1}
        opfcore.compare(bowl(), "de", runs=40, evaluations=30, out=tmp_path, **backend)
    assert len(counts) > 80
    assert max(counts) <= 8


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    for _ in ("start", "resume"):
        with pytest.warns(opfcore.OpfcoreWarning, match="has no locks"):
            assert compare(tmp_path).complete


def test_a_lock_file_that_cannot_be_written_is_an_error(tmp_path):
    (tmp_path / ".lock").mkdir()
    with pytest.raises(FileError, match="cannot be written"):
        compare(tmp_path)
