import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from reference import Circuit, TransferMatrix, array_fluxonium, diagonalize, harmonic_correlator, harmonic_frequencies


def path_sum(circuit, dt, slices, axes, gate_charges):
    """Integrate exp(-S) in phase space, with the Villain sum written out. Return Z, <O> and <O(t) O(0)>."""
    step = 2 * np.pi * dt
    mass = np.linalg.inv(circuit.charging_energy) / (8 * step)
    points = np.array(list(itertools.product(*axes)))
    kernel = 0
    for turns in itertools.product(*[range(-2, 3) if compact else [0] for compact in circuit.compact]):
        jumps = points[:, None] - points[None] + 2 * np.pi * np.array(turns)
        action = np.sum(jumps @ mass * jumps, axis=-1) / 2
        kernel = kernel + np.exp(-action + 2j * np.pi * np.dot(gate_charges, turns))
    half = np.exp(-step * circuit.potential(points) / 2)
    values, vectors = np.linalg.eigh(half[:, None] * kernel * half)
    interpolator = vectors.conj().T * np.where(circuit.compact, np.sin(points), points).sum(axis=1) @ vectors
    partition = np.sum(values**slices)
    correlator = [values ** (slices - t) @ np.abs(interpolator) ** 2 @ values**t for t in range(slices)]
    return partition, np.diag(interpolator).real @ values**slices / partition, np.array(correlator) / partition


CIRCLE = np.linspace(0, 2 * np.pi, 18, endpoint=False)
CASES = {
    "transmon": (Circuit([[8]], [(7, [1], 0.4)]), [CIRCLE], [0.3]),
    "fluxonium": (Circuit([[14]], [(3.2, [1], -2.6)], [(0.25, [1], 0.5)]), [np.linspace(-22, 22, 160)], [0.0]),
    "two junctions": (array_fluxonium([8, 11], [7, 9], 5, 4, Cg=1, flux=0.4), [CIRCLE, CIRCLE], [0.2, -0.35]),
    "mixed": (
        Circuit([[9, 2], [2, 7]], [(6, [0, 1], 0), (3, [1, 1], 2.0)], [(3, [1, 0], 0.3)]),
        [np.linspace(-6.5, 6.5, 34), CIRCLE],
        [0.0, 1.3],
    ),
}


@pytest.mark.parametrize("slices", [3, 25])
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_the_path_integral_in_phase_space(case, slices):
    circuit, axes, gate_charges = CASES[case]
    matrix = TransferMatrix(circuit, 0.02, slices)
    partition, mean, correlator = path_sum(circuit, 0.02, slices, axes, gate_charges)
    neutral, _, _ = path_sum(circuit, 0.02, slices, axes, np.zeros(circuit.variables))
    assert_allclose(matrix.correlator(gate_charges), correlator, atol=2e-6 * correlator[0], rtol=0)
    assert matrix.mean(gate_charges) == pytest.approx(mean, abs=2e-6)
    assert matrix.average_sign(gate_charges) == pytest.approx(partition / neutral, abs=2e-6)


def test_three_oscillators_agree_with_the_closed_form():
    inductors = [(9, [1, 0, 0], 0.3), (7, [0, 1, 0], 0), (12, [0, 0, 1], 0), (2, [1, -1, 1], -1)]
    circuit = Circuit([[20, 3, 1], [3, 25, 2], [1, 2, 18]], inductors=inductors)
    matrix = TransferMatrix(circuit, 0.02, 16)
    assert_allclose(matrix.correlator(), harmonic_correlator(circuit, 0.02, 16), rtol=1e-5)
    assert_allclose(matrix.transitions(3), harmonic_frequencies(circuit, 0.02), rtol=1e-6)


@pytest.mark.parametrize(
    ("capacitance", "slices"), [([[12, 5], [5, 20]], 5), ([[12, 5], [5, 20]], 400), (20 * np.eye(3), 24)]
)
def test_windings_of_free_rotors_are_gaussian(capacitance, slices):
    circuit = Circuit(capacitance)
    mass = np.linalg.inv(circuit.charging_energy) / (8 * 2 * np.pi * 0.025)
    windings = np.array(list(itertools.product(range(-25, 26), repeat=circuit.variables)))
    weights = np.exp(-2 * np.pi**2 / slices * np.sum(windings @ mass * windings, axis=1))
    found = TransferMatrix(circuit, 0.025, slices).winding_distribution()
    assert_allclose([found.get(tuple(winding), 0) for winding in windings], weights / weights.sum(), atol=1e-5)


@pytest.mark.parametrize(
    "circuit",
    [
        array_fluxonium([8, 9, 10], [8, 7, 7], 6, 5, Cg=0.5, flux=0.4),
        array_fluxonium([9] * 3, [8] * 3, 12, 5),
        CASES["mixed"][0],
        CASES["transmon"][0],
        CASES["fluxonium"][0],
    ],
    ids=["unequal", "equal", "mixed", "transmon", "extended"],
)
def test_windings_reproduce_the_average_sign(circuit):
    matrix = TransferMatrix(circuit, 0.02, 25)
    distribution = matrix.winding_distribution()
    assert sum(distribution.values()) == pytest.approx(1)
    for gate_charges in np.random.default_rng(1).uniform(-1, 1, (3, circuit.variables)):
        phases = 2 * np.pi * np.array(list(distribution)) @ gate_charges[circuit.compact]
        sign = np.cos(phases) @ list(distribution.values())
        assert sign == pytest.approx(matrix.average_sign(gate_charges), abs=2e-5)


def test_transitions_reach_the_continuum_as_the_square_of_the_spacing():
    circuit = array_fluxonium([9, 10, 11], [8, 8, 8], 6, 5, flux=0.45)
    exact = diagonalize(circuit, gate_charges=0.2, levels=2).transitions
    coarse, fine = (TransferMatrix(circuit, dt, 10).transitions(2, 0.2) - exact for dt in (0.002, 0.001))
    assert_allclose(coarse / fine, 4, rtol=0.02)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: TransferMatrix(Circuit(np.eye(4)), 0.01, 8), "up to 3 variables, but the circuit has 4"),
        (lambda: TransferMatrix(Circuit([[8]]), 0.05, 8).transitions(12), "lost in rounding"),
        (lambda: TransferMatrix(Circuit([[1]]), 0, 8), "dt must be positive"),
        (lambda: TransferMatrix(Circuit([[1]]), 0.01, 8.5), "slices must be an integer"),
        (lambda: TransferMatrix(Circuit([[1]]), 0.01, 8).mean([0, 0]), r"one per variable \(1\)"),
        (lambda: TransferMatrix(Circuit([[1]]), 0.01, 8).transitions(0), "levels must be an integer of at least 1"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
