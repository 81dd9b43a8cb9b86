"""Optimisation problems: optimal power flow, feeder planning and plain functions."""

from opfcore.parts import FEASIBILITY_TOLERANCE as FEASIBILITY_TOLERANCE
from opfcore.parts import LimitCheck as LimitCheck
from opfcore.problems._audit import Audit as Audit
from opfcore.problems._audit import Description as Description
from opfcore.problems._audit import bus_voltages as bus_voltages
from opfcore.problems._audit import state_tables as state_tables
from opfcore.problems._audit import verdict as verdict
from opfcore.problems._formula import formula as formula
from opfcore.problems._problem import FrozenProblem as FrozenProblem
from opfcore.problems._problem import Problem as Problem
from opfcore.problems._problem import Scores as Scores
from opfcore.problems._restart import better_solution as better_solution
from opfcore.problems._restart import is_at as is_at
from opfcore.problems._restart import with_flat_start_note as with_flat_start_note
from opfcore.problems._run_memory import RUN_MEMORY as RUN_MEMORY
from opfcore.problems._statement import TERM_UNITS as TERM_UNITS
from opfcore.problems._term_scores import term_matrix as term_matrix
from opfcore.problems._term_scores import with_objective as with_objective
from opfcore.problems._term_scores import with_terms as with_terms

__all__: list[str] = []
