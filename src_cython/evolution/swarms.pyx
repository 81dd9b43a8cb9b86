"""The moves of the swarm methods and of the Rao and Jaya family.

The parts are compiled as one module, because each module adds seconds to a build.
"""

cimport numpy as cnp

cnp.import_array()

include "best_worst.pxi"
include "bats.pxi"
include "birds.pxi"
include "dragonflies.pxi"
include "wolves.pxi"
include "particles.pxi"
include "learners.pxi"
include "whales.pxi"
include "bees.pxi"
