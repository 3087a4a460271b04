"""The exceptions of a sweep or of ``spectrum``, which carry the result so far."""

import signal
from typing import Any

from lftorch.errors import Interrupted, StorageError


class InterruptedWithResult(Interrupted):
    """Ctrl-C or SIGTERM ended a call. ``result`` is what it had found so far, or None."""

    result: Any


class StorageErrorWithResult(StorageError):
    """A folder could not be written. ``result`` is what the call had found so far, or None."""

    result: Any


def with_result(fault: BaseException, result: object, ensemble: object = None) -> BaseException:
    """Return the exception that stands for a ``StorageError`` or a ``KeyboardInterrupt``."""
    stop: InterruptedWithResult | StorageErrorWithResult
    if isinstance(fault, StorageError):
        stop = StorageErrorWithResult(str(fault))
    else:
        stop = InterruptedWithResult(getattr(fault, "signal", signal.SIGINT), None)
    stop.result, stop.ensemble = result, ensemble
    return stop
