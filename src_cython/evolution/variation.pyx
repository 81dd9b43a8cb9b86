"""Mutation, crossover and repair, and what the adaptive methods learn.

The parts are compiled as one module, because each module adds seconds to a build.
"""

cimport numpy as cnp

cnp.import_array()

include "operators.pxi"
include "repair.pxi"
include "breeding.pxi"
include "pairing.pxi"
include "adaptation.pxi"
include "sharing.pxi"
include "genetic.pxi"
include "real_coded.pxi"
