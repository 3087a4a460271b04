"""Phase slips as rates, against diagonalization."""

import numpy as np
import pytest
import torch

import reference
from lftorch import Job
from lftorch.core import slip_meter, slips
from lftorch.core.analysis import analyze_bath
from lftorch.core.basis import converged_point
from lftorch.core.batch import BathTheory
from lftorch.core.bath import Phasors
from lftorch.core.design import bath_design
from lftorch.core.prepared import Prepared
from lftorch.core.split import split_of
from lftorch.lattice.geometry import Paths
from lftorch.sampling.random import Stream
from tests.core.baths import agrees, disagrees, sampled, two_junctions_and_an_inductor
from validation import devices


@pytest.fixture(scope="module")
def exact_spread():
    """σ of f01, from the amplitude of each junction's slip: a quarter of what half a Cooper pair on it changes."""
    circuit = two_junctions_and_an_inductor(0.5).circuit
    f01 = [reference.diagonalize(circuit, gate_charges=charges / 2).transitions[0] for charges in np.eye(3, k=-1)]
    return float(np.sqrt(2 * (((f01[0] - np.array(f01[1:])) / 4) ** 2).sum()))


def spread(seed, smearing=0.5):
    job = Job(two_junctions_and_an_inductor(0.5).hamiltonian, charge_disorder=64)
    return analyze_bath(sampled(job, 3000, seed, lambda design: design._replace(smearing=smearing)))[0].dephasing


def test_the_spread_over_gate_charges(exact_spread, seed):
    dephasing = spread(seed)
    assert agrees(dephasing.sigma, exact_spread, cap=0.015 * exact_spread), (dephasing.sigma, exact_spread)
    assert dephasing.rate.value == pytest.approx(np.sqrt(2) * np.pi * dephasing.sigma.value)
    assert len(dephasing.frequencies) == 64
    assert np.std(dephasing.frequencies) == pytest.approx(exact_spread, rel=0.45)


def test_a_slip_that_is_counted_twice_is_caught(exact_spread, seed, monkeypatch):
    share = slip_meter._share
    monkeypatch.setattr(slip_meter, "_share", lambda middle, half: 2 * share(middle, half))
    assert disagrees(spread(seed).sigma, exact_spread)


@pytest.mark.parametrize("smearing", [0.0, 0.9])
def test_a_slip_counts_the_same_whatever_its_profile(exact_spread, smearing, seed, monkeypatch):
    monkeypatch.setattr(slips, "_STEEPNESS", 1.15)
    monkeypatch.setattr(slip_meter, "_SOFTNESS", 0.8)
    assert agrees(spread(seed, smearing).sigma, exact_spread, cap=0.02 * exact_spread)


def test_the_charge_dispersion_off_the_sweet_spot(seed):
    device = two_junctions_and_an_inductor(0.46)
    charges = np.array([[0.0, 0.1, 0.0], [0.3, -0.45, 0.0]])
    exact = np.subtract(*(reference.diagonalize(device.circuit, gate_charges=each).transitions[0] for each in charges))
    job = Job(device.hamiltonian, gate_charges=charges.tolist())
    effective = (
        converged_point(Prepared(sampled(job, 3000, seed)), job, None, torch.device("cpu"), charged=True)
        .solve(3000)
        .effective
    )
    found = effective.terms.estimate(effective.transitions(charges)[..., 0] @ [1, -1])
    assert agrees(found, exact, cap=0.02 * abs(exact)), (found, exact)


def test_the_filters_give_the_change_of_the_action(seed):
    hamiltonian = devices.array([24.0, 21.0, 27.0, 23.0], [15.0, 17.0, 14.0, 16.0], 9.0, 30.0, Cg=0.6).hamiltonian
    split = split_of(hamiltonian)
    design = bath_design(Job(hamiltonian), split, seed)
    theory = BathTheory(split, design, design.lattices[0], "cpu")
    action, meter, (family,) = theory.action, theory.slips, slips.families_of(split)
    field = theory.hmc.draw_fluctuation(Stream(seed), 1)
    phases = action.to_branches @ field
    weights = meter.weights(Phasors.of(phases.transpose(0, 1), 4))[0, 0, 0].numpy()

    profile, junction = slips.profile_of(theory.bath, family, meter.reach), 2
    start = int(np.abs(weights[junction]).argmax())
    phases = phases.roll(-start * meter.stride, -1)
    moved = phases.clone()
    moved[0, :, : len(profile)] += meter.changes[:, junction, None] * meter.tooth[0]
    links = [each.roll(-1, -1) - each for each in (phases, moved)]
    links[1][0, :, meter.reach] += 2 * np.pi * meter.changes[:, junction]
    mass = torch.tensor(split.bath_mass / action.lattice.step, dtype=torch.float32)
    before, after = (
        float(0.5 * (link * (mass @ link)).sum() - action.strengths @ each[0].cos().sum(dim=-1))
        for link, each in zip(links, (phases, moved), strict=True)
    )
    assert before == pytest.approx(float(action(Paths(field, torch.zeros(1, 3)))), abs=1e-3)

    signals = theory.signals(Phasors.of(moved[0], 4))[:, : len(profile) - 1].numpy()
    guided = (
        before
        - after
        + (signals * slips.guide(design.form_factors, family, action.lattice.step, len(profile) - 1)).sum()
        + meter.costs[0]
    )
    from_top = phases[0, junction, : len(profile)].numpy() + (1 - split.shares[junction]) * (profile - np.pi)
    width = design.smearing / (action.lattice.step * slips.plasma_frequency(split, family))
    kernel = np.exp(-0.5 * (np.arange(-meter.reach, meter.reach + 1) / width) ** 2)
    top = np.convolve(from_top, kernel / kernel.sum(), "valid")
    assert meter.stride > 1
    share = np.diff(torch.erf(torch.tensor(top / (slip_meter._SOFTNESS * np.sqrt(split.variances[junction])))))[0] / 2
    assert weights[junction, start] == pytest.approx(share * np.exp(guided), rel=3e-3)
