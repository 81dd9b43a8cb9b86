"""The load flow of radial networks, in which every candidate has its own switch states."""

from opfcore.flow.radial._graph import ROOT as ROOT
from opfcore.flow.radial._graph import UNFED as UNFED
from opfcore.flow.radial._graph import Graph as Graph
from opfcore.flow.radial._graph import Tree as Tree
from opfcore.flow.radial._graph import branch_names as branch_names
from opfcore.flow.radial._graph import find_graph as find_graph
from opfcore.flow.radial._graph import loop_name as loop_name
from opfcore.flow.radial._graph import named as named
from opfcore.flow.radial._graph import spanning_tree as spanning_tree
from opfcore.flow.radial._graph import unfed_buses as unfed_buses
from opfcore.flow.radial._sweep import MEASURES as MEASURES
from opfcore.flow.radial._sweep import RadialFlow as RadialFlow
from opfcore.flow.radial._sweep import RadialMeasure as RadialMeasure
from opfcore.flow.radial._tables import Limits as Limits
from opfcore.flow.radial._tables import set_points as set_points
from opfcore.flow.radial._wiring import Regulator as Regulator
from opfcore.flow.radial._wiring import holding_generators as holding_generators
from opfcore.flow.radial._wiring import own_regulators as own_regulators

__all__: list[str] = []
