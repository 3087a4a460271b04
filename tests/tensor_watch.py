"""Which devices a piece of code uses, and how much memory."""

import weakref

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves


class Watch(TorchDispatchMode):
    """Collects the devices of all operands, and the peak size of the tensors made."""

    def __init__(self):
        super().__init__()
        self.devices, self.sizes, self.peak = set(), weakref.WeakKeyDictionary(), 0

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        result = operation(*arguments, **(keywords or {}))
        operands = [each for each in tree_leaves((arguments, keywords)) if isinstance(each, torch.Tensor)]
        self.devices |= {each.device.type for each in operands if each.ndim}
        if not (operation.is_view or operation._schema.is_mutable):
            storages = [each.untyped_storage() for each in tree_leaves(result) if isinstance(each, torch.Tensor)]
            self.sizes.update((storage, storage.nbytes()) for storage in storages)
            self.peak = max(self.peak, sum(self.sizes.values()))
        return result
