"""The exceptions that a caller may want to catch.

An ``ensemble`` here is an ``Ensemble`` or None. Its type is left open, because every other module may import this one.
"""

from typing import Any


class InputError(ValueError):
    """A circuit, run file or option that cannot be used. The message names the place, the rule and the value."""


class StorageError(InputError):
    """An ensemble could not be written. ``ensemble`` holds all that was sampled, if anything was."""

    ensemble: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run, which has saved its work. ``ensemble`` holds it, if anything was measured."""

    def __init__(self, signal: int, ensemble: Any) -> None:
        super().__init__()
        self.signal, self.ensemble = signal, ensemble
