"""What controls, terms and limits declare, and how a problem puts the declarations to work.

The parts themselves are in ``controls``, ``terms`` and ``limits``, which also export the public
classes of this package.
"""

from opfcore.parts._checks import BINDING_MARGIN as BINDING_MARGIN
from opfcore.parts._checks import FEASIBILITY_TOLERANCE as FEASIBILITY_TOLERANCE
from opfcore.parts._checks import ROUNDING as ROUNDING
from opfcore.parts._checks import LimitCheck as LimitCheck
from opfcore.parts._checks import forbidden as forbidden
from opfcore.parts._checks import near_limits as near_limits
from opfcore.parts._control import UNSET as UNSET
from opfcore.parts._control import Control as Control
from opfcore.parts._control import Effect as Effect
from opfcore.parts._control import LoadEffect as LoadEffect
from opfcore.parts._control import Site as Site
from opfcore.parts._control import Sites as Sites
from opfcore.parts._control import SizedControl as SizedControl
from opfcore.parts._control import Store as Store
from opfcore.parts._control import Variable as Variable
from opfcore.parts._curves import MOST_RIPPLES as MOST_RIPPLES
from opfcore.parts._curves import FormulaCurve as FormulaCurve
from opfcore.parts._curves import OutputCurve as OutputCurve
from opfcore.parts._curves import PolynomialCurve as PolynomialCurve
from opfcore.parts._curves import RippleCurve as RippleCurve
from opfcore.parts._curves import Section as Section
from opfcore.parts._curves import polynomial_at as polynomial_at
from opfcore.parts._devices import GIVEN as GIVEN
from opfcore.parts._devices import Absent as Absent
from opfcore.parts._devices import Device as Device
from opfcore.parts._devices import Devices as Devices
from opfcore.parts._devices import Placed as Placed
from opfcore.parts._effects import changes_at as changes_at
from opfcore.parts._equations import Phasor as Phasor
from opfcore.parts._equations import branch_power as branch_power
from opfcore.parts._equations import branch_terms as branch_terms
from opfcore.parts._equations import shunt_power as shunt_power
from opfcore.parts._expression import atom_value as atom_value
from opfcore.parts._limit import Contingencies as Contingencies
from opfcore.parts._limit import Limit as Limit
from opfcore.parts._limit import SizeRange as SizeRange
from opfcore.parts._limit import Zone as Zone
from opfcore.parts._listing import Listing as Listing
from opfcore.parts._listing import Setting as Setting
from opfcore.parts._listing import site_entry as site_entry
from opfcore.parts._registry import built_in as built_in
from opfcore.parts._registry import file_key as file_key
from opfcore.parts._sites import LiveSites as LiveSites
from opfcore.parts._sites import row_of as row_of
from opfcore.parts._sites import site_of as site_of
from opfcore.parts._smooth import SmoothForm as SmoothForm
from opfcore.parts._state import State as State
from opfcore.parts._term import CurveSum as CurveSum
from opfcore.parts._term import GeneratorTerm as GeneratorTerm
from opfcore.parts._term import Term as Term
from opfcore.parts._term import curves_of as curves_of
from opfcore.parts._term import refuse_repeats as refuse_repeats

__all__: list[str] = []
