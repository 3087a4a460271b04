"""One HDF5 file, written whole or not at all, under a checksum of every byte.

The checksum stands in the user block, so it is verified before the HDF5 library sees the file. The file is built in
memory, because that library does not recover from a full disk.
"""

import contextlib
import hashlib
import io
import os
import re
from pathlib import Path
from typing import TypeVar

import h5py

from lftorch.errors import InputError, StorageError
from lftorch.storage.codec import read_record, write_record

# The latest. A file gets the earliest format that can hold it, so that earlier releases read all that they can.
FORMAT = 2
_BLOCK = 512
_HEADING = re.compile(rb"lftorch ensemble\nformat (\d+)\nbytes (\d+)\n")

Record = TypeVar("Record")


class Damage(Exception):
    """A file is not as it was written. The message says how."""


def packed(record: object, version: int, *, linked: bool = False) -> memoryview:
    """Return the bytes of the file that holds a record. If ``linked``, equal arrays are stored once."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_BLOCK) as file:
        file.attrs["format"] = version
        write_record(file, record, {} if linked else None)
    data = buffer.getbuffer()
    data[:_BLOCK] = _user_block(version, data)
    return data


def write_file(path: Path, data: memoryview) -> None:
    """Put a file in place once all of it is on the disk."""
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as failure:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise StorageError(
            f"{path} ({len(data) / 1e6:.1f} MB) could not be written: {failure.strerror}. "
            "What was saved before is intact, and the same command continues from it."
        ) from None
    # The new name must be on the disk before older files are removed. Not every system can be asked to see to that.
    with contextlib.suppress(OSError):
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def verified(path: Path) -> bytes:
    """Return the bytes of an intact file."""
    data = path.read_bytes()
    heading = _HEADING.match(data[:_BLOCK])
    if heading is None:
        raise Damage("it does not begin as an ensemble's files do" if data else "it is empty")
    version, length = map(int, heading.groups())
    if len(data) < length:
        raise Damage(f"it is truncated to {len(data)} of {length} bytes")
    if data[:_BLOCK] != _user_block(version, memoryview(data)):
        raise Damage("its checksum does not match its contents")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, but this release reads formats up to {FORMAT}: upgrade lftorch."
        )
    return data


def unpacked(data: bytes, kind: type[Record]) -> Record:
    """Return the record that a ``verified`` file holds."""
    with h5py.File(io.BytesIO(data), "r") as file:
        record: Record = read_record(file, kind)
    return record


def _user_block(version: int, data: memoryview) -> bytes:
    heading = f"lftorch ensemble\nformat {version}\nbytes {len(data)}\n".encode()
    digest = hashlib.sha256(heading)
    digest.update(data[_BLOCK:])
    return (heading + f"sha256 {digest.hexdigest()}\n".encode()).ljust(_BLOCK, b"\0")
