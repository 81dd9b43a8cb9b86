"""Limits beyond those in the network's own tables."""

from opfcore.limits._custom import Custom as Custom
from opfcore.limits._outages import Outages as Outages
from opfcore.limits._prohibited_zone import ProhibitedZone as ProhibitedZone
from opfcore.limits._ramp import Ramp as Ramp
from opfcore.limits._total import Total as Total
from opfcore.parts import Limit as Limit

__all__ = [name for name in dir() if name[0].isupper()]
