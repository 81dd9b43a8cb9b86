import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import psutil
import pytest

import opfcore
from opfcore import FileError, InputError
from opfcore.algorithms import Algorithm, C2oDE, named
from tests.support.experiments import bowl, outcomes, start_python, untimed_csv, wait_until

pytestmark = pytest.mark.usefixtures("without_matplotlib")

SETTINGS = {"runs": 3, "evaluations": 600, "seed": 7}

# No __main__ guard, and a class of its own. Each run logs its seed. While the file "hold" exists,
# the runs from seed 4 on wait, which keeps the experiment midway for as long as a test needs.
SCRIPT = """
import os, sys, time
from dataclasses import dataclass
sys.modules["matplotlib"] = None
import opfcore

@dataclass(frozen=True, kw_only=True)
class Logged(opfcore.algorithms.C2oDE):
    def run(self, search):
        print("chatter on standard output")
        with open("log", "a") as log:
            log.write(f"{search.seed}\\n")
        while search.seed >= 4 and os.path.exists("hold"):
            time.sleep(0.01)
        return super().run(search)

def square(x):
    return float(x @ x)

problem = opfcore.FunctionProblem(square, [-1, -1], [2, 2])
opfcore.compare(problem, Logged(), runs=8, evaluations=300, out="out", workers=int(sys.argv[1]))
"""


@dataclass(frozen=True, kw_only=True)
class Troubled(Algorithm):
    """DE, except that the run with seed 8 first calls ``trouble``."""

    trouble: object

    def run(self, search):
        if search.seed == 8:
            self.trouble()
        return named("de").run(search)


def test_a_run_is_solve_with_that_seed_wherever_it_is_made():
    targets = ["ieee30/cost", "feeder33/joint", bowl()]
    algorithms = ["c2ode-fr-ecm", replace(named("jade"), population_size=20)]
    here = opfcore.compare(targets, algorithms, **SETTINGS, workers=1)
    assert outcomes(opfcore.compare(targets, algorithms, **SETTINGS, workers=2)) == outcomes(here)
    with ThreadPoolExecutor(3) as threads:
        passed = opfcore.compare(targets, algorithms, **SETTINGS, executor=threads)
        assert outcomes(passed) == outcomes(here)
        assert threads.submit(int).result() == 0

    run = list(here.runs("ieee30/cost", "jade"))[1]
    alone = opfcore.solve(opfcore.study(run.study).problem, algorithms[1], evaluations=600, seed=8)
    assert (run.seed, run.objective, run.controls) == (8, alone.objective, alone.controls)


@pytest.mark.parametrize(
    ("trouble", "workers", "error"),
    [
        (lambda: 1 / 0, 1, "ZeroDivisionError: division by zero"),
        (lambda: os._exit(3), 2, "WorkerDied: the worker process exited with status 3"),
    ],
)
def test_a_run_that_fails_is_recorded_and_the_others_go_on(tmp_path, trouble, workers, error):
    algorithm = Troubled(trouble=trouble)
    experiment = opfcore.compare(bowl(), algorithm, **SETTINGS, workers=workers, out=tmp_path)
    assert [(run.feasible, run.error) for run in experiment.runs()] == [
        (True, None),
        (False, error),
        (True, None),
    ]
    assert untimed_csv(tmp_path / "runs.csv")[1]["error"] == error
    assert error in (tmp_path / "report.html").read_text()


def test_a_worker_killed_once_costs_no_run(tmp_path):
    def die_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    disturbed = opfcore.compare(bowl(), {"de": Troubled(trouble=die_once)}, **SETTINGS, workers=2)
    assert (tmp_path / "died").exists()
    assert outcomes(disturbed) == outcomes(opfcore.compare(bowl(), "de", **SETTINGS, workers=1))


def test_resuming_tries_failed_runs_again(tmp_path):
    def compare():
        algorithm = Troubled(trouble=(tmp_path / "needed").stat)
        return opfcore.compare(bowl(), algorithm, **SETTINGS, workers=1, out=tmp_path / "out")

    assert sum(run.feasible for run in compare().runs()) == 2
    (tmp_path / "needed").touch()
    assert sum(run.feasible for run in compare().runs()) == 3


def test_a_run_cut_short_by_ctrl_c_is_not_saved(tmp_path):
    algorithm = Troubled(trouble=lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        opfcore.compare(bowl(), algorithm, **SETTINGS, workers=1, out=tmp_path)
    assert [run.seed for run in opfcore.load_experiment(tmp_path).runs()] == [7]


def square(x):
    return float(x @ x)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("ending", ["kill", "ctrl-c"])
def test_an_experiment_stopped_midway_resumes(tmp_path, ending):
    out, log = tmp_path / "out", tmp_path / "log"
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    process = start_python("script.py", 2, cwd=tmp_path, start_new_session=True)
    try:
        wait_until(lambda: len(list(out.glob("runs/*/*/*.json"))) == 3)
        wait_until(lambda: len(log.read_text().split()) == 5)
        workers = psutil.Process(process.pid).children()
        with pytest.raises(FileError, match="is running in this folder"):
            opfcore.compare(bowl(), "de", out=out, workers=1)
        if ending == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60)[0] == ""
        assert len(workers) == 2
        wait_until(lambda: all(map(is_gone, workers)))
    finally:
        process.kill()
        (tmp_path / "hold").unlink()

    saved = {path: path.read_bytes() for path in out.glob("runs/*/*/*.json")}
    assert len(saved) == 3
    log.unlink()
    start_python("script.py", 1, cwd=tmp_path).communicate()
    assert sorted(log.read_text().split()) == list("45678")
    assert saved == {path: path.read_bytes() for path in saved}
    problem, uninterrupted = opfcore.FunctionProblem(square, [-1, -1], [2, 2]), tmp_path / "whole"
    opfcore.compare(problem, C2oDE(), runs=8, evaluations=300, out=uninterrupted, workers=1)
    for name in ("runs.csv", "tables/summary.csv"):
        assert untimed_csv(out / name) == untimed_csv(uninterrupted / name)


def test_what_cannot_be_pickled_runs_here_with_a_warning():
    lock = threading.Lock()
    problem = opfcore.FunctionProblem(lambda x: lock and float(x @ x), [-1], [1])
    with pytest.warns(opfcore.OpfcoreWarning, match="in this process"):
        assert opfcore.compare(problem, "de", **SETTINGS).best() is not None
    with ThreadPoolExecutor(1) as threads, pytest.raises(InputError, match="workers=1"):
        opfcore.compare(problem, "de", **SETTINGS, executor=threads)


def test_an_executor_that_gives_out_is_a_clear_error():
    with ThreadPoolExecutor(1) as threads:
        pass
    with pytest.raises(InputError, match="run it again to resume"):
        opfcore.compare(bowl(), "de", **SETTINGS, executor=threads)


def test_without_a_folder_the_runs_go_with_the_object():
    experiment = opfcore.compare(bowl(), "de", **SETTINGS, workers=1)
    folder, runs = experiment.folder, experiment.runs()
    del experiment
    assert len(list(runs)) == 3
    del runs
    assert not folder.exists()


def test_namesakes_are_numbered_and_patterns_expand():
    algorithms = ["de", replace(named("de"), population_size=10)]
    experiment = opfcore.compare("ieee57/cost*", algorithms, runs=1, evaluations=30, workers=1)
    assert experiment.algorithms == ("de", "de (2)")
    assert experiment.studies == ("ieee57/cost", "ieee57/cost-vd", "ieee57/cost-l-index")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"targets": []}, "at least one problem"),
        ({"targets": "ieee30/cots"}, "ieee30/cost"),
        ({"targets": 3}, "Cannot compare"),
        ({"algorithms": ["de", "de"]}, "given twice"),
        ({"algorithms": "jaed"}, "jade"),
        ({"algorithms": opfcore.algorithms.C2oDE}, "not an algorithm"),
        ({"algorithms": {"": "de"}}, "label"),
        ({"runs": 0}, "runs"),
        ({"evaluations": 1.5}, "evaluations"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "x"}, "not both"),
        ({"executor": 2}, "executor"),
        ({"progress": True}, "progress"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        opfcore.compare(**{"targets": bowl(), "algorithms": "de", **changes}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("entry", ["", None])
def test_files_in_the_working_folder_do_not_hide_libraries(tmp_path, monkeypatch, entry):
    for name in ("signal", "random", "queue", "numpy"):
        (tmp_path / f"{name}.py").write_text("RATE = 50\n")
    monkeypatch.chdir(tmp_path)
    if entry is not None:
        monkeypatch.setattr(sys, "path", [entry, *sys.path])
    experiment = opfcore.compare(bowl(), "de", runs=1, evaluations=60, workers=2)
    assert [run.error for run in experiment.runs()] == [None]
