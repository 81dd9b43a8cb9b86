"""Devices whose settings, and perhaps whose sites, a solver chooses.

The first argument of each is its bus or branch: see :class:`Control` for the ways to give it.
Branches are numbered from 1 in file order. The setting lies between ``lower`` and ``upper``. With a
``step`` it takes only the values ``lower + k * step``, and with ``sizes`` only those.
"""

from opfcore.controls._capacitor import Capacitor as Capacitor
from opfcore.controls._dg import DG as DG
from opfcore.controls._load import Load as Load
from opfcore.controls._phase_shift import PhaseShift as PhaseShift
from opfcore.controls._pv import PV as PV
from opfcore.controls._regulating_dg import RegulatingDG as RegulatingDG
from opfcore.controls._shunt import Shunt as Shunt
from opfcore.controls._statcom import STATCOM as STATCOM
from opfcore.controls._storage import Storage as Storage
from opfcore.controls._storage import stores_of as stores_of
from opfcore.controls._substation_tap import SubstationTap as SubstationTap
from opfcore.controls._svc import SVC as SVC
from opfcore.controls._tap import Tap as Tap
from opfcore.controls._tcsc import TCSC as TCSC
from opfcore.controls._upfc import UPFC as UPFC
from opfcore.parts import Control as Control
from opfcore.parts import Effect as Effect
from opfcore.parts import Site as Site
from opfcore.parts import Variable as Variable

__all__ = [name for name in dir() if name[0].isupper()]
