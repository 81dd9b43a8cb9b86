from opfcore._core.newton_portable import *  # noqa: F403
