"""K(n) of the core method against the transfer matrix of the whole circuit on a grid, at the same Δt."""

import numpy as np
import pytest
import scipy.sparse.linalg

from lftorch import Job
from lftorch.core.exact import lowest_states
from lftorch.core.mean_field import MeanField, mean_field_model
from lftorch.core.prepared import Prepared
from lftorch.core.split import WALL
from lftorch.core.terms import LatticeTerms
from lftorch.statistics.variations import spread
from tests.core.baths import LARGEST_Z, sampled
from validation import devices

STATES, DT = 3, 0.006
ARRAYS = {
    "two": lambda: devices.array(
        [30.0, 36.0], [14.0, 17.0], 9.0, 60.0, Cg=12.0, small_Cg=3.0, flux=0.43, grounded=True
    ),
    "three": lambda: devices.array([26.0, 30.0, 35.0], [16.0, 14.0, 15.0], 12.0, 40.0, Cg=6.0, flux=0.3, grounded=True),
}


def exact_correlators(hamiltonian, shares, energies, stiffness, lengths):
    """Return |⟨i, Ω| exp(aW/2) Tⁿ exp(aW/2) |j, Ω⟩| over the bath's own decay, from θ = χ + shares·r with Σχ = 0.

    T = exp(−aU/2) exp(−aH/2) exp(−aK) exp(−aH/2) exp(−aU/2), where H is the mean-field core, and U and K are the
    potential and the kinetic energy that it leaves. W is U less its value at r = 0.
    """
    step, size = 2 * np.pi * DT, len(shares)
    axes = [np.linspace(-3.0, 3.0, 28, endpoint=False)] * (size - 1) + [np.linspace(-1, 1, 56) * WALL / shares.max()]
    *free, r = np.meshgrid(*axes, indexing="ij")
    chi = np.array([*free, -sum(free)])
    waves = [2 * np.pi * np.fft.fftfreq(len(axis), axis[1] - axis[0]) for axis in axes]
    # The charges n in terms of those conjugate to χ and to r.
    conjugate = np.vstack([np.eye(size)[:-1] - shares[:-1, None], np.ones(size)])
    charges = np.tensordot(conjugate.T, np.meshgrid(*waves, indexing="ij"), axes=1)
    kinetic = 4 * np.einsum("x...,xy,y...->...", charges, hamiltonian.charging, charges)
    own = 4 * waves[-1] ** 2 / (shares @ np.linalg.solve(hamiltonian.charging, shares))

    dressed = -stiffness @ (np.cos(np.outer(shares, axes[-1])) - 1)
    weak = -hamiltonian.junctions.energies[-1] * np.cos(axes[-1] + hamiltonian.junctions.phases[-1])
    core = np.fft.ifft(own[:, None] * np.fft.fft(np.eye(len(own)), axis=0), axis=0).real + np.diag(dressed + weak)
    levels, states = np.linalg.eigh(core)
    half = (states * np.exp(-step * (levels - levels[0]) / 2)) @ states.T
    bath = -np.tensordot(energies, np.cos(chi), axes=1)
    left = -np.tensordot(energies, np.cos(chi + np.multiply.outer(shares, r)), axes=1) - dressed

    root, rest = np.exp(-step * bath[..., 0] / 2), np.exp(-step * (kinetic - own))

    def bath_step(vector):
        return (root * np.fft.ifftn(rest[..., 0] * np.fft.fftn(root * vector.reshape(root.shape))).real).ravel()

    operator = scipy.sparse.linalg.LinearOperator((root.size, root.size), bath_step)
    (decay,), ground = scipy.sparse.linalg.eigsh(operator, 1, v0=root.ravel())
    ends = [(root * ground.reshape(root.shape))[..., None] * state for state in states.T[:STATES]]
    found, moving = [], ends
    for links in range(1, max(lengths) + 1):
        moving = [np.fft.ifftn(rest * np.fft.fftn(each @ half)).real @ half / decay for each in moving]
        if links in lengths:
            found.append([[abs((end * each).sum()) for each in moving] for end in ends])
        moving = [each * np.exp(-step * left) for each in moving]
    return np.array(found)


def z_scores(name, seed, change=lambda design: design):
    """Return the deviations of K in errors, and the errors over √(K_ii K_jj)."""
    hamiltonian = ARRAYS[name]().hamiltonian
    ensemble = sampled(Job(hamiltonian, dt=DT, beta=0.36), 8000, seed, change)
    split, (data,) = ensemble.split, Prepared(ensemble).lattices
    model = mean_field_model(split, hamiltonian, np.zeros(hamiltonian.variables))
    states = lowest_states(model, 30, converged=STATES)
    terms = LatticeTerms(MeanField(model, states, ensemble.design.form_factors, len(states.energies), STATES), data)
    measured = (terms.expanded + terms.remainder(8000))[:, :2]
    exact = exact_correlators(hamiltonian, split.shares[:, 0], data.bath.energies, split.stiffness, terms.lengths[:2])
    scales = np.sqrt(exact.diagonal(0, 1, 2))
    return (np.abs(measured[0]) - exact) / spread(measured), spread(measured) / scales[:, None] / scales[..., None]


@pytest.mark.parametrize("name", ARRAYS)
def test_the_correlators_are_those_of_the_transfer_matrix(name, seed):
    deviations, errors = z_scores(name, seed)
    assert np.abs(deviations).max() < LARGEST_Z + 1  # of eighteen, with errors from sixteen blocks
    assert errors.max() < 3e-3


def test_a_dropped_drag_is_caught(seed):
    def without_drag(design):
        return design._replace(form_factors=design.form_factors._replace(recoils=design.form_factors.recoils[:0]))

    assert np.abs(z_scores("three", seed, without_drag)[0]).max() > 3 * LARGEST_Z
