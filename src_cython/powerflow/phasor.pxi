# Complex numbers: one per lane, or one that all lanes share.


cdef struct Phasor:
    lane re
    lane im


ctypedef fused AnyComplex:
    Phasor
    Complex


cdef inline Phasor phasor(lane re, lane im) noexcept nogil:
    cdef Phasor z
    z.re = re
    z.im = im
    return z


cdef inline Phasor spread(Complex z) noexcept nogil:
    return phasor(splat(z.re), splat(z.im))


cdef inline Phasor plus(Phasor a, Phasor b) noexcept nogil:
    return phasor(a.re + b.re, a.im + b.im)


cdef inline Phasor minus(Phasor a, Phasor b) noexcept nogil:
    return phasor(a.re - b.re, a.im - b.im)


cdef inline Phasor scaled(Phasor z, lane factor) noexcept nogil:
    return phasor(z.re * factor, z.im * factor)


cdef inline Phasor times(Phasor a, AnyComplex b) noexcept nogil:
    return phasor(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


cdef inline Phasor times_conjugate(Phasor a, AnyComplex b) noexcept nogil:
    return phasor(a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im)


cdef inline Phasor plus_product(Phasor total, Phasor a, AnyComplex b) noexcept nogil:
    return phasor(total.re + a.re * b.re - a.im * b.im, total.im + a.re * b.im + a.im * b.re)


cdef inline Phasor less_conjugate_product(Phasor total, Phasor a, Phasor b) noexcept nogil:
    return phasor(total.re - a.re * b.re - a.im * b.im, total.im - a.im * b.re + a.re * b.im)


cdef inline Phasor where(lane condition, Phasor yes, Phasor no) noexcept nogil:
    return phasor(lane_where(condition, yes.re, no.re), lane_where(condition, yes.im, no.im))


cdef inline lane squared(Phasor z) noexcept nogil:
    return z.re * z.re + z.im * z.im
