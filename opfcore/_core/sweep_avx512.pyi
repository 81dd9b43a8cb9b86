from opfcore._core.sweep_portable import *  # noqa: F403
