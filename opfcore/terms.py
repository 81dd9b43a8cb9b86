"""Data for the terms of an objective that a case file cannot hold."""

from opfcore.problems.opf.terms import Custom, Emission, Fuels, Solar, ValvePoint, Wind

__all__ = ["Custom", "Emission", "Fuels", "Solar", "ValvePoint", "Wind"]
