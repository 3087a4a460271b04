"""The random stream of one batch of chains, and the one place where a proposal is accepted."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor


class StreamState(NamedTuple):
    """Where a stream has got to."""

    host: NDArray[np.uint64]
    """The four words of SFC64, then whether half a word is left over, and that half."""
    device: NDArray[np.uint8]
    """PyTorch's own form."""


class Stream:
    """Random numbers on a device, with a generator on the host for the kernels and for the program's choices."""

    def __init__(self, seed: int | np.random.SeedSequence, device: torch.device | str = "cpu") -> None:
        self.device = torch.device(device)
        self.host = np.random.Generator(np.random.SFC64(seed))
        self.generator = torch.Generator(self.device).manual_seed(int(self.host.integers(2**63)))

    def state(self) -> StreamState:
        """Return a copy of the state."""
        host = self.host.bit_generator.state
        words = np.array([*host["state"]["state"].tolist(), host["has_uint32"], host["uinteger"]], dtype=np.uint64)
        return StreamState(words, self.generator.get_state().numpy())

    def restore(self, state: StreamState) -> None:
        """Go on from a state."""
        spare = dict(zip(("has_uint32", "uinteger"), state.host[4:].tolist(), strict=True))
        self.host.bit_generator.state = {"bit_generator": "SFC64", "state": {"state": state.host[:4]}, **spare}
        self.generator.set_state(torch.tensor(state.device))

    def uniform(self, *shape: int) -> Tensor:
        """Return doubles in [0, 1)."""
        return torch.rand(shape, generator=self.generator, device=self.device, dtype=torch.float64)

    def normal(self, like: Tensor) -> Tensor:
        """Return unit Gaussians in the shape and precision of ``like``."""
        return torch.randn(like.shape, generator=self.generator, device=self.device, dtype=like.dtype)

    def integers(self, count: int, *shape: int) -> Tensor:
        """Return whole numbers from 0 to ``count`` − 1."""
        return torch.randint(count, shape, generator=self.generator, device=self.device)

    def signs(self, *shape: int) -> Tensor:
        """Return ±1."""
        return 2 * self.integers(2, *shape) - 1

    def accept(self, log_ratio: Tensor) -> Tensor:
        """Return true with probability min(1, exp(log_ratio)), and never for a NaN."""
        return self.uniform(*log_ratio.shape).log() < log_ratio
