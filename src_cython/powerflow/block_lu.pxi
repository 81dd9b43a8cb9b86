# LU factors of a sparse matrix of 2 x 2 blocks, on the pattern planned in elimination.pyx.
#
# There is no search and no pivoting between blocks. A singular pivot fills its own lane with
# infinities or NaN, which the caller sees as a mismatch that does not fall.


# The matrix [[a, b], [c, d]], which acts on a Phasor as on the column (re, im).
cdef struct Block:
    lane a
    lane b
    lane c
    lane d


cdef struct SharedBlock:
    real a
    real b
    real c
    real d


ctypedef fused AnyBlock:
    Block
    SharedBlock


cdef inline Block block(lane a, lane b, lane c, lane d) noexcept nogil:
    cdef Block m
    m.a = a
    m.b = b
    m.c = c
    m.d = d
    return m


cdef inline Block diagonal(real value) noexcept nogil:
    return block(splat(value), splat(0), splat(0), splat(value))


cdef inline Block inverse(Block m) noexcept nogil:
    cdef lane scale = splat(1) / (m.a * m.d - m.b * m.c)
    return block(m.d * scale, -m.b * scale, -m.c * scale, m.a * scale)


cdef inline Block product(Block x, Block y) noexcept nogil:
    return block(
        x.a * y.a + x.b * y.c, x.a * y.b + x.b * y.d, x.c * y.a + x.d * y.c, x.c * y.b + x.d * y.d
    )


cdef inline void subtract_product(Block* m, Block x, const Block* y) noexcept nogil:
    m[0] = block(
        m.a - x.a * y.a - x.b * y.c,
        m.b - x.a * y.b - x.b * y.d,
        m.c - x.c * y.a - x.d * y.c,
        m.d - x.c * y.b - x.d * y.d,
    )


cdef inline Phasor less_applied(Phasor z, const AnyBlock* m, Phasor x) noexcept nogil:
    return phasor(z.re - m.a * x.re - m.b * x.im, z.im - m.c * x.re - m.d * x.im)


cdef inline void factorise(Pattern pattern, Block* matrix) noexcept nogil:
    """Leave inverted pivots on the diagonal, L below it, and U with a unit diagonal above it."""
    cdef Block* upper = matrix + pattern.n_buses
    cdef Block* lower = upper + pattern.n_pairs
    cdef const int* target = pattern.target
    cdef Block pivot, left
    cdef int k, p, q, first, last
    for k in range(pattern.n_buses):
        first = pattern.start[k]
        last = pattern.start[k + 1]
        pivot = inverse(matrix[k])
        matrix[k] = pivot
        for q in range(first, last):
            upper[q] = product(pivot, upper[q])
        for p in range(first, last):
            left = lower[p]
            for q in range(first, last):
                subtract_product(&matrix[target[0]], left, &upper[q])
                target += 1


cdef inline lane substitute(Pattern pattern, const AnyBlock* factors, Phasor* x) noexcept nogil:
    """Replace the right-hand side `x` by the solution, and return the square of its length."""
    cdef const AnyBlock* upper = factors + pattern.n_buses + pattern.n_pairs
    cdef const AnyBlock* lower = upper
    cdef const int* later = pattern.later
    cdef const int* end
    cdef lane length = splat(0)
    cdef Phasor z
    cdef Py_ssize_t k
    for k in range(pattern.n_buses):
        x[k] = z = phasor(
            factors[k].a * x[k].re + factors[k].b * x[k].im,
            factors[k].c * x[k].re + factors[k].d * x[k].im,
        )
        end = pattern.later + pattern.start[k + 1]
        while later != end:
            x[later[0]] = less_applied(x[later[0]], lower, z)
            later += 1
            lower += 1
    for k in range(pattern.n_buses - 1, -1, -1):
        z = x[k]
        end = pattern.later + pattern.start[k]
        while later != end:
            later -= 1
            upper -= 1
            z = less_applied(z, upper, x[later[0]])
        x[k] = z
        length += squared(z)
    return length
