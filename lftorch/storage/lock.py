"""One writer for each rank of a folder: by a lock that the system frees, or else by a sign of life."""

import contextlib
import errno
import secrets
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from lftorch.sampling import clock

# What flock says on Lustre without its flock option, on NFS without a lock daemon, and on some FUSE file systems.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
# A writer gives a sign of life this often. One that has missed fifteen is taken for dead.
_BEAT_SECONDS, _SILENCE_SECONDS = 1.0, 15.0


class InUse(Exception):
    """Another run is writing."""


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock of this name.

    Raises:
        InUse: if another run holds it.
    """
    if sys.platform == "win32":
        lock = FileLock(path)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InUse from None
        with contextlib.ExitStack() as stack:
            stack.callback(lock.release)
            yield
    else:
        # Where there is no flock, filelock fails or leaves a marker that a kill makes permanent, by its version.
        import fcntl

        with contextlib.ExitStack() as stack:
            try:
                fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InUse from None
            except OSError as failure:
                if failure.errno not in _NO_LOCKS:
                    raise
                stack.enter_context(_alive(path.with_suffix(".alive")))
            yield


@contextlib.contextmanager
def _alive(marker: Path) -> Iterator[None]:
    """Keep rewriting a marker, after taking over one that nobody rewrites. The machines' clocks need not agree."""
    if marker.exists():
        with clock.stopped():
            _await_silence(marker)
        marker.unlink(missing_ok=True)
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        raise InUse from None
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_BEAT_SECONDS):
            with contextlib.suppress(OSError):  # a full disk is for the next save to report
                marker.write_text(secrets.token_hex(8))

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        done.set()
        heart.join()
        with contextlib.suppress(OSError):
            marker.unlink()


def _await_silence(marker: Path) -> None:
    with contextlib.suppress(FileNotFoundError):  # its writer has just finished
        first = marker.read_bytes()
        for _ in range(round(_SILENCE_SECONDS / _BEAT_SECONDS)):
            time.sleep(_BEAT_SECONDS)
            if marker.read_bytes() != first:
                raise InUse
