"""Differential mutation and crossover over a whole population, and the draws of rows they need."""

cimport numpy as cnp
from libc.math cimport floor, log
from libc.stdint cimport int64_t, uint16_t, uint64_t

from arrays cimport (
    ANY, doubles, height, integers, matrix, new_matrix, new_vector, per_row, refuse, row_numbers,
    stride, vector, vector_of, width, within,
)
from stream cimport Stream, below, bits, stream_from, uniform

cnp.import_array()


def choose(rng, values, Py_ssize_t size):
    """`size` uniform picks from the numbers `values`."""
    cdef cnp.ndarray pool = vector(values, ANY, "values"), result = new_vector(size, cnp.NPY_DOUBLE)
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i
    if height(pool) == 0:
        refuse("There are no values to choose from.")
    for i in range(size):
        doubles(result)[i] = doubles(pool)[below(&stream, height(pool))]
    return result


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
    object term, Py_ssize_t rows, Py_ssize_t limit, list held
) except *:
    """`held` keeps the arrays alive that the result points into."""
    scale, plus, minus = term
    cdef cnp.ndarray scales = per_row(scale, cnp.NPY_DOUBLE, rows, "scale")
    cdef cnp.ndarray pluses = within(per_row(plus, cnp.NPY_INT64, rows, "plus"), limit, "plus")
    cdef cnp.ndarray minuses = within(per_row(minus, cnp.NPY_INT64, rows, "minus"), limit, "minus")
    held.append((scales, pluses, minuses))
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
    cdef list held = []
    if not differences:
        refuse("A mutation needs at least one (scale, plus, minus).")
    for k in range(len(differences)):
        term = read_difference(differences[k], rows, height(points), held)
        for i in range(rows):
            out = doubles(result) + i * columns
            start = out if k else doubles(points) + integers(bases)[i] * columns
            add_difference(out, start, doubles(points), columns, &term, i)
    return result


cdef inline void mix_row(
    double* out, const double* target, const double* mutant, Py_ssize_t columns,
    double rate, Stream* stream,
) noexcept nogil:
    # Each draw of 64 bits decides four coordinates. Indexing by the outcome avoids a branch that
    # no processor could predict.
    cdef const double* sources[2]
    sources[0], sources[1] = target, mutant
    cdef int threshold = <int>(rate * 65536 + 0.5)
    cdef uint64_t draws = 0
    cdef Py_ssize_t j
    for j in range(columns):
        if j & 3 == 0:
            draws = bits(stream)
        out[j] = sources[<uint16_t>draws < threshold][j]
        draws >>= 16


cdef inline double rate_of(cnp.ndarray rates, Py_ssize_t row) noexcept:
    cdef double rate = doubles(rates)[row * stride(rates)]
    return min(rate, 1.0) if rate > 0 else 0


def binomial(rng, targets, mutants, rate):
    cdef cnp.ndarray old = matrix(targets, ANY, ANY, "targets")
    cdef Py_ssize_t i, forced, rows = height(old), columns = width(old)
    cdef cnp.ndarray new = matrix(mutants, rows, columns, "mutants")
    cdef cnp.ndarray rates = per_row(rate, cnp.NPY_DOUBLE, rows, "rate")
    cdef cnp.ndarray result = new_matrix(rows, columns, cnp.NPY_DOUBLE)
    cdef Stream stream = stream_from(rng)
    cdef double* out
    cdef const double* mutant
    for i in range(rows if columns else 0):
        out, mutant = doubles(result) + i * columns, doubles(new) + i * columns
        mix_row(out, doubles(old) + i * columns, mutant, columns, rate_of(rates, i), &stream)
        forced = below(&stream, columns)
        out[forced] = mutant[forced]
    return result


cdef inline Py_ssize_t run_length(double rate, Py_ssize_t most, Stream* stream) noexcept nogil:
    """1 plus the number of draws in a row that fall below `rate`, from a single draw."""
    cdef double draw = 1 - uniform(stream)
    if rate == 0 or rate == 1:
        return most if rate == 1 else 1
    return <Py_ssize_t>min(1 + floor(log(draw) / log(rate)), <double>most)


def exponential(rng, targets, mutants, rate):
    cdef cnp.ndarray result = cnp.PyArray_Copy(matrix(targets, ANY, ANY, "targets"))
    cdef Py_ssize_t i, j, rows = height(result), columns = width(result)
    cdef cnp.ndarray new = matrix(mutants, rows, columns, "mutants")
    cdef cnp.ndarray rates = per_row(rate, cnp.NPY_DOUBLE, rows, "rate")
    cdef Stream stream = stream_from(rng)
    for i in range(rows if columns else 0):
        j = below(&stream, columns)
        for _ in range(run_length(rate_of(rates, i), columns, &stream)):
            doubles(result)[i * columns + j] = doubles(new)[i * columns + j]
            j = j + 1 if j + 1 < columns else 0
    return result
