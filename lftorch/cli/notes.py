"""The command line gives as notes what Python gives as ``InputWarning``."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from lftorch.errors import InputWarning

# Each point of a sweep may raise the same doubt, with its own number in it.
_MOST_FURTHER = 3


@contextmanager
def further_notes() -> Iterator[list[str]]:
    """Collect the first few doubts that the block raises. Other warnings are shown as usual."""
    notes: list[str] = []
    shown = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any, **keys: Any) -> None:
        if category is not InputWarning:
            shown(message, category, *place, **keys)
        elif str(message) not in notes and len(notes) < _MOST_FURTHER:
            notes.append(str(message))

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = collect
        yield notes


def show_notes(notes: Iterable[str]) -> None:
    """Print notes on standard error, where they do not disturb the JSON."""
    for note in notes:
        typer.echo(f"Note: {note}", err=True)
