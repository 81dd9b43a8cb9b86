# Point the kernel's structures at the arrays that the Python layer has built.

from batch cimport Model
from curves cimport read_curves
from grid cimport Grid
from phasor cimport Complex
from pointers cimport ints, reals
from scoring cimport Limits
from wiring cimport PATCHES_PER_BRANCH, Wiring


cdef inline read_grid(Model* model, source, list owners):
    cdef Grid* grid = &model.grid
    model.position = ints(source.position, owners)
    model.file_buses = len(source.position)
    grid.pattern.buses = len(source.order)
    grid.pattern.pairs = len(source.later)
    grid.pattern.start = ints(source.later_start, owners)
    grid.pattern.later = ints(source.later, owners)
    grid.pattern.target = ints(source.target, owners)
    grid.row_start = ints(source.row_start, owners)
    grid.column = ints(source.column, owners)
    grid.slot = ints(source.slot, owners)
    grid.admittance = <const Complex*>reals(source.admittance, owners)
    grid.fill = ints(source.fill, owners)
    grid.fills = len(source.fill)
    grid.scheduled = <const Complex*>reals(source.scheduled, owners)
    grid.held = ints(source.held, owners)
    grid.helds = len(source.held)
    grid.references = source.references
    grid.setpoint = reals(source.setpoint, owners)
    grid.stiffness = reals(source.stiffness, owners)
    grid.q_min = reals(source.q_min, owners)
    grid.q_max = reals(source.q_max, owners)
    grid.ends = ints(source.ends, owners)
    grid.two_port = <const Complex*>reals(source.two_port, owners)
    grid.two_port_slot = ints(source.two_port_slot, owners)


cdef inline read_wiring(Model* model, source, list owners):
    cdef Wiring* wiring = &model.wiring
    wiring.columns = source.columns
    wiring.actions = len(source.action)
    wiring.action = ints(source.action, owners)
    wiring.column = ints(source.column, owners)
    wiring.target = ints(source.target, owners)
    wiring.origin = reals(source.origin, owners)
    wiring.scale = reals(source.scale, owners)
    wiring.adjustables = len(source.adjustable)
    wiring.adjustable = ints(source.adjustable, owners)
    wiring.series = <const Complex*>reals(source.series, owners)
    wiring.ratio = reals(source.ratio, owners)
    wiring.shift = reals(source.shift, owners)
    model.most_patches = PATCHES_PER_BRANCH * wiring.adjustables + source.susceptances + 4


cdef inline read_limits(Limits* limits, source, list owners):
    limits.columns = len(source.lower)
    limits.lower = reals(source.lower, owners)
    limits.upper = reals(source.upper, owners)
    limits.unit = reals(source.unit, owners)
    limits.column_kind = ints(source.column_kind, owners)
    limits.vm_min = reals(source.vm_min, owners)
    limits.vm_max = reals(source.vm_max, owners)
    limits.conductance = reals(source.conductance, owners)
    limits.loads = len(source.load)
    limits.load = ints(source.load, owners)
    limits.p_min = reals(source.p_min, owners)
    limits.p_max = reals(source.p_max, owners)
    limits.first_patch = ints(source.first_patch, owners)
    limits.rating = reals(source.rating, owners)
    limits.emergency_rating = reals(source.emergency_rating, owners)
    limits.rateds = len(source.rated)
    limits.rated = ints(source.rated, owners)
    limits.angleds = len(source.angled)
    limits.angled = ints(source.angled, owners)
    limits.angle_middle = <const Complex*>reals(source.angle_middle, owners)
    limits.angle_reach = reals(source.angle_reach, owners)
    limits.cos_angle_reach = reals(source.cos_angle_reach, owners)
    limits.outages = len(source.outage)
    limits.outage = ints(source.outage, owners)
    limits.voltage_margin = source.voltage_margin
    limits.collapse_violation = source.collapse_violation
    limits.loss_weight = source.loss_weight
    limits.deviation_weight = source.deviation_weight
    limits.l_index_weight = source.l_index_weight
    limits.curves = read_curves(source.curves, owners)
    limits.zones = read_curves(source.zones, owners)
    limits.base_mva = source.base_mva
    limits.constraints = source.constraints
