"""What a command reads, and where it writes."""

import os
from pathlib import Path
from typing import NamedTuple

from lftorch.errors import InputError

_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg")


class Input(NamedTuple):
    """A run file, with the texts of ``--set`` and the number of ``--levels``."""

    file: Path
    settings: list[str]
    levels: int | None = None


class Output(NamedTuple):
    """How to print a result, and the files to write besides."""

    as_json: bool
    csv: Path | None
    plot: Path | None = None

    def check(self, file: Path | None = None, out: Path | None = None) -> None:
        """Refuse a path that would fail only after the work is done."""
        if self.csv:
            check_writable("--csv", self.csv, [file, out], out)
        if self.plot:
            if self.plot.suffix.lower() not in _PICTURES:
                raise InputError(f"--plot must end in one of {', '.join(_PICTURES)}, but is {self.plot}.")
            check_writable("--plot", self.plot, [file, out, self.csv], out)


def check_writable(flag: str, path: Path, taken: list[Path | None], out: Path | None) -> None:
    """Refuse a path that is ``taken`` or cannot be written. It may lie in the folder that the run will make."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target) or any(other and target == other.resolve() for other in taken):
        raise InputError(f"{flag} must name a file of its own, but is {path}.")
    coming = out is not None and not os.path.exists(target.parent) and target.parent in (out / "_").resolve().parents
    if not coming and not os.path.isdir(target.parent):
        raise InputError(f"{flag} {path} cannot be written: there is no folder {path.parent}.")
    if not coming and not os.access(path if os.path.exists(path) else target.parent, os.W_OK):
        raise InputError(f"{flag} {path} cannot be written: permission denied.")
