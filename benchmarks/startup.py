"""How long commands take, beside importing NumPy."""

import os
import subprocess
import sys
from functools import partial

from benchmarks import harness

COMMANDS = {
    'python -c "import numpy"': ["-c", "import numpy"],
    "opfcore --help": ["-m", "opfcore", "--help"],
    "opfcore solve ieee30/cost": ["-m", "opfcore", "solve", "ieee30/cost"],
}


def startup() -> str:
    # An installed package has its bytecode, as NumPy does here.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    run = partial(subprocess.run, check=True, capture_output=True, env=environment)
    calls = [partial(run, [sys.executable, *arguments]) for arguments in COMMANDS.values()]
    seconds = harness.best_times(*calls, rounds=10)
    rows = [
        (f"`{command}`", f"{1000 * time:.0f}", f"{time / seconds[0]:.2f}")
        for command, time in zip(COMMANDS, seconds, strict=True)
    ]
    return harness.table(["Command", "ms", "Ratio"], rows)
