"""The clock of time limits. It stands still for what they do not count, such as compiling a kernel."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Uncounted(threading.local):
    """Each thread that calls the library has its own."""

    seconds = 0.0


_uncounted = _Uncounted()


def now() -> float:
    """Return the seconds since an arbitrary origin."""
    return time.perf_counter() - _uncounted.seconds


@contextmanager
def stopped() -> Iterator[None]:
    """Leave the block's time out."""
    shown = now()
    try:
        yield
    finally:
        _uncounted.seconds = time.perf_counter() - shown
