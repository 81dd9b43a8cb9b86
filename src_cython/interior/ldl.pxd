"""Factorise a sparse symmetric matrix as L D L' in a fixed order, and solve with the factors.

`nlp/_ordering.py` gives each unknown a position. The first `singles` positions are eliminated one
at a time: flow limits, generators' outputs and others with few neighbours. The rest form blocks
of four, which for a bus are its angle, its magnitude and the prices of its P and Q.

Pivots are chosen only inside a diagonal block P. That gives a matrix T with T P T' = D, diagonal,
and each block A below P becomes L = A T' / D. D has as many negative entries as the matrix has
negative eigenvalues.

One array holds the matrix and then its factors: the singles' pivots, the singles' columns, and
from `first_block` on the blocks, each stored by columns. A block column starts with its diagonal
block, of which only the lower triangle is read.
"""

from lane cimport LANES, lane, splat
from libc.math cimport fabs
from libc.string cimport memset

cdef enum:
    # Lanes in four numbers, and in a block.
    QUAD = 4 // LANES
    BLOCK = 16 // LANES


cdef struct Elimination:
    int singles
    # Single k has entries at the positions single_row[single_start[k]:single_start[k + 1]].
    const int* single_start
    const int* single_row
    # Where the product of each pair of a single's entries is subtracted.
    const int* single_target
    int columns
    # Block column j has the blocks from start[j] up to start[j + 1], in the block rows `row`.
    const int* start
    const int* row
    # Left of the diagonal, block row j has the blocks left[left_start[j]:left_start[j + 1]].
    const int* left_start
    const int* left
    const int* left_column
    # The position of the first block row, and the place of the first block. Multiples of 4.
    int first_position
    Py_ssize_t first_block


cdef struct Factors:
    double* values
    # D, and 1 / D, by position.
    double* pivots
    double* inverses
    # Scratch: by block row, its block in the column being computed.
    int* block_in_row


cdef inline int factorise(const Elimination* plan, Factors* factors) noexcept nogil:
    """Overwrite the matrix. Return the number of negative pivots, or -1 if one is 0 or NaN."""
    cdef int k, negative = 0
    eliminate_singles(plan, factors)
    for k in range(plan.columns):
        update_column(plan, factors, k)
        scale_column(plan, factors, k)
    for k in range(plan.first_position + 4 * plan.columns):
        if not fabs(factors.pivots[k]) > 0:
            return -1
        negative += factors.pivots[k] < 0
    return negative


cdef inline void eliminate_singles(const Elimination* plan, Factors* factors) noexcept nogil:
    cdef double* values = factors.values
    cdef double* entries = values + plan.singles
    cdef const int* target = plan.single_target
    cdef double inverse, ratio
    cdef int k, p, q
    for k in range(plan.singles):
        factors.pivots[k] = values[k]
        factors.inverses[k] = inverse = 1 / values[k]
        for p in range(plan.single_start[k], plan.single_start[k + 1]):
            ratio = entries[p] * inverse
            for q in range(p, plan.single_start[k + 1]):
                values[target[0]] -= ratio * entries[q]
                target += 1
            entries[p] = ratio
    for k in range(plan.singles, plan.first_position):
        factors.pivots[k] = factors.inverses[k] = 1


cdef inline lane* block_at(const Elimination* plan, const Factors* factors, int p) noexcept nogil:
    return <lane*>(factors.values + plan.first_block + 16 * <Py_ssize_t>p)


cdef inline lane combine(const lane* columns, const double* weights) noexcept nogil:
    """One lane of the weighted sum of a block's four columns."""
    return (
        columns[0] * splat(weights[0])
        + columns[QUAD] * splat(weights[1])
        + columns[2 * QUAD] * splat(weights[2])
        + columns[3 * QUAD] * splat(weights[3])
    )


cdef inline void subtract_product(
    lane* target, const lane* block, const double* weights
) noexcept nogil:
    cdef int c, h
    cdef lane first, second, third, fourth
    for h in range(QUAD):
        first, second = block[h], block[QUAD + h]
        third, fourth = block[2 * QUAD + h], block[3 * QUAD + h]
        for c in range(4):
            target[c * QUAD + h] = (
                target[c * QUAD + h]
                - first * splat(weights[4 * c])
                - second * splat(weights[4 * c + 1])
                - third * splat(weights[4 * c + 2])
                - fourth * splat(weights[4 * c + 3])
            )


cdef inline void update_column(const Elimination* plan, Factors* factors, int j) noexcept nogil:
    """Subtract L_ik D_k L_jk' from each block (i, j), for all earlier columns k."""
    cdef double[16] weights
    cdef const double* pivots
    cdef const double* across
    cdef const int* row = plan.row
    cdef int* block_in_row = factors.block_in_row
    cdef lane* blocks = block_at(plan, factors, 0)
    cdef int e, k, c, s
    cdef Py_ssize_t p
    for p in range(plan.start[j], plan.start[j + 1]):
        block_in_row[row[p]] = <int>p
    for e in range(plan.left_start[j], plan.left_start[j + 1]):
        k = plan.left_column[e]
        pivots = factors.pivots + plan.first_position + 4 * k
        across = <double*>block_at(plan, factors, plan.left[e])
        for c in range(4):
            for s in range(4):
                weights[4 * c + s] = pivots[s] * across[4 * s + c]
        for p in range(plan.left[e], plan.start[k + 1]):
            subtract_product(
                blocks + BLOCK * <Py_ssize_t>block_in_row[row[p]], blocks + BLOCK * p, weights
            )


cdef inline void scale_column(const Elimination* plan, Factors* factors, int j) noexcept nogil:
    """Replace the diagonal block by T, row by row, and each block below it by L."""
    cdef double* transform = <double*>block_at(plan, factors, plan.start[j])
    cdef double* inverses = factors.inverses + plan.first_position + 4 * j
    cdef double[16] weights
    cdef lane[BLOCK] scaled
    cdef lane* block
    cdef int p, c, h
    diagonalise(transform, factors.pivots + plan.first_position + 4 * j, inverses)
    for c in range(16):
        weights[c] = transform[c] * inverses[c // 4]
    for p in range(plan.start[j] + 1, plan.start[j + 1]):
        block = block_at(plan, factors, p)
        for c in range(4):
            for h in range(QUAD):
                scaled[c * QUAD + h] = combine(block + h, &weights[4 * c])
        for c in range(BLOCK):
            block[c] = scaled[c]


cdef inline void add_row(lane* block, int to, int source, double factor) noexcept nogil:
    cdef int h
    for h in range(QUAD):
        block[to * QUAD + h] = block[to * QUAD + h] + block[source * QUAD + h] * splat(factor)


cdef inline void diagonalise(double* block, double* pivots, double* inverses) noexcept nogil:
    """Symmetric elimination, with the largest diagonal entry that is left as the pivot.

    Where that is small beside an entry of its row, the row and column of that entry are added to
    its own first. This does the work of a 2 x 2 pivot, and keeps D diagonal.
    """
    cdef lane[BLOCK] copy
    cdef double* left = <double*>copy
    cdef int[4] order = [0, 1, 2, 3]
    cdef int step, i, r, c, pivot, partner
    cdef double factor
    for c in range(4):
        for r in range(c, 4):
            left[4 * c + r] = left[4 * r + c] = block[4 * c + r]
    memset(block, 0, 16 * sizeof(double))
    block[0] = block[5] = block[10] = block[15] = 1
    for step in range(4):
        c = step
        for i in range(step + 1, 4):
            c = i if fabs(left[5 * order[i]]) > fabs(left[5 * order[c]]) else c
        pivot = order[c]
        order[c] = order[step]
        partner, factor = pivot, 10 * fabs(left[5 * pivot])
        for i in range(step + 1, 4):
            if fabs(left[4 * pivot + order[i]]) > factor:
                partner, factor = order[i], fabs(left[4 * pivot + order[i]])
        if partner != pivot:
            add_row(copy, pivot, partner, 1)
            add_row(<lane*>block, pivot, partner, 1)
            for r in range(4):
                left[4 * r + pivot] += left[4 * r + partner]
        pivots[pivot] = left[5 * pivot]
        inverses[pivot] = 1 / left[5 * pivot]
        for i in range(step + 1, 4):
            factor = -left[4 * pivot + order[i]] * inverses[pivot]
            add_row(copy, order[i], pivot, factor)
            add_row(<lane*>block, order[i], pivot, factor)


cdef inline void substitute(
    const Elimination* plan, const Factors* factors, double* x
) noexcept nogil:
    """Overwrite a right-hand side, by position, with the solution."""
    cdef const double* entries = factors.values + plan.singles
    cdef int k, p
    cdef double value
    for k in range(plan.singles):
        value = x[k]
        for p in range(plan.single_start[k], plan.single_start[k + 1]):
            x[plan.single_row[p]] -= entries[p] * value
    for k in range(plan.columns):
        forward(plan, factors, x + plan.first_position, k)
    for k in range(plan.columns - 1, -1, -1):
        backward(plan, factors, x + plan.first_position, k)
    for k in range(plan.singles - 1, -1, -1):
        value = x[k] * factors.inverses[k]
        for p in range(plan.single_start[k], plan.single_start[k + 1]):
            value -= entries[p] * x[plan.single_row[p]]
        x[k] = value


cdef inline void forward(
    const Elimination* plan, const Factors* factors, double* x, int k
) noexcept nogil:
    cdef const double* t = <double*>block_at(plan, factors, plan.start[k])
    cdef double* own = x + 4 * k
    cdef double[4] turned
    cdef lane* below
    cdef int p, c, h
    for c in range(4):
        turned[c] = t[0] * own[0] + t[1] * own[1] + t[2] * own[2] + t[3] * own[3]
        t += 4
    for p in range(plan.start[k] + 1, plan.start[k + 1]):
        below = <lane*>(x + 4 * plan.row[p])
        for h in range(QUAD):
            below[h] = below[h] - combine(block_at(plan, factors, p) + h, turned)
    for c in range(4):
        own[c] = turned[c] * factors.inverses[plan.first_position + 4 * k + c]


cdef inline void backward(
    const Elimination* plan, const Factors* factors, double* x, int k
) noexcept nogil:
    cdef lane[BLOCK] products
    cdef const double* terms = <double*>products
    cdef const lane* block
    cdef const lane* below
    cdef double[4] turned
    cdef int p, c, h
    for c in range(BLOCK):
        products[c] = splat(0.0)
    for p in range(plan.start[k] + 1, plan.start[k + 1]):
        block, below = block_at(plan, factors, p), <lane*>(x + 4 * plan.row[p])
        for c in range(BLOCK):
            products[c] = products[c] + block[c] * below[c % QUAD]
    for c in range(4):
        turned[c] = x[4 * k + c] - (terms[0] + terms[1] + terms[2] + terms[3])
        terms += 4
    block = block_at(plan, factors, plan.start[k])
    for h in range(QUAD):
        (<lane*>(x + 4 * k))[h] = combine(block + h, turned)
