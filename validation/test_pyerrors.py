"""Errors and autocorrelation times from blocks, against the Γ-method of pyerrors on the same time series."""

import numpy as np
import pyerrors
import pytest
import torch

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.moves import Moves
from lftorch.sampling.random import Stream
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.tuning import thermalize
from lftorch.statistics.autocorrelation import autocorrelation_times
from lftorch.statistics.blocks import Blocks
from lftorch.statistics.resample import Noisy
from validation import devices


@pytest.fixture(scope="module")
def history(seed):
    """Return (cycles, chains, 3): Σw², the sign at n_g = 0.2, and the signed square of the time average of O."""
    theory, stream = Theory.of(Action(devices.three_junctions(0.5).hamiltonian, Lattice(0.016, 24))), Stream(seed)
    sampler = FastSampler(theory, Moves(sweeps=1, draws=1))
    paths, rows = thermalize(stream, sampler, dispersed_paths(stream, theory, 96, 1), 60), []
    for _ in range(1024):
        paths, (interpolator, *_), _ = sampler.cycle(stream, paths)
        sign = torch.cos(0.4 * torch.pi * paths.windings.sum(dim=1))
        rows.append(
            torch.stack([paths.windings.square().sum(dim=1), sign, sign * interpolator.mean(dim=(1, 2, 3)) ** 2], 1)
        )
    return torch.stack(rows).double()


def blocked(history):
    blocks = Blocks(8)
    for row in history:
        blocks.add({"sum": row, "square": row**2, "count": torch.ones(len(row))})
    return {name: sums.reshape(-1, *sums.shape[2:]) for name, sums in blocks.snapshot().items()}


def observable(history, column):
    chains = history[..., column].T.numpy()
    return pyerrors.Obs(list(chains), [f"ensemble|r{number}" for number in range(len(chains))])


def test_autocorrelation_time(history):
    """From 768 blocks τ is known to 5 %. A lost factor of two is 5 of those beyond the tolerance."""
    sums, theirs = blocked(history), observable(history, 0)
    theirs.gamma_method()
    assert theirs.e_tauint["ensemble"] > 1.5, "the series must be correlated for this to test anything"
    ours = autocorrelation_times(sums["sum"], sums["square"], sums["count"])[0]
    assert ours == pytest.approx(theirs.e_tauint["ensemble"], rel=0.25)


def test_error_of_a_reweighted_observable(history):
    """From 768 blocks the error is known to 2.6 %. One that is a third too small is over 7 of those too far off."""
    sums, theirs = blocked(history), observable(history, 2) / observable(history, 1)
    theirs.gamma_method()
    ours = Noisy.ratio(sums["sum"][:, 2], sums["sum"][:, 1])
    assert ours.mean == pytest.approx(theirs.value, rel=1e-3)
    assert ours.error == pytest.approx(theirs.dvalue, rel=0.13)
    assert np.isfinite(ours.error)
