"""Make the runs that a folder lacks, and save each as it ends."""

import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TypeAlias

from opfcore._support.errors import InputError, OpfcoreWarning
from opfcore.experiments._executors import Backend
from opfcore.experiments._experiment import Experiment
from opfcore.experiments._job import Job, perform_packed
from opfcore.experiments._pickling import pack
from opfcore.experiments._plan import Plan
from opfcore.experiments._records import ExperimentSettings, Run, RunKey
from opfcore.experiments._store import Store

Progress: TypeAlias = Callable[[int, int], object]

_Packed: TypeAlias = list[tuple[bytes, list[bytes]]]
_RESUME = "The finished runs are saved: run it again to resume."
# Ours and Dask's, by name because Dask is optional. Both come only after another try.
_DEATHS = ("WorkerDied", "KilledWorker")


def run_plan(plan: Plan, folder: Path, backend: Backend, progress: Progress | None) -> Experiment:
    packed = None if backend.executor is None else _pack(plan, backend)
    report = progress or (lambda done, total: None)
    with Store.for_writing(folder, plan.settings) as store:
        done = sum(map(store.is_finished, store.run_keys()))
        report(done, plan.settings.total)
        missing = (key for key in store.run_keys() if not store.is_finished(key))
        if packed is None or backend.executor is None:
            ended = _in_process(plan, missing)
        else:
            ended = _on_executor(
                plan.settings, packed, missing, backend.executor, backend.queue_length
            )
        with closing(ended):
            for count, (key, run) in enumerate(ended, done + 1):
                _require_version(run, plan.settings)
                store.save(key, run)
                report(count, plan.settings.total)
    return Experiment(store)


def _pack(plan: Plan, backend: Backend) -> _Packed | None:
    try:
        return [(pack(entry.problem), list(map(pack, entry.algorithms))) for entry in plan.entries]
    except Exception as error:
        cause = f"A problem or an algorithm cannot be sent to a worker ({error})."
        if not backend.is_local:
            raise InputError(f"{cause} Make it picklable, or pass workers=1.") from error
        warnings.warn(f"{cause} The runs are made in this process.", OpfcoreWarning, stacklevel=5)
        return None


def _job(settings: ExperimentSettings, key: RunKey) -> Job:
    case = settings.cases[key.case]
    label = case.methods[key.method].label
    return Job(case.study, label, key.seed, case.evaluations, case.terms, case.points)


def _in_process(plan: Plan, run_keys: Iterator[RunKey]) -> Generator[tuple[RunKey, Run]]:
    for key in run_keys:
        entry = plan.entries[key.case]
        yield key, _job(plan.settings, key).perform(entry.problem, entry.algorithms[key.method])


def _on_executor(
    settings: ExperimentSettings,
    packed: _Packed,
    run_keys: Iterator[RunKey],
    executor: Executor,
    queue_length: int,
) -> Generator[tuple[RunKey, Run]]:
    pending: dict[Future[Run], RunKey] = {}
    ended: SimpleQueue[Future[Run]] = SimpleQueue()

    def submit(count: int) -> None:
        for key in islice(run_keys, count):
            problem, algorithms = packed[key.case]
            job = _job(settings, key)
            future = executor.submit(perform_packed, job, problem, algorithms[key.method])
            pending[future] = key
            future.add_done_callback(ended.put)

    try:
        submit(queue_length)
        while pending:
            future = _next(ended)
            key = pending.pop(future)
            yield key, _collect(future, _job(settings, key))
            submit(1)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise InputError(
            f"The workers cannot go on ({cause}). Check that they and any scheduler are running, "
            f"and have opfcore {settings.opfcore}. {_RESUME}"
        ) from error
    finally:
        for future in pending:
            future.cancel()


def _next(ended: SimpleQueue[Future[Run]]) -> Future[Run]:
    # Waking now and then lets Ctrl-C through wherever a blocked wait would hold it up.
    while True:
        with suppress(Empty):
            return ended.get(timeout=0.2)


def _collect(future: Future[Run], job: Job) -> Run:
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ in _DEATHS:
            return job.failure(error)
        raise


def _require_version(run: Run, settings: ExperimentSettings) -> None:
    if run.opfcore != settings.opfcore:
        raise InputError(
            f"A worker has opfcore {run.opfcore}, and this process {settings.opfcore}. Install the "
            f"same version everywhere. {_RESUME}"
        )
