# Work that threads can share, a slice of rows at a time. thread_pool.pyx runs it.

from cpython.pythread cimport (NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock,
                               PyThread_release_lock, PyThread_type_lock)


# The rows that no thread has taken yet.
cdef struct Queue:
    PyThread_type_lock lock  # NULL when one thread works alone
    Py_ssize_t first
    Py_ssize_t stop
    Py_ssize_t slice_size


# Each thread calls `task` once, with its number from 0, and the task claims rows while any remain.
cdef struct Job:
    void (*task)(void* context, Queue* queue, int worker) noexcept nogil
    void* context


cdef inline void acquire_eagerly(PyThread_type_lock lock) noexcept nogil:
    """Poll for about a millisecond before sleeping: waking costs more than a generation."""
    cdef int _
    for _ in range(60_000):
        if PyThread_acquire_lock(lock, NOWAIT_LOCK):
            return
    PyThread_acquire_lock(lock, WAIT_LOCK)


cdef inline bint claim(Queue* queue, Py_ssize_t* first, Py_ssize_t* stop) noexcept nogil:
    if queue.lock != NULL:
        acquire_eagerly(queue.lock)
    first[0] = queue.first
    stop[0] = queue.first = min(queue.first + queue.slice_size, queue.stop)
    if queue.lock != NULL:
        PyThread_release_lock(queue.lock)
    return first[0] < stop[0]
