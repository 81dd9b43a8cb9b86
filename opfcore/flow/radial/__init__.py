"""The load flow of radial networks, in which every candidate has its own switch states."""

from opfcore.flow.radial._graph import ROOT as ROOT
from opfcore.flow.radial._graph import UNFED as UNFED
from opfcore.flow.radial._graph import Graph as Graph
from opfcore.flow.radial._graph import Tree as Tree
from opfcore.flow.radial._graph import find_graph as find_graph
from opfcore.flow.radial._graph import loop_branches as loop_branches
from opfcore.flow.radial._graph import named as named
from opfcore.flow.radial._graph import require_passive as require_passive
from opfcore.flow.radial._graph import spanning_tree as spanning_tree
from opfcore.flow.radial._graph import unfed_buses as unfed_buses
from opfcore.flow.radial._sweep import RadialFlow as RadialFlow
from opfcore.flow.radial._tables import Limits as Limits
from opfcore.flow.radial._tables import LoadModel as LoadModel

__all__: list[str] = []
