"""The progress bar, on standard error."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

_SECONDS_PER_LINE = 10.0


class Bar:
    """Shows the stage of a run and the time left. If ``logged``, also as a line now and then."""

    def __init__(self, progress: Progress, logged: bool, shown: bool = False) -> None:
        self._progress, self._task = progress, progress.add_task("Preparing", total=None, left="")
        self._next_line = _SECONDS_PER_LINE if logged else math.inf
        self._may_note = shown

    def stage(self, name: str) -> None:
        """Name what is going on."""
        self._progress.update(self._task, description=name)

    def note_once(self, text: str) -> None:
        """Print a line, if progress is shown and this is the first."""
        if self._may_note:
            self._progress.console.print(f"Note: {text}", markup=False, highlight=False, soft_wrap=True)
        self._may_note = False

    def count(self, done: int, total: int, noun: str = "points") -> None:
        """Show how many points, or other things, are done."""
        self._progress.update(self._task, completed=done, total=total, left=f"{done} of {total} {noun}")

    def update(self, elapsed: float, end: float | None) -> None:
        """Show ``elapsed`` seconds of an expected ``end``."""
        if end is not None:
            left = timedelta(seconds=round(min(max(end - elapsed, 0), 1e9)))
            self._progress.update(self._task, completed=elapsed, total=max(end, elapsed + 0.1), left=f"{left} left")
            if elapsed >= self._next_line:
                self._next_line = elapsed + max(_SECONDS_PER_LINE, min(elapsed / 4, 600))
                self._progress.console.print(f"Sampled for {timedelta(seconds=round(elapsed))}, {left} left")


@contextmanager
def progress_bar(shown: bool, *, drawn: bool = True) -> Iterator[Bar]:
    """Draw a bar for the length of the block, if wanted. A log file gets plain lines instead.

    One that is not ``drawn`` still prints its note.
    """
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn(), TextColumn("{task.fields[left]}")
    hidden = not (shown and drawn and (console.is_terminal or console.is_jupyter))
    with Progress(*columns, console=console, transient=True, disable=hidden, refresh_per_second=2) as progress:
        yield Bar(progress, logged=shown and drawn and hidden, shown=shown)
