"""Limits of an optimal power flow, beyond those in the network's own tables."""

from opfcore.problems.opf.limits import Custom, Outages, ProhibitedZone

__all__ = ["Custom", "Outages", "ProhibitedZone"]
