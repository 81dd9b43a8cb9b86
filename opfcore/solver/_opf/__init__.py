"""The default solver for an optimal power flow."""

from opfcore.solver._opf.memetic import Memetic as Memetic
