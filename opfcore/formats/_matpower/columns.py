"""Where MATPOWER keeps each column, and what it calls it."""


def _numbered(names: str) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), start=1)}


def _reordered(numbers: dict[str, int], first: int, moved: str) -> dict[str, int]:
    """``numbers`` with the names in ``moved`` brought forward to follow the ``first`` ones."""
    return {name: numbers[name] for name in [*list(numbers)[:first], *moved.split(), *numbers]}


#: MATPOWER's names for its columns, which count from 1.
BUS = _numbered(
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
)
GEN = _numbered(
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
)
BRANCH = _numbered(
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
    "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX"
)
COST = _numbered("MODEL STARTUP SHUTDOWN NCOST COST")
DCLINE = _numbered(
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
    "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"
)
COST_MODELS = _numbered("PW_LINEAR POLYNOMIAL")

#: What each ``idx_`` function returns. Columns that version 2 inserted come out last.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE") | BUS,
    "idx_gen": _reordered(GEN, 10, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN"),
    "idx_brch": _reordered(BRANCH, 11, "PF QF PT QT MU_SF MU_ST"),
    "idx_cost": COST_MODELS | COST,
}

#: Our names for the leading columns of each matrix.
FIELDS = {
    "bus": tuple(_numbered("number kind pd qd gs bs area vm va base_kv zone vm_max vm_min")),
    "gen": tuple(_numbered("bus pg qg q_max q_min vg base_mva in_service p_max p_min")),
    "branch": tuple(
        _numbered(
            "from_bus to_bus r x b rate_a rate_b rate_c ratio shift in_service angle_min angle_max"
        )
    ),
    "dcline": tuple(_numbered("from_bus to_bus in_service p_from p_to q_from q_to")),
}

#: The names and number of the input columns of a version 2 case.
HEADINGS = {
    "bus": list(BUS)[:13],
    "gen": list(GEN)[:21],
    "branch": list(BRANCH)[:13],
    "gencost": list(COST),
    "dcline": list(DCLINE)[:17],
    # PowerModels adds this table.
    "storage": list(
        _numbered(
            "storage_bus ps qs energy energy_rating charge_rating discharge_rating "
            "charge_efficiency discharge_efficiency thermal_rating qmin qmax r x p_loss q_loss "
            "status"
        )
    ),
}

#: The matrix that holds each table that a ``NetworkError`` can name.
MATRIX_OF_TABLE = {"bus": "bus", "generator": "gen", "branch": "branch", "DC line": "dcline"}
