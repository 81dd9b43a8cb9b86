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
from opfcore.experiments._executors import Venue
from opfcore.experiments._experiment import Experiment
from opfcore.experiments._job import Job, perform_packed
from opfcore.experiments._plan import Plan
from opfcore.experiments._records import Run, Settings, Slot
from opfcore.experiments._shipping import pack
from opfcore.experiments._store import Store

Progress: TypeAlias = Callable[[int, int], object]

_Packed: TypeAlias = list[tuple[bytes, list[bytes]]]
_RESUME = "The finished runs are saved: run it again to resume."
# Ours and Dask's, by name because Dask is optional. Both come only after another try.
_DEATHS = ("WorkerDied", "KilledWorker")


def run_plan(plan: Plan, folder: Path, venue: Venue, progress: Progress | None) -> Experiment:
    packed = None if venue.executor is None else _pack(plan, venue)
    report = progress or (lambda done, total: None)
    with Store.for_writing(folder, plan.settings) as store:
        done = sum(map(store.is_finished, store.slots()))
        report(done, plan.settings.total)
        missing = (slot for slot in store.slots() if not store.is_finished(slot))
        if packed is None or venue.executor is None:
            ended = _here(plan, missing)
        else:
            ended = _elsewhere(plan.settings, packed, missing, venue.executor, venue.window)
        with closing(ended):
            for count, (slot, run) in enumerate(ended, done + 1):
                _require_version(run, plan.settings)
                store.save(slot, run)
                report(count, plan.settings.total)
    return Experiment(store)


def _pack(plan: Plan, venue: Venue) -> _Packed | None:
    try:
        return [(pack(entry.problem), list(map(pack, entry.algorithms))) for entry in plan.entries]
    except Exception as error:
        cause = f"A problem or an algorithm cannot be sent to a worker ({error})."
        if not venue.is_local:
            raise InputError(f"{cause} Make it picklable, or pass workers=1.") from error
        warnings.warn(f"{cause} The runs are made in this process.", OpfcoreWarning, stacklevel=5)
        return None


def _job(settings: Settings, slot: Slot) -> Job:
    case = settings.cases[slot.case]
    return Job(case.study, case.methods[slot.method].label, slot.seed, case.evaluations)


def _here(plan: Plan, slots: Iterator[Slot]) -> Generator[tuple[Slot, Run]]:
    for slot in slots:
        entry = plan.entries[slot.case]
        yield slot, _job(plan.settings, slot).perform(entry.problem, entry.algorithms[slot.method])


def _elsewhere(
    settings: Settings, packed: _Packed, slots: Iterator[Slot], executor: Executor, window: int
) -> Generator[tuple[Slot, Run]]:
    under_way: dict[Future[Run], Slot] = {}
    ended: SimpleQueue[Future[Run]] = SimpleQueue()

    def hand_out(count: int) -> None:
        for slot in islice(slots, count):
            problem, algorithms = packed[slot.case]
            job = _job(settings, slot)
            future = executor.submit(perform_packed, job, problem, algorithms[slot.method])
            under_way[future] = slot
            future.add_done_callback(ended.put)

    try:
        hand_out(window)
        while under_way:
            future = _next(ended)
            slot = under_way.pop(future)
            yield slot, _collect(future, _job(settings, slot))
            hand_out(1)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise InputError(
            f"The workers cannot go on ({cause}). Check that they and any scheduler are running, "
            f"and have opfcore {settings.opfcore}. {_RESUME}"
        ) from error
    finally:
        for future in under_way:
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


def _require_version(run: Run, settings: Settings) -> None:
    if run.opfcore != settings.opfcore:
        raise InputError(
            f"A worker has opfcore {run.opfcore}, and this process {settings.opfcore}. Install the "
            f"same version everywhere. {_RESUME}"
        )
