import numpy as np
import pytest
from numpy.testing import assert_allclose

from reference import Circuit, array_fluxonium


def paper_capacitance(size, Ca, Cb, Cga, Cgb, grounded):
    """C1 + C2 + C3 + C4 of arXiv:2512.05851, section Fluxonium."""
    x = np.arange(1, size + 1)
    matrix = Ca * np.eye(size) + Cb + Cgb + Cga * (size - np.maximum.outer(x, x))
    b, a = Cgb + Cga * (size - x), 2 * Cgb + (size - 1) * Cga
    if grounded:
        return matrix
    return matrix - np.outer(b, b) / a if a else matrix


@pytest.mark.parametrize("grounded", [False, True])
@pytest.mark.parametrize(("Cg", "small_Cg"), [(0, 0), (0.7, 0), (0, 0.4), (0.7, 1.9)])
@pytest.mark.parametrize("size", [1, 2, 5, 85])
def test_node_by_node_capacitance_equals_the_papers_formula(size, Cg, small_Cg, grounded):
    circuit = array_fluxonium([20] * size, [18] * size, 3, 13, Cg=Cg, small_Cg=small_Cg, grounded=grounded)
    assert_allclose(circuit.capacitance, paper_capacitance(size, 18, 13, Cg, small_Cg, grounded), rtol=1e-11)


def test_unequal_values_land_on_their_own_junctions_and_islands():
    circuit = array_fluxonium([1, 2, 3], [10, 20, 30], 4, 5, Cg=[0.1, 0.2], flux=0.1, grounded=True)
    a, b, c = velocity = np.array([0.3, -0.8, 1.1])
    stored = 10 * a**2 + 20 * b**2 + 30 * c**2 + 5 * (a + b + c) ** 2 + 0.1 * a**2 + 0.2 * (a + b) ** 2
    assert velocity @ circuit.capacitance @ velocity == pytest.approx(stored)
    potential = -np.cos(a) - 2 * np.cos(b) - 3 * np.cos(c) - 4 * np.cos(a + b + c - 0.2 * np.pi)
    assert circuit.potential([a, b, c]) == pytest.approx(potential)


def test_charging_energy_is_in_gigahertz():
    assert Circuit([[13.7376]]).charging_energy[0, 0] == pytest.approx(1.41, rel=1e-4)


def test_a_variable_is_compact_unless_an_inductor_touches_it():
    assert Circuit(np.eye(3), inductors=[(1, [0, 2, 0], 0)]).compact.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Circuit([1, 2]), "square"),
        (lambda: Circuit([[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: Circuit([[1, 2], [2, 1]]), "positive definite.*-1 fF"),
        (lambda: Circuit([[np.nan]]), "capacitance must be finite"),
        (lambda: Circuit("1 fF"), "capacitance must be an array"),
        (lambda: Circuit([[1]], [(1, [1])]), r"junctions\[0\] must be \(energy, row, phase\)"),
        (lambda: Circuit([[1]], [(1, [1, 1], 0)]), r"row of junctions\[0\] must have shape"),
        (lambda: Circuit([[1]], [(1, [0.5], 0)]), "integers for compact"),
        (lambda: Circuit([[1]], inductors=[(-1, [1], 0)]), r"energy of inductors\[0\] must be positive"),
        (lambda: Circuit(np.eye(2), inductors=[(1, [1, -1], 0)]), "touch 2 variables but confine only 1"),
        (lambda: Circuit([[1]]).potential([1, 2]), "phases must have shape"),
        (lambda: array_fluxonium(1, 1, 1, 1), "one value per array junction"),
        (lambda: array_fluxonium([1, 1], [1], 1, 1), "one value per array junction"),
        (lambda: array_fluxonium([1, 1], [1, 1], 1, 1, Cg=[1, 1]), r"one per inner island \(1\)"),
        (lambda: array_fluxonium([1, 1], [1, -1], 1, 1), "C must not be negative"),
        (lambda: array_fluxonium([1], [1], 1, 1, flux="half"), "flux must be a finite number"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
