import platform
import re

import torch
from cpuinfo import get_cpu_info

from lftorch.sampling.machine import checked_device


def hardware_name(device):
    """Return the model of the GPU, or of the CPU."""
    if checked_device(device).type == "cuda":
        return torch.cuda.get_device_name(device)
    return get_cpu_info().get("brand_raw") or platform.machine()


def file_name(name):
    """Return the name under which a piece of hardware's times are saved."""
    return re.sub(r"\W+", "-", name).strip("-")
