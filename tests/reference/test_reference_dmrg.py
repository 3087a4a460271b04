from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from reference import Circuit, array_fluxonium, diagonalize, dmrg, harmonic_frequencies

ONE_GHZ = 19.370229  # The capacitance in fF whose charging energy is 1 GHz.
KHZ = 1e-6


def two_loops():
    """A fluxonium of two array junctions, coupled by a capacitor to one with a linear inductor."""
    capacitance = [[17, 8, -1], [8, 19, -1], [-1, -1, 16]]
    junctions = [(11, [1, 0, 0], 0), (12, [0, 1, 0], 0), (6, [1, 1, 0], 2.0), (3, [0, 0, 1], 0)]
    return Circuit(capacitance, junctions, [(4, [0, 0, 1], 2.5)])


def shared_inductor():
    """Inductors and a junction that span variables, one of which they skip, and a junction harmonic."""
    junctions = [(4, [0.5, 0, -1], 0.7), (9, [0, 1, 0], 0), (-0.5, [0, 2, 0], 0)]
    inductors = [(6, [1, 0, 0], 0.4), (8, [0, 0, 1], 0), (3, [1, 0, -1], -1)]
    return Circuit([[20, 2, 1], [2, 25, 3], [1, 3, 30]], junctions, inductors)


# Circuit, gate charges and levels.
SMALL = {
    "one junction": (Circuit([[51]], [(10, [1], 0)]), 0.3, 2),
    "half flux, real in charge": (array_fluxonium([9, 10, 11], [8, 9, 7], 12, 5), [0.25, -0.1, 1.4], 3),
    "half charges, real in phase": (array_fluxonium([9, 10, 11], [8, 9, 7], 8, 5, flux=0.3), [0.5, 0, -1.5], 3),
    "complex": (array_fluxonium([9, 12], [8, 9], 5, 4, Cg=1, small_Cg=0.5, flux=0.37), [0.2, -1.4], 5),
    "four junctions": (
        array_fluxonium([5, 6, 7, 4], [4, 5, 3, 4], 3, 4, Cg=0.3, small_Cg=1, flux=0.41),
        [0.1, -0.3, 0.3, -0.1],
        2,
    ),
    "degenerate array modes": (array_fluxonium([20] * 3, [30] * 3, 4, 10, flux=0), 0, 5),
    "deep wells": (array_fluxonium([40, 42, 44], [30, 30, 30], 45, 30, flux=0.487), 0, 3),
    "wells of an inductor": (
        Circuit([[40, 1], [1, 12]], [(200, [1, 0], 0), (30, [0, 1], 0)], [(0.4, [1, 0], 0)]),
        0,
        4,
    ),
    "two loops": (two_loops(), [0.2, 0.4, 0.3], 3),
    "shared inductor": (shared_inductor(), 0.2, 3),
}


@cache
def solved_twice(name):
    circuit, gate_charges, levels = SMALL[name]
    exact = diagonalize(circuit, gate_charges=gate_charges, levels=levels)
    return exact, dmrg(circuit, gate_charges=gate_charges, levels=levels, tolerance=KHZ)


@pytest.mark.parametrize("name", SMALL)
def test_small_circuits_agree_with_diagonalization(name):
    exact, found = solved_twice(name)
    assert found.errors.max() <= KHZ
    assert_allclose(found.transitions, exact.transitions, atol=4 * KHZ, rtol=0)
    assert_allclose(found.energies, exact.energies, atol=20 * KHZ, rtol=0)


@pytest.mark.parametrize("name", ["half flux, real in charge", "half charges, real in phase", "two loops"])
def test_matrix_elements_of_sums_agree_with_diagonalization(name):
    exact, found = solved_twice(name)
    for elements in ("phase_elements", "charge_elements"):
        ours, theirs = (np.tensordot([1, 2, -0.5], getattr(each, elements)(), 1) for each in (found, exact))
        assert_allclose(abs(ours), abs(theirs), atol=1e-3)


def test_a_chain_of_oscillators_has_its_normal_modes():
    size = 8
    capacitance = np.diag(np.linspace(30, 45, size)) + 12 + 0.5 * np.minimum.outer(range(size), range(size))
    circuit = Circuit(capacitance, inductors=[*((25, row, 0) for row in np.eye(size)), (2, np.ones(size), 1)])
    modes = harmonic_frequencies(circuit)
    expected = np.sort([*modes, 2 * modes[0], 3 * modes[0], modes[0] + modes[1]])[:3]
    assert_allclose(dmrg(circuit, tolerance=10 * KHZ).transitions, expected, atol=40 * KHZ, rtol=0)


def test_two_uncoupled_arrays_have_the_sums_of_their_levels():
    first = array_fluxonium([9, 10, 11], [8, 9, 7], 12, 5)
    second = array_fluxonium([14, 12, 13], [12, 9, 10], 7, 15, flux=0.45)
    levels = [np.append(0, diagonalize(each, levels=4).transitions) for each in (first, second)]
    junctions = [(EJ, np.pad(row, (0, 3)), phase) for EJ, row, phase in first.junctions]
    junctions += [(EJ, np.pad(row, (3, 0)), phase) for EJ, row, phase in second.junctions]
    both = Circuit(linalg.block_diag(first.capacitance, second.capacitance), junctions)
    expected = np.sort(np.add.outer(*levels), axis=None)[1:5]
    assert_allclose(dmrg(both, levels=4, tolerance=KHZ).transitions, expected, atol=5 * KHZ, rtol=0)


def test_free_rotors_have_every_degenerate_level():
    assert_allclose(dmrg(Circuit(np.eye(3) * ONE_GHZ / 0.2), levels=7).transitions, [0.8] * 6 + [1.6], atol=KHZ)


def test_the_current_mirror_converges_although_its_variables_are_tightly_coupled():
    nodes = np.eye(4) * ONE_GHZ / 200
    for left, right, EC in [(0, 1, 100), (1, 2, 100), (2, 3, 100), (3, 0, 100), (0, 2, 0.2), (1, 3, 0.2)]:
        across = np.eye(4)[left] - np.eye(4)[right]
        nodes += ONE_GHZ / EC * np.outer(across, across)
    differences = np.diff(np.eye(4), axis=0)
    capacitance = np.linalg.inv(differences @ np.linalg.inv(nodes) @ differences.T)
    found = dmrg(Circuit(capacitance, [(19, row, 0) for row in [*np.eye(3), np.ones(3)]]), levels=5, tolerance=KHZ)
    # From KronFreeCircuits.jl (github.com/eliweissler/KronFreeCircuits.jl).
    assert_allclose(found.transitions, [3.958337, 3.958337, 7.685296, 7.747341, 7.850589], atol=5 * KHZ, rtol=0)


def test_errors_are_neither_too_small_nor_loose_bounds():
    random, scores = np.random.default_rng(3), []
    for _ in range(4):
        EJ, C = random.normal(25, 2, 8), random.normal(20, 2, 8)
        circuit = array_fluxonium(EJ, C, random.uniform(3, 8), random.uniform(10, 25), flux=0.5)
        gate_charges = random.uniform(size=8)
        rough, fine = (dmrg(circuit, gate_charges=gate_charges, tolerance=each * KHZ) for each in (100, 1))
        scores.extend((rough.transitions - fine.transitions) / rough.errors)
    assert np.abs(scores).max() < 4.5
    assert 0.25 < np.sqrt(np.mean(np.square(scores))) < 2


def test_a_small_bond_dimension_shows_in_the_errors():
    circuit = array_fluxonium([24] * 10, [40] * 10, 4, 17)
    rough, fine = dmrg(circuit, tolerance=KHZ, largest_bond=12), dmrg(circuit, tolerance=KHZ)
    assert rough.bond_dimension < fine.bond_dimension
    assert rough.errors.max() > KHZ >= fine.errors.max()
    assert (abs(rough.transitions - fine.transitions) < 4.5 * rough.errors).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 0}, "levels must be an integer of at least 1"),
        ({"tolerance": 0}, "tolerance must be positive"),
        ({"tolerance": 1e-12}, "tolerance must be at least 1e-08 GHz"),
        ({"largest_bond": 0.5}, "largest_bond must be an integer"),
        ({"gate_charges": [0, 0]}, "gate_charges must be a number or one per variable"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        dmrg(two_loops(), **options)


def grounded_arrays(arrays, capacitor, resonator=None):
    """Fluxonia at half flux, each (N, EJ, C, Cg, small EJ, small C), and perhaps a resonator (EL, C).

    A capacitor joins the far ends of the two parts.
    """
    parts = [array_fluxonium([EJ] * N, [C] * N, *small, Cg=Cg, grounded=True) for N, EJ, C, Cg, *small in arrays]
    if resonator:
        parts.append(Circuit([[resonator[1]]], inductors=[(resonator[0], [1], 0)]))
    first, second = (part.variables for part in parts)
    across = np.repeat([1, -1], [first, second])
    capacitance = linalg.block_diag(*(part.capacitance for part in parts)) + capacitor * np.outer(across, across)
    padded = list(zip(parts, [(0, second), (first, 0)], strict=True))
    junctions = [(EJ, np.pad(row, pad), phase) for part, pad in padded for EJ, row, phase in part.junctions]
    inductors = [(EL, np.pad(row, pad), phase) for part, pad in padded for EL, row, phase in part.inductors]
    return Circuit(capacitance, junctions, inductors)


# Circuit, gate charge, transitions and their stated accuracy in GHz. They were computed for this project by a separate
# DMRG code, with 12 or 13 levels a site and a bond dimension of 40 to 64.
LONG = {
    "short": (
        array_fluxonium([24] * 24, [40] * 24, 4, 17, Cg=0.2, small_Cg=2),
        0,
        [0.471911, 3.851475, 6.231055],
        5 * KHZ,
    ),
    "typical at half flux": (
        array_fluxonium([60] * 100, [32] * 100, 4, 17, Cg=0.04, small_Cg=2),
        0,
        [0.29121, 3.991071, 5.923425],
        20 * KHZ,
    ),
    "typical at flux 0.3": (
        array_fluxonium([60] * 100, [32] * 100, 4, 17, Cg=0.04, small_Cg=2, flux=0.3),
        0,
        [3.462137, 4.943267, 7.774778],
        150 * KHZ,
    ),
    "pair": (
        grounded_arrays([(12, 20, 50, 0.1, 5, 12), (12, 17, 55, 0.1, 4.6, 11)], 1),
        0,
        [0.764526, 0.804507, 1.56543],
        KHZ,
    ),
    "resonator": (
        grounded_arrays([(32, 34, 25, 0.04, 4, 14)], 3, resonator=(105, 340)),
        0,
        [0.600505, 4.10297, 6.73775, 6.929087, 7.494886],
        5 * KHZ,
    ),
    "array modes": (
        grounded_arrays([(16, 18, 50, 0.1, 4, 14)], 3, resonator=(100, 340)),
        0,
        [0.531831, 3.815404, 6.277966, 6.735318, 6.878977, 7.001646],
        200 * KHZ,
    ),
    "Study 1": (array_fluxonium([14.210263] * 40, [14.09311] * 40, 8.9, 7.5), 0, [0.58060], 30 * KHZ),
    "quarter charges": (array_fluxonium([17.89] * 72, [15.24] * 72, 3.22, 13.7376), 0.25, [0.37871], 30 * KHZ),
}


@pytest.mark.full
@pytest.mark.parametrize("name", LONG)
def test_long_arrays_agree_with_a_separate_dmrg(name):
    circuit, gate_charge, expected, accuracy = LONG[name]
    found = dmrg(circuit, gate_charges=gate_charge, levels=len(expected), tolerance=accuracy / 4)
    assert found.errors.max() <= accuracy / 4
    assert_allclose(found.transitions, expected, atol=2 * accuracy, rtol=0)
