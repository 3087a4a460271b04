"""Warp on PyTorch's memory and PyTorch's stream. Nothing here copies a chain or waits for the device."""

import threading
from functools import cache
from typing import Any

import numpy as np
import torch
import warp as wp
from numpy.typing import ArrayLike
from torch import Tensor

from lftorch.sampling.random import Stream

GPU_LANES = 32
# On a CPU, Warp finds a block's shared memory through one static pointer, so threads must take turns.
_LAUNCHING = threading.Lock()


@cache
def start() -> None:
    """Start Warp without its banner, and without its report of every kernel that it loads."""
    if wp.config.log_level == wp.LOG_INFO:
        wp.config.log_level = wp.LOG_WARNING
    wp.init()


def reaches(device: torch.device) -> bool:
    """Return whether Warp can run on a device. It may need a newer CUDA driver than PyTorch does."""
    start()
    return device.type == "cpu" or wp.is_cuda_available()


def lanes_on(device: torch.device) -> int:
    """Return the threads of a block. A CPU takes a GPU's in turn if Warp is set to, which tests the barriers."""
    return GPU_LANES if device.type == "cuda" or wp.config.enable_cpu_blocks else 1


def launch(kernel: Any, device: torch.device, chains: int, *arguments: object) -> None:
    """Queue a kernel with one block for each chain, behind all that PyTorch has queued."""
    lanes = lanes_on(device)
    where = {"stream": _wrapped(torch.cuda.current_stream(device))} if device.type == "cuda" else {"device": "cpu"}
    inputs = [view(each) if isinstance(each, Tensor) else each for each in arguments]
    with _LAUNCHING:
        wp.launch(kernel, dim=(chains, lanes), inputs=inputs, block_dim=lanes, **where)


@cache
def _wrapped(stream: torch.cuda.Stream) -> Any:
    return wp.stream_from_torch(stream)


def new_key(stream: Stream) -> Any:
    """Return the key of one launch's random numbers."""
    return wp.uint64(int(stream.host.integers(2**64, dtype=np.uint64)))


def view(tensor: Tensor, dtype: Any = None) -> Any:
    """Return a Warp array that shares a tensor's memory, and keeps it alive."""
    start()
    return wp.from_torch(tensor, dtype=dtype)


def table(values: ArrayLike, device: torch.device, dtype: Any = None) -> Any:
    """Return a Warp array of 32-bit numbers with these values."""
    given = np.asarray(values)
    kind = np.float32 if given.dtype.kind == "f" else np.int32
    return view(torch.tensor(np.array(given, dtype=kind, order="C"), device=device), dtype)


def zeros(dtype: Any, device: torch.device, *shape: int) -> Any:
    """Return a Warp array of any type, structs too, in memory that PyTorch accounts for."""
    start()
    memory = torch.zeros(*shape, wp.types.type_size_in_bytes(dtype), dtype=torch.uint8, device=device)
    array = wp.array(ptr=memory.data_ptr(), dtype=dtype, shape=shape, device=wp.device_from_torch(memory.device))
    array.memory = memory
    return array


def filled(struct: Any, device: torch.device, **fields: Any) -> Any:
    """Return an instance of a struct. NumPy arrays become tables on the device, and tensors are shared."""
    instance = struct()
    for name, variable in struct.vars.items():
        value = fields[name]
        if isinstance(value, np.ndarray):
            value = table(value, device, variable.type.dtype)
        setattr(instance, name, view(value) if isinstance(value, Tensor) else value)
    return instance
