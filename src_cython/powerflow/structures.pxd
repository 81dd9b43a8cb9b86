# The data that all load flows of a batch share. Everything is in p.u. and radians, with buses in
# elimination order. opfcore/flow builds the arrays, and flow_model.pyx checks them.

from enums cimport END, IN_ZONE

cdef enum:
    N_LIMIT_KINDS = <int>IN_ZONE + 1


cdef struct Complex:
    double re
    double im


# The plan of the sparse elimination. See elimination.pyx.
cdef struct Pattern:
    int n_buses
    int n_pairs
    const int* start
    const int* later
    const int* target


# Entries of the admittance matrix by rows, with the slot of each in the Jacobian.
cdef struct SparseRows:
    const int* start
    const int* column
    const int* slot


cdef struct NewtonGrid:
    Pattern pattern
    int n_file_buses
    const int* position  # of each bus of the file, or -1 if it is dead
    # All entries, those that all lanes share, and those of which each lane has its own.
    SparseRows entries
    SparseRows fixed
    SparseRows varying
    const Complex* fixed_admittance
    int n_varying_rows
    const int* varying_row
    int n_fill
    const int* fill  # the slots that only elimination fills
    const double* stiffness  # |Y_ii|: about the power that 1 p.u. of voltage moves
    double largest_stiffness
    # The voltage-controlled buses: first the slack buses, and then the PV buses.
    int n_controlled
    int n_slack
    const int* controlled
    const double* q_min
    const double* q_max
    # The buses whose load depends on voltage, and the shares of it that do.
    int n_dependent
    const int* dependent
    const double* current_share
    const double* impedance_share
    # Per branch: its two buses, its entries (ff, ft, tf, tt), and its place among the adjustable.
    int n_branches
    const int* ends
    const Complex* two_port
    const int* adjustable_index


cdef struct AdjustableBranch:
    double r
    double x
    Complex shunt  # at each end
    double ratio
    double shift


# Each lane has one array of values, which holds all that can differ between candidates:
#
#     INPUTS         the row of the batch
#     SLACK_OUTPUTS  the output of each slack bus in MW, once it is known
#     SCHEDULED      per bus, P and Q injected at 1 p.u., without what voltage control supplies
#     LOADS          per bus whose load depends on voltage, P and Q of that load at 1 p.u.
#     SETPOINTS      per voltage-controlled bus
#     ADMITTANCES    G and B of each varying entry of the admittance matrix
#     CONDUCTANCES   per bus that has a shunt conductance
#     BRANCHES       per adjustable branch, the changes of r, x, ratio, shift and status
#     LOAD_GROWTH    the share by which all loads grow
#
# Wire i adds scale[i] * (values[column[i]] - origin[i]) + offset[i] to values[target[i]].
cdef struct Wiring:
    int section[<int>END + 1]
    const double* initial  # the values before any wire acts
    int n_unsited
    const int* column
    const int* target
    const double* origin
    const double* scale
    const double* offset
    # The wires that act at a chosen site come last. Site column s has the options from
    # site_start[s] up to site_start[s + 1], and option k has the wires from option_start[k] on.
    int n_sites
    const int* site_column
    const int* site_start
    const int* option_start
    const Complex* load  # per bus if a wire sets LOAD_GROWTH, and otherwise NULL
    int n_adjustable
    const int* adjustable
    const AdjustableBranch* branch
    const int* branch_entry  # its four entries among the varying ones
    int n_conductances
    const int* conductance_bus


# What a wind unit's shortfall needs at every output. See curves.pxd.
cdef struct WindConstants:
    double low  # cut_in^n
    double slope  # MW per unit of v^n
    double storm  # the chance of a wind beyond cut_out
    double low_moment


# A weighted sum of curves. Curve i counts where low[i] < P <= high[i], with P from column[i].
cdef struct Curves:
    int count
    const int* shape
    const int* column
    const double* weight
    const double* low
    const double* high
    const int* value_start
    const double* value
    const WindConstants* wind  # per curve


cdef struct Scoring:
    # Per column of the candidates: its bounds, one p.u. of it, and its LimitKind.
    int n_bounded
    const double* lower
    const double* upper
    const double* unit
    const int* column_kind
    # Per bus.
    const double* vm_min
    const double* vm_max
    const double* counted  # 0 at a bus that counts in no term, and otherwise 1
    int n_pq
    const int* pq
    # Per slack bus.
    const double* p_min
    const double* p_max
    # Per branch with a rating, in normal operation or during an outage.
    int n_rated
    const int* rated
    const int* current_limited
    const double* rating
    const double* emergency_rating
    # Neither rating can be broken while |V_from - V_to|^2 stays below safe_drop, every
    # voltage below screened_vm, and the branch as it is in the network.
    const double* safe_drop
    double screened_vm
    # Per branch with an angle limit: the middle of the range as a unit phasor, and half its width.
    int n_angle_limits
    const int* angle_limited
    const Complex* angle_middle
    const double* angle_reach
    const double* cos_angle_reach
    int n_outages
    const int* outage  # among the adjustable branches
    double voltage_margin
    double collapse_violation  # what an outage without a load flow adds
    # Term k is a Measure, or else -1 and the sum of the curves from term_start[k] on.
    int n_terms
    const int* measure
    const double* weight
    const int* term_start
    Curves curves
    Curves zones
    double base_mva
    int n_constraints  # the LimitKinds, and then the caller's own


cdef struct Model:
    NewtonGrid grid
    Wiring wiring
    Scoring scoring


# opfcore/flow/_kernel.py explains the fields.
cdef struct NewtonOptions:
    double tolerance
    double last_step_from
    int patience
    int most_factorisations
    int most_setbacks
    bint switching
    bint checked
    bint mixed_precision
