"""Ctrl-C and SIGTERM, held back until a run has saved its work."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Launchers may deliver one signal twice, so only a Ctrl-C that comes this much later counts as insisting.
_ECHO_SECONDS = 1.0
# A shell starts background jobs with SIGINT ignored, but one that is sent to them on purpose should still stop a run.
_UNHANDLED = (signal.default_int_handler, signal.SIG_DFL, signal.SIG_IGN)


class StopSignals:
    """The number of the first signal ``received``, or 0."""

    def __init__(self) -> None:
        self.received, self._when = 0, 0.0

    def older_than(self, seconds: float) -> bool:
        """Return whether a signal came more than this long ago."""
        return bool(self.received) and time.monotonic() - self._when > seconds

    def handle(self, number: int, _frame: object) -> None:
        """Note a signal. A second Ctrl-C stops the program at once."""
        if number == signal.SIGINT and self.older_than(_ECHO_SECONDS):
            raise KeyboardInterrupt
        if not self.received:
            self.received, self._when = number, time.monotonic()


@contextmanager
def held_signals() -> Iterator[StopSignals]:
    """Only note the signals for the length of the block. One that the program handles itself is left alone."""
    signals, allowed = StopSignals(), threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if allowed}
    taken = {number: handler for number, handler in handlers.items() if handler in _UNHANDLED}
    for number in taken:
        signal.signal(number, signals.handle)
    try:
        yield signals
    finally:
        for number, handler in taken.items():
            signal.signal(number, handler)
