"""Many runs: where they are made, how they are stored, and their statistics."""

from opfcore.experiments._experiment import Experiment, load_experiment
from opfcore.experiments._records import Run
from opfcore.experiments._table import Table

__all__ = ["Experiment", "Run", "Table", "load_experiment"]
