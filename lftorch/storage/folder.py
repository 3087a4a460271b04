"""The folder of an ensemble: ``plan.h5``, and the last two saves of every replica, as ``NAME.NUMBER.h5``."""

import contextlib
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from lftorch.circuit.units import show
from lftorch.errors import InputError, StorageError
from lftorch.job import Job
from lftorch.sampling.replica import Replica
from lftorch.storage.container import Damage, packed, verified, write_file
from lftorch.storage.contents import FORMATS, Contents, StoredJob, contents_of, package_versions
from lftorch.storage.lock import InUse, locked

_PLAN = "plan.h5"
_SAVE = re.compile(r"(rank\d+-\w+-seed\d+)\.(\d+)\.h5")
_SAVES_KEPT = 2


class StoredPlan(NamedTuple):
    """A job, and the design by which a method samples it."""

    job: Job
    design: Any
    method: str

    def packed(self, replica: Replica[Any] | None) -> memoryview:
        """Return the bytes of a file."""
        contents = Contents(StoredJob.of(self.job), self.design, package_versions(), replica, self.method)
        return packed(contents, FORMATS[self.method])


class Folder:
    """Reads what is intact, and notes what is not in ``damage``."""

    def __init__(self, path: object) -> None:
        if not isinstance(path, str | PathLike) or not str(path).strip():
            raise InputError(f"an ensemble's folder must be a path, but is {show(path)}.")
        self.path = Path(path)
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} must be a folder, but is a file.")
        self.damage: dict[Path, str] = {}

    @contextlib.contextmanager
    def locked(self, rank: int) -> Iterator[None]:
        """Create the folder, and be its only writer of this rank. The lock of a killed process frees itself."""
        with contextlib.ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(self.path / f"rank{rank}.lock"))
            except InUse:
                raise InputError(
                    f"{self.path} is in use: another run is writing to it. Let that finish, or choose another folder."
                ) from None
            except OSError as failure:
                raise StorageError(f"{self.path} cannot be written to: {failure.strerror}.") from None
            for leftover in self.path.glob(f"rank{rank}-*.partial"):
                leftover.unlink(missing_ok=True)
            yield

    def plan(self) -> StoredPlan | None:
        """Return the job and the design, from any file that is intact; None if the folder holds no ensemble."""
        for path in [self.path / _PLAN, *(path for name in self._names() for path in self._saves(name))]:
            with contextlib.suppress(FileNotFoundError):
                if data := self._verified(path, "The other files hold all that it did."):
                    contents = contents_of(data)
                    return StoredPlan(contents.job.job(), contents.design, contents.method)
        if self.damage:
            raise InputError(self.nothing_intact())
        return None

    def replica(self, name: str) -> Replica[Any] | None:
        """Return the last intact save of a replica."""
        while True:
            with contextlib.suppress(FileNotFoundError):  # its writer has gone on to a later save: look again
                return self._last_intact(self._saves(name))

    def replicas(self, *, besides: str = "") -> Iterator[Replica[Any]]:
        """Return the replicas, one at a time."""
        return (replica for name in self._names() if name != besides and (replica := self.replica(name)))

    def write_plan(self, plan: StoredPlan) -> None:
        """Write the plan, unless an intact one is there."""
        if not (self.path / _PLAN).exists() or self.path / _PLAN in self.damage:
            write_file(self.path / _PLAN, plan.packed(None))

    def write_replica(self, plan: StoredPlan, replica: Replica[Any], *, copies: int = 1) -> None:
        """Save a replica, and then remove its older saves."""
        data = plan.packed(replica)
        for _ in range(copies):
            saves = self._saves(replica.name)
            number = _number(saves[0]) + 1 if saves else 1
            write_file(self.path / f"{replica.name}.{number:06d}.h5", data)
            for old in [path for path in saves if path not in self.damage][_SAVES_KEPT - 1 :]:
                with contextlib.suppress(OSError):
                    old.unlink()

    def nothing_intact(self) -> str:
        """Return the message for a folder without usable samples."""
        if not self.damage:
            return f"{self.path} holds no samples yet: its run stopped before it had thermalized. Continue that run."
        causes = " ".join(message.partition(". ")[0] + "." for message in self.damage.values())
        return f"{self.path} holds no intact samples. {causes} Restore them from a backup, or run in a new folder."

    def _names(self) -> list[str]:
        return sorted({match[1] for path in self.path.glob("*.h5") if (match := _SAVE.fullmatch(path.name))})

    def _saves(self, name: str) -> list[Path]:
        """Return the files of a replica, the latest first."""
        saves = (path for path in self.path.glob(f"{name}.*.h5") if _SAVE.fullmatch(path.name) and path.exists())
        return sorted(saves, key=_number, reverse=True)

    def _last_intact(self, saves: list[Path]) -> Replica[Any] | None:
        replica = None
        for path in saves:
            loss = "A later save holds all that it did." if replica else "What no earlier save holds is left out."
            if (data := self._verified(path, loss)) and not replica:
                replica = contents_of(data).replica
        return replica

    def _verified(self, path: Path, loss: str) -> bytes | None:
        try:
            return verified(path)
        except FileNotFoundError:
            raise
        except (Damage, OSError) as fault:
            cause = f"it cannot be read ({fault.strerror})" if isinstance(fault, OSError) else fault
            self.damage[path] = f"{path} is damaged: {cause}. {loss} Check the disk, and delete that file."
            return None


def _number(save: Path) -> int:
    return int(save.name.split(".")[1])
