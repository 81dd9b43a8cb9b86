"""The storage of a population, and moving whole members between populations."""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from arrays cimport (
    ANY, doubles, flags, height, integers, mask, matrix, new_matrix, new_vector, refuse, typed,
    vector, width,
)


cdef class Rows:
    """C-ordered arrays with one row per member."""

    cdef readonly cnp.ndarray x, objective, violation, by_constraint
    # Members x terms in a search for a front, and otherwise None.
    cdef cnp.ndarray by_term

    def __init__(self, x, objective, violation, by_constraint, objectives=None):
        self.x = matrix(x, ANY, ANY, "x")
        self.objective = vector(objective, height(self.x), "objective")
        self.violation = vector(violation, height(self.x), "violation")
        self.by_constraint = matrix(by_constraint, height(self.x), ANY, "by_constraint")
        if objectives is not None:
            self.by_term = matrix(objectives, height(self.x), ANY, "objectives")

    @property
    def objectives(self):
        """Members x objectives: the terms of a front, or else ``objective`` as one column."""
        return self.objective[:, None] if self.by_term is None else self.by_term

    def __reduce__(self):
        return type(self), (
            self.x, self.objective, self.violation, self.by_constraint, self.by_term
        )

    def __len__(self):
        return height(self.objective)

    def __getitem__(self, rows):
        cdef Py_ssize_t i, row, size = height(self.objective)
        cdef Rows result
        if type(rows) is int and 0 <= rows < size:
            result = self.blank(1)
            copy_rows(result, 0, self, rows, 1)
            return result
        cdef cnp.ndarray chosen = self.row_numbers(rows)
        result = self.blank(cnp.PyArray_SIZE(chosen))
        for i in range(cnp.PyArray_SIZE(chosen)):
            row = integers(chosen)[i]
            if not -size <= row < size:
                raise IndexError(f"A population of {size} has no row {row}.")
            copy_rows(result, i, self, row if row >= 0 else row + size, 1)
        return result

    def replaced(self, where, Rows newcomers not None):
        """With the same row of ``newcomers`` in place of each member for which ``where`` holds."""
        cdef Py_ssize_t i, size = height(self.objective)
        cdef cnp.ndarray chosen = mask(where, size, "where")
        self.check_alike(newcomers)
        if height(newcomers.objective) != size:
            refuse(f"There are {size} members, but {len(newcomers)} newcomers: give one for each.")
        cdef Rows result = self.blank(size)
        # The winners are listed first, since a branch on each would often be mispredicted.
        cdef cnp.ndarray listed = new_vector(size, cnp.NPY_INT64)
        cdef int64_t* winners = integers(listed)
        cdef Py_ssize_t count = 0
        for i in range(size):
            winners[count] = i
            count += flags(chosen)[i] != 0
        copy_rows(result, 0, self, 0, size)
        for i in range(count):
            copy_rows(result, winners[i], newcomers, winners[i], 1)
        return result

    def joined(self, *others):
        """These members, followed by those of ``others``."""
        cdef Py_ssize_t size = 0
        cdef tuple parts = (self,) + others
        cdef Rows part
        for other in parts:
            self.check_alike(other)
            size += height((<Rows>other).objective)
        cdef Rows result = self.blank(size)
        size = 0
        for part in parts:
            copy_rows(result, size, part, 0, height(part.objective))
            size += height(part.objective)
        return result

    cdef int check_alike(self, object other) except -1:
        if not isinstance(other, Rows):
            refuse(f"Expected a Population, not a {type(other).__name__}.")
        cdef Rows rows = <Rows>other
        if width(rows.x) != width(self.x) or width(rows.by_constraint) != width(self.by_constraint):
            refuse("The populations differ in their number of variables or of constraints.")
        if rows.terms() != self.terms():
            refuse("The populations differ in their number of objectives.")
        return 0

    cdef Py_ssize_t terms(self) noexcept:
        return 0 if self.by_term is None else width(self.by_term)

    cdef cnp.ndarray row_numbers(self, object rows):
        cdef cnp.ndarray chosen
        if not isinstance(rows, slice):
            chosen = cnp.PyArray_FROM_O(rows)
            if cnp.PyArray_SIZE(chosen) == 0:
                return new_vector(0, cnp.NPY_INT64)
            if cnp.PyArray_TYPE(chosen) != cnp.NPY_BOOL:
                return typed(chosen, cnp.NPY_INT64, "rows")
        return typed(
            cnp.PyArray_Arange(0, height(self.objective), 1, cnp.NPY_INT64)[rows],
            cnp.NPY_INT64, "rows",
        )

    cdef Rows blank(self, Py_ssize_t size):
        cdef Rows result = Rows.__new__(type(self))
        result.x = new_matrix(size, width(self.x), cnp.NPY_DOUBLE)
        result.objective = new_vector(size, cnp.NPY_DOUBLE)
        result.violation = new_vector(size, cnp.NPY_DOUBLE)
        result.by_constraint = new_matrix(size, width(self.by_constraint), cnp.NPY_DOUBLE)
        if self.by_term is not None:
            result.by_term = new_matrix(size, width(self.by_term), cnp.NPY_DOUBLE)
        return result


cdef inline void copy_block(
    cnp.ndarray out, int64_t at, cnp.ndarray source, int64_t first, int64_t count, int64_t length
) noexcept:
    memcpy(
        doubles(out) + at * length, doubles(source) + first * length,
        count * length * sizeof(double),
    )


cdef inline void copy_rows(
    Rows out, int64_t at, Rows source, int64_t first, int64_t count
) noexcept:
    copy_block(out.x, at, source.x, first, count, width(out.x))
    copy_block(out.objective, at, source.objective, first, count, 1)
    copy_block(out.violation, at, source.violation, first, count, 1)
    copy_block(out.by_constraint, at, source.by_constraint, first, count, width(out.by_constraint))
    if out.by_term is not None:
        copy_block(out.by_term, at, source.by_term, first, count, width(out.by_term))
