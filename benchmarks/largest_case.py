"""The memory that the default solver needs for PGLib's largest case. It takes a minute."""

import resource
import sys
import time

import opfcore
from benchmarks.harness import arguments, publish, table
from tests.support.pglib import baselines, pglib_case

CASE = "case78484_epigrids"


def main() -> None:
    write = arguments(__doc__).parse_args().write
    result = opfcore.solve(opfcore.OptimalPowerFlow(pglib_case(CASE)), seed=1, threads=1)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit
    figures = {
        "case": CASE,
        "feasible": "yes" if result.feasible else "no",
        "cost, $/h": f"{result.objective:,.0f}",
        "baseline": f"{baselines()[CASE].cost:,.0f}",
        "peak memory, GiB": f"{peak / 2**30:.2f}",
        "processor time, s": f"{time.process_time():.0f}",
    }
    publish("largest_case", table(list(figures), [list(figures.values())]), write=write)


if __name__ == "__main__":
    main()
