"""The processes that torchrun starts. They sample independently, and only leave each other short messages."""

import itertools
import os
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

from lftorch.errors import InputError

_POLL_SECONDS = 0.05
# All errors of torch.distributed are RuntimeErrors.
_STORE_FAULTS = (RuntimeError, OSError)
_calls: dict[str, "itertools.count[int]"] = defaultdict(itertools.count)


def launched() -> tuple[int, int]:
    """Return this process's rank and the number of ranks: 0 and 1 outside torchrun."""
    return _variable("RANK", 0), _variable("WORLD_SIZE", 1)


def local_size(folder: object | None) -> int:
    """Return how many of the ranks that write to a folder share this machine's cores."""
    return 1 if folder is None else _variable("LOCAL_WORLD_SIZE", 1)


class ProcessGroup:
    """The ranks that write to one folder; without a folder, this process alone.

    Attributes:
        local_rank: the rank among the processes on this machine.
        lost: whether torchrun's store has died. No message is then sent or received.
    """

    def __init__(self, folder: object | None) -> None:
        self.rank, self.size = (0, 1) if folder is None else launched()
        self.local_rank, self.lost = 0, False
        if self.size > 1:
            self.local_rank = _variable("LOCAL_RANK", 0)
            self._prefix = f"lftorch/{_variable('TORCHELASTIC_RESTART_COUNT', 0)}/{folder}/{next(_calls[str(folder)])}/"

    def tell(self, topic: str, message: str = "yes") -> None:
        """Leave a message for the other ranks."""
        if self.size > 1 and not self.lost:
            try:
                _board().set(self._prefix + topic, message)
            except _STORE_FAULTS:
                self.lost = True

    def heard(self, topic: str) -> str | None:
        """Return the message on a topic, if there is one yet."""
        try:
            if self.size > 1 and not self.lost and _board().check([self._prefix + topic]):
                return bytes(_board().get(self._prefix + topic)).decode()
        except _STORE_FAULTS:
            self.lost = True
        return None

    def wait_for(self, topic: str, give_up: Callable[[], bool] = lambda: False) -> str | None:
        """Return the message on a topic when it comes. If its sender dies, torchrun stops this process too."""
        while (message := self.heard(topic)) is None and not self.lost and not give_up():
            time.sleep(_POLL_SECONDS)
        return message

    def needed(self, topic: str) -> str:
        """Return a message without which this rank cannot begin."""
        if (message := self.wait_for(topic)) is None:
            raise InputError(f"Rank {self.rank} cannot reach torchrun's store, and so not the first rank. Run again.")
        return message


def _variable(name: str, default: int) -> int:
    return int(os.environ.get(name, default)) if "TORCHELASTIC_RUN_ID" in os.environ else default


@cache
def _board() -> Any:
    """Return torchrun's key-value store."""
    from torch.distributed.rendezvous import rendezvous

    return next(rendezvous("env://"))[0]
