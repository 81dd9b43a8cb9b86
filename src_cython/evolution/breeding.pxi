"""The trials of the published variants of differential evolution, each made in one pass.

Every mutation here has the form

    base + F1 (plus1 - minus1) + F2 (plus2 - minus2)

so a method only chooses five rows and two factors for each trial. The mutant is crossed with its
target and brought back into the box while it is still in the cache. Below, i is the target, and
a, b, c, d are random members that differ from it and from each other. "Sorted" means best first.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t

from arrays cimport (
    ANY, doubles, height, integers, matrix, new_matrix, new_vector, refuse, row_numbers, vector,
)
from box cimport MIDPOINT, NO_REPAIR, REDRAW, REFLECT, Box, Repair, repair
from crossover cimport cross, room_for_draws
from members cimport first_smallest
from stream cimport Stream, below, stream_from, uniform

# The search clips whatever it evaluates.
REPAIRS = {"clip": NO_REPAIR, "reflect": REFLECT, "midpoint": MIDPOINT, "redraw": REDRAW}

cpdef enum Classic:
    RAND_1, RAND_2, BEST_1, BEST_2, CURRENT_TO_BEST_1

cpdef enum Operator:
    RAND_TO_BEST, CURRENT_TO_BEST, WEIGHTED_RAND_TO_BEST

cpdef enum Unified:
    RAND, CURRENT_TO_RAND, CURRENT_TO_PBEST

cdef enum:
    ORIGIN = -1  # the number of a row of zeros

cdef double[3] SCALE_POOL = [0.6, 0.8, 1.0]
cdef double[3] RATE_POOL = [0.1, 0.2, 1.0]
cdef double[3] PAIRED_SCALES = [0.8, 1.0, 1.0]
cdef double[3] PAIRED_RATES = [0.2, 0.1, 0.9]
cdef double[2] UNIFIED_POOL = [0.9, 0.5]


cdef struct Setting:
    double scale, rate


cdef Py_ssize_t list_least_violating(cnp.ndarray violation, int64_t* rows) noexcept:
    """List the feasible rows, or else the least violating one, and return how many there are."""
    cdef Py_ssize_t i, count = 0
    for i in range(height(violation)):
        rows[count] = i
        count += doubles(violation)[i] == 0
    if count == 0:
        rows[0] = first_smallest(violation)
    return max(count, 1)


@cython.final
cdef class Breeder:
    """Makes the trials of one run, with its generator, bounds, repair and crossover."""

    cdef object rng
    cdef cnp.ndarray lower, upper, zeros, draws
    cdef Box box
    cdef Repair how
    cdef bint exponential
    # The batch in hand. Rows from `size` on are the archive's.
    cdef cnp.ndarray x, archive, trials
    cdef Py_ssize_t size
    cdef double* trial
    cdef Stream stream
    # The target, and the partners drawn for it so far.
    cdef int64_t[6] used
    cdef int used_count

    def __cinit__(self, rng, lower, upper, str how, bint exponential=False):
        self.rng, self.how, self.exponential = rng, REPAIRS[how], exponential
        self.lower = vector(lower, ANY, "lower")
        self.upper = vector(upper, height(self.lower), "upper")
        self.box = Box(doubles(self.lower), doubles(self.upper), height(self.lower))
        self.zeros = vector([0.0] * self.box.columns, ANY, "zeros")
        self.draws = room_for_draws(self.box.columns)

    def classic(self, x, Classic mutation, Py_ssize_t best, double scale, double rate):
        """Storn and Price's mutations."""
        cdef Py_ssize_t i, base, a, b, c, d
        cdef bint two_pairs = mutation == RAND_2 or mutation == BEST_2
        cdef bint random_base = mutation == RAND_1 or mutation == RAND_2
        self.begin(x, None, len(x), 3 + 2 * two_pairs + random_base, best + 1)
        for i in range(self.size):
            self.aim_at(i)
            base = self.other() if random_base else best
            a = self.other()
            b = c = d = self.other()
            if two_pairs:
                c = self.other()
                d = self.other()
            elif mutation == CURRENT_TO_BEST_1:
                base, c, d = i, best, i
            self.mutate(base, scale, a, b, scale, c, d)
            self.finish(rate, self.exponential)
        return self.trials

    def composite(self, population, bint paired):
        """C2oDE's three trials: all the first, then all the second, then all the third."""
        self.begin(population.x, None, 3 * len(population), 5, 1)
        cdef Py_ssize_t best_objective = first_smallest(self.each(population.objective))
        cdef cnp.ndarray guides = new_vector(self.size, cnp.NPY_INT64)
        cdef cnp.ndarray violation = self.each(population.violation)
        cdef Py_ssize_t n_guides = list_least_violating(violation, integers(guides))
        cdef Py_ssize_t i, kind, guide, a, b, c
        cdef Setting drawn
        for kind in range(3):
            for i in range(self.size):
                self.aim_at(i)
                drawn = self.from_pools(paired)
                a = self.other()
                b = self.other()
                if kind == 0:
                    self.mutate(i, drawn.scale, best_objective, i, drawn.scale, a, b)
                elif kind == 1:
                    guide = integers(guides)[below(&self.stream, n_guides)]
                    c = self.other()
                    self.mutate(a, drawn.scale, guide, b, drawn.scale, c, self.other())
                else:
                    c = self.other()
                    self.mutate(i, uniform(&self.stream), a, i, drawn.scale, b, c)
                self.finish(drawn.rate if kind < 2 else 1, False)
        return self.trials

    def composite_of_ali(self, x, Py_ssize_t best, bint paired):
        """The three trials as Ali, Keerio and Mugheri print them: equations 17, 18 and 16."""
        self.begin(x, None, 3 * len(x), 4, best + 1)
        cdef Py_ssize_t i, kind, a, b, c
        cdef Setting drawn
        for kind in range(3):
            for i in range(self.size):
                self.aim_at(i)
                drawn = self.from_pools(paired)
                a = self.other()
                b = self.other()
                c = self.other()
                if kind == 0:
                    self.mutate(i, drawn.scale, best, a, drawn.scale, b, c)
                elif kind == 1:
                    self.mutate(a, drawn.scale, best, a, drawn.scale, b, c)
                else:
                    self.mutate(i, drawn.scale, a, i, drawn.scale, b, c)
                self.finish(drawn.rate if kind < 2 else 1, False)
        return self.trials

    def frofi(self, population):
        """At even odds, current-to-rand without crossover, or rand-to-best with it."""
        cdef Py_ssize_t i, a, b, c
        cdef Setting drawn
        self.begin(population.x, None, len(population), 4, 1)
        cdef Py_ssize_t best_objective = first_smallest(self.each(population.objective))
        for i in range(self.size):
            self.aim_at(i)
            drawn = self.from_pools(False)
            a = self.other()
            b = self.other()
            c = self.other()
            if below(&self.stream, 2):
                self.mutate(i, uniform(&self.stream), a, i, drawn.scale, b, c)
                self.finish(1, False)
            else:
                self.mutate(a, uniform(&self.stream), best_objective, a, drawn.scale, b, c)
                self.finish(drawn.rate, False)
        return self.trials

    def current_to_pbest(self, x, archive, scales, rates, Py_ssize_t elite):
        """JADE's trials from sorted members, whose leaders are the first `elite`."""
        self.begin(x, archive, len(x), 3, elite)
        cdef cnp.ndarray scale = self.each(scales), rate = self.each(rates)
        cdef Py_ssize_t i
        for i in range(self.size):
            self.aim_at(i)
            self.towards_a_leader(doubles(scale)[i], elite)
            self.finish(doubles(rate)[i], self.exponential)
        return self.trials

    def reusing_steps(self, x, steps, scales, rates, Py_ssize_t elite):
        """ACDE's trials from sorted members. One leader serves them all."""
        self.begin(x, steps, len(x), 3, elite)
        cdef cnp.ndarray scale = self.each(scales), rate = self.each(rates)
        cdef Py_ssize_t i, a, b, leader = below(&self.stream, elite), n_steps = height(self.archive)
        for i in range(self.size):
            self.aim_at(i)
            if n_steps and below(&self.stream, 2):
                a, b = self.size + below(&self.stream, n_steps), ORIGIN
            else:
                a = self.other()
                b = self.other()
            self.mutate(i, doubles(scale)[i], leader, i, doubles(scale)[i], a, b)
            self.finish(doubles(rate)[i], False)
        return self.trials

    def competing(self, x, archive, strategies, scales, rates, Py_ssize_t elite):
        """LSHADE44's trials from sorted members.

        Strategies 0 and 1 mutate as JADE does, and 2 and 3 by randrl. The odd ones cross
        exponentially.
        """
        self.begin(x, archive, len(x), 4, elite)
        cdef cnp.ndarray scale = self.each(scales), rate = self.each(rates)
        cdef cnp.ndarray strategy = row_numbers(strategies, self.size, 4, "strategies")
        cdef Py_ssize_t i, a, b, c
        for i in range(self.size):
            self.aim_at(i)
            if integers(strategy)[i] < 2:
                self.towards_a_leader(doubles(scale)[i], elite)
            else:
                a = self.other()
                b = self.other()
                c = self.other()
                if b < min(a, c):
                    a, b = b, a
                elif c < a:
                    a, c = c, a
                self.mutate(a, doubles(scale)[i], b, c, 0, a, a)
            self.finish(doubles(rate)[i], integers(strategy)[i] % 2)
        return self.trials

    def multi_operator(
        self, x, archive, operators, scales, rates, Py_ssize_t elite, Py_ssize_t weighted_elite
    ):
        """MODE-OPF's trials from sorted members, each by its `Operator`: equations 28 to 30."""
        self.begin(x, archive, len(x), 4, elite)
        self.check_leaders(weighted_elite)
        cdef cnp.ndarray scale = self.each(scales), rate = self.each(rates)
        cdef cnp.ndarray kind = row_numbers(operators, self.size, 3, "operators")
        cdef Py_ssize_t i, leader, a, b
        cdef double factor
        for i in range(self.size):
            self.aim_at(i)
            factor = doubles(scale)[i]
            if integers(kind)[i] == CURRENT_TO_BEST:
                self.towards_a_leader(factor, elite)
            else:
                a = self.other()
                b = self.other()
                if integers(kind)[i] == RAND_TO_BEST:
                    leader = below(&self.stream, elite)
                    self.mutate(a, factor, leader, a, factor, b, self.other_or_archived())
                else:
                    leader = below(&self.stream, weighted_elite)
                    self.mutate(ORIGIN, factor, a, ORIGIN, 1, leader, b)
            self.finish(doubles(rate)[i], False)
        return self.trials

    def unified(self, x, targets, strategies, Py_ssize_t elite):
        """UDE's trial for each of `targets` among sorted members, by its `Unified` strategy."""
        self.begin(x, None, len(targets), 6, elite)
        cdef cnp.ndarray target = row_numbers(targets, height(self.trials), self.size, "targets")
        cdef cnp.ndarray strategy = row_numbers(strategies, height(target), 3, "strategies")
        cdef Py_ssize_t k, i, a, b, c
        cdef double factor
        for k in range(height(target)):
            i = integers(target)[k]
            self.aim_at(i)
            # F and CR are equal in both pairs of the pool.
            factor = UNIFIED_POOL[below(&self.stream, 2)]
            a = self.other_by_rank()
            b = self.other_by_rank()
            c = self.other()
            if integers(strategy)[k] == RAND:
                self.mutate(a, 0, a, a, factor, b, c)
            elif integers(strategy)[k] == CURRENT_TO_RAND:
                self.mutate(i, factor, a, i, factor, b, c)
            else:
                self.mutate(i, factor, below(&self.stream, elite), i, factor, b, c)
            self.finish(1 if integers(strategy)[k] == CURRENT_TO_RAND else factor, False)
        return self.trials

    cdef int begin(
        self, x, archive, Py_ssize_t trials, Py_ssize_t fewest, Py_ssize_t leaders
    ) except -1:
        self.x = matrix(x, ANY, self.box.columns, "x")
        self.size = height(self.x)
        if archive is None:
            self.archive = new_matrix(0, self.box.columns, cnp.NPY_DOUBLE)
        else:
            self.archive = matrix(archive, ANY, self.box.columns, "archive")
        if self.size < fewest:
            refuse(f"The population has {self.size} members, but needs {fewest} or more.")
        self.check_leaders(leaders)
        self.trials = new_matrix(trials, self.box.columns, cnp.NPY_DOUBLE)
        self.trial = doubles(self.trials)
        self.stream = stream_from(self.rng)
        return 0

    cdef int check_leaders(self, Py_ssize_t count) except -1:
        if not 0 < count <= self.size:
            refuse(f"A population of {self.size} has no leader in row {count - 1}.")
        return 0

    cdef inline cnp.ndarray each(self, values):
        return vector(values, self.size, "A value for each member")

    cdef inline Setting from_pools(self, bint paired) noexcept:
        cdef Py_ssize_t first = below(&self.stream, 3)
        if paired:
            return Setting(PAIRED_SCALES[first], PAIRED_RATES[first])
        return Setting(SCALE_POOL[first], RATE_POOL[below(&self.stream, 3)])

    cdef inline void aim_at(self, Py_ssize_t target) noexcept:
        self.used[0], self.used_count = target, 1

    cdef inline bint take(self, Py_ssize_t row) noexcept:
        """Whether `row` is still free for this trial. It is not afterwards."""
        cdef int k
        for k in range(self.used_count):
            if self.used[k] == row:
                return False
        self.used[self.used_count] = row
        self.used_count += 1
        return True

    cdef inline Py_ssize_t other_below(self, Py_ssize_t limit) noexcept:
        cdef Py_ssize_t row = below(&self.stream, limit)
        while not self.take(row):
            row = below(&self.stream, limit)
        return row

    cdef inline Py_ssize_t other(self) noexcept:
        return self.other_below(self.size)

    cdef inline Py_ssize_t other_or_archived(self) noexcept:
        return self.other_below(self.size + height(self.archive))

    cdef inline Py_ssize_t other_by_rank(self) noexcept:
        """One of the better half, accepted with probability (size - rank) / size."""
        cdef Py_ssize_t row
        while True:
            row = below(&self.stream, self.size // 2)
            if below(&self.stream, self.size) < self.size - (row + 1) and self.take(row):
                return row

    cdef inline const double* row(self, Py_ssize_t number) noexcept:
        if number == ORIGIN:
            return doubles(self.zeros)
        if number < self.size:
            return doubles(self.x) + number * self.box.columns
        return doubles(self.archive) + (number - self.size) * self.box.columns

    cdef inline void towards_a_leader(self, double scale, Py_ssize_t elite) noexcept:
        cdef Py_ssize_t i = self.used[0], leader = below(&self.stream, elite)
        cdef Py_ssize_t a = self.other()
        self.mutate(i, scale, leader, i, scale, a, self.other_or_archived())

    cdef void mutate(
        self, Py_ssize_t base, double scale1, Py_ssize_t plus1, Py_ssize_t minus1, double scale2,
        Py_ssize_t plus2, Py_ssize_t minus2,
    ) noexcept:
        cdef const double* start = self.row(base)
        cdef const double* to1 = self.row(plus1)
        cdef const double* from1 = self.row(minus1)
        cdef const double* to2 = self.row(plus2)
        cdef const double* from2 = self.row(minus2)
        cdef double* out = self.trial
        cdef Py_ssize_t j
        for j in range(self.box.columns):
            out[j] = start[j] + scale1 * (to1[j] - from1[j]) + scale2 * (to2[j] - from2[j])

    cdef void finish(self, double rate, bint exponential) noexcept:
        """Cross the mutant with its target, repair it, and move on to the next trial."""
        cdef const double* target = self.row(self.used[0])
        cdef Stream stream = self.stream
        cross(self.trial, target, self.box.columns, rate, exponential, self.draws, &stream)
        repair(self.how, self.trial, target, self.box, &stream)
        self.stream = stream
        self.trial += self.box.columns
