"""Checked access to NumPy arrays, for kernels that are called many times a generation.

A typed memoryview takes longer to acquire than these kernels take to run, so they read arrays
through NumPy's C interface. Each reader returns a C-ordered array, converted only if need be, or
raises an error that names the argument. A size of ANY accepts any. A module that uses this file
calls `cnp.import_array()`.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t

cdef enum:
    ANY = -1


cdef inline int refuse(str message) except -1:
    from opfcore._support.errors import InputError
    raise InputError(message)


cdef inline cnp.ndarray typed(object values, int kind, str name):
    if (
        cnp.PyArray_CheckExact(values)
        and cnp.PyArray_TYPE(<cnp.ndarray>values) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>values)
    ):
        return <cnp.ndarray>values
    try:
        return cnp.PyArray_FROM_OTF(
            cnp.PyArray_FROM_O(values), kind, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_ENSUREARRAY
        )
    except (TypeError, ValueError):
        refuse(f"{name} must be an array of {cnp.PyArray_DescrFromType(kind)} values.")


cdef inline int refuse_shape(object array, str name, tuple wanted) except -1:
    shape = ", ".join(["any" if size == ANY else str(size) for size in wanted])
    return refuse(f"{name} has shape {array.shape}, but must have shape ({shape}).")


cdef inline bint fits(cnp.ndarray array, int axis, Py_ssize_t size) noexcept:
    return size == ANY or cnp.PyArray_DIM(array, axis) == size


cdef inline cnp.ndarray matrix(object values, Py_ssize_t rows, Py_ssize_t columns, str name):
    cdef cnp.ndarray array = typed(values, cnp.NPY_DOUBLE, name)
    if cnp.PyArray_NDIM(array) != 2 or not fits(array, 0, rows) or not fits(array, 1, columns):
        refuse_shape(array, name, (rows, columns))
    return array


cdef inline cnp.ndarray vector_of(object values, int kind, Py_ssize_t size, str name):
    cdef cnp.ndarray array = typed(values, kind, name)
    if cnp.PyArray_NDIM(array) != 1 or not fits(array, 0, size):
        refuse_shape(array, name, (size,))
    return array


cdef inline cnp.ndarray vector(object values, Py_ssize_t size, str name):
    return vector_of(values, cnp.NPY_DOUBLE, size, name)


cdef inline cnp.ndarray mask(object values, Py_ssize_t size, str name):
    return vector_of(values, cnp.NPY_BOOL, size, name)


cdef inline cnp.ndarray per_row(object values, int kind, Py_ssize_t rows, str name):
    """One value for each row, or one for all: row i's is at i * stride(array)."""
    cdef cnp.ndarray array = typed(values, kind, name)
    return array if cnp.PyArray_NDIM(array) == 0 else vector_of(array, kind, rows, name)


cdef inline Py_ssize_t stride(cnp.ndarray array) noexcept:
    return cnp.PyArray_NDIM(array)


cdef inline cnp.ndarray within(cnp.ndarray rows, Py_ssize_t limit, str name):
    """`rows`, having checked that each of them lies in [0, limit)."""
    cdef const int64_t* row = integers(rows)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(rows)):
        if not 0 <= row[i] < limit:
            refuse(f"{name} names row {row[i]}, but the rows run from 0 to {limit - 1}.")
    return rows


cdef inline cnp.ndarray row_numbers(object values, Py_ssize_t size, Py_ssize_t limit, str name):
    return within(vector_of(values, cnp.NPY_INT64, size, name), limit, name)


cdef inline cnp.ndarray new_vector(Py_ssize_t size, int kind):
    cdef cnp.npy_intp shape = size
    return cnp.PyArray_EMPTY(1, &shape, kind, 0)


cdef inline cnp.ndarray new_matrix(Py_ssize_t rows, Py_ssize_t columns, int kind):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_EMPTY(2, shape, kind, 0)


cdef inline Py_ssize_t height(cnp.ndarray array) noexcept:
    return cnp.PyArray_DIM(array, 0)


cdef inline Py_ssize_t width(cnp.ndarray array) noexcept:
    return cnp.PyArray_DIM(array, 1)


cdef inline double* doubles(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline int64_t* integers(cnp.ndarray array) noexcept:
    return <int64_t*>cnp.PyArray_DATA(array)


cdef inline cnp.npy_bool* flags(cnp.ndarray array) noexcept:
    return <cnp.npy_bool*>cnp.PyArray_DATA(array)
