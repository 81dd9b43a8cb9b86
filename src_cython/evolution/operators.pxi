"""The public operators: mutation and crossover of a whole population, and the draws of rows."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from arrays cimport (
    ANY, doubles, height, integers, matrix, new_matrix, new_vector, per_row, refuse, row_numbers,
    stride, vector_of, width, within,
)
from crossover cimport cross, room_for_draws
from stream cimport Stream, below, stream_from


def pick_among(rng, rows, Py_ssize_t size):
    """`size` uniform picks from the whole numbers `rows`."""
    cdef cnp.ndarray pool = vector_of(rows, cnp.NPY_INT64, ANY, "rows")
    cdef cnp.ndarray result = new_vector(size, cnp.NPY_INT64)
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i
    if height(pool) == 0:
        refuse("There are no rows to pick from.")
    for i in range(size):
        integers(result)[i] = integers(pool)[below(&stream, height(pool))]
    return result


cdef inline bint among(int64_t row, const int64_t* rows, Py_ssize_t count) noexcept nogil:
    cdef bint found = False
    cdef Py_ssize_t k
    for k in range(count):
        found |= rows[k] == row
    return found


def pick_others(rng, Py_ssize_t size, Py_ssize_t count, Py_ssize_t archived):
    """`count` arrays of rows, which differ at each position from each other and the position."""
    if not 0 < count < size or archived < 0:
        refuse(f"Cannot pick {count} other members from a population of {size}.")
    cdef Stream stream = stream_from(rng)
    cdef list picks = [new_vector(size, cnp.NPY_INT64) for _ in range(count)]
    cdef cnp.ndarray scratch = new_vector(count + 1, cnp.NPY_INT64)
    cdef int64_t* used = integers(scratch)
    cdef Py_ssize_t i, k, limit
    for i in range(size):
        used[0] = i
        for k in range(1, count + 1):
            limit = size + archived if k == count else size
            used[k] = i
            while among(used[k], used, k):
                used[k] = below(&stream, limit)
            integers(<cnp.ndarray>picks[k - 1])[i] = used[k]
    return picks


cdef struct Difference:
    const double* scale
    const int64_t* plus
    const int64_t* minus
    Py_ssize_t scale_stride, plus_stride, minus_stride


cdef Difference read_difference(
    object term, Py_ssize_t rows, Py_ssize_t limit, list keep_alive
) except *:
    """`keep_alive` collects the arrays that the result points into."""
    scale, plus, minus = term
    cdef cnp.ndarray scales = per_row(scale, cnp.NPY_DOUBLE, rows, "scale")
    cdef cnp.ndarray pluses = within(per_row(plus, cnp.NPY_INT64, rows, "plus"), limit, "plus")
    cdef cnp.ndarray minuses = within(per_row(minus, cnp.NPY_INT64, rows, "minus"), limit, "minus")
    keep_alive.append((scales, pluses, minuses))
    return Difference(
        doubles(scales), integers(pluses), integers(minuses),
        stride(scales), stride(pluses), stride(minuses),
    )


cdef inline void add_difference(
    double* out, const double* start, const double* x, Py_ssize_t columns,
    const Difference* term, Py_ssize_t i,
) noexcept nogil:
    cdef const double* plus = x + term.plus[i * term.plus_stride] * columns
    cdef const double* minus = x + term.minus[i * term.minus_stride] * columns
    cdef double scale = term.scale[i * term.scale_stride]
    cdef Py_ssize_t j
    for j in range(columns):
        out[j] = start[j] + scale * (plus[j] - minus[j])


def mutate(x, base, tuple differences):
    """x[base] plus, for each (scale, plus, minus), scale * (x[plus] - x[minus])."""
    cdef cnp.ndarray points = matrix(x, ANY, ANY, "x")
    cdef cnp.ndarray bases = row_numbers(base, ANY, height(points), "base")
    cdef Py_ssize_t i, k, rows = height(bases), columns = width(points)
    cdef cnp.ndarray result = new_matrix(rows, columns, cnp.NPY_DOUBLE)
    cdef double* out
    cdef const double* start
    cdef Difference term
    cdef list keep_alive = []
    if not differences:
        refuse("A mutation needs at least one (scale, plus, minus).")
    for k in range(len(differences)):
        term = read_difference(differences[k], rows, height(points), keep_alive)
        for i in range(rows):
            out = doubles(result) + i * columns
            start = out if k else doubles(points) + integers(bases)[i] * columns
            add_difference(out, start, doubles(points), columns, &term, i)
    return result


def crossed(rng, targets, mutants, rate, bint exponential):
    cdef cnp.ndarray old = matrix(targets, ANY, ANY, "targets")
    cdef Py_ssize_t i, rows = height(old), columns = width(old)
    cdef cnp.ndarray result = cnp.PyArray_Copy(matrix(mutants, rows, columns, "mutants"))
    cdef cnp.ndarray rates = per_row(rate, cnp.NPY_DOUBLE, rows, "rate")
    cdef cnp.ndarray draws = room_for_draws(columns)
    cdef Stream stream = stream_from(rng)
    for i in range(rows):
        cross(
            doubles(result) + i * columns, doubles(old) + i * columns, columns,
            doubles(rates)[i * stride(rates)], exponential, draws, &stream,
        )
    return result
