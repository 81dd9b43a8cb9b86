"""Check the arrays of structures.pxd, and point its structures at them.

Nothing here depends on the instruction set, so it is compiled once for all the Newton kernels.
"""

cimport numpy as cnp
from arrays cimport ANY, doubles, new_vector, refuse, typed, vector
from cpython.pycapsule cimport PyCapsule_New
from curves cimport Solar, Wind, curve_value, solar_mean_up_to, wind_constants, wind_shortfall
from libc.limits cimport INT_MAX
from structures cimport (N_LIMIT_KINDS, AdjustableBranch, Complex, Curves, Model, NewtonGrid,
                         Pattern, Scoring, SparseRows, WindConstants, Wiring)

include "enums.pxd"

cnp.import_array()


cdef class Reader:
    """Reads the attributes of `source`, and keeps alive the arrays to which it gives pointers."""

    cdef object source
    cdef list arrays

    def __init__(self, source, list arrays):
        self.source, self.arrays = source, arrays

    cdef int count(self, str name) except -1:
        return len(getattr(self.source, name))

    cdef void* data(self, str name, int kind, Py_ssize_t size) except? NULL:
        cdef cnp.ndarray array = typed(getattr(self.source, name), kind, name)
        if cnp.PyArray_SIZE(array) != size:
            refuse(f"{name} has {cnp.PyArray_SIZE(array)} entries, but must have {size}.")
        self.arrays.append(array)
        return cnp.PyArray_DATA(array)

    cdef const double* reals(self, str name, Py_ssize_t size) except? NULL:
        return <double*>self.data(name, cnp.NPY_DOUBLE, size)

    cdef const Complex* complexes(self, str name, Py_ssize_t size) except? NULL:
        return <Complex*>self.data(name, cnp.NPY_CDOUBLE, size)

    cdef const int* indices(self, str name, Py_ssize_t size, int stop, int least=0) except? NULL:
        cdef const int* index = <int*>self.data(name, cnp.NPY_INT, size)
        cdef Py_ssize_t i
        for i in range(size):
            if not least <= index[i] < stop:
                refuse(f"{name} holds {index[i]}, but must lie from {least} to {stop - 1}.")
        return index

    cdef const int* starts(self, str name, int n_rows, int total, int first=0) except NULL:
        """Where each of `n_rows` runs begins, and where the last one ends."""
        cdef const int* start = self.indices(name, n_rows + 1, INT_MAX)
        cdef bint rising = start[0] == first and start[n_rows] == total
        cdef int i
        for i in range(n_rows):
            rising &= start[i] <= start[i + 1]
        if not rising:
            refuse(f"{name} must rise from {first} to {total}.")
        return start

    cdef Reader part(self, str name):
        return Reader(getattr(self.source, name), self.arrays)


cdef read_pattern(Pattern* pattern, Reader read):
    cdef int n = read.count("order")
    cdef Py_ssize_t k, degree, updates = 0
    pattern.n_buses, pattern.n_pairs = n, read.count("later")
    pattern.start = read.starts("later_start", n, pattern.n_pairs)
    pattern.later = read.indices("later", pattern.n_pairs, n)
    for k in range(n):
        degree = pattern.start[k + 1] - pattern.start[k]
        updates += degree * degree
    pattern.target = read.indices("target", updates, n + 2 * pattern.n_pairs)


cdef read_rows(SparseRows* rows, const Pattern* pattern, Reader read):
    cdef int count = read.count("column")
    rows.start = read.starts("row_start", pattern.n_buses, count)
    rows.column = read.indices("column", count, pattern.n_buses)
    rows.slot = read.indices("slot", count, pattern.n_buses + 2 * pattern.n_pairs)


cdef read_grid(NewtonGrid* grid, Reader read, Reader wiring):
    read_pattern(&grid.pattern, read)
    cdef int n = grid.pattern.n_buses
    grid.n_file_buses = read.count("position")
    grid.position = read.indices("position", grid.n_file_buses, n, -1)
    read_rows(&grid.entries, &grid.pattern, read)
    read_rows(&grid.fixed, &grid.pattern, wiring.part("fixed"))
    read_rows(&grid.varying, &grid.pattern, wiring.part("varying"))
    grid.fixed_admittance = wiring.part("fixed").complexes("admittance", grid.fixed.start[n])
    grid.n_varying_rows = wiring.count("varying_row")
    grid.varying_row = wiring.indices("varying_row", grid.n_varying_rows, n)
    grid.n_fill = read.count("fill")
    grid.fill = read.indices("fill", grid.n_fill, n + 2 * grid.pattern.n_pairs)
    grid.stiffness = read.reals("stiffness", n)
    grid.largest_stiffness = read.source.stiffness.max()
    grid.n_controlled, grid.n_slack = read.count("controlled"), read.source.n_slack
    if not 0 <= grid.n_slack <= grid.n_controlled:
        refuse(f"n_slack must lie from 0 to {grid.n_controlled}.")
    grid.controlled = read.indices("controlled", grid.n_controlled, n)
    grid.q_min = read.reals("q_min", grid.n_controlled)
    grid.q_max = read.reals("q_max", grid.n_controlled)
    grid.n_dependent = read.count("dependent")
    grid.dependent = read.indices("dependent", grid.n_dependent, n)
    grid.current_share = read.reals("current_share", grid.n_dependent)
    grid.impedance_share = read.reals("impedance_share", grid.n_dependent)
    grid.n_branches = read.count("branches")
    grid.ends = read.indices("ends", 2 * grid.n_branches, n)
    grid.two_port = read.complexes("two_port", 4 * grid.n_branches)
    grid.adjustable_index = wiring.indices(
        "adjustable_index", grid.n_branches, wiring.count("adjustable"), -1
    )


cdef read_wiring(Wiring* wiring, const NewtonGrid* grid, Reader read):
    cdef int n = grid.pattern.n_buses, n_varying = grid.varying.start[n]
    cdef int n_values = read.count("initial"), n_wires = read.count("column")
    cdef const int* section = read.starts("section", Section.END, n_values)
    cdef int i, n_inputs = section[1], n_options = read.count("option_start") - 1
    wiring.n_adjustable = read.count("adjustable")
    wiring.n_conductances = read.count("conductance_bus")
    sizes = [n_inputs, grid.n_slack, 2 * n, 2 * grid.n_dependent, grid.n_controlled, 2 * n_varying]
    sizes += [wiring.n_conductances, 5 * wiring.n_adjustable, 1]
    for i in range(<int>Section.END):
        wiring.section[i + 1] = section[i + 1]
        if section[i + 1] - section[i] != sizes[i]:
            refuse(f"Section {i} of the values must have {sizes[i]} entries.")
    wiring.initial = read.reals("initial", n_values)
    wiring.column = read.indices("column", n_wires, n_inputs)
    wiring.target = read.indices("target", n_wires, n_values, section[<int>Section.SCHEDULED])
    wiring.origin, wiring.scale = read.reals("origin", n_wires), read.reals("scale", n_wires)
    wiring.offset = read.reals("offset", n_wires)
    wiring.n_unsited, wiring.n_sites = read.source.n_unsited, read.count("site_column")
    wiring.site_column = read.indices("site_column", wiring.n_sites, n_inputs)
    wiring.site_start = read.starts("site_start", wiring.n_sites, n_options)
    wiring.option_start = read.starts("option_start", n_options, n_wires, wiring.n_unsited)
    if read.source.load is not None:
        wiring.load = read.complexes("load", n)
    wiring.adjustable = read.indices("adjustable", wiring.n_adjustable, grid.n_branches)
    wiring.branch = <const AdjustableBranch*>read.reals(
        "branch", wiring.n_adjustable * sizeof(AdjustableBranch) // sizeof(double)
    )
    wiring.branch_entry = read.indices("branch_entry", 4 * wiring.n_adjustable, n_varying)
    wiring.conductance_bus = read.indices("conductance_bus", wiring.n_conductances, n)


cdef int values_needed(int shape) noexcept:
    if shape == Shape.WIND_SHORTFALL:
        return sizeof(Wind) // sizeof(double)
    if shape == Shape.SOLAR_SHORTFALL:
        return sizeof(Solar) // sizeof(double)
    return 2 if shape == Shape.RIPPLE or shape == Shape.ZONE else 1


cdef read_curves(Curves* curves, int n_columns, Reader read):
    cdef int i, n = read.count("shape"), n_values = read.count("value")
    curves.count = n
    curves.shape = read.indices("shape", n, <int>Shape.ZONE + 1)
    curves.column = read.indices("column", n, n_columns)
    curves.weight = read.reals("weight", n)
    curves.low, curves.high = read.reals("low", n), read.reals("high", n)
    curves.value_start = read.starts("value_start", n, n_values)
    curves.value = read.reals("value", n_values)
    read.arrays.append(new_vector(n * sizeof(WindConstants) // sizeof(double), cnp.NPY_DOUBLE))
    cdef WindConstants* wind = <WindConstants*>doubles(read.arrays[len(read.arrays) - 1])
    curves.wind = wind
    for i in range(n):
        if curves.value_start[i + 1] - curves.value_start[i] < values_needed(curves.shape[i]):
            refuse(f"Curve {i} needs {values_needed(curves.shape[i])} values.")
        if curves.shape[i] == Shape.WIND_SHORTFALL:
            wind[i] = wind_constants(<const Wind*>&curves.value[curves.value_start[i]])


cdef read_scoring(Scoring* scoring, const NewtonGrid* grid, const Wiring* wiring, Reader read):
    cdef int n
    scoring.n_bounded = n = read.count("lower")
    if n > wiring.section[1]:
        refuse(f"There are bounds for {n} columns, but only {wiring.section[1]} columns.")
    scoring.lower, scoring.upper = read.reals("lower", n), read.reals("upper", n)
    scoring.unit = read.reals("unit", n)
    scoring.column_kind = read.indices("column_kind", n, N_LIMIT_KINDS)
    n = grid.pattern.n_buses
    scoring.vm_min, scoring.vm_max = read.reals("vm_min", n), read.reals("vm_max", n)
    scoring.counted = read.reals("counted", n)
    scoring.n_pq = read.count("pq")
    scoring.pq = read.indices("pq", scoring.n_pq, n)
    scoring.p_min = read.reals("p_min", grid.n_slack)
    scoring.p_max = read.reals("p_max", grid.n_slack)
    scoring.n_rated = n = read.count("rated")
    scoring.rated = read.indices("rated", n, grid.n_branches)
    scoring.current_limited = read.indices("current_limited", n, 2)
    scoring.rating = read.reals("rating", n)
    scoring.emergency_rating = read.reals("emergency_rating", n)
    scoring.safe_drop, scoring.screened_vm = read.reals("safe_drop", n), read.source.screened_vm
    scoring.n_angle_limits = n = read.count("angle_limited")
    scoring.angle_limited = read.indices("angle_limited", n, grid.n_branches)
    scoring.angle_middle = read.complexes("angle_middle", n)
    scoring.angle_reach = read.reals("angle_reach", n)
    scoring.cos_angle_reach = read.reals("cos_angle_reach", n)
    scoring.n_outages = read.count("outage")
    scoring.outage = read.indices("outage", scoring.n_outages, wiring.n_adjustable)
    scoring.voltage_margin = read.source.voltage_margin
    scoring.collapse_violation = read.source.collapse_violation
    n = wiring.section[<int>Section.SCHEDULED]
    read_curves(&scoring.curves, n, read.part("curves"))
    read_curves(&scoring.zones, n, read.part("zones"))
    scoring.n_terms = n = read.count("measure")
    scoring.measure = read.indices("measure", n, <int>Measure.L_INDEX + 1, -1)
    scoring.weight = read.reals("weight", n)
    scoring.term_start = read.starts("term_start", n, scoring.curves.count)
    scoring.base_mva, scoring.n_constraints = read.source.base_mva, read.source.n_constraints
    if scoring.n_constraints < N_LIMIT_KINDS:
        refuse(f"n_constraints must be at least {N_LIMIT_KINDS}.")


cdef class FlowModel:
    """A grid, its wiring and perhaps its scoring. `capsule` points to them while this lives."""

    cdef Model model
    cdef list arrays
    cdef readonly object capsule

    def __init__(self, grid, wiring, scoring=None):
        cdef Model* model = &self.model
        self.arrays = []
        read_grid(&model.grid, Reader(grid, self.arrays), Reader(wiring, self.arrays))
        read_wiring(&model.wiring, &model.grid, Reader(wiring, self.arrays))
        if scoring is not None:
            read_scoring(&model.scoring, &model.grid, &model.wiring, Reader(scoring, self.arrays))
        self.capsule = PyCapsule_New(model, "Model", NULL)


def total_at(table, outputs):
    """The sum of the curves, whose columns index `outputs`."""
    cdef cnp.ndarray array = vector(outputs, ANY, "outputs")
    cdef list arrays = []
    cdef Curves curves
    cdef double p, total = 0
    cdef int i
    read_curves(&curves, len(array), Reader(table, arrays))
    for i in range(curves.count):
        p = doubles(array)[curves.column[i]]
        if curves.low[i] < p <= curves.high[i]:
            total += curves.weight[i] * curve_value(&curves, i, p)
    return total


def mean_output(int shape, values):
    """E(W) for the unit whose shortfall has this shape and these values."""
    if shape != Shape.WIND_SHORTFALL and shape != Shape.SOLAR_SHORTFALL:
        refuse("Only wind and solar units have a mean output.")
    cdef cnp.ndarray array = vector(values, values_needed(shape), "values")
    cdef const Wind* wind = <const Wind*>doubles(array)
    cdef const Solar* solar = <const Solar*>doubles(array)
    cdef WindConstants known
    if shape == Shape.WIND_SHORTFALL:
        known = wind_constants(wind)
        return wind.rated_mw - wind_shortfall(wind, &known, wind.rated_mw)
    return solar_mean_up_to(solar, solar.cap_mw)
