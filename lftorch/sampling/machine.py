"""The device, the threads, and the global settings of the libraries."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from lftorch.circuit.units import show
from lftorch.errors import InputError

if TYPE_CHECKING:
    import torch


def check_device(name: object) -> None:
    """Refuse a device that is not present. The CPU needs no PyTorch for that."""
    if not (isinstance(name, str) and name == "cpu"):
        checked_device(name)


def checked_device(name: object) -> "torch.device":
    """Return the CPU, or a CUDA device that is present."""
    import torch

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
    """Run PyTorch and NumPy on one thread and at their default settings, and restore the caller's afterwards.

    The tensors here are too small to share out. Whole batches of chains on separate threads scale much better.
    A library that is loaded within the block needs a further one.
    """
    with ExitStack() as stack:
        if "torch" in sys.modules:
            _hold_torch(stack)
        stack.enter_context(np.errstate(all="warn", under="ignore"))
        stack.enter_context(np.printoptions(precision=8, threshold=1000, suppress=False, legacy=False))
        stack.enter_context(_libraries(len(sys.modules)).limit(limits=1, user_api="blas"))
        yield


@lru_cache(maxsize=1)
def _libraries(_modules: int) -> ThreadpoolController:
    """Search the process for BLAS libraries. That takes milliseconds, and only an import can add one."""
    return ThreadpoolController()


def _hold_torch(stack: ExitStack) -> None:
    import torch

    def hold(found: Any, wanted: Any, write: Callable[[Any], object]) -> None:
        if found != wanted:
            write(wanted)
            stack.callback(write, found)

    hold(torch.get_num_threads(), 1, torch.set_num_threads)
    hold(torch.get_default_dtype(), torch.float32, torch.set_default_dtype)
    # A GPU has no deterministic cumsum, and products of fewer bits would spoil the acceptance of HMC.
    hold(torch.get_deterministic_debug_mode(), 0, torch.set_deterministic_debug_mode)
    with suppress(RuntimeError):  # it has no answer once the precision was set for single backends
        hold(torch.get_float32_matmul_precision(), "highest", torch.set_float32_matmul_precision)
    # These three hold for one thread only, so those of a pool never have them.
    if torch.is_inference_mode_enabled():
        stack.enter_context(torch.inference_mode(False))
    if torch.empty(0).device.type != "cpu":
        stack.enter_context(torch.device("cpu"))
    for kind in ("cpu", "cuda") if torch.cuda.is_available() else ("cpu",):
        stack.enter_context(torch.autocast(kind, enabled=False))
