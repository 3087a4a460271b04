"""Symmetries that hold for every circuit, on circuits drawn by Hypothesis."""

import math
from typing import NamedTuple

import numpy as np
import pytest
import torch
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.constants import e, h

import lftorch
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice, Paths
from validation import devices

LATTICE = Lattice(0.01, 12)
sampled = settings(max_examples=2, phases=[Phase.generate])


@st.composite
def elements(draw, most=8):
    count, values = draw(st.integers(1, most)), st.floats(1, 30)
    each = st.lists(values, min_size=count, max_size=count)
    return {
        "EJ": draw(each),
        "C": draw(each),
        "small_EJ": draw(values),
        "small_C": draw(values),
        "Cg": draw(st.just(0.0) | st.floats(0.01, 5)),
        "small_Cg": draw(st.just(0.0) | st.floats(0.01, 5)),
        "flux": draw(st.floats(-1, 1)),
        "grounded": draw(st.booleans()),
    }


def random_paths(hamiltonian, seed):
    generator = torch.Generator().manual_seed(seed)
    field = 2 * torch.randn(3, hamiltonian.variables, LATTICE.slices, generator=generator, dtype=torch.float64)
    return Paths(field, torch.randint(-2, 3, field.shape[:2], generator=generator).double())


def action_of(values):
    return Action(devices.array(**values).hamiltonian, LATTICE, dtype=torch.float64)


def qubit(*, scale=1.0, flux=0.5, order=(0, 1, 2)):
    EJ, C = np.array([9.0, 9.0, 12.0])[list(order)], np.array([9.0, 9.0, 8.0])[list(order)]
    return lftorch.fluxonium(
        3, array={"EJ": scale * EJ, "C": C / scale}, small={"EJ": scale * 7, "C": 8 / scale}, flux=flux
    )


class Found(NamedTuple):
    frequency: lftorch.Estimate
    sign: lftorch.Estimate


def solved(hamiltonian, gate_charges, seed, *, scale=1.0, sweeps=100_000):
    job = lftorch.Job(hamiltonian, gate_charges=gate_charges, dt=0.016 / scale, beta=0.512 / scale)
    result = lftorch.solve(job, sweeps=sweeps, seed=seed, threads=2)
    return [Found(row.frequency, sign) for row, sign in zip(result.transitions, result.lattices[0].signs, strict=True)]


def assert_agree(first, second):
    """A difference of about 17 % in f01, or of 6 % in the average sign, is caught 99 times in 100."""
    for one, other, cap in zip(first, second, (0.06, 0.02), strict=True):
        assert max(one.error, other.error) < cap * one.value
        assert abs(one.value - other.value) < 4.5 * math.hypot(one.error, other.error)


@given(elements(most=30))
def test_the_capacitance_matrix_is_positive_definite_and_equals_the_one_derived_node_by_node(values):
    device = devices.array(**values)
    capacitance = e**2 / (2 * h) * 1e6 * np.linalg.inv(device.hamiltonian.charging)
    assert np.linalg.eigvalsh(capacitance)[0] > 0
    assert capacitance == pytest.approx(device.circuit.capacitance, rel=1e-7, abs=1e-7)


@given(elements(), st.integers(0, 1000), st.integers(0, LATTICE.slices - 1))
def test_the_action_is_unchanged_by_whole_turns_and_by_time_translation(values, seed, origin):
    action = action_of(values)
    paths = random_paths(action.hamiltonian, seed)
    turned = Paths(paths.field + 2 * math.pi * paths.windings.flip(0)[..., None], paths.windings)
    assert action(turned).numpy() == pytest.approx(action(paths).numpy(), rel=1e-11)
    assert action(paths.starting_at(origin)).numpy() == pytest.approx(action(paths).numpy(), rel=1e-11)


@given(elements(), st.integers(0, 1000), st.integers(-3, 3))
def test_the_action_is_periodic_and_even_in_flux(values, seed, quanta):
    action = action_of(values)
    paths = random_paths(action.hamiltonian, seed)
    mirrored = action_of(values | {"flux": quanta - values["flux"]})(Paths(-paths.field, -paths.windings))
    assert mirrored.numpy() == pytest.approx(action(paths).numpy(), rel=1e-11)


@given(elements(), st.integers(0, 1000), st.randoms())
def test_the_action_is_unchanged_by_permuting_equal_junctions(values, seed, random):
    count = len(values["EJ"])
    action = action_of(values | {"EJ": values["EJ"][:1] * count, "C": values["C"][:1] * count, "Cg": 0.0})
    paths, order = random_paths(action.hamiltonian, seed), random.sample(range(count), count)
    permuted = Paths(paths.field[:, order], paths.windings[:, order])
    assert action(permuted).numpy() == pytest.approx(action(paths).numpy(), rel=1e-9)


@sampled
@given(st.lists(st.floats(0.05, 0.3), min_size=3, max_size=3), st.lists(st.integers(-3, 3), min_size=3, max_size=3))
def test_results_are_periodic_and_even_in_gate_charge(seed, charges, pairs):
    """All settings share their samples, so no noise can hide a difference."""
    charges = np.array(charges)
    found = solved(qubit(), [0.0, charges, -charges, charges + pairs], seed)
    zero, plain, negated, shifted = (each.frequency for each in found)
    assert plain.value != pytest.approx(zero.value, rel=1e-3)
    for other in (negated, shifted):
        assert other.value == pytest.approx(plain.value, abs=0.1 * plain.error)


@sampled
@given(st.floats(0.48, 0.49), st.integers(1, 3))
def test_results_are_periodic_and_even_in_flux(seed, flux, quanta):
    charges = [(0.1, 0.2, -0.1)]
    assert_agree(*solved(qubit(flux=flux), charges, seed), *solved(qubit(flux=quanta - flux), charges, seed + 1))


@sampled
@given(st.sampled_from([[2, 0, 1], [0, 2, 1]]))
def test_permuting_junctions_with_their_gate_charges_changes_no_result(seed, order):
    """Gate charges on the wrong junctions move the sign from 0.51 to 0.64, which is over 20 errors."""
    charges = np.array([0.05, 0.3, 0.15])
    plain, swapped = solved(qubit(), [charges, charges[[1, 0, 2]]], seed)
    assert_agree(plain, swapped)
    assert_agree(plain, *solved(qubit(order=order), [charges[order]], seed + 1))


def test_scaling_all_energies_scales_the_frequencies(seed):
    """A power of two changes no rounding, so the chains are the same, and a part in a million is caught for certain."""
    plain, *others = (
        solved(qubit(scale=scale), 0.1, seed, scale=scale, sweeps=20_000)[0].frequency.scaled(1 / scale)
        for scale in (1, 1 / 16, 16)
    )
    for other in others:
        assert (other.value, other.error) == pytest.approx((plain.value, plain.error), rel=1e-6)
