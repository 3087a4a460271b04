import numpy as np
import pytest
import torch

import lftorch
from lftorch.lattice import linear, tiles
from lftorch.lattice.action import Action, mass_matrix
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.harmonic import localized_modes
from lftorch.lattice.theory import Theory
from lftorch.sampling.hmc import PreconditionedHMC
from lftorch.sampling.random import Stream
from lftorch.sampling.start import dispersed_paths


def long_array(Cg=0.0, junctions=70):
    random = np.random.default_rng(0)
    areas = 1 + 0.05 * random.normal(size=junctions)
    array = {"EJ": list(20 * areas * (1 + 0.02 * random.normal(size=junctions))), "C": list(18 * areas), "Cg": Cg}
    return lftorch.fluxonium(junctions, array=array, small={"EJ": 3.2, "C": 14.0}, flux=0.4)


@pytest.mark.parametrize(("rank", "factored"), [(0, True), (3, True), (40, False)])
def test_a_map_multiplies_as_its_matrix_does(rank, factored):
    random = np.random.default_rng(rank)
    matrix = 0.02 * random.normal(size=(150, rank)) @ random.normal(size=(rank, 70))
    matrix[np.arange(150), random.integers(70, size=150)] += random.uniform(1, 2, size=150)
    product, series = linear.LinearMap(matrix, torch.tensor), random.normal(size=(2, 70, 5))
    assert (product.dense is None) == factored
    assert (product @ torch.tensor(series)).numpy() == pytest.approx(matrix @ series, abs=1e-8)


@pytest.mark.parametrize(("shape", "rank"), [((200, 199), 2), ((192, 192), 1), ((401, 200), 3), ((200, 200), 40)])
def test_a_map_with_tiles_multiplies_as_its_matrix_does(shape, rank):
    random = np.random.default_rng(rank)
    above, below = (random.normal(size=(shape[0], rank)) @ random.normal(size=(rank, shape[1])) for _ in range(2))
    matrix = np.where(
        np.less.outer(np.arange(shape[0]) // round(shape[0] / shape[1]), np.arange(shape[1])), above, below
    )
    product = linear.LinearMap(matrix, torch.tensor)
    assert (product.tiles is not None) == (rank < 40)
    for series in (random.normal(size=(shape[1], 5)), random.normal(size=(2, 3, shape[1], 5))):
        assert (product @ torch.tensor(series)).numpy() == pytest.approx(matrix @ series, abs=1e-7)


def test_the_numbers_in_a_long_arrays_maps_grow_about_as_its_junctions():
    def numbers(junctions):
        theory = Theory.of(Action(long_array(0.139, junctions), Lattice(0.005, 32)))
        found = PreconditionedHMC(theory.action, theory.harmonic).to_branches.tiles
        return sum(each.numel() for each in (found.diagonal, found.left, found.coupling, found.right))

    assert numbers(380) < 2**1.25 * numbers(190)


@pytest.mark.parametrize(("junctions", "Cg", "factored"), [(70, 0.0, True), (70, 0.3, False), (180, 0.3, True)])
def test_hmc_of_a_long_unequal_array_conserves_the_energy_of_the_dense_action(junctions, Cg, factored, monkeypatch):
    hamiltonian, lattice = long_array(Cg, junctions), Lattice(0.005, 32)
    theory, stream = Theory.of(Action(hamiltonian, lattice, dtype=torch.float64)), Stream(0)
    hmc, mass = PreconditionedHMC(theory.action, theory.harmonic), mass_matrix(hamiltonian, lattice)
    assert [each.dense is None for each in (hmc.modes, hmc.to_modes, hmc.to_branches, hmc.from_branches)] == [
        factored
    ] * 4
    modes = localized_modes(theory.harmonic, mass)[1]
    assert modes.T @ mass @ modes == pytest.approx(np.eye(junctions), abs=1e-9)

    monkeypatch.setattr(linear, "_SMALLEST", 1000)
    monkeypatch.setattr(tiles, "FEWEST_TILED", 1000)
    dense = Action(hamiltonian, lattice, dtype=torch.float64)
    paths, velocity = dispersed_paths(stream, theory, 4, 1), hmc.draw_velocity(stream, 4)
    moved, final, change = hmc.integrate(paths, velocity, 40, 1.4)
    kinetic = ((final.square() - velocity.square()) * hmc.velocity_weight).sum(dim=(0, 2, 3))
    assert change == pytest.approx(dense(moved) - dense(paths) + kinetic, abs=1e-5)
    assert change.abs().max() < 0.05
