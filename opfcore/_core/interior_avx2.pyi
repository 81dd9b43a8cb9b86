from opfcore._core.interior_portable import *  # noqa: F403
