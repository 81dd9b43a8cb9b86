"""Share the rows of a batch between the calling thread and helper threads.

A generation takes less time than waking a thread through the GIL. So helpers wait and work outside
the interpreter, on Python's own portable locks. Unlike OpenMP, that needs nothing from the compiler
and survives a fork.
"""

from cpython.pycapsule cimport PyCapsule_CheckExact, PyCapsule_GetPointer
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock,
                               PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
                               PyThread_type_lock)
from job cimport Job, Queue, acquire_eagerly, claim

import os
import threading

# Work is counted in buses solved. Ctrl-C is heard between rounds.
cdef enum:
    WORK_PER_ROUND = 1_000_000
    WIDEST_LANES = 8

cdef list idle = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=idle.clear)


cdef inline void free_lock(PyThread_type_lock lock) noexcept:
    if lock != NULL:
        PyThread_free_lock(lock)


cdef class Helper:
    """A thread that runs `job` whenever `go` is released, and then releases `done`."""

    cdef PyThread_type_lock go, done, queue_lock
    cdef const Job* job
    cdef Queue* queue
    cdef int number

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
                self.job.task(self.job.context, self.queue, self.number)
                PyThread_release_lock(self.done)

    cdef void join(self) noexcept nogil:
        """If the helper has not woken yet, take its turn back instead of waiting for it."""
        if not PyThread_acquire_lock(self.go, NOWAIT_LOCK):
            acquire_eagerly(self.done)


cdef list hire(int count):
    cdef list helpers = []
    for _ in range(count):
        try:
            helper = idle.pop()
        except IndexError:
            helper = Helper()
            try:
                threading.Thread(target=helper.serve, name="opfcore", daemon=True).start()
            except RuntimeError:
                break
        helpers.append(helper)
    return helpers


cdef run_round(const Job* job, Queue* queue, list helpers):
    cdef Helper helper
    cdef int number = 0
    for helper in helpers:
        number += 1
        helper.job, helper.queue, helper.number = job, queue, number
        PyThread_release_lock(helper.go)
    with nogil:
        job.task(job.context, queue, 0)
    for helper in helpers:
        with nogil:
            helper.join()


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
    cdef Py_ssize_t groups = max(WORK_PER_ROUND // (WIDEST_LANES * work_per_row), 4)
    cdef Py_ssize_t round_size = groups * WIDEST_LANES * workers
    cdef Py_ssize_t slices = workers
    cdef list context = [work]
    cdef Job job = Job(call_python, <void*>context)
    if PyCapsule_CheckExact(work):
        job = (<Job*>PyCapsule_GetPointer(work, NULL))[0]
        # Compiled slices cost nothing to begin, and small ones let the threads end together.
        slices *= 64

    cdef list helpers = hire(workers - 1)
    cdef Queue queue = Queue(NULL, 0, 0, 0)
    cdef Helper lender
    if helpers:
        lender = helpers[0]
        queue.lock = lender.queue_lock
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
