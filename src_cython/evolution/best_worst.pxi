"""The Rao and Jaya family's moves, as numbered in Gupta's thesis. Results may leave the box.

`ranks` holds one number per member, smaller for better. `extremes` holds the rows of the best
member and of the worst.
"""

cimport numpy as cnp
from libc.math cimport M_PI, cos, fabs, sin

from arrays cimport doubles, height, integers, row_numbers, vector, width
from members cimport (
    another, between, checked_row, first_largest, first_smallest, like, members, row,
)
from stream cimport Stream, stream_from, uniform


def rao(rng, x, ranks, int variant):
    """Equations 5.1, 5.2 and 5.3."""
    cdef cnp.ndarray old = members(x, 2), new = like(old)
    cdef cnp.ndarray standing = vector(ranks, height(old), "ranks")
    cdef const double* best = row(old, first_smallest(standing))
    cdef const double* worst = row(old, first_largest(standing))
    cdef const double* here
    cdef const double* ahead
    cdef const double* behind
    cdef double* out
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j, partner
    for i in range(height(old)):
        here, out = row(old, i), row(new, i)
        if variant == 1:
            for j in range(width(old)):
                out[j] = here[j] + uniform(&stream) * (best[j] - worst[j])
            continue
        partner = another(&stream, height(old), i)
        ahead, behind = row(old, partner), here
        if doubles(standing)[i] < doubles(standing)[partner]:
            ahead, behind = behind, ahead
        for j in range(width(old)):
            if variant == 2:
                out[j] = here[j] + uniform(&stream) * (best[j] - worst[j])
                out[j] += uniform(&stream) * (fabs(ahead[j]) - fabs(behind[j]))
            else:
                out[j] = here[j] + uniform(&stream) * (best[j] - fabs(worst[j]))
                out[j] += uniform(&stream) * (fabs(ahead[j]) - behind[j])
    return new


def jaya(rng, x, extremes):
    """Equation 6.1."""
    cdef cnp.ndarray old = members(x, 1), new = like(old)
    cdef const double* best = checked_row(old, extremes[0])
    cdef const double* worst = checked_row(old, extremes[1])
    cdef const double* here
    cdef double* out
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j
    for i in range(height(old)):
        here, out = row(old, i), row(new, i)
        for j in range(width(old)):
            out[j] = here[j] + uniform(&stream) * (best[j] - fabs(here[j]))
            out[j] -= uniform(&stream) * (worst[j] - fabs(here[j]))
    return new


def modified_jaya(rng, x, extremes, bint one_sign):
    """Equation 6.2, with `one_sign` for the whole generation or else one for each coordinate."""
    cdef cnp.ndarray old = members(x, 1), new = like(old)
    cdef const double* best = checked_row(old, extremes[0])
    cdef const double* worst = checked_row(old, extremes[1])
    cdef const double* here
    cdef double* out
    cdef Stream stream = stream_from(rng)
    # A uniform number times a random sign of its own is uniform on (-1, 1).
    cdef double start = -1, end = 1
    cdef Py_ssize_t i, j
    if one_sign:
        start, end = 0, 1 if uniform(&stream) > 0.5 else -1
    for i in range(height(old)):
        here, out = row(old, i), row(new, i)
        for j in range(width(old)):
            out[j] = here[j] + uniform(&stream) * (best[j] - here[j])
            out[j] -= between(&stream, start, end) * (worst[j] - here[j])
    return new


def sine_cosine(rng, x, first, second, third, double amplitude):
    """Equation 6.4. `first`, `second` and `third` name each member's three donors."""
    cdef cnp.ndarray old = members(x, 1), new = like(old)
    cdef Py_ssize_t i, j, size = height(old)
    cdef cnp.ndarray bases = row_numbers(first, size, size, "first")
    cdef cnp.ndarray targets = row_numbers(second, size, size, "second")
    cdef cnp.ndarray sources = row_numbers(third, size, size, "third")
    cdef const double* base
    cdef const double* target
    cdef const double* source
    cdef Stream stream = stream_from(rng)
    cdef double angle, weight, wave
    for i in range(size):
        base = row(old, integers(bases)[i])
        target = row(old, integers(targets)[i])
        source = row(old, integers(sources)[i])
        angle = 2 * M_PI * uniform(&stream)
        weight = 2 * uniform(&stream)
        wave = sin(angle) if weight < 1 else cos(angle)
        for j in range(width(old)):
            row(new, i)[j] = base[j] + amplitude * wave * fabs(weight * target[j] - source[j])
    return new
