"""Comparing and sorting candidates by two keys: the first decides, and the second breaks ties."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from arrays cimport ANY, doubles, flags, height, integers, new_vector, refuse, row_numbers, vector
from stream cimport Stream, stream_from, uniform


cdef struct Key:
    double first
    double second


cdef inline bint before(Key one, Key other) noexcept nogil:
    return (one.first < other.first) | ((one.first == other.first) & (one.second < other.second))


cdef inline bint before_by_chance(Key one, Key other, double chance, Stream* stream) noexcept nogil:
    """With probability `chance`, the first key is ignored."""
    if chance > 0 and uniform(stream) < chance:
        return one.second < other.second
    return before(one, other)


cdef inline bint beats(
    Key one, Key other, bint ties_win, double chance, Stream* stream
) noexcept nogil:
    if ties_win:
        return not before_by_chance(other, one, chance, stream)
    return before_by_chance(one, other, chance, stream)


cdef inline Stream stream_if(double chance, object rng) except? 0:
    return stream_from(rng) if chance > 0 else 0


@cython.final
cdef class Keys:
    cdef cnp.ndarray first_array, second_array
    cdef const double* first
    cdef const double* second
    cdef Py_ssize_t size

    cdef inline Key at(self, Py_ssize_t row) noexcept nogil:
        return Key(self.first[row], self.second[row])


cdef Keys read_keys(object pair, Py_ssize_t size):
    cdef Keys keys = Keys.__new__(Keys)
    first, second = pair
    keys.first_array = vector(first, size, "The population")
    keys.size = height(keys.first_array)
    keys.second_array = vector(second, keys.size, "The second key")
    keys.first = doubles(keys.first_array)
    keys.second = doubles(keys.second_array)
    return keys


def precedes(these, those, double chance, rng, bint ties_win=False):
    """Row by row, whether `these` come before `those`."""
    cdef Keys one = read_keys(these, ANY), other = read_keys(those, one.size)
    cdef Stream stream = stream_if(chance, rng)
    cdef cnp.ndarray result = new_vector(one.size, cnp.NPY_BOOL)
    cdef cnp.npy_bool* wins = flags(result)
    cdef Py_ssize_t i
    for i in range(one.size):
        wins[i] = beats(one.at(i), other.at(i), ties_win, chance, &stream)
    return result


def least(pair):
    """The earliest row that no other precedes."""
    cdef Keys keys = read_keys(pair, ANY)
    cdef Py_ssize_t i, best = 0
    if keys.size == 0:
        refuse("An empty population has no best member.")
    for i in range(1, keys.size):
        if before(keys.at(i), keys.at(best)):
            best = i
    return best


def extremes(pair):
    """The earliest row that no other precedes, and the earliest that precedes no other."""
    cdef Keys keys = read_keys(pair, ANY)
    cdef Py_ssize_t i, best = 0, worst = 0
    for i in range(1, keys.size):
        best = i if before(keys.at(i), keys.at(best)) else best
        worst = i if before(keys.at(worst), keys.at(i)) else worst
    return best, worst


def record_breaker(Rows members not None, double violation, double objective):
    """The best row by the feasibility rule if it beats these scores, and otherwise -1."""
    cdef Key key, record = Key(violation, objective)
    cdef Py_ssize_t i, best = -1
    for i in range(height(members.objective)):
        key = Key(doubles(members.violation)[i], doubles(members.objective)[i])
        if before(key, record):
            best, record = i, key
    return best


cdef void merge_sort(Keys keys, int64_t* rows, int64_t* spare, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t half = size // 2, left = 0, right = half, out = 0
    cdef bint take_right
    if size < 2:
        return
    merge_sort(keys, rows, spare, half)
    merge_sort(keys, rows + half, spare, size - half)
    memcpy(spare, rows, half * sizeof(int64_t))
    while left < half and right < size:
        take_right = before(keys.at(rows[right]), keys.at(spare[left]))
        rows[out] = rows[right] if take_right else spare[left]
        right += take_right
        left += 1 - take_right
        out += 1
    memcpy(rows + out, spare + left, (half - left) * sizeof(int64_t))


cdef void bubble_sort(Keys keys, int64_t* rows, double chance, Stream* stream) noexcept nogil:
    """Runarsson and Yao's stochastic ranking: as many sweeps as rows, or until none swaps."""
    cdef Py_ssize_t _sweep, i
    cdef int64_t carried, met
    cdef bint swap, swapped
    for _sweep in range(keys.size):
        swapped = False
        carried = rows[0]
        for i in range(1, keys.size):
            met = rows[i]
            swap = before_by_chance(keys.at(met), keys.at(carried), chance, stream)
            rows[i - 1] = met if swap else carried
            carried = carried if swap else met
            swapped |= swap
        rows[keys.size - 1] = carried
        if not swapped:
            return


cdef cnp.ndarray sorted_rows(Keys keys, double chance, object rng):
    cdef Stream stream = stream_if(chance, rng)
    cdef cnp.ndarray result = new_vector(keys.size, cnp.NPY_INT64)
    cdef cnp.ndarray spare = new_vector(keys.size // 2, cnp.NPY_INT64)
    cdef int64_t* rows = integers(result)
    cdef Py_ssize_t i
    for i in range(keys.size):
        rows[i] = i
    if chance > 0:
        bubble_sort(keys, rows, chance, &stream)
    else:
        merge_sort(keys, rows, integers(spare), keys.size)
    return result


def order(pair, double chance=0, rng=None):
    """The rows from best to worst. Equal rows keep their order."""
    return sorted_rows(read_keys(pair, ANY), chance, rng)


def ranks(pair, double chance=0, rng=None):
    """Each row's place in `order`, from 0. Equal neighbours share the better place."""
    cdef Keys keys = read_keys(pair, ANY)
    cdef cnp.ndarray ordered = sorted_rows(keys, chance, rng)
    cdef cnp.ndarray result = new_vector(keys.size, cnp.NPY_DOUBLE)
    cdef const int64_t* rows = integers(ordered)
    cdef Py_ssize_t i, place = 0
    cdef Key this, last
    for i in range(keys.size):
        this = keys.at(rows[i])
        if i > 0 and (before(last, this) or before(this, last)):
            place = i
        doubles(result)[rows[i]] = place
        last = this
    return result


def contest(pair, holders, challengers, slots, bint ties_win, double chance, rng):
    """The row in each slot after each challenger in turn has met the holder of its slot."""
    cdef Keys keys = read_keys(pair, ANY)
    cdef cnp.ndarray result = cnp.PyArray_Copy(row_numbers(holders, ANY, keys.size, "holders"))
    cdef cnp.ndarray rivals = row_numbers(challengers, ANY, keys.size, "challengers")
    cdef cnp.ndarray places = row_numbers(slots, height(rivals), height(result), "slots")
    cdef Stream stream = stream_if(chance, rng)
    cdef int64_t* holder
    cdef int64_t rival
    cdef Py_ssize_t i
    cdef bint wins
    for i in range(height(rivals)):
        holder = integers(result) + integers(places)[i]
        rival = integers(rivals)[i]
        wins = beats(keys.at(rival), keys.at(holder[0]), ties_win, chance, &stream)
        holder[0] = rival if wins else holder[0]
    return result
