# The arithmetic of the load flow in single precision. doubles.pxd makes the same in double.

from float_lane cimport LANES, lane, lane_get, lane_less, lane_where, splat
from structures cimport NewtonGrid, NewtonOptions, Pattern, SparseRows

ctypedef float real


cdef struct Complex:
    real re
    real im


include "phasor.pxi"
include "block_lu.pxi"
include "newton_step.pxi"
