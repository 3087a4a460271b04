"""The exceptions that a caller may want to catch."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lftorch.ensemble.ensemble import Ensemble


class InputError(ValueError):
    """A circuit, run file or option that cannot be used. The message names the place, the rule and the value."""


class StorageError(InputError):
    """An ensemble could not be written. ``ensemble`` holds all that was sampled, if anything was."""

    ensemble: "Ensemble | None" = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run, which has saved its work. ``ensemble`` holds it, if anything was measured."""

    def __init__(self, signal: int, ensemble: "Ensemble | None") -> None:
        super().__init__()
        self.signal, self.ensemble = signal, ensemble
