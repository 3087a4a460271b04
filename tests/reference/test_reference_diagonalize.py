import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

from reference import Circuit, TransferMatrix, array_fluxonium, diagonalize

# The capacitance in fF whose charging energy is 1 GHz.
ONE_GHZ = 19.370229


def one_node(EC, junctions, inductors=()):
    return Circuit([[ONE_GHZ / EC]], [(EJ, [1], phase) for EJ, phase in junctions], [(EL, [1], 0) for EL in inductors])


def floating_island():
    """Two fluxonia, the second joined to the first by one capacitor, which therefore carries no charge."""
    return Circuit(
        np.diag([ONE_GHZ / 1, ONE_GHZ / 1.5]), [(4, [1, 0], 0), (5, [0, 1], 0)], [(0.55, [1, 0], 0), (0.5, [0, 1], 0)]
    )


# Transitions in GHz from separate diagonalizations of the same circuits.
SMALL_CIRCUITS = {
    "transmon": (one_node(0.2, [(20, 0)]), 0, [5.44903, 10.67896]),
    "gate charge": (Circuit([[51]], [(10, [1], 0)]), 0.3, [5.09954, 9.73331]),
    "free rotor": (one_node(0.2, [(12, 0), (12, np.pi)]), 0, [0.8, 0.8, 3.2]),
    "junction loop": (one_node(1 / (2 / 0.01 + 1 / 0.2), [(12, 0), (12, 0)]), 0, [0.96287, 1.92081]),
    "shunted junction": (one_node(0.2, [(10, 0)]), 0, [3.78838, 7.34692]),
    "next wells": (one_node(0.5, [(100, 0), (100, 0)], [0.4]), 0, [7.87934, 7.87934, 27.80433]),
    "floating island": (floating_island(), 0, [4.96931, 6.29328]),
}


@pytest.mark.parametrize("name", SMALL_CIRCUITS)
def test_small_circuits(name):
    circuit, gate_charge, expected = SMALL_CIRCUITS[name]
    found = diagonalize(circuit, gate_charges=gate_charge, levels=len(expected)).transitions
    assert_allclose(found, expected, atol=1e-5, rtol=0)


def test_two_junctions_agree_with_qutip_in_the_charge_basis():
    circuit, gate_charges = array_fluxonium([9, 12], [8, 9], 5, 4, Cg=1, small_Cg=0.5, flux=0.37), [0.2, -1.4]
    identity, raising = qutip.qeye(25), qutip.qdiags(np.ones(24), -1)
    ups = [qutip.tensor(raising, identity), qutip.tensor(identity, raising)]
    charges = [qutip.tensor(qutip.charge(12), identity) - 0.2, qutip.tensor(identity, qutip.charge(12)) + 1.4]
    hopping = (9 * ups[0] + 12 * ups[1] + 5 * np.exp(-2j * np.pi * 0.37) * ups[0] * ups[1]) / 2
    kinetic = sum(4 * circuit.charging_energy[x, y] * charges[x] * charges[y] for x in (0, 1) for y in (0, 1))
    energies, kets = (kinetic - hopping - hopping.dag()).eigenstates()
    vectors = np.hstack([ket.full() for ket in kets])
    sines = np.array([vectors.conj().T @ ((up - up.dag()) / 2j).full() @ vectors for up in ups])
    numbers = np.array([vectors.conj().T @ charge.full() @ vectors for charge in charges])

    spectrum = diagonalize(circuit, gate_charges=gate_charges, levels=3)
    assert_allclose(spectrum.energies, energies[:4], atol=1e-6, rtol=0)
    for found, expected in ((spectrum.sin_elements(), sines), (spectrum.charge_elements(), numbers)):
        assert_allclose(np.abs(found), np.abs(expected[:, :4, :4]), atol=1e-6)
        assert_allclose(np.einsum("xmm->xm", found), np.einsum("xmm->xm", expected)[:, :4], atol=1e-6)

    beta, times, interpolator = 0.1, np.linspace(0, 0.1, 7), sines.sum(axis=0)
    gaps = 2 * np.pi * (energies - energies[0])
    partition = np.exp(-beta * gaps).sum()
    expected = [np.exp(-(beta - t) * gaps) @ np.abs(interpolator) ** 2 @ np.exp(-t * gaps) / partition for t in times]
    assert_allclose(spectrum.correlator(times, beta), expected, atol=1e-6)
    assert spectrum.mean(beta) == pytest.approx(np.exp(-beta * gaps) @ np.diag(interpolator).real / partition, abs=1e-6)


@pytest.mark.parametrize("inductors", [[], [0.6]], ids=["compact", "extended"])
def test_phase_and_charge_elements_obey_the_equation_of_motion(inductors):
    spectrum = diagonalize(one_node(0.25, [(30, 0.2)], inductors))
    commutator = np.subtract.outer(spectrum.energies, spectrum.energies) * spectrum.phase_elements()[0]
    assert np.abs(commutator).max() > 1
    assert_allclose(commutator, -8j * 0.25 * spectrum.charge_elements()[0], atol=1e-4)


def test_the_phase_of_a_free_rotor_is_a_sawtooth():
    elements = diagonalize(one_node(1, []), gate_charges=0.1, levels=3).phase_elements()
    assert_allclose(np.abs(elements[0, 0]), [0, 1, 1, 1 / 2], atol=1e-12)


def test_four_uncoupled_junctions_show_every_copy_of_a_degenerate_level():
    single = diagonalize(Circuit([[6]], [(6, [1], 0)]), levels=1).transitions[0]
    assert_allclose(diagonalize(array_fluxonium([6] * 4, [6] * 4, 0, 0), levels=4).transitions, [single] * 4, rtol=1e-7)


def test_three_junction_correlator_is_the_limit_of_the_lattice():
    circuit = array_fluxonium([9] * 3, [8] * 3, 12, 5, flux=0.45)
    coarse, fine = (TransferMatrix(circuit, 0.4 / slices, slices).correlator(0.2) for slices in (200, 400))
    exact = diagonalize(circuit, gate_charges=0.2, levels=1).correlator(np.arange(200) * 0.002, 0.4)
    assert_allclose((4 * fine[::2] - coarse) / 3, exact, atol=1e-5)


def test_a_circuit_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"40 variables takes a basis of [\d,]+ points and about .* limit is 4 GB"):
        diagonalize(array_fluxonium([14] * 40, [14] * 40, 9, 7.5))
    with pytest.raises(MemoryError, match=r"limit is 0\.001 GB"):
        diagonalize(array_fluxonium([14] * 3, [14] * 3, 9, 7.5), memory_gb=0.001)


def test_times_outside_the_period_are_refused():
    with pytest.raises(ValueError, match="times must lie between 0 and beta"):
        diagonalize(one_node(1, [(5, 0)])).correlator([0.1, 1.1], 1.0)
