"""Load flow, single and batched."""

from opfcore._core.flow_model import mean_output as mean_output
from opfcore.flow._batch import load_flow_batch
from opfcore.flow._curves import Curve as Curve
from opfcore.flow._curves import CurveTable as CurveTable
from opfcore.flow._curves import Shape as Shape
from opfcore.flow._diagnosis import lack_of_capacity as lack_of_capacity
from opfcore.flow._diagnosis import lack_of_rating as lack_of_rating
from opfcore.flow._diagnosis import suspect_units as suspect_units
from opfcore.flow._flow import Flow
from opfcore.flow._flow_batch import FlowBatch
from opfcore.flow._grid import build_grid as build_grid
from opfcore.flow._grid import voltage_setters as voltage_setters
from opfcore.flow._kernel import TOLERANCE as TOLERANCE
from opfcore.flow._kernel import has_solution as has_solution
from opfcore.flow._kernel import l_index_at as l_index_at
from opfcore.flow._notes import unserved_note as unserved_note
from opfcore.flow._outages import splitting_branches as splitting_branches
from opfcore.flow._scorer import COLLAPSE_VIOLATION as COLLAPSE_VIOLATION
from opfcore.flow._scorer import BatchScorer as BatchScorer
from opfcore.flow._scorer import BatchScores as BatchScores
from opfcore.flow._scorer import LimitKind as LimitKind
from opfcore.flow._scorer import Measure as Measure
from opfcore.flow._sensitivity import SiteRanking, rank_dg_sites
from opfcore.flow._single import load_flow
from opfcore.flow._single import operating_flow as operating_flow
from opfcore.flow._single import solve_from as solve_from
from opfcore.flow._single import voltages_from_flat_start as voltages_from_flat_start
from opfcore.flow._wires import BRANCH_ACTIONS as BRANCH_ACTIONS
from opfcore.flow._wires import Action as Action
from opfcore.flow._wires import Wires as Wires
from opfcore.flow._wires import WireTable as WireTable
from opfcore.flow._wires import wire_table as wire_table

__all__ = ["Flow", "FlowBatch", "SiteRanking", "load_flow", "load_flow_batch", "rank_dg_sites"]
