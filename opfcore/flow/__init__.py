"""Load flow, single and batched."""

from opfcore.flow._batch import load_flow_batch
from opfcore.flow._diagnosis import lack_of_capacity as lack_of_capacity
from opfcore.flow._diagnosis import lack_of_rating as lack_of_rating
from opfcore.flow._diagnosis import suspect_units as suspect_units
from opfcore.flow._flow import Flow
from opfcore.flow._flow_batch import FlowBatch
from opfcore.flow._grid import Grid as Grid
from opfcore.flow._grid import build_grid as build_grid
from opfcore.flow._grid import voltage_setters as voltage_setters
from opfcore.flow._kernel import TOLERANCE as TOLERANCE
from opfcore.flow._kernel import Newton as Newton
from opfcore.flow._kernel import batch_settings as batch_settings
from opfcore.flow._kernel import has_solution as has_solution
from opfcore.flow._kernel import lone_newton as lone_newton
from opfcore.flow._single import load_flow
from opfcore.flow._single import operating_flow as operating_flow
from opfcore.flow._single import solve_from as solve_from
from opfcore.flow._wires import Action as Action
from opfcore.flow._wires import Wires as Wires
from opfcore.flow._wires import wire_table as wire_table
from opfcore.flow._wiring import Wiring as Wiring

__all__ = ["Flow", "FlowBatch", "load_flow", "load_flow_batch"]
