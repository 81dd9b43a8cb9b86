import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opfcore
from opfcore._core.team import share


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
    assert receiver.poll(60)
    assert receiver.recv() == expected
    child.join()
