"""Worker processes on this machine.

The standard library's pool imports the user's script again in each worker, which needs a
``__main__`` guard and fails in a notebook. loky (3.7) mends that, but has three other faults. When
one worker dies, every call that is running or queued fails. Its workers keep running after their
parent is killed. And they cannot start in a folder that holds a file such as ``signal.py``.

Here each worker is a fresh interpreter behind a pipe, served by one thread. If it dies, only its
own call is affected. It ends as soon as its pipe closes, however the parent ended.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any, cast

from opfcore._support.errors import OpfcoreError

# Ctrl-C reaches the whole process group, and it is for the parent to act on.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve; serve()"
)
# The workers already fill the cores.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class WorkerDied(OpfcoreError):
    """A call ended the process that it ran in, and then the next one too."""


class Pool(Executor):
    """Run importable functions in up to ``size`` processes, which start when first needed."""

    def __init__(self, size: int) -> None:
        self._threads = ThreadPoolExecutor(size, thread_name_prefix="opfcore-worker")
        self._workers = [_Worker() for _ in range(size)]
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._call, pickle.dumps((function, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, whatever they are doing."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.retire()
        self._threads.shutdown()
        for worker in self._workers:
            worker.reap()

    def _call(self, request: bytes) -> Any:
        worker = self._idle.get()
        try:
            try:
                succeeded, outcome = worker.exchange(request)
            except WorkerDied:
                # The cause may lie outside the call, as when the system runs short of memory.
                succeeded, outcome = worker.exchange(request)
        finally:
            self._idle.put(worker)
        if not succeeded:
            raise outcome
        return outcome


class _Worker:
    """The parent's end of one process, which is replaced if it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._lock = threading.Lock()

    def exchange(self, request: bytes) -> Any:
        requests, replies = self._pipes()
        try:
            _send(requests, request)
            return pickle.loads(_receive(replies))
        except (OSError, EOFError) as error:
            raise WorkerDied(f"the worker process {_cause(self.reap())}") from error

    def retire(self) -> None:
        with self._lock:
            self._retired = True
            if self._process is not None:
                self._process.kill()

    def reap(self) -> int:
        """Clear away a process that is ending, and return its exit status."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(subprocess.TimeoutExpired):
            process.wait(timeout=1)
        with suppress(OSError), process:
            process.kill()
        return process.wait()

    def _pipes(self) -> tuple[IO[bytes], IO[bytes]]:
        with self._lock:
            if self._retired:
                raise WorkerDied("the pool was shut down")
            if self._process is None:
                self._process = subprocess.Popen(
                    # -P keeps the working folder's files from hiding the standard library.
                    [sys.executable, "-P", "-c", _START, *_import_path()],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**_ONE_THREAD, **os.environ},
                )
            return cast("IO[bytes]", self._process.stdin), cast("IO[bytes]", self._process.stdout)


def _import_path() -> list[str]:
    """The parent's path. Its entry for "the working folder" goes last, since the parent may have
    imported its libraries before it moved to a folder whose files would hide them.
    """
    return sorted(map(str, sys.path), key=lambda entry: entry == "")


def _cause(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(8)
    size = int.from_bytes(header)
    message = pipe.read(size)
    if len(header) < 8 or len(message) < size:
        raise EOFError
    return message


def serve() -> None:
    """The life of a worker: answer requests until the parent's pipe closes."""
    # Take the pipes for ourselves, out of the way of whatever a user's function reads or prints.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(_receive(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            _send(replies, _answer(inbox.get()))
    finally:
        # An orderly exit would wait for the listener to let go of its pipe.
        os._exit(1)


def _answer(request: bytes) -> bytes:
    try:
        function, args, kwargs = pickle.loads(request)
        return pickle.dumps((True, function(*args, **kwargs)))
    except Exception as error:
        return pickle.dumps((False, error))
