import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opfcore
from opfcore._core.thread_pool import cores_are_busy, share
from opfcore._support import threads


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize(("rows", "work_per_row"), [(0, 1), (1, 1), (1001, 30), (333, 10**6)])
def test_every_row_is_run_once(rows, work_per_row, workers):
    runs = np.zeros(rows, dtype=int)
    share(lambda first, stop: np.add.at(runs, slice(first, stop), 1), rows, work_per_row, workers)
    assert runs.tolist() == [1] * rows


def test_an_error_in_any_slice_reaches_the_caller():
    def fail_late(first, stop):
        if stop == 1000:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        share(fail_late, 1000, 1, 3)


def objectives(seed):
    problem = opfcore.study("ieee30/cost").problem
    candidates = np.random.default_rng(seed).uniform(problem.lower, problem.upper, (600, 24))
    return problem.evaluate(candidates, threads=2).objective.tolist()


def test_callers_may_share_a_problem():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objectives, range(12))) == list(map(objectives, range(12)))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_threads_work_after_a_fork():
    expected = objectives(0)
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=lambda: sender.send(objectives(0)))
    child.start()
    assert "opfcore" not in [thread.name for thread in threading.enumerate()]
    assert receiver.poll(60)
    assert receiver.recv() == expected
    child.join()


@pytest.mark.parametrize(
    ("value", "expected"), [("2", 2), ("3,1", 3), ("99", 8), ("0", 8), ("x", 8)]
)
def test_omp_num_threads_limits_only_the_default(monkeypatch, value, expected):
    monkeypatch.setattr(threads, "available_cores", lambda: 8)
    monkeypatch.setattr(threads, "cores_are_busy", lambda: False)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert threads.workers_for(10**9, None) == expected
    assert threads.workers_for(10**9, 5) == 5
    assert threads.workers_for(150 * 30, None) == 1


def test_the_default_is_one_thread_after_a_helper_was_slow():
    helping = threading.Event()

    def work(first, stop):
        if threading.current_thread().name == "opfcore":
            helping.set()
            time.sleep(0.3)
        helping.wait(5)

    share(work, 32, 1, 2)
    assert cores_are_busy()
    assert threads.workers_for(10**9, None) == 1


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, [1.5]),
        ("0::/", {"cpu.max": "max 100000\n"}, []),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000"}, [2, 4]),
        ("4:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "300", "cpu/cpu.cfs_period_us": "100"}, [3]),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, []),
        ("nonsense", {}, []),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, expected):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {**named, "proc/self/cgroup": groups}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(threads.cpu_quotas(tmp_path)) == expected
