# The arithmetic of the load flow in double precision. floats.pxd makes the same in single.

from lane cimport LANES, lane, lane_get, lane_less, lane_where, splat
from structures cimport Complex, NewtonGrid, NewtonOptions, Pattern, SparseRows

ctypedef double real

include "phasor.pxi"
include "block_lu.pxi"
include "newton_step.pxi"
