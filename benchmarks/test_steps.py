"""The steps of a cycle, on sixteen chains of the paper's Study 1 at 5 ps, on one thread."""

import numpy as np
import pytest
import torch

import lftorch
from lftorch.lattice.action import Action
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.interpolator import power_spectrum
from lftorch.paths.ensemble.matrix import MatrixMeter
from lftorch.paths.ensemble.operators import choose_basis
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.kernels import cpu_as_gpu
from lftorch.sampling.moves import Moves
from lftorch.sampling.paper import PaperSampler
from lftorch.sampling.random import Stream
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.tuning import thermalize
from validation.devices import study_1


@pytest.fixture(scope="module")
def state(device):
    theory, stream = Theory.of(Action(study_1(), Lattice(0.005, 160), device=device)), Stream(0, device)
    sampler = FastSampler(theory, Moves(sweeps=4))
    return theory, sampler, stream, thermalize(stream, sampler, dispersed_paths(stream, theory, 16, 1), 12)


@pytest.fixture
def timed(benchmark, device):
    def run(step):
        def finished():
            step()
            if device != "cpu":
                torch.cuda.synchronize(device)

        benchmark(finished)

    return run


def test_force(timed, state):
    theory, _, _, paths = state
    timed(lambda: theory.action.force(paths))


def test_trajectory(timed, state):
    _, sampler, stream, paths = state
    timed(lambda: sampler.hmc(stream, paths, steps=sampler.steps, length=1.45))


def test_eighty_sweeps(timed, state):
    _, sampler, stream, paths = state
    timed(lambda: sampler.sweeps[0](stream, paths, sweeps=80, draws=1))


def test_eighty_sweeps_of_the_fused_kernel(timed, state):
    pytest.importorskip("warp")
    theory, _, stream, paths = state
    with cpu_as_gpu():
        (sweep,) = FastSampler(theory, Moves()).sweeps
    sweep(stream, paths, sweeps=1, draws=1)  # compiles it
    timed(lambda: sweep(stream, paths, sweeps=80, draws=1))


def test_one_plain_sweep(timed, state):
    theory, _, stream, paths = state
    (sweep,) = FastSampler(theory, Moves(compiled=False)).sweeps
    timed(lambda: sweep(stream, paths, sweeps=1, draws=1))


def test_cycle_of_the_papers_sampler(timed, state):
    theory, _, stream, paths = state
    sampler = PaperSampler(theory)
    timed(lambda: sampler.cycle(stream, paths))


def test_correlators_of_eighty_sweeps(timed, state):
    _, sampler, stream, paths = state
    interpolator = sampler.sweeps[0](stream, paths, sweeps=80, draws=1)[1].interpolator
    timed(lambda: power_spectrum(interpolator))


def test_correlator_matrices_of_three_levels(timed, state):
    theory, _, _, paths = state
    basis = choose_basis(study_1(), approximate_spectrum(study_1()), 3)
    meter = MatrixMeter(theory, basis, np.zeros((1, 40)), 8, elements=True)
    timed(lambda: meter.sums(paths))


def test_fits_of_five_gate_charges(benchmark, device):
    job = lftorch.Job(study_1(), gate_charges=[0.0, 0.1, 0.2, 0.3, 0.4], dt=0.005, beta=0.8)
    benchmark(lftorch.analyze, lftorch.sample(job, sweeps=100_000, seed=0, device=device))
