"""Optimisation problems: optimal power flow, feeder planning and plain functions."""

from opfcore.problems._audit import FEASIBILITY_TOLERANCE as FEASIBILITY_TOLERANCE
from opfcore.problems._audit import Audit as Audit
from opfcore.problems._audit import LimitCheck as LimitCheck
from opfcore.problems._formula import formula as formula
from opfcore.problems._problem import Problem as Problem
from opfcore.problems._problem import Scores as Scores
from opfcore.problems._report import TERM_UNITS as TERM_UNITS
from opfcore.problems._report import bus_voltages as bus_voltages
from opfcore.problems._report import state_tables as state_tables
from opfcore.problems._report import verdict as verdict
from opfcore.problems._restart import better_solution as better_solution
from opfcore.problems._run_memory import RUN_MEMORY as RUN_MEMORY

__all__: list[str] = []
