# The enumerations that Python and the kernels share. Kernels cimport this file, and flow_model.pyx
# includes it, which makes the Python classes.

# What a column of a batch changes. opfcore/flow/_wires.py gives the units.
cpdef enum Action:
    ACTIVE_POWER
    REACTIVE_POWER
    ACTIVE_LOAD
    REACTIVE_LOAD
    LOAD_FACTOR
    CONDUCTANCE
    SUSCEPTANCE
    SETPOINT
    RESISTANCE
    REACTANCE
    RATIO
    SHIFT
    STATUS


# The terms that the kernel computes from a solved load flow.
cpdef enum Measure:
    LOSS
    REACTIVE_LOSS
    VOLTAGE_DEVIATION
    L_INDEX


# The functions of one generator's output. curves.pxd has their formulas.
cpdef enum Shape:
    POLYNOMIAL
    RIPPLE
    EXPONENTIAL
    WIND_SHORTFALL
    SOLAR_SHORTFALL
    ZONE


# The kinds of limit, in the order of the columns of `by_constraint`.
cpdef enum LimitKind:
    CONTROL
    P
    Q
    VOLTAGE
    FLOW
    ANGLE
    IN_ZONE


# The sections of a lane's values, in order. structures.pxd says what each holds.
cpdef enum Section:
    INPUTS
    SLACK_OUTPUTS
    SCHEDULED
    LOADS
    SETPOINTS
    ADMITTANCES
    CONDUCTANCES
    BRANCHES
    LOAD_GROWTH
    END
