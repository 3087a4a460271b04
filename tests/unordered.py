"""A GPU's freedom on the CPU: where indices repeat, its threads write and add in any order."""

import torch
from torch.utils._python_dispatch import TorchDispatchMode


class Unordered(TorchDispatchMode):
    """Gives every column of an ``index_copy_`` or an ``index_add_`` an order of its own.

    The other operations whose result depends on that order on CUDA are refused. ``index_put_`` that accumulates is
    not among them, since it sorts its indices.
    """

    def __init__(self, seed):
        super().__init__()
        self.generator = torch.Generator().manual_seed(seed)

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        name, keywords = operation.overloadpacket.__name__, keywords or {}
        if name in ("index_copy_", "index_add_"):
            target, axis, index, source = arguments
            columns, values = (each.movedim(axis, -1) for each in (target, source))
            for place in torch.ones(columns.shape[:-1]).nonzero().tolist():
                order = torch.randperm(len(index), generator=self.generator)
                operation(columns[tuple(place)], 0, index[order], values[tuple(place)][order], **keywords)
            return target
        overwrites = name.startswith("index_put") and not any(arguments[3:4])
        if overwrites or name.startswith(("scatter", "index_copy", "index_add", "index_reduce", "put", "bincount")):
            raise AssertionError(f"{operation} has no fixed result on a GPU if its indices repeat.")
        return operation(*arguments, **keywords)
