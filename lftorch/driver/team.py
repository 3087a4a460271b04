"""The processes that torchrun starts. They sample independently, and only leave each other short messages."""

import itertools
import os
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

_POLL_SECONDS = 0.05
_calls: dict[str, "itertools.count[int]"] = defaultdict(itertools.count)


def launched() -> tuple[int, int]:
    """Return this process's rank and the number of ranks: 0 and 1 outside torchrun."""
    return _variable("RANK", 0), _variable("WORLD_SIZE", 1)


def local_size(folder: object | None) -> int:
    """Return how many of the ranks that write to a folder share this machine's cores."""
    return 1 if folder is None else _variable("LOCAL_WORLD_SIZE", 1)


class Team:
    """The ranks that write to one folder; without a folder, this process alone.

    Attributes:
        local_rank: the rank among the processes on this machine.
    """

    def __init__(self, folder: object | None) -> None:
        self.rank, self.size = (0, 1) if folder is None else launched()
        self.local_rank = 0
        if self.size > 1:
            self.local_rank = _variable("LOCAL_RANK", 0)
            self._prefix = f"lftorch/{_variable('TORCHELASTIC_RESTART_COUNT', 0)}/{folder}/{next(_calls[str(folder)])}/"

    def tell(self, topic: str, message: str = "yes") -> None:
        """Leave a message for the other ranks."""
        if self.size > 1:
            _board().set(self._prefix + topic, message)

    def heard(self, topic: str) -> str | None:
        """Return the message on a topic, if there is one yet."""
        if self.size == 1 or not _board().check([self._prefix + topic]):
            return None
        return bytes(_board().get(self._prefix + topic)).decode()

    def wait_for(self, topic: str, give_up: Callable[[], bool] = lambda: False) -> str | None:
        """Return the message on a topic when it comes. If its sender dies, torchrun stops this process too."""
        while (message := self.heard(topic)) is None and not give_up():
            time.sleep(_POLL_SECONDS)
        return message


def _variable(name: str, default: int) -> int:
    return int(os.environ.get(name, default)) if "TORCHELASTIC_RUN_ID" in os.environ else default


@cache
def _board() -> Any:
    """Return torchrun's key-value store."""
    from torch.distributed.rendezvous import rendezvous

    return next(rendezvous("env://"))[0]
