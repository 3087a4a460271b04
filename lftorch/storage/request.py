"""``spectrum.h5``: what the latest call of ``spectrum`` asked of a folder.

A bath serves many jobs, and exact points have no ensemble, so the ensembles alone would not tell.
"""

import contextlib
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from lftorch.errors import InputError
from lftorch.readers.sweep_table import Axis
from lftorch.results.precision import Precision
from lftorch.storage.changes import check_method
from lftorch.storage.container import Damage, packed, unpacked, verified, write_file
from lftorch.storage.contents import StoredJob
from lftorch.storage.folder import Folder

REQUEST = "spectrum.h5"
_FORMAT = 2


class StoredPoint(NamedTuple):
    """One circuit, and the method that was chosen for it.

    Attributes:
        group: points with the same number share an ensemble.
    """

    job: StoredJob
    method: str
    reason: str
    group: int


class Request(NamedTuple):
    """The points, in the order of the ``axis``; or a single one, without an axis."""

    points: tuple[StoredPoint, ...]
    axis: Axis | None
    precision: Precision | None

    def write(self, folder: Path) -> None:
        """Replace the file, whole or not at all."""
        write_file(folder / REQUEST, packed(self, _FORMAT, linked=True))


def read_request(folder: Path) -> Request | None:
    """Return a folder's request, or None if ``spectrum`` has not written to it."""
    path = folder / REQUEST
    try:
        return unpacked(verified(path), Request)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as failure:
        raise InputError(f"{path} cannot be read: {failure.strerror}.") from None
    except Damage as fault:
        raise InputError(
            f"{path} is damaged: {fault}. It holds no samples: lftorch spectrum FILE --out {folder} writes it anew."
        ) from None


def check_for_paths(out: str | PathLike[str] | None) -> None:
    """Refuse ``run`` a folder in which ``spectrum`` used another method."""
    if out is not None and (request := read_request(path := Folder(out).path)):
        for point in request.points:
            check_method(path, point.method, "paths")


def forget_request(out: str | PathLike[str] | None) -> None:
    """Remove the request from the folder of a sweep that ``run`` goes on with, perhaps at other values."""
    if out is not None:
        with contextlib.suppress(OSError):
            (Path(out) / REQUEST).unlink()
