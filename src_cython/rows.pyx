"""Moving whole candidates between populations, each a tuple of arrays with a row per member."""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from arrays cimport ANY, doubles, flags, height, mask, refuse, typed

cnp.import_array()


cdef inline cnp.ndarray table(object values):
    cdef cnp.ndarray array = typed(values, cnp.NPY_DOUBLE, "A population's field")
    if not 1 <= cnp.PyArray_NDIM(array) <= 2:
        refuse("A population's fields must have one row per member.")
    return array


cdef inline Py_ssize_t row_length(cnp.ndarray array) noexcept:
    return cnp.PyArray_DIM(array, 1) if cnp.PyArray_NDIM(array) == 2 else 1


cdef inline cnp.ndarray empty_like(cnp.ndarray model, Py_ssize_t rows):
    cdef cnp.npy_intp[2] shape = [rows, row_length(model)]
    return cnp.PyArray_EMPTY(cnp.PyArray_NDIM(model), shape, cnp.NPY_DOUBLE, 0)


cdef inline void copy_row(double* out, const double* row, Py_ssize_t length) noexcept nogil:
    if length == 1:
        out[0] = row[0]
    else:
        memcpy(out, row, length * sizeof(double))


def merged(tuple kept, tuple offered, where):
    """For each field, the rows of `offered` where `where` holds, and those of `kept` elsewhere."""
    cdef cnp.ndarray chosen = mask(where, ANY, "where"), old, new, result
    cdef const cnp.npy_bool* take = flags(chosen)
    cdef const double* sources[2]
    cdef Py_ssize_t i, length, size = height(chosen)
    cdef list fields = []
    for field in range(len(kept)):
        old, new = table(kept[field]), table(offered[field])
        length = row_length(old)
        if height(old) != size or height(new) != size or row_length(new) != length:
            refuse(
                f"Populations of shapes {(<object>old).shape} and {(<object>new).shape} and "
                f"{size} choices do not match: give one choice and one newcomer per member."
            )
        result = empty_like(old, size)
        sources[0], sources[1] = doubles(old), doubles(new)
        for i in range(size):
            copy_row(doubles(result) + i * length, sources[take[i] != 0] + i * length, length)
        fields.append(result)
    return fields


def taken(tuple source, rows):
    """For each field, the given rows. Negative rows count from the end."""
    cdef cnp.ndarray chosen = typed(rows, cnp.NPY_INT64, "rows"), old, result
    cdef const int64_t* wanted = <const int64_t*>cnp.PyArray_DATA(chosen)
    cdef Py_ssize_t i, row, length, size = cnp.PyArray_SIZE(chosen)
    cdef list fields = []
    for values in source:
        old = table(values)
        length = row_length(old)
        result = empty_like(old, size)
        for i in range(size):
            row = wanted[i] if wanted[i] >= 0 else wanted[i] + height(old)
            if not 0 <= row < height(old):
                raise IndexError(f"A population of {height(old)} has no row {wanted[i]}.")
            copy_row(doubles(result) + i * length, doubles(old) + row * length, length)
        fields.append(result)
    return fields
