"""Solve a problem, check an answer, and keep it."""

from opfcore.solver._audit import audit
from opfcore.solver._front import Front, trade_off
from opfcore.solver._result import Result
from opfcore.solver._result_file import load_result, save_result
from opfcore.solver._solve import solve

__all__ = ["Front", "Result", "audit", "load_result", "save_result", "solve", "trade_off"]
