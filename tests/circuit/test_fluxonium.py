import numpy as np
import pytest

import reference
from lftorch.circuit.builder import Circuit
from lftorch.circuit.classical import normal_modes
from lftorch.circuit.fluxonium import fluxonium
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD
from lftorch.errors import InputError

SMALL = {"EJ": 8.9, "C": 7.5, "Cg": 2.0}


def capacitance(hamiltonian):
    return CHARGING_ENERGY_OF_ONE_FEMTOFARAD * np.linalg.inv(hamiltonian.charging)


@pytest.mark.parametrize("grounded", [False, True])
def test_agrees_with_the_reference(grounded):
    EJ, C, Cg = [20, 22, 19, 25], [18, 17, 21, 16], [0.3, 0.7, 1.1]
    ours = fluxonium(4, array={"EJ": EJ, "C": C, "Cg": Cg}, small=SMALL, flux=0.3, grounded=grounded)
    theirs = reference.array_fluxonium(EJ, C, 8.9, 7.5, Cg=Cg, small_Cg=2.0, flux=0.3, grounded=grounded)
    np.testing.assert_allclose(capacitance(ours), theirs.capacitance)
    for mine, other in zip(zip(*ours.junctions, strict=True), theirs.junctions, strict=True):
        np.testing.assert_allclose(np.hstack(mine), np.hstack(other))


@pytest.mark.parametrize("grounded", [False, True])
def test_capacitance_is_the_sum_in_the_paper(grounded):
    N, x = 6, np.arange(1, 7)
    C1, C2, C3 = 18 * np.eye(N), 7.5 + 2.0, 0.4 * (N - np.maximum.outer(x, x))
    b = 2.0 + 0.4 * (N - x)
    C4 = -np.outer(b, b) / (2 * 2.0 + (N - 1) * 0.4)
    built = fluxonium(N, array={"EJ": 20, "C": 18, "Cg": 0.4}, small=SMALL, grounded=grounded)
    np.testing.assert_allclose(capacitance(built), C1 + C2 + C3 + C4 * (not grounded))


def test_impedance_and_plasma_frequency():
    built = fluxonium(1, array={"z": 0.14, "plasma": "12.5 GHz"}, small={"EJ": 1, "C": 0})
    EC, EJ = built.charging[0, 0], built.junctions.energies[0]
    assert (np.sqrt(2 * EC / EJ) / np.pi, np.sqrt(8 * EC * EJ)) == pytest.approx((0.14, 12.5))


@pytest.mark.parametrize("grounded", [False, True])
@pytest.mark.parametrize("flux", [0.2, 0.5])
def test_netlist_is_the_same_hamiltonian(grounded, flux):
    array, first = {"z": 0.14, "plasma": 12.5, "Cg": 0.1}, 0 if grounded else "a"
    circuit = Circuit().add_array(first, "b", junctions=40, **array).add_junction("b", first, EJ=8.9, C=7.5, flux=flux)
    for node in {first, "b"} - {0}:
        circuit.add_capacitor(node, 0, C=2.0)
    netlist, table = circuit.hamiltonian(), fluxonium(40, array=array, small=SMALL, flux=flux, grounded=grounded)
    np.testing.assert_allclose(netlist.charging, table.charging, atol=1e-11)
    np.testing.assert_allclose(normal_modes(netlist), normal_modes(table), rtol=1e-7)
    # The small junction runs the other way, which its cosine does not feel.
    assert -netlist.junctions.rows[-1] == pytest.approx(table.junctions.rows[-1])
    assert -netlist.junctions.phases[-1] == pytest.approx(table.junctions.phases[-1])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        ({"EJ": 20, "C": "18 nH"}, 'fluxonium.array.C must be a positive capacitance, but is "18 nH".'),
        ({"Ej": 20, "C": 18}, "fluxonium.array.Ej is not a known key. Did you mean EJ?"),
        ({"EJ": 20, "z": 0.1}, "fluxonium.array needs either EJ and C, or z and plasma, but has EJ, z."),
        ({"EJ": [20, -1, 20], "C": 18}, "fluxonium.array.EJ[1] must be a positive energy, but is -1."),
        ({"EJ": [20, 20], "C": 18}, "fluxonium.array.EJ must have one value for each of the 3 junctions, but has 2."),
        ({"EJ": 20, "C": "18e-15 fF"}, "but one has 1.8e-14 fF."),
    ],
)
def test_refusals(array, message):
    with pytest.raises(InputError) as caught:
        fluxonium(3, array=array, small=SMALL)
    assert str(caught.value).endswith(message)
