"""The operators of real-coded genetic algorithms. Results may leave the box."""

cimport numpy as cnp
from libc.math cimport log, log1p, pow
from libc.stdint cimport int64_t, uint64_t

from arrays cimport (
    ANY, doubles, height, integers, matrix, new_vector, refuse, vector, vector_of, width,
)
from members cimport alongside, row
from stream cimport Stream, below, bits, stream_from, uniform


def binary_tournament(rng, order, Py_ssize_t size):
    """`size` times, the earlier of two random entries of `order`."""
    cdef cnp.ndarray ranked = vector_of(order, cnp.NPY_INT64, ANY, "order")
    cdef cnp.ndarray result = new_vector(size, cnp.NPY_INT64)
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, one, other
    if height(ranked) == 0:
        refuse("There are no rows to pick from.")
    for i in range(size):
        one = below(&stream, height(ranked))
        other = below(&stream, height(ranked))
        integers(result)[i] = integers(ranked)[min(one, other)]
    return result


def simulated_binary(rng, first, second, double rate, double index):
    """Two children of each pair of rows, by Deb and Agrawal's simulated binary crossover.

    A pair is crossed with probability `rate`, and then each variable with probability 1/2. The two
    values lie at mean +- beta * half the parents' difference, and go to the children at random.
    """
    cdef cnp.ndarray ones = cnp.PyArray_Copy(matrix(first, ANY, ANY, "first"))
    cdef cnp.ndarray others = cnp.PyArray_Copy(alongside(ones, second, "second"))
    cdef Stream stream = stream_from(rng)
    cdef double* one
    cdef double* other
    cdef double draw, mean, half, exponent = 1 / (index + 1)
    cdef uint64_t word
    cdef Py_ssize_t i, j
    for i in range(height(ones)):
        if uniform(&stream) >= rate:
            continue
        one, other = row(ones, i), row(others, i)
        for j in range(width(ones)):
            # The lowest two bits are coins, and the highest 53 the draw for beta.
            word = bits(&stream)
            if word & 1 or one[j] == other[j]:
                continue
            draw = <int64_t>(word >> 11) * (2.0 / 9007199254740992.0)
            mean, half = 0.5 * one[j] + 0.5 * other[j], 0.5 * one[j] - 0.5 * other[j]
            half *= pow(draw if draw <= 1 else 1 / (2 - draw), exponent) * (-1 if word & 2 else 1)
            one[j], other[j] = mean + half, mean - half
    return ones, others


def polynomial(rng, x, lower, upper, double rate, double index):
    """Deb and Goyal's polynomial mutation of each coordinate, with probability `rate`."""
    cdef cnp.ndarray new = cnp.PyArray_Copy(matrix(x, ANY, ANY, "x"))
    cdef Py_ssize_t j, columns = width(new), place = -1
    cdef cnp.ndarray lows = vector(lower, columns, "lower"), highs = vector(upper, columns, "upper")
    cdef Stream stream = stream_from(rng)
    cdef double draw, share, skipped, exponent = 1 / (index + 1), per_skip = log1p(-min(rate, 1.0))
    while rate > 0:
        # The gap to the next mutated coordinate is geometric, which saves a draw for each.
        skipped = log(1 - uniform(&stream)) / per_skip
        if not place + 1 + skipped < cnp.PyArray_SIZE(new):
            break
        place += 1 + <Py_ssize_t>skipped
        draw, j = 2 * uniform(&stream), place % columns
        share = pow(draw, exponent) - 1 if draw < 1 else 1 - pow(2 - draw, exponent)
        doubles(new)[place] += share * (doubles(highs)[j] - doubles(lows)[j])
    return new
