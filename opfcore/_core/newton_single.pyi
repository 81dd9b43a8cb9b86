from opfcore._core.newton_portable import WIDTH as WIDTH
from opfcore._core.newton_portable import Centre as Centre
from opfcore._core.newton_portable import Kernel as Kernel
