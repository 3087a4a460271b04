"""The states of several variables and their operators, against closed forms and a plain product basis."""

import math

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
import torch

import lftorch
from lftorch.circuit.hamiltonian import Branches, Hamiltonian
from lftorch.core.exact import Model, lowest_states
from lftorch.core.exact.axes import Box, Ring
from lftorch.core.exact.davidson import lowest_eigenpairs
from lftorch.core.exact.potential import Potential
from validation.exact_circuits import circuit

# In each, the solver must change coordinates: by a real shear of a compact variable, and by a whole one.
SHEARED = Hamiltonian(
    [[1.5, -0.7], [-0.7, 0.6]], junctions=[(5, [0, 1], 0.3), (4, [1, 1], 1.0)], inductors=[(1.5, [1, 0], 0.4)]
)
MIXED = Hamiltonian([[3.0, -2.8], [-2.8, 2.9]], junctions=[(9, [1, 0], 0), (8, [0, 1], 0.4), (1, [1, 1], 2.0)])


def plain_operators(model, count):
    """Return the levels, and the operators of a port between them, in a product basis of the model's own variables."""
    axes = [
        Ring(14, n + 1e-30) if c else Box(-11, 11, 46, math.inf)
        for c, n in zip(model.compact, model.offsets, strict=True)
    ]
    one, two = (np.eye(axis.size) for axis in axes)

    def summed(name, row):
        return row[0] * np.kron(getattr(axes[0], name)(), two) + row[1] * np.kron(one, getattr(axes[1], name)())

    def product(name, row):
        return np.kron(getattr(axes[0], name)(row[0]), getattr(axes[1], name)(row[1]))

    matrix = -8 * model.charging[0, 1] * np.kron(axes[0].derivative(), axes[1].derivative())
    matrix += np.diag(np.add.outer(*(4 * model.charging[i, i] * axes[i].charges ** 2 for i in (0, 1))).ravel())
    for energy, row, phase in zip(*model.junctions, strict=True):
        wave = energy * np.exp(1j * phase) * product("wave", row)
        matrix -= (wave + wave.conj().T) / 2
    for energy, _, phase in zip(*model.inductors, strict=True):
        stretch = axes[0].phase() + phase * one
        matrix += energy / 2 * np.kron(stretch @ stretch, two)
    energies, vectors = scipy.linalg.eigh(matrix, subset_by_index=(0, count - 1))
    operators = (
        summed("phase", [0.5, 1]),
        summed("derivative", [0.3, 1]),
        product("translation", [0.7, -0.4]),
        product("wave", [2, -1]),
    )
    return energies, [vectors.conj().T @ operator @ vectors for operator in operators]


@pytest.mark.parametrize("hamiltonian", [SHEARED, MIXED], ids=["sheared", "mixed"])
@pytest.mark.parametrize("charge", [0.0, 0.3])
def test_operators_are_those_of_the_models_own_variables(hamiltonian, charge):
    model = Model.of(hamiltonian, hamiltonian.offsets(charge))
    with torch.device("meta"):
        states = lowest_states(model, 4, tolerance=1e-10)
        found = (
            states.phase([0.5, 1]),
            states.derivative([0.3, 1]),
            states.translation([0.7, -0.4]),
            states.wave([2, -1]),
        )
    assert np.count_nonzero(states.coordinates.forward) > 2
    assert [each.is_complex() for each in found] == [bool(charge)] * 3 + [True]
    energies, exact = plain_operators(model, 4)
    assert states.energies.numpy() == pytest.approx(energies, abs=1e-7)
    # The states' own phases are arbitrary: take them from the first row of one operator.
    turns = np.exp(1j * np.angle(found[3][0].numpy() / exact[3][0]))
    for mine, theirs in zip(found, exact, strict=True):
        assert mine.numpy() == pytest.approx(turns.conj()[:, None] * theirs * turns, abs=2e-5)


def test_coupled_oscillators_have_their_normal_modes():
    generator = np.random.default_rng(3)
    charging, rows = generator.normal(size=(4, 6)), generator.normal(size=(6, 4))
    hamiltonian = Hamiltonian(charging @ charging.T / 6, inductors=[(1.0, row, 0.5) for row in rows])
    modes = np.sqrt(np.linalg.eigvals(8 * hamiltonian.charging @ rows.T @ rows).real)
    exact = np.sort(np.array(list(np.ndindex(*[12] * 4))) @ modes)[:12]
    energies = lowest_states(Model.of(hamiltonian, np.zeros(4)), 12).energies.numpy()
    assert energies - energies[0] == pytest.approx(exact, abs=1e-7)


def test_every_copy_of_a_degenerate_level_is_found():
    single = Hamiltonian([[0.3]], junctions=[(12, [1], math.pi)], inductors=[(0.4, [1], 0)])
    own = lowest_states(Model.of(single, np.zeros(1)), 12).energies.numpy()
    rows = np.eye(3)
    triple = Hamiltonian(0.3 * rows, junctions=[(12, r, math.pi) for r in rows], inductors=[(0.4, r, 0) for r in rows])
    exact = np.sort((own[:, None, None] + own[:, None] + own).ravel())[:20]
    assert lowest_states(Model.of(triple, np.zeros(3)), 20).energies.numpy() == pytest.approx(exact, abs=1e-7)


def walled_core(junctions=300):
    """A fluxonium's mean-field core, whose array also reaches a resonator, beside a transmon."""
    lengths = np.random.default_rng(0).uniform(0.9, 1.1, junctions) / junctions
    rows = np.concatenate([np.outer(lengths, [1, 0.05, 0]), [[1, 0, 0], [0, 0, 1]]])
    cosines = Branches(np.array([*[150.0] * junctions, 4, 14]), rows, np.array([*[0.0] * junctions, 2.5, 0]))
    charging = np.array([[1, 0.02, 0.03], [0.02, 0.1, 0], [0.03, 0, 0.25]])
    coil, reach = Branches(np.array([60.0]), np.eye(3)[1:2], np.zeros(1)), np.array([2.4 * junctions, 20, np.inf])
    return Model(charging, cosines, coil, np.array([False, False, True]), np.zeros(3), reach)


def test_many_states_of_a_walled_core_are_a_good_basis():
    model = walled_core()
    states, converged = lowest_states(model, 200, converged=8), lowest_states(model, 30)
    assert states.errors[:8].max() <= 1e-7
    assert states.energies[:8].numpy() == pytest.approx(converged.energies[:8].numpy(), abs=1e-7)
    assert states.energies[:30].numpy() == pytest.approx(converged.energies.numpy(), abs=1e-3)
    assert states.translation([0, 0, 0]).numpy() == pytest.approx(np.eye(200), abs=1e-7)
    gaps = (states.energies[:, None] - states.energies)[:8, :8]
    commutator = -8 * states.derivative(model.charging[0])[:8, :8]
    assert (gaps * states.phase([1, 0, 0])[:8, :8]).numpy() == pytest.approx(commutator.numpy(), abs=1e-4)


def test_the_cosines_of_an_array_are_replaced_by_a_few():
    model = walled_core()
    potential, (energies, rows, phases) = Potential.of(model), model.junctions
    points = np.random.default_rng(1).uniform(-1, 1, (50, 3)) * [model.reach[0], 20, 3]
    assert len(potential.rows) < 25
    assert potential.at(points) == pytest.approx(
        30 * points[:, 1] ** 2 - np.cos(points @ rows.T + phases) @ energies, abs=1e-8
    )


def test_an_extended_variable_must_be_confined():
    with pytest.raises(lftorch.InputError, match="an inductor or a wall"):
        lowest_states(walled_core()._replace(reach=np.full(3, np.inf)), 3)


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_iteration_reaches_the_error_that_it_reports(dtype):
    real, imaginary = np.random.default_rng(0).standard_normal((2, 400, 400))
    noise = real if dtype is float else (real + 1j * imaginary) / math.sqrt(2)
    matrix = np.diag(np.arange(400) // 2) + 0.2 * (noise + noise.conj().T)
    allowed = np.array([1e-9] * 4 + [1e-2] * 3)
    found = lowest_eigenpairs(lambda rows: rows @ matrix.T, matrix.diagonal().real, noise[:7], allowed, lambda: False)
    assert (found.errors <= allowed).all()
    assert (found.values - np.linalg.eigvalsh(matrix)[:7] <= found.errors + 1e-12).all()


def test_a_cosine_that_throws_two_light_variables_far_at_once_is_felt():
    coils = [(0.01, [1, 0], 0), (0.01, [0, 1], 0)]
    free = Model.of(Hamiltonian(20 * np.eye(2), junctions=[(0.3, [1, 1], 0)], inductors=coils), np.zeros(2))
    # Distant walls change no level, but keep the solver from taking the junction's phase as a variable.
    energies = [lowest_states(model, 2).energies.numpy() for model in (free, free._replace(reach=np.full(2, 1e3)))]
    assert energies[1] == pytest.approx(energies[0], abs=2e-7)
    assert energies[0][0] < math.sqrt(8 * 20 * 0.01) - 1e-4


def levels_in_the_charge_basis(hamiltonian, offsets, count):
    """Diagonalize three compact variables, with no flux, in their 6,000 charge states of least energy."""
    charges = np.indices([61] * 3).reshape(3, -1).T - 30
    charging = 4 * (((charges - offsets) @ hamiltonian.charging) * (charges - offsets)).sum(axis=1)
    lowest = np.argsort(charging)[:6000]
    places = {tuple(each): place for place, each in enumerate(charges[lowest].tolist())}
    matrix = scipy.sparse.diags(charging[lowest]).todok()
    for energy, row, _ in zip(*hamiltonian.junctions, strict=True):
        for place, target in enumerate((charges[lowest] + row).tolist()):
            if (other := places.get(tuple(target))) is not None:
                matrix[place, other] = matrix[other, place] = -energy / 2
    bottom = -hamiltonian.junctions.energies.sum()
    return np.sort(scipy.sparse.linalg.eigsh(matrix.tocsc(), count + 10, sigma=bottom)[0])[:count]


WEAK_JUNCTIONS = "JJ,0,1,0.006,7.96 JJ,0,2,0.002,13.5 JJ,0,3,1.35,32.6 C,1,2,0.0717 C,2,3,0.0894"
BESIDE_A_STRONG_ONE = "JJ,0,1,0.0734,12.9 JJ,0,2,0.00294,2.54 JJ,0,3,48.8,1.41 C,1,2,1.04 C,2,3,0.114 JJ,1,3,7.45,7.58"


@pytest.mark.parametrize("branches", [WEAK_JUNCTIONS, BESIDE_A_STRONG_ONE], ids=["weak", "mixed"])
@pytest.mark.parametrize("offsets", [[0, 0, 0], [-0.75, -0.73, 0.98]])
def test_low_states_of_many_opposite_charges_are_found(branches, offsets):
    hamiltonian = circuit(branches)
    states = lowest_states(Model.of(hamiltonian, np.array(offsets, dtype=float)), 20)
    assert states.energies.numpy() == pytest.approx(levels_in_the_charge_basis(hamiltonian, offsets, 20), abs=1e-7)
