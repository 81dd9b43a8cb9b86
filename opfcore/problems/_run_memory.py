"""What a problem may remember from one batch of a search to the next, to go faster.

A search sets this around each call of ``evaluate``, to a dictionary that lives as long as the run.
So a run never depends on what went before it, and runs may share a problem.
"""

from contextvars import ContextVar
from typing import Any

RUN_MEMORY: ContextVar[dict[object, Any] | None] = ContextVar("run_memory", default=None)
