"""A real scheduler and two worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import time
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

import opfcore
from opfcore.algorithms import C2oDE
from opfcore.cli import main
from opfcore.experiments import _executors
from tests.support.experiments import outcomes, start_python, untimed_csv, wait_until

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("without_matplotlib")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers by process id."""
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:

        def start(role, *arguments):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = start_python("-m", f"distributed.cli.dask_{role}", *arguments, **quiet)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        card = folder / "scheduler.json"
        start("scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        single = ["--nthreads", 1, "--no-nanny", "--local-directory", folder]
        workers = [start("worker", address, *LOOPBACK, *single) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, {worker.pid: worker for worker in workers}


@dataclass(frozen=True, kw_only=True)
class Stalling(C2oDE):
    """The first worker to get seed 2 leaves its process id in ``note``, and waits to be killed."""

    note: object

    def run(self, search):
        if search.seed == 2 and not self.note.exists():
            self.note.write_text(str(os.getpid()))
            time.sleep(120)
        return super().run(search)


def test_killing_a_worker_leaves_the_table_of_a_local_run(cluster, tmp_path):
    address, workers = cluster
    note, killed = tmp_path / "pid", []

    def kill_midway(done, total):
        if done == 1:
            killed.append(workers[int(wait_until(lambda: note.exists() and note.read_text()))])
            killed[0].kill()

    settings = {"targets": ["ieee30/cost", "ieee30/loss"], "runs": 5, "evaluations": 1500}
    algorithms = {"c2ode": Stalling(note=note), "de": "de"}
    remote = opfcore.compare(
        algorithms=algorithms,
        **settings,
        scheduler=address,
        out=tmp_path / "a",
        progress=kill_midway,
    )
    local = opfcore.compare(algorithms=algorithms, **settings, workers=1, out=tmp_path / "b")
    assert killed[0].wait(timeout=60) < 0
    assert outcomes(remote) == outcomes(local)
    for name in ("runs.csv", "tables/summary.csv", "tables/wilcoxon.csv"):
        assert untimed_csv(remote.folder / name) == untimed_csv(local.folder / name)


def test_a_client_is_used_and_left_open(cluster):
    problem = opfcore.FunctionProblem(lambda x: float(os.getpid()), [0], [1])
    with distributed.Client(cluster[0], set_as_default=False) as client:
        experiment = opfcore.compare(problem, "de", runs=2, evaluations=30, executor=client)
        assert {run.objective for run in experiment.runs()} <= set(cluster[1])
        assert client.submit(abs, -1).result() == 1


def test_the_command_line_takes_a_scheduler(cluster, tmp_path):
    arguments = ["compare", "ieee30/cost", "--algorithms", "jade", "--runs", "2"]
    arguments += ["--evaluations", "3000", "--scheduler", cluster[0], "--out", str(tmp_path)]
    assert main(arguments) == 0
    assert len(untimed_csv(tmp_path / "runs.csv")) == 2


def test_an_address_where_no_scheduler_listens(monkeypatch):
    monkeypatch.setattr(_executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(opfcore.InputError, match="No Dask scheduler answers"):
            opfcore.compare("ieee30/cost", "de", scheduler=address)
