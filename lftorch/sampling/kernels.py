"""Which kernels the moves run on: Warp's on a GPU if it is installed, Numba's on a CPU, and else plain PyTorch."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec

import torch

WITHOUT_WARP = (
    "NVIDIA Warp is not installed, or cannot use this CUDA driver, so each sweep of the path method launches thousands "
    'of small kernels. For the fused kernel, install the extra "cuda" of lftorch: pip install "warp-lang>=1.20"'
)
_fusing = {"cuda"}


def is_gpu(device: torch.device) -> bool:
    """Return whether a cycle must not wait for this device."""
    return device.type != "cpu" or "cpu" in _fusing


def lacks_warp(device: torch.device) -> bool:
    """Return whether Warp's kernels would serve this device, but cannot."""
    if device.type not in _fusing:
        return False
    return find_spec("warp") is None or not import_module("lftorch.sampling.fused.launch").reaches(device)


def fuses(device: torch.device) -> bool:
    """Return whether Warp's kernels serve this device."""
    return device.type in _fusing and not lacks_warp(device)


def compile_fused(device: torch.device) -> None:
    """Compile Warp's kernels for a device, or load them from disk."""
    import_module("lftorch.sampling.fused.modules").load(device)


@contextmanager
def cpu_as_gpu() -> Iterator[None]:
    """Run a GPU's kernels on the CPU, for the chains that any thread makes in the block. It serves to test them."""
    before = set(_fusing)
    _fusing.add("cpu")
    try:
        yield
    finally:
        _fusing.intersection_update(before)
