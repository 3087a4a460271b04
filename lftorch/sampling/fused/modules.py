"""The modules that hold kernels. Warp compiles each as a whole, and keeps it on disk."""

from pathlib import Path

import torch
import warp as wp

from lftorch.sampling.fused import metropolis, sweep, topology
from lftorch.sampling.fused.launch import GPU_LANES, lanes_on, start

_MODULES = sweep, metropolis, topology


def load(device: torch.device) -> None:
    """Compile the kernels for a device, or load them from disk."""
    start()
    for module in _MODULES:
        wp.load_module(module, wp.device_from_torch(torch.empty(0, device=device).device), block_dim=lanes_on(device))


def compile_for_cuda(architecture: int, folder: Path) -> list[Path]:
    """Compile the kernels for a compute capability, such as 80, and return the binaries. That needs no GPU."""
    start()
    binaries = []
    for module in _MODULES:
        wp.set_module_options({"block_dim": GPU_LANES}, module)
        binaries += wp.compile_aot_module(module, arch=architecture, module_dir=folder, use_ptx=False)
    return binaries
