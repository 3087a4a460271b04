"""The folder of a sweep: an ensemble in a subfolder for each point, and their index in ``sweep.json``."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError, model_validator

from lftorch.errors import InputError
from lftorch.readers.sweep_table import Axis

INDEX = "sweep.json"
_FORMAT = 1


class Index(BaseModel):
    """The content of ``sweep.json``. Stored sweeps have these fields, so a new one needs a default.

    Attributes:
        name: the key as it was first given.
        values: those of the latest run, in its order.
        numbered: every value that the folder has had. Its position here numbers its subfolder and its seed.
        finished: the values that need no sampling until all others are finished too.
    """

    format: int = _FORMAT
    key: str
    name: str = ""
    unit: str
    seed: int
    values: list[float]
    numbered: list[float]
    finished: list[float] = []

    @model_validator(mode="after")
    def _all_numbered(self) -> Self:
        if not self.values or not set(self.values) <= set(self.numbered):
            raise ValueError("a value has no subfolder")
        return self

    @property
    def axis(self) -> Axis:
        """What the latest run varied."""
        return Axis(self.key, self.unit, tuple(self.values), self.name)

    def number(self, *values: float) -> int:
        """Return the number of a point. Points that share an ensemble go by the lowest of theirs."""
        return min(map(self.numbered.index, values))

    def subfolder(self, *values: float) -> str:
        """Return the name of the folder of a point, or of several that share an ensemble."""
        return f"point-{self.number(*values):03d}"

    def write(self, folder: Path) -> None:
        """Replace the index, whole or not at all."""
        from lftorch.storage.container import write_file  # it loads h5py

        write_file(folder / INDEX, memoryview(f"{self.model_dump_json(indent=1)}\n".encode()))


def holds_sweep(folder: Path) -> bool:
    """Return whether a folder is that of a sweep."""
    try:
        return (folder / INDEX).is_file()
    except OSError:
        return False


def read_index(folder: Path) -> Index:
    """Return the index of a sweep's folder."""
    path = folder / INDEX
    if not holds_sweep(folder):
        raise InputError(f"{folder} holds no sweep: it has no {INDEX}.")
    try:
        index = Index.model_validate_json(path.read_bytes())
    except OSError as failure:
        raise InputError(f"{path} cannot be read: {failure.strerror}.") from None
    except ValidationError:
        raise InputError(
            f"{path} is damaged. Delete it, and run the sweep again with the values in the order of its subfolders."
        ) from None
    if index.format > _FORMAT:
        raise InputError(f"{path} has format {index.format}, but this release reads up to {_FORMAT}: upgrade lftorch.")
    return index
