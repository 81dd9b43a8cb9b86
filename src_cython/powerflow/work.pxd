# What each lane has to itself, and the solved point from which all lanes start.

cimport floats
from doubles cimport Block, Phasor, SharedBlock
from float_lane cimport lane as float_lane
from lane cimport lane
from structures cimport Complex


# A solved start in single precision. approach.pxd explains the symbols.
cdef struct FloatStart:
    const floats.Complex* voltage  # V0
    const floats.Complex* current  # I0
    const floats.Complex* free  # 1 where a bus has a P or a Q equation, and otherwise 0
    const floats.Complex* fixed_admittance
    const floats.SharedBlock* factors
    float rounding  # what a step of length 1 adds to the rounding error of the mismatch


# At a solved point all of this is known. Otherwise all but `voltage` is NULL.
cdef struct Start:
    const Complex* voltage
    const Complex* power  # what leaves each bus
    const Complex* varying_current  # the part of each bus's current that varying entries carry
    const double* inverse_vm  # per voltage-controlled bus
    const SharedBlock* factors  # of the Jacobian
    FloatStart single


cdef struct BranchChange:
    lane r
    lane x
    lane ratio
    lane shift
    lane status


cdef struct Work:
    # The values of structures.pxd, and their sections.
    lane* values
    lane* slack_output
    Phasor* scheduled
    Phasor* load
    lane* setpoint
    Phasor* admittance
    lane* conductance
    BranchChange* branch
    lane* load_growth
    # Per adjustable branch: whether any lane changes it, and if so its four entries.
    int* changed
    Phasor* two_port
    # Per voltage-controlled bus: 1 once it has switched to PQ, and its reactive output since.
    lane* switched
    lane* q_fixed
    Phasor* voltage
    Phasor* saved_voltage
    Phasor* step  # the mismatch (P, Q), which a solve turns into the step (angle, ln magnitude)
    Block* matrix
    lane* terms
    lane iterations


cdef struct FloatWork:
    floats.Phasor* change  # d
    floats.Phasor* unbalanced  # the scheduled power less S0
    floats.Phasor* added_current  # e, at the buses with varying entries
    floats.Phasor* admittance
    floats.Phasor* step
    floats.Phasor* linearised_at  # the voltages at which `matrix` was built
    floats.Block* matrix
    float_lane iterations
