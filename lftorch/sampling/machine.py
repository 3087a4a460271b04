"""The device and the threads."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from threadpoolctl import threadpool_limits

from lftorch.circuit.units import show
from lftorch.errors import InputError


def checked_device(name: object) -> torch.device:
    """Return the CPU, or a CUDA device that is present."""
    try:
        device = torch.device(str(name))
    except RuntimeError:
        device = None
    if device is None or device.type not in ("cpu", "cuda"):
        raise InputError(f"device must be cpu, cuda or cuda:N, but is {show(name)}.")
    count = torch.cuda.device_count()
    if device.type == "cuda" and (device.index or 0) >= count:
        build = "" if torch.version.cuda else ", and was built without CUDA"
        raise InputError(f"device {show(name)} is not present: PyTorch finds {count} CUDA devices{build}.")
    return device


@contextmanager
def serial_libraries() -> Iterator[None]:
    """Keep PyTorch and BLAS from starting threads of their own, and restore their settings afterwards.

    The tensors here are too small to share out. Whole batches of chains on separate threads scale much better.
    """
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(before)
