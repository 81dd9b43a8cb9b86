"""Share the rows of a batch between the calling thread and helper threads.

A generation takes less time than waking a thread through the GIL. So helpers wait and work outside
the interpreter, on Python's own portable locks. Unlike OpenMP, that needs nothing from the compiler
and survives a fork.

Where other programs keep the cores busy, a helper starts late or is interrupted while the caller
waits for it. After such a round, `cores_are_busy` is true for many times as long as was lost.
"""

from cpython.pycapsule cimport PyCapsule_CheckExact, PyCapsule_GetPointer
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock,
                               PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
                               PyThread_type_lock)
from job cimport Job, Queue, acquire_eagerly, claim

import os
import threading
from time import perf_counter

# Work is counted in buses solved. Ctrl-C is heard between rounds.
cdef enum:
    WORK_PER_ROUND = 1_000_000
    WIDEST_LANES = 16

cdef double PAUSE_PER_SECOND_LOST = 50, LONGEST_PAUSE = 2

cdef list idle = []
cdef double busy_until = perf_counter()


def cores_are_busy():
    """Whether helpers have lately cost more time than they saved."""
    return perf_counter() < busy_until


def stop_idle_helpers():
    """A child process inherits no threads, and Python warns of a fork while there are any."""
    cdef Helper helper
    while True:
        try:
            helper = idle.pop()
        except IndexError:
            return
        helper.job = NULL
        PyThread_release_lock(helper.go)
        helper.thread.join()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=stop_idle_helpers, after_in_child=idle.clear)


cdef inline void free_lock(PyThread_type_lock lock) noexcept:
    if lock != NULL:
        PyThread_free_lock(lock)


cdef class Helper:
    """A thread that runs `job` whenever `go` is released, and then releases `done`.

    It ends when `job` is NULL.
    """

    cdef PyThread_type_lock go, done, queue_lock
    cdef const Job* job
    cdef Queue* queue
    cdef int number
    cdef object thread

    def __cinit__(self):
        self.go = PyThread_allocate_lock()
        self.done = PyThread_allocate_lock()
        self.queue_lock = PyThread_allocate_lock()
        if self.go == NULL or self.done == NULL or self.queue_lock == NULL:
            raise MemoryError
        PyThread_acquire_lock(self.go, WAIT_LOCK)
        PyThread_acquire_lock(self.done, WAIT_LOCK)

    def __dealloc__(self):
        free_lock(self.go)
        free_lock(self.done)
        free_lock(self.queue_lock)

    def serve(self):
        with nogil:
            while True:
                acquire_eagerly(self.go)
                if self.job == NULL:
                    break
                self.job.task(self.job.context, self.queue, self.number)
                PyThread_release_lock(self.done)

    cdef bint join(self) noexcept nogil:
        """Wait for the helper. If it has not woken yet, take its turn back and return false."""
        if PyThread_acquire_lock(self.go, NOWAIT_LOCK):
            return False
        acquire_eagerly(self.done)
        return True


cdef list take_helpers(int count):
    cdef list helpers = []
    cdef Helper helper
    for _ in range(count):
        try:
            helper = idle.pop()
        except IndexError:
            helper = Helper()
            helper.thread = threading.Thread(target=helper.serve, name="opfcore", daemon=True)
            try:
                helper.thread.start()
            except RuntimeError:
                break
        helpers.append(helper)
    return helpers


cdef run_round(const Job* job, Queue* queue, list helpers):
    global busy_until
    cdef Helper helper
    cdef int number = 0, helped = 0
    cdef double began = perf_counter() if helpers else 0
    for helper in helpers:
        number += 1
        helper.job, helper.queue, helper.number = job, queue, number
        PyThread_release_lock(helper.go)
    with nogil:
        job.task(job.context, queue, 0)
    if not helpers:
        return
    cdef double worked = perf_counter() - began
    for helper in helpers:
        with nogil:
            helped += helper.join()
    cdef double waited = perf_counter() - began - worked
    if not helped or waited > worked:
        busy_until = began + min(PAUSE_PER_SECOND_LOST * (worked + waited), LONGEST_PAUSE)


cdef void call_python(void* context, Queue* queue, int worker) noexcept nogil:
    """The context is a list: the function, and then any errors that it has raised."""
    cdef Py_ssize_t first = 0, stop = 0
    while claim(queue, &first, &stop):
        with gil:
            try:
                (<list>context)[0](first, stop)
            except BaseException as error:
                (<list>context).append(error)


def share(work, Py_ssize_t rows, Py_ssize_t work_per_row, int workers):
    """Run a capsule that holds a Job, or call ``work(first, stop)``, over ``range(rows)``."""
    cdef Py_ssize_t groups = max(WORK_PER_ROUND // (WIDEST_LANES * work_per_row), 2)
    cdef Py_ssize_t round_size = groups * WIDEST_LANES * workers
    cdef Py_ssize_t slices = workers
    cdef list context = [work]
    cdef Job job = Job(call_python, <void*>context)
    if PyCapsule_CheckExact(work):
        job = (<Job*>PyCapsule_GetPointer(work, NULL))[0]
        # Compiled slices cost nothing to begin, and small ones let the threads end together.
        slices *= 64

    cdef list helpers = take_helpers(workers - 1)
    cdef Queue queue = Queue(NULL, 0, 0, 0)
    cdef Helper first
    if helpers:
        first = helpers[0]
        queue.lock = first.queue_lock
    try:
        while queue.stop < rows:
            queue.stop = min(queue.first + round_size, rows)
            groups = (queue.stop - queue.first - 1) // (slices * WIDEST_LANES) + 1
            queue.slice_size = groups * WIDEST_LANES
            run_round(&job, &queue, helpers)
            if len(context) > 1:
                raise context[1]
            PyErr_CheckSignals()
    finally:
        idle.extend(reversed(helpers))
