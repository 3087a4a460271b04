"""Counts the kernels that a piece of code would launch on a GPU, and the times that it would wait for the host.

    with KernelCount() as count:
        batch.cycle()
    assert count.total <= 300 and not count.waits, count

Each operation that PyTorch dispatches counts as one, unless it only makes a view, sets memory aside or has a result of
no elements. So does each launch of a Warp kernel. A CPU or the meta device can stand in for the GPU.
"""

import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

PACKAGE = str(Path(__file__).parents[1] / "lftorch")
# These touch no element, though PyTorch does not call them views.
_FREE = {"empty", "empty_like", "empty_strided", "new_empty", "new_empty_strided", "_unsafe_view", "resize_", "set_"}
# The host needs the result of these, or of a check within them, before it can go on.
_WAITING = {"_local_scalar_dense", "equal", "is_nonzero", "allclose", "_linalg_check_errors", "bincount"}
_INDEXING = {"index", "index_put", "index_put_"}
_TO_HOST = ("numpy", "tolist", "cpu", "__array__")


class KernelCount(TorchDispatchMode):
    """A context that counts on its own thread.

    Attributes:
        launches: by the name of the operation or kernel.
        places: the same launches, by the function of lftorch that asked for them.
        waits: what makes the host wait for the device, or the device for a copy from the host.
    """

    def __init__(self):
        super().__init__()
        self.launches, self.places, self.waits = Counter(), Counter(), Counter()
        self._patches = ExitStack()

    @property
    def total(self):
        return sum(self.launches.values())

    def __repr__(self):
        return f"{self.total} kernels in {dict(self.places.most_common())}; waits: {dict(self.waits)}"

    def __enter__(self):
        if warp := sys.modules.get("warp"):
            self._watch(warp, "launch", lambda kernel, *_, **__: self._launch(kernel.key))
        for name in _TO_HOST:
            self._watch(torch.Tensor, name, lambda *_, name=name, **__: self._wait(name))
        return super().__enter__()

    def __exit__(self, *error):
        self._patches.close()
        return super().__exit__(*error)

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        name = operation.overloadpacket.__name__
        if _waits(name, operation, arguments):
            self._wait(name)
        result = operation(*arguments, **(keywords or {}))
        idle = isinstance(result, torch.Tensor) and not result.numel()
        if not (idle or operation.is_view or torch.Tag.inplace_view in operation.tags or name in _FREE):
            self._launch(name)
        return result

    def _watch(self, owner, name, note):
        original = getattr(owner, name)

        def watched(*arguments, **keywords):
            note(*arguments, **keywords)
            return original(*arguments, **keywords)

        self._patches.enter_context(patch.object(owner, name, watched))

    def _launch(self, name):
        self.launches[name] += 1
        self.places[_caller()] += 1

    def _wait(self, name):
        self.waits[f"{name} in {_caller()}"] += 1


def _waits(name, operation, arguments):
    if name in _INDEXING:  # a mask selects a number of elements that only the device knows
        return any(isinstance(each, torch.Tensor) and each.dtype == torch.bool for each in tree_leaves(arguments[1]))
    if name == "lift_fresh":  # a tensor made from a list or an array
        return arguments[0].ndim > 0
    return name in _WAITING or torch.Tag.dynamic_output_shape in operation.tags


def _caller():
    frame = sys._getframe()
    while frame and not frame.f_code.co_filename.startswith(PACKAGE):
        frame = frame.f_back
    return frame.f_code.co_qualname if frame else "elsewhere"
