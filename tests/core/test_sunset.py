"""The control variate of the anharmonic force's two-point function has mean zero, and takes out most of its noise."""

import numpy as np
import pytest

import lftorch
from lftorch.core import moments
from lftorch.core.sunset import Sunset
from tests.core.baths import LARGEST_Z, sampled
from validation import devices

CIRCUITS = {
    "three unequal junctions": lambda: (
        devices.array([26.0, 30.0, 35.0], [16.0, 14.0, 15.0], 12.0, 40.0, Cg=6.0, grounded=True).hamiltonian
    ),
    "high impedance, much ground capacitance": lambda: lftorch.fluxonium(
        12, array={"z": 0.13, "plasma": 14.0, "Cg": 1.0}, small={"EJ": 3.0, "C": 14.0}
    ),
}


def static_response(hamiltonian, paths, seed):
    """Return each block's mean of the first odd signal's spectrum at its lowest four frequencies."""
    ensemble = sampled(lftorch.Job(hamiltonian, dt=0.005), paths, seed)
    odd, sums = np.argmax(ensemble.design.form_factors.parities < 0), ensemble.lattices[0].sums
    return sums["signal_spectrum"][:, odd, odd, :4, 0].mean(axis=-1) / sums["paths"]


def with_and_without(monkeypatch, hamiltonian, paths, seed):
    controlled, original = static_response(hamiltonian, paths, seed), Sunset.__call__
    monkeypatch.setattr(Sunset, "__call__", lambda *given: 0 * original(*given))
    return controlled, static_response(hamiltonian, paths, seed)


def z_score(changes):
    return abs(changes.mean()) / changes.std(ddof=1) * np.sqrt(len(changes))


@pytest.mark.parametrize("name", CIRCUITS)
def test_it_leaves_the_mean_as_it_is(name, seed, monkeypatch):
    controlled, plain = with_and_without(monkeypatch, CIRCUITS[name](), 16000, seed)
    assert z_score(controlled - plain) < LARGEST_Z + 1  # with an error from sixteen blocks
    assert (controlled - plain).std() / 4 < 0.025 * plain.mean()


def test_a_sunset_that_is_a_fifth_too_small_is_caught(seed, monkeypatch):
    class Spoiled(Sunset):
        def __init__(self, *given):
            super().__init__(*given)
            self.green *= 0.8

    monkeypatch.setattr(moments, "Sunset", Spoiled)
    controlled, plain = with_and_without(
        monkeypatch, CIRCUITS["high impedance, much ground capacitance"](), 16000, seed
    )
    assert z_score(controlled - plain) > 2 * LARGEST_Z


def test_it_takes_out_most_of_the_noise_of_a_long_array(seed, monkeypatch):
    controlled, plain = with_and_without(monkeypatch, devices.typical(), 256, seed)
    assert controlled.std() < plain.std() / 2
