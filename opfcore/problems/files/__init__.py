"""Problem files: a problem stated in TOML, beside the case file that it points to."""

from opfcore.problems.files._read import load_problem
from opfcore.problems.files._write import save_problem

__all__ = ["load_problem", "save_problem"]
