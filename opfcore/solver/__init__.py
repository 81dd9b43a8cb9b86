"""Solve a problem, check an answer, and keep it."""

from opfcore.solver._audit import audit
from opfcore.solver._audit import audit_parsed as audit_parsed
from opfcore.solver._audit import judge_claim as judge_claim
from opfcore.solver._front import Front, load_front, save_front, trade_off
from opfcore.solver._front import front_terms as front_terms
from opfcore.solver._front import hypervolume as hypervolume
from opfcore.solver._front import igd_plus as igd_plus
from opfcore.solver._front import spacing as spacing
from opfcore.solver._front import undominated as undominated
from opfcore.solver._result import LocalOptimum, Result
from opfcore.solver._result_file import audit_document as audit_document
from opfcore.solver._result_file import load_result, save_result
from opfcore.solver._result_file import result_document as result_document
from opfcore.solver._solve import solve

__all__ = [
    "Front",
    "LocalOptimum",
    "Result",
    "audit",
    "load_front",
    "load_result",
    "save_front",
    "save_result",
    "solve",
    "trade_off",
]
