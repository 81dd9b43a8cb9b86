"""Where the runs are made: here, in local workers, on Dask, or on the user's executor."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from opfcore._support.checks import whole_number
from opfcore._support.errors import InputError, OpfcoreWarning
from opfcore._support.extras import import_extra
from opfcore._support.threads import available_cores
from opfcore.experiments._pool import Pool

# Runs are handed out a few at a time, so that memory does not grow with their number.
_QUEUED_PER_WORKER = 4
_QUEUED_ELSEWHERE = 256
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Backend:
    #: ``None`` stands for the calling thread.
    executor: Executor | None
    #: How many runs may be handed out at once.
    queue_length: int = 1

    @property
    def is_local(self) -> bool:
        return self.executor is None or isinstance(self.executor, Pool)


@contextmanager
def open_backend(workers: int | None, scheduler: str | None, executor: Any) -> Iterator[Backend]:
    """Whatever is started here is stopped afterwards. What the user passed in is left running."""
    options = {"workers": workers, "scheduler": scheduler, "executor": executor}
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"Give {given[0]} or {given[1]}, not both: each says where the runs go.")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield _on_dask(client)
    elif hasattr(executor, "get_executor"):
        yield _on_dask(executor)
    elif isinstance(executor, Executor):
        yield Backend(executor, _QUEUED_ELSEWHERE)
    elif executor is not None:
        raise InputError(
            f"executor must be a Dask client or a concurrent.futures.Executor, not {executor!r}."
        )
    elif workers is not None and whole_number("workers", workers, 1) == 1:
        yield Backend(None)
    else:
        size = workers or available_cores()
        with Pool(size) as pool:
            yield Backend(pool, _QUEUED_PER_WORKER * size)


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", extra="dask", purpose="A Dask scheduler")
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {address!r}.")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://HOST:8786."
        ) from error
    # Dask logs a traceback when the scheduler goes. The runner reports that, with the remedy.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with client:
            yield client
    finally:
        logger.setLevel(level)


def _on_dask(client: Any) -> Backend:
    threads = sum(client.nthreads().values())
    if not threads:
        warnings.warn(
            "The Dask scheduler has no workers, so the runs wait for one. Start it with "
            "`dask worker ADDRESS`.",
            OpfcoreWarning,
            stacklevel=2,
        )
    queue_length = max(_QUEUED_ELSEWHERE, _QUEUED_PER_WORKER * threads)
    return Backend(client.get_executor(pure=False), queue_length)
