"""Keep Ctrl-C and other exceptions away from CasADi, which would print and then swallow them."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class HeldError:
    """The first exception of some calls, to be raised later."""

    def __init__(self) -> None:
        self.error: BaseException | None = None

    def call(self, function: Callable[..., object], *arguments: object) -> object:
        """The function's result, or ``None`` if it raises."""
        try:
            return function(*arguments)
        except BaseException as error:
            self.error = self.error or error
            return None


@contextmanager
def holding_errors() -> Iterator[HeldError]:
    """The handler of Ctrl-C runs as usual, but what it raises waits until the block ends."""
    held, usual = HeldError(), signal.getsignal(signal.SIGINT)
    handles = callable(usual) and threading.current_thread() is threading.main_thread()
    if callable(usual) and handles:
        signal.signal(signal.SIGINT, lambda number, frame: held.call(usual, number, frame))
    try:
        yield held
    finally:
        if handles:
            signal.signal(signal.SIGINT, usual)
    if held.error is not None:
        raise held.error
