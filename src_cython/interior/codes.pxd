# Shared with Python, through patterns.pyx.

# The instructions of a tape.
cpdef enum Operation:
    # Fill register `target` from column a of the elements' variables, data or rows.
    VARIABLE
    DATUM
    MULTIPLIER
    # Fill it with constant a.
    CONSTANT
    # Add register `target` to the sums at column a of the elements' places.
    STORE
    # The rest compute register `target` from registers a and b, as in `_support/symbols.py`.
    ADD
    SUBTRACT
    MULTIPLY
    DIVIDE
    NEGATIVE
    SQRT
    LESS
    GATE
    POWER
    SIN
    COS
    EXP
    LOG
    TANH
    ERF
    ARCTAN2


# How a solve stands.
cpdef enum Status:
    RUNNING
    SOLVED
    # Within looser tolerances, for several iterations in a row.
    ACCEPTABLE
    FEASIBLE
    INFEASIBLE
    ABOVE_CUTOFF
    ITERATION_LIMIT
    STALLED
    NOT_FINITE
