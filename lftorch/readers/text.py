"""The one place where a file becomes text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path

from lftorch.circuit.units import show
from lftorch.errors import InputError

LARGEST_FILE = 8 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What editors put in unseen: line ends, no-break spaces, zero-width marks, the typeset minus and DOS's end of file.
_PLAIN = {"\r\n": "\n", "\r": "\n", "\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\u2212": "-", "\x1a": ""}
# What comes along when text is copied: a Markdown fence, and a terminal's colours.
_COPIED = re.compile(r"^```\w*[ \t]*$|\x1b\[[\d;]*m", re.M)


class Files:
    """The files that a run file names. Each is read from ``folder`` once, and its content is then kept."""

    def __init__(self, folder: Path | None, contents: Mapping[str, bytes] | None = None) -> None:
        self.folder, self.contents = folder, dict(contents or {})

    def path(self, name: str) -> Path:
        """Return what a message calls the file."""
        return (self.folder or Path()) / name

    def read(self, name: str, limit: int) -> bytes:
        """Return a file's content. With no folder, only those that were kept exist."""
        if name not in self.contents:
            if self.folder is None:
                raise InputError("the file is not among those kept in the job's source.")
            self.contents[name] = read_bytes(self.path(name), limit)
        return self.contents[name]


def checked_path(path: object) -> Path:
    """Return the argument ``path``."""
    if not isinstance(path, str | PathLike) or not isinstance(name := fspath(path), str):
        raise InputError(f"path must be the name of a file, but is {show(path)}.")
    return Path(name)


def read_text(path: Path) -> str:
    """Return a file's text with plain newlines and spaces, whatever its byte-order mark and line ends."""
    return decode(read_bytes(path, LARGEST_FILE))


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content, unless it is longer than ``limit``."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as failure:
        raise InputError(f"the file cannot be read: {getattr(failure, 'strerror', failure)}.") from None
    if len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit // 2**20} MB.")
    return data


def decode(data: bytes) -> str:
    """Return the text of UTF-8, UTF-16 or UTF-32. A code page is refused, because nothing says which it is."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as failure:
        line = data.count(b"\n", 0, failure.start) + 1
        raise InputError(f"line {line} is not valid UTF-8 or UTF-16: save the file as UTF-8.") from None
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", _COPIED.sub("", text))


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or line in front of each line of an ``InputError``."""
    try:
        yield
    except InputError as fault:
        raise InputError("\n".join(f"{place}: {line}" for line in str(fault).splitlines())) from None
