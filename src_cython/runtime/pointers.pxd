# Pointers into the package's own arrays. `owners` keeps each array alive.

cdef inline const int* ints(object array, list owners) except? NULL:
    cdef const int[::1] view = array.reshape(-1)
    owners.append(view)
    return &view[0] if view.shape[0] else NULL


cdef inline const double* reals(object array, list owners) except? NULL:
    """A complex array comes as pairs of reals."""
    flat = array.reshape(-1)
    cdef const double[::1] view = flat.view("f8") if flat.dtype.kind == "c" else flat
    owners.append(view)
    return &view[0] if view.shape[0] else NULL
