# What each lane has to itself, and the solved point from which all lanes start.

from block_lu cimport Block, SharedBlock
from lane cimport lane
from phasor cimport Phasor
from structures cimport Complex


# At a solved point all of this is known. Otherwise all but `voltage` is NULL.
cdef struct Start:
    const Complex* voltage
    const Complex* power  # what leaves each bus through the fixed entries
    const double* inverse_vm  # per voltage-controlled bus
    const SharedBlock* factors  # of the Jacobian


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
    Phasor* two_port  # the four entries of each adjustable branch
    # Per voltage-controlled bus: 1 once it has switched to PQ, and its reactive output since.
    lane* switched
    lane* q_fixed
    Phasor* voltage
    Phasor* saved_voltage
    Phasor* step  # the mismatch (P, Q), which a solve turns into the step (angle, ln magnitude)
    Block* matrix
    lane* terms
    lane iterations
