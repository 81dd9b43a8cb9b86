"""The bat algorithm's moves, as numbered in Gupta's thesis. Results may leave the box."""

cimport numpy as cnp

from arrays cimport doubles, flags, height, mask, new_vector, vector, width
from members cimport alongside, between, like, members, row
from stream cimport Stream, stream_from, uniform


def move_bats(rng, x, velocity, best, loudness, pulse_rate, reach, double lowest, double highest):
    """The candidates and the new velocities: equations 4.2 to 4.5.

    Frequencies run from `lowest` to `highest`. `reach` is the local step at a loudness of 1.
    """
    cdef cnp.ndarray old = members(x, 1), new = like(old)
    cdef cnp.ndarray speeds = cnp.PyArray_Copy(alongside(old, velocity, "velocity"))
    cdef cnp.ndarray leader = vector(best, width(old), "best")
    cdef cnp.ndarray steps = vector(reach, width(old), "reach")
    cdef cnp.ndarray volumes = vector(loudness, height(old), "loudness")
    cdef cnp.ndarray rates = vector(pulse_rate, height(old), "pulse_rate")
    cdef const double* prey = doubles(leader)
    cdef const double* here
    cdef double* speed
    cdef double* out
    cdef Stream stream = stream_from(rng)
    cdef Py_ssize_t i, j
    cdef double frequency, mean_loudness = 0
    for i in range(height(old)):
        mean_loudness += doubles(volumes)[i] / height(old)
    for i in range(height(old)):
        here, speed, out = row(old, i), row(speeds, i), row(new, i)
        frequency = between(&stream, lowest, highest)
        for j in range(width(old)):
            speed[j] += (here[j] - prey[j]) * frequency
            out[j] = here[j] + speed[j]
        if uniform(&stream) > doubles(rates)[i]:
            for j in range(width(old)):
                out[j] = prey[j] + between(&stream, -1, 1) * mean_loudness * doubles(steps)[j]
    return new, speeds


def settle_bats(rng, improved, loudness, pulse_rate, full_rate, double fading, double growth):
    """Which bats move, and every bat's new loudness and pulse rate: equations 4.6 and 4.7.

    A bat that moves gets `growth` times its `full_rate`.
    """
    cdef Py_ssize_t i, size = len(improved)
    cdef cnp.ndarray gains = mask(improved, size, "improved")
    cdef cnp.ndarray volumes = cnp.PyArray_Copy(vector(loudness, size, "loudness"))
    cdef cnp.ndarray rates = cnp.PyArray_Copy(vector(pulse_rate, size, "pulse_rate"))
    cdef cnp.ndarray ceilings = vector(full_rate, size, "full_rate")
    cdef cnp.ndarray moves = new_vector(size, cnp.NPY_BOOL)
    cdef Stream stream = stream_from(rng)
    for i in range(size):
        flags(moves)[i] = uniform(&stream) < doubles(volumes)[i] and flags(gains)[i]
        if flags(moves)[i]:
            doubles(volumes)[i] *= fading
            doubles(rates)[i] = growth * doubles(ceilings)[i]
    return moves, volumes, rates
