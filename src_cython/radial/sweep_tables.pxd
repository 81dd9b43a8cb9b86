# The feeder as the sweep reads it, in per unit. opfcore/flow/radial/_tables.py fills the records.

from tree cimport Walk


# A branch. `shunt` is what each half of its charging draws at 1 p.u., and `limit` the current
# allowed at an end. An end at a substation has that one's voltage, and any other has 1 at angle 0.
cdef struct Link:
    double r, x, ratio, shift, shunt_p, shunt_q
    double from_vm, from_va, from_limit, to_vm, to_va, to_limit


# A link as seen from the near bus, which feeds the far one. The impedance is referred to the far
# side. The far bus's p + jq and load stand here again, to be read at the same time.
cdef struct Arc:
    double r, x, p, q, load_p, load_q


# Without load, an arc adds the angle `shift`, and v at the far bus is `gain` times v at the near
# node. `near` and `far` are what its own shunts draw at 1 p.u. `near_scale` is v at the near bus
# over v at its node, which is not 1 at a substation.
cdef struct ArcEnds:
    double shift, near_p, near_q, near_scale, near_limit, far_p, far_q, far_limit, gain


# A node draws p + jq at 1 p.u., and its shunt on top. `load` is the part of p + jq of which the
# shares `current` and `impedance` depend on the voltage.
cdef struct Demand:
    double p, q, load_p, load_q, current, impedance, shunt_p, shunt_q


# `counted` is 1 where the node counts in the terms.
cdef struct Node:
    double vm_min, vm_max, counted


# A wire adds scale * input[column] + offset to a target. Its options start at `first`, and
# input[site_column] chooses among them. A target of -1 means that nothing changes.
cdef struct Wire:
    int action, column, site_column, first, options


cdef struct Option:
    double scale, offset
    Py_ssize_t target


# A generator that holds its node's voltage. It is placed by a wire, whose target is the node.
cdef struct Regulator:
    double set_point, q_min, q_max


cdef struct Wires:
    const Wire* wire
    int count


cdef struct Feeder:
    Walk walk
    const Link* links
    const Arc* arcs
    const ArcEnds* ends
    const Demand* demands
    const Node* nodes
    const Option* options
    # A factor wire scales every load: its P for ACTIVE_LOAD, its Q for REACTIVE_LOAD, or both.
    # The target of a link wire is a position in `links`, read as doubles. The others' is a node.
    Wires link_wires, factor_wires, node_wires, regulator_wires
    const Regulator* regulators
    bint has_gains, voltage_dependent, needs_ends, needs_stability


cdef inline void describe_link(const Link* link, Arc* arc, ArcEnds* ends) noexcept nogil:
    """Fill its two arcs. The ideal transformer is on the from side."""
    cdef double squared = link.ratio * link.ratio
    cdef double from_p = link.shunt_p / squared, from_q = link.shunt_q / squared
    cdef double from_v = link.from_vm * link.from_vm, to_v = link.to_vm * link.to_vm
    arc[0].r, arc[0].x, arc[1].r, arc[1].x = link.r, link.x, link.r * squared, link.x * squared
    ends[0] = ArcEnds(
        link.from_va - link.shift, from_p, from_q, from_v, link.from_limit,
        link.shunt_p, link.shunt_q, link.to_limit, from_v / squared,
    )
    ends[1] = ArcEnds(
        link.to_va + link.shift, link.shunt_p, link.shunt_q, to_v, link.to_limit,
        from_p, from_q, link.from_limit, to_v * squared,
    )


cdef inline const Option* chosen(
    const Feeder* feeder, const Wire* wire, const double* inputs
) noexcept nogil:
    """The option that a row of inputs takes, or NULL if the wire does not act in that row."""
    cdef double site = inputs[wire.site_column] + 0.5 if wire.site_column >= 0 else 0
    if not 0 <= site < wire.options:
        return NULL
    cdef const Option* option = &feeder.options[wire.first + <int>site]
    return option if option.target >= 0 else NULL


cdef inline double wire_value(
    const Wire* wire, const Option* option, const double* inputs
) noexcept nogil:
    return option.scale * inputs[wire.column] + option.offset
