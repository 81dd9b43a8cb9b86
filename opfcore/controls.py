"""Controls of an optimal power flow, beyond the generators' outputs and voltages."""

from opfcore.problems.opf.controls import DG, PhaseShift, Shunt, Tap

__all__ = ["DG", "PhaseShift", "Shunt", "Tap"]
