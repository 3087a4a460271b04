"""Ctrl-C and SIGTERM, held back until a run has saved its work."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Launchers may deliver one signal twice, so only a Ctrl-C that comes this much later counts as insisting.
_ECHO_SECONDS = 1.0


class Signals:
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
def held_signals() -> Iterator[Signals]:
    """Only note the signals for the length of the block. One that the program handles or ignores is left alone."""
    signals, defaults = Signals(), {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    allowed = threading.current_thread() is threading.main_thread()
    taken = [number for number, default in defaults.items() if allowed and signal.getsignal(number) == default]
    for number in taken:
        signal.signal(number, signals.handle)
    try:
        yield signals
    finally:
        for number in taken:
            signal.signal(number, defaults[number])
