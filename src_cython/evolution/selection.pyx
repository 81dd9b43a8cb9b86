"""Populations, and every way to compare their members.

The parts are compiled as one module, because each module adds seconds to a build.
"""

cimport numpy as cnp

cnp.import_array()

include "rows.pxi"
include "ranking.pxi"
include "penalties.pxi"
include "pareto.pxi"
