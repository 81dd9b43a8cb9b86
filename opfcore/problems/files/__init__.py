"""Problem files: a problem stated in TOML, beside the case file that it points to."""

from opfcore.problems.files._read import load_problem
from opfcore.problems.files._read import read_problem as read_problem
from opfcore.problems.files._schema import NetworkProblem as NetworkProblem
from opfcore.problems.files._schema import arguments as arguments
from opfcore.problems.files._schema import problem_class as problem_class
from opfcore.problems.files._words import parse_control as parse_control
from opfcore.problems.files._write import describe as describe
from opfcore.problems.files._write import place_case as place_case
from opfcore.problems.files._write import save_problem
from opfcore.problems.files._write import write_document as write_document

__all__ = ["load_problem", "save_problem"]
