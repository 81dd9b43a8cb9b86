# The data of a load flow: what all candidates share, and what each lane has to itself.
# Everything is in p.u. and radians, with buses in elimination order. opfcore/flow/_grid.py
# builds the arrays.

from block_lu cimport Block, Pattern, SharedBlock
from lane cimport lane
from phasor cimport Complex, Phasor


cdef struct Grid:
    Pattern pattern
    # The admittance matrix by rows, the slot of each entry, and the slots that only fill uses.
    const int* row_start
    const int* column
    const int* slot
    const Complex* admittance
    const int* fill
    int fills
    # Power injected at each bus, without what the slack and the voltage control supply.
    const Complex* scheduled
    # The buses that hold their voltage. The first `references` hold their angle too.
    const int* held
    int helds
    int references
    const double* setpoint
    const double* stiffness  # |Y_ii|: about the power that 1 p.u. of voltage moves
    const double* q_min
    const double* q_max
    # Per branch: its two buses, and its four entries (ff, ft, tf, tt) with their slots.
    const int* ends
    const Complex* two_port
    const int* two_port_slot


# Where every lane starts. At a solved point the rest is known too, and otherwise it is NULL.
cdef struct Start:
    const Complex* voltage
    const Complex* power  # what leaves each bus, patches aside
    const double* inverse_vm  # per held bus
    const SharedBlock* factors  # of the Jacobian


# An addition to one entry of the admittance matrix, different in each lane.
cdef struct Patch:
    Phasor admittance
    int row
    int column
    int slot


cdef struct Holder:
    lane setpoint
    lane switched  # 1 once the bus has let go of its voltage
    lane q_fixed  # the reactive output that it keeps from then on


cdef struct Work:
    lane* inputs
    Phasor* voltage
    Phasor* saved_voltage
    Phasor* scheduled
    Phasor* step  # the mismatch (P, Q), which a solve turns into the step (angle, ln magnitude)
    Block* matrix
    Holder* holder
    Patch* patch
    int patches
    lane iterations


cdef struct Settings:
    double tolerance
    double last_step_from  # the largest mismatch from which one unchecked step may end it
    int patience  # factors are reused while this many more steps promise to reach the tolerance
    int most_factorisations
    int most_setbacks  # fresh Newton steps that may fail to lower the mismatch
    bint switching
