"""The exceptions that a caller may want to catch, and the warning.

An ``ensemble`` here is an ``Ensemble`` or None. Its type is left open, because every other module may import this one.
"""

import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A circuit, run file or option that cannot be used. The message names the place, the rule and the value.

    Examples:
        >>> try:
        ...     lftorch.Circuit().add_capacitor(0, "a", C="18 nH")
        ... except lftorch.InputError as fault:
        ...     print(fault)
        branches[0].C must be a non-negative capacitance, but is "18 nH".
    """


class StorageError(InputError):
    """An ensemble could not be written. ``ensemble`` holds all that was sampled, if anything was."""

    ensemble: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run, which has saved its work. ``ensemble`` holds it, if anything was measured."""

    def __init__(self, signal: int, ensemble: Any) -> None:
        super().__init__()
        self.signal, self.ensemble = signal, ensemble

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.signal, self.ensemble), self.__dict__


class InputWarning(UserWarning):
    """Input that is used as it stands, but is probably not what was meant. The job's ``notes`` repeat it.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     circuit = lftorch.Circuit().add_junction(0, "a", EJ=15000, C=70).hamiltonian()  # meant as MHz
        >>> caught[0].category.__name__
        'InputWarning'
    """


class Doubt(str):
    """A note that Python gives as an ``InputWarning`` too."""

    __slots__ = ()


def warn(notes: Iterable[str]) -> None:
    """Give the doubts among the notes as warnings, from the line that called into lftorch."""
    level, frame, package = 1, sys._getframe(), os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    for note in notes:
        if isinstance(note, Doubt):
            warnings.warn(note, InputWarning, stacklevel=level)
