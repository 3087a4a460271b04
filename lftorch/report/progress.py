"""The progress bar, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


class Bar:
    """Shows the stage of a run and, once that can be told, the time left."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._task = progress, progress.add_task("Preparing", total=None, left="")

    def stage(self, name: str) -> None:
        """Name what is going on."""
        self._progress.update(self._task, description=name)

    def update(self, elapsed: float, end: float | None) -> None:
        """Show ``elapsed`` seconds of an expected ``end``."""
        if end is not None:
            left = timedelta(seconds=round(min(max(end - elapsed, 0), 1e9)))
            self._progress.update(self._task, completed=elapsed, total=max(end, elapsed + 0.1), left=f"{left} left")


@contextmanager
def progress_bar(shown: bool) -> Iterator[Bar]:
    """Draw a bar for the length of the block, if wanted and if there is a terminal or notebook to draw on."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn(), TextColumn("{task.fields[left]}")
    hidden = not (shown and (console.is_terminal or console.is_jupyter))
    with Progress(*columns, console=console, transient=True, disable=hidden, refresh_per_second=2) as progress:
        yield Bar(progress)
