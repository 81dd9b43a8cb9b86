"""Use an installed opfcore as a new user would, on every instruction set that the processor has."""

import json
import os
import subprocess
import sys
import tempfile

import opfcore
from opfcore._core.cpu import supported_instruction_sets


def solve(study: str, *options: str, instruction_set: str) -> None:
    command = [sys.executable, "-m", "opfcore", "solve", study, "--seed", "1", "--json", *options]
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output(
            command, cwd=folder, env={**os.environ, "OPFCORE_SIMD": instruction_set}
        )
    result, reference = json.loads(printed), opfcore.study(study).reference
    print(f"{study} on {instruction_set}: {result['objective']:.4f}, best known {reference:.4f}")
    if not result["feasible"] or abs(result["objective"] / reference - 1) > 1e-3:
        sys.exit("That is not the answer.")


for name in supported_instruction_sets():
    solve("ieee30/cost", "--algorithm", "c2ode-fr-ecm", instruction_set=name)
    solve("feeder33/switches", instruction_set=name)
solve("ieee30/cost", instruction_set=opfcore.instruction_set())
