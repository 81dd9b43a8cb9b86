"""Terms of an objective.

Listing data in a problem's ``terms`` defines a term, and a weight in its ``objective`` makes the
term count. Terms such as ``cost`` and ``loss`` need no data, so they have no class here. Generators
are numbered from 1 in file order.
"""

from opfcore.parts import State as State
from opfcore.parts import Term as Term
from opfcore.terms._branch_loading import BranchLoading as _BranchLoading  # noqa: F401
from opfcore.terms._cost import Cost as _Cost  # noqa: F401
from opfcore.terms._custom import Custom as Custom
from opfcore.terms._emission import Emission as Emission
from opfcore.terms._fuels import Fuels as Fuels
from opfcore.terms._hosting_capacity import HostingCapacity as _HostingCapacity  # noqa: F401
from opfcore.terms._inverse_vsi import InverseVSI as _InverseVSI  # noqa: F401
from opfcore.terms._investment import Investment as Investment
from opfcore.terms._l_index import LIndex as _LIndex  # noqa: F401
from opfcore.terms._loss import Loss as _Loss  # noqa: F401
from opfcore.terms._loss_kw import LossKw as _LossKw  # noqa: F401
from opfcore.terms._reactive_cost import ReactiveCost as _ReactiveCost  # noqa: F401
from opfcore.terms._reactive_loss import ReactiveLoss as _ReactiveLoss  # noqa: F401
from opfcore.terms._solar import Solar as Solar
from opfcore.terms._switch_operations import SwitchOperations as _SwitchOperations  # noqa: F401
from opfcore.terms._valve_point import ValvePoint as ValvePoint
from opfcore.terms._voltage_deviation import VoltageDeviation as _VoltageDeviation  # noqa: F401
from opfcore.terms._wind import Wind as Wind

__all__ = [name for name in dir() if name[0].isupper()]
