import numpy as np
import pytest
import torch

from tests.kernel_count import KernelCount


def test_views_and_empty_tensors_are_not_counted():
    values = torch.ones(4, 6)
    with KernelCount() as count:
        torch.sum(values.T[1:].unsqueeze(0).sin() + 1, dim=0, out=values.new_empty(5, 4))
    assert count.launches == {"sin": 1, "add": 1, "sum": 1}
    assert not count.waits


@pytest.mark.parametrize(
    "waiting",
    [
        float,
        bool,
        torch.nonzero,
        torch.unique,
        np.asarray,
        lambda values: values.tolist(),
        lambda values: values[values > 0],
        lambda values: values + torch.tensor([1.0]),
    ],
)
def test_waits_are_noticed(waiting):
    values = torch.ones(1)
    with KernelCount() as count:
        waiting(values)
    assert count.waits
