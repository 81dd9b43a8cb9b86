"""A line of progress on standard error, only on a terminal, that leaves no trace."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from opfcore.algorithms import Snapshot
from opfcore.cli._options import printable
from opfcore.cli._screen import counted

_SECONDS_BETWEEN_UPDATES = 0.1


@contextmanager
def progress(label: str) -> Iterator[Callable[[Snapshot], None] | None]:
    """Show that work is going on. Yields a callback for ``solve``, or ``None`` off a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=12),
        TimeElapsedColumn(),
        TextColumn("{task.fields[best]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = display.add_task(printable(label), total=None, best="")
    due = 0.0

    def update(state: Snapshot) -> None:
        nonlocal due
        if monotonic() >= due:
            due = monotonic() + _SECONDS_BETWEEN_UPDATES
            display.update(task, total=state.budget, completed=state.evaluations, best=_best(state))

    try:  # A with block would leave the cursor hidden after a Ctrl-C during its start.
        display.start()
        yield update
    finally:
        display.console.show_cursor()
        display.stop()


def _best(state: Snapshot) -> str:
    if state.activity:
        return state.activity
    best = f"violation {state.violation:.3g}" if state.violation else f"best {state.objective:.8g}"
    return f"{counted(state.evaluations, 'evaluation')}, {best}"
