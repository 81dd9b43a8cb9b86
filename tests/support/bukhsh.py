"""Two cases with several local optima, after Bukhsh, Grothey, McKinnon and Trodden (2013)."""

from pathlib import Path

import opfcore

#: The global optimum, which Oustry proved, and then the other local one.
OPTIMA = {"WB2": [877.78, 905.73], "WB5": [946.58, 1082.33]}


def bukhsh_case(name):
    path = Path(__file__).parents[1] / "samples" / f"{name}.m"
    return opfcore.OptimalPowerFlow(opfcore.load_case(path))
