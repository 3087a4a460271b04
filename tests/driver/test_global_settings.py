"""No global setting of PyTorch or NumPy changes a result, and a call leaves each as it found it."""

import random
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import torch

import lftorch
from tests.arrays import BRIEF, array, frequencies
from validation import devices


@contextmanager
def switched(read, write, value):
    before = read()
    write(value)
    try:
        yield
    finally:
        write(before)


def seeded(seed):
    torch.manual_seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
    return np.errstate()


SETTINGS = {
    "double precision": lambda: switched(torch.get_default_dtype, torch.set_default_dtype, torch.float64),
    "inference mode": torch.inference_mode,
    "default device": lambda: torch.device("meta"),
    "autocast": lambda: torch.autocast("cpu"),
    "NumPy raises": lambda: np.errstate(all="raise"),
    "seeds": lambda: seeded(7),
    "no gradients": torch.no_grad,
    "deterministic": lambda: switched(torch.get_deterministic_debug_mode, torch.set_deterministic_debug_mode, 2),
    "short products": lambda: switched(
        torch.get_float32_matmul_precision, torch.set_float32_matmul_precision, "medium"
    ),
    "printing": lambda: np.printoptions(precision=1, threshold=2, legacy="1.13"),
}


def state():
    return (
        (torch.get_default_dtype(), torch.empty(0).device, torch.get_num_threads()),
        (torch.is_grad_enabled(), torch.is_inference_mode_enabled(), torch.is_autocast_enabled("cpu")),
        (torch.are_deterministic_algorithms_enabled(), torch.get_float32_matmul_precision()),
        (np.geterr(), np.get_printoptions()),
        (torch.get_rng_state().numpy().tobytes(), np.random.get_state()[1].tobytes(), random.getstate()),  # noqa: NPY002
    )


def answers(folder):
    """Return the numbers of every method, sampled anew and then read from the disk."""
    job = lftorch.Job(devices.two_junctions().hamiltonian, dt=0.016, beta=0.448)
    results = [
        lftorch.solve(job, out=folder / "paths", **BRIEF),
        lftorch.analyze(lftorch.sample(job, out=folder / "paths", **BRIEF | {"sweeps": 2000})),
        lftorch.spectrum(job, method="exact"),
        lftorch.spectrum(array(), out=folder / "core", **BRIEF),
        lftorch.analyze(folder / "core"),
    ]
    return [(repr(frequencies(each)), each.warnings) for each in results]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return answers(tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize(
    "names", [pytest.param(SETTINGS, id="all"), *(pytest.param([n], id=n, marks=pytest.mark.full) for n in SETTINGS)]
)
def test_global_settings_change_nothing_and_are_left_alone(names, expected, tmp_path):
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(SETTINGS[name]())
        before = state()
        found = answers(tmp_path)
        assert state() == before
    assert found == expected
