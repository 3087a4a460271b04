import numpy as np
import pytest
import scipy.linalg

from lftorch.circuit import units
from lftorch.circuit.builder import Circuit
from lftorch.circuit.capacitance import CapacitanceMatrix
from lftorch.circuit.classical import normal_modes
from lftorch.errors import InputError

EC1 = units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD


def resonance(L, C):
    """1/(2π√(LC)) in GHz, from nH and fF."""
    return 1e3 / (2 * np.pi * np.sqrt(L * C))


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_have_the_modes_of_nodal_analysis(seed):
    """Free modes are the zeros of the nodal problem, and frozen ones its infinities."""
    generator, size = np.random.default_rng(seed), 8
    circuit, stiffness, capacitance = Circuit(), np.zeros((size, size)), np.zeros((size, size))
    for kind in "J" + "".join(generator.choice(list("JLLC"), 7)):
        start, end = generator.choice(range(seed % 2, size), 2, replace=False)
        energy, C = generator.uniform(1, 10, 2)
        link = np.eye(size)[start] - np.eye(size)[end]
        stiffness += (kind != "C") * energy * np.outer(link, link)
        capacitance += (kind != "L") * C * np.outer(link, link)
        if kind == "J":
            circuit.add_junction(start, end, EJ=energy, C=C)
        elif kind == "L":
            circuit.add_inductor(start, end, EL=energy)
        else:
            circuit.add_capacitor(start, end, C=C)
    shares = scipy.linalg.eigvalsh(stiffness, stiffness + capacitance + 1e-3 * _null(stiffness + capacitance))
    shares = shares[(shares > 1e-9) & (shares < 1 - 1e-9)]
    hamiltonian = circuit.hamiltonian()
    np.testing.assert_allclose(normal_modes(hamiltonian), np.sqrt(8 * EC1 * shares / (1 - shares)), rtol=1e-6)
    for variable in np.eye(hamiltonian.variables)[hamiltonian.compact]:
        assert (hamiltonian.junctions.rows == variable).all(axis=1).any()


def _null(matrix):
    basis = scipy.linalg.null_space(matrix)
    return basis @ basis.T


def test_flux_moves_to_the_weakest_junction():
    circuit = Circuit().add_junction(0, 1, EJ=3, C=5).add_junction(1, 2, EJ=9, C=5, flux=1.2)
    hamiltonian = circuit.add_junction(2, 0, EJ=8, C=5).hamiltonian()
    assert hamiltonian.junctions.rows.tolist() == [[-1, -1], [1, 0], [0, 1]]
    assert hamiltonian.junctions.phases == pytest.approx([0.4 * np.pi, 0, 0])


def test_harmonics_multiply_the_row_and_the_phase():
    hamiltonian = Circuit().add_junction(0, 1, EJ=[5, 0, -1], C=5, flux=0.1).add_inductor(0, 1, EL=1).hamiltonian()
    np.testing.assert_allclose(np.column_stack(hamiltonian.junctions), [[5, 1, 0.2 * np.pi], [-1, 3, 0.6 * np.pi]])


def test_junction_energy_from_inductance_or_current():
    circuit = Circuit().add_junction(0, 1, LJ="10 nH", C=5).add_junction(0, 2, Ic="32.9106 nA", EC=1)
    assert circuit.hamiltonian().junctions.energies == pytest.approx([16.3462, 16.3462], rel=1e-5)


def test_node_between_inductors_is_frozen(transitions):
    split = (
        Circuit().add_junction(0, "a", EJ=4, EC=1).add_inductor("a", "m", L=100, flux=0.3).add_inductor("m", 0, L=60)
    )
    whole = Circuit().add_junction(0, "a", EJ=4, EC=1, flux=0.3).add_inductor("a", 0, L=160)
    assert split.hamiltonian().topology.frozen == (("m",),)
    assert transitions(split.hamiltonian()) == pytest.approx(transitions(whole.hamiltonian()), abs=1e-5)


def test_flux_in_a_loop_of_inductors_is_shared_and_not_periodic():
    circuit = Circuit().add_junction(0, 1, EJ=4, EC=1).add_inductor(0, 1, EL=3).add_inductor(0, 1, EL=1, flux=1.2)
    hamiltonian = circuit.hamiltonian()
    assert not hamiltonian.inductors.phases.any()
    assert hamiltonian.junctions.phases == pytest.approx([-2 * np.pi * 1.2 / 4])


@pytest.mark.parametrize("coupling", [{"M": "2 nH"}, {"k": 0.2}])
def test_mutual_inductance_splits_two_resonators(coupling):
    circuit = Circuit().add_mutual("La", "Lb", **coupling)
    for node in "ab":
        circuit.add_inductor(0, node, L=10, name=f"L{node}").add_capacitor(0, node, C=100)
    assert normal_modes(circuit.hamiltonian()) == pytest.approx([resonance(12, 100), resonance(8, 100)])
    assert list(circuit.hamiltonian().ports) == ["La", "Lb"]


@pytest.mark.parametrize(("second", "total"), [(("m", "a"), 10 + 5 + 4), (("a", "m"), 10 + 5 - 4)])
def test_sign_of_a_mutual_inductance_in_series(second, total):
    circuit = Circuit().add_inductor(0, "m", L=10, name="A").add_inductor(*second, L=5, name="B")
    circuit.add_mutual("A", "B", M=2).add_capacitor("a", 0, C=100)
    assert normal_modes(circuit.hamiltonian()) == pytest.approx([resonance(total, 100)])


def test_ports_are_junctions_and_whole_arrays():
    circuit = Circuit().add_array(0, "b", junctions=3, EJ=20, C=18).add_junction(0, "b", EJ=3, C=5)
    ports = circuit.add_junction(0, "b", EJ=2).add_junction("b", 0, EJ=1, name="weak").hamiltonian().ports
    assert {name: row.tolist() for name, row in ports.items()} == {
        "array(0,b)": [1, 1, 1],
        "JJ(0,b)": [1, 1, 1],
        "JJ(0,b)#2": [1, 1, 1],
        "weak": [-1, -1, -1],
    }


def test_gate_charges_by_node_agree_with_the_charge_basis(transitions):
    """A floating box beside a floating pad: only the states with no net charge on either take part."""
    maxwell, gates = np.array([[30.0, -8, -6], [-8, 14, -1], [-6, -1, 20]]), {"a": 0.2, "b": -0.35, "pad": 0.6}
    circuit = Circuit().add_capacitance(CapacitanceMatrix(list(gates), maxwell)).add_junction("a", "b", EJ=2)
    charges = np.outer(np.arange(-15, 16), [1, -1, 0]) - list(gates.values())
    charging = 4 * EC1 * np.einsum("ni,ij,nj->n", charges, np.linalg.inv(maxwell), charges)
    energies = scipy.linalg.eigvalsh_tridiagonal(charging, np.full(30, -1.0))
    assert transitions(circuit.hamiltonian(), 2, gates) == pytest.approx(energies[1:3] - energies[0], abs=1e-5)


def test_a_number_charges_each_island_once():
    circuit = Circuit().add_junction(0, "a", EJ=9, C=5).add_inductor("a", "b", EL=1).add_junction("b", "c", EJ=9, C=5)
    hamiltonian = circuit.add_capacitor("b", 0, C=5).hamiltonian()
    assert hamiltonian.offsets(0.1) == pytest.approx([0, 0.2, 0.1])
    assert hamiltonian.offsets({"b": 0.1, "c": 0.1}) == pytest.approx([0, 0.2, 0.1])


def test_a_number_leaves_a_floating_transmon_neutral():
    floating = Circuit().add_junction("a", "b", EJ=9, C=5)
    assert floating.hamiltonian().offsets({"b": 0.25}) == pytest.approx([0.25])
    with pytest.raises(InputError, match="the first island"):
        floating.hamiltonian().offsets({"a": 0.25})
    hamiltonian = floating.add_capacitor("a", 0, C=9).add_capacitor("b", 0, C=9).hamiltonian()
    assert hamiltonian.offsets(0.25) == pytest.approx([0.25])
    assert hamiltonian.offsets({"b": 0.25}) == pytest.approx([0.125])


def transmon():
    return Circuit().add_junction(0, "a", EJ=9, C=50)


def three_coils():
    circuit = transmon()
    for name in "ABC":
        circuit.add_inductor(0, "a", L=10, name=name)
    return circuit


def pads():
    return Circuit().add_capacitance(CapacitanceMatrix(["top", "bottom"], [[50, -20], [-20, 50]]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Circuit().add_capacitor(0, 1, C=1), "must have a junction or an inductor"),
        (lambda: Circuit().add_inductor(0, "a", L=1), "no mode that oscillates: nodes a"),
        (
            lambda: transmon().add_junction("a", "m", EJ=5).add_inductor("m", 0, L=9),
            r"JJ\(a,m\) has a mode with no .* at m\.",
        ),
        (lambda: Circuit().add_junction(0, "a", EJ=5, EC=1e15), "no capacitance"),
        (lambda: Circuit().add_array(0, "a", junctions=2, EJ=5, C=1e-9), "mode of nodes .*a.* at least"),
        (lambda: transmon().add_junction(0, "ground", EJ=1), "both ground"),
        (lambda: transmon().add_junction("a", "a", EJ=1), r"branches\[1\].nodes must be a list of two different"),
        (lambda: transmon().add_junction(0, "a", EJ=1, LJ=1), "exactly one of EJ, LJ, Ic, but has EJ and LJ"),
        (lambda: transmon().add_inductor(0, "a", L="1e-15 nH"), r"within a factor .* L\(0,a\)"),
        (lambda: transmon().add_array(0, "b", junctions=3, z=0.1, C=1), "z and plasma together"),
        (lambda: three_coils().add_inductor(0, "a", L=1, name="A"), "A occurs twice"),
        (lambda: three_coils().add_mutual("A", "b", k=0.1), 'none is called "b". Did you mean B'),
        (lambda: three_coils().add_mutual("A", "B", M=11), "A and B must be less than"),
        (lambda: three_coils().add_mutual("A", "B", k=0.1).add_mutual("B", "A", k=0.1), "given twice"),
        (lambda: three_coils().add_mutual("A", "B", k=0.8).add_mutual("B", "C", k=0.8), "A, B, C make it indefinite"),
        (lambda: pads().add_junction("top", "botom", EJ=9, C=2), 'node "botom" is unknown.*Did you mean bottom'),
        (
            lambda: CapacitanceMatrix(["a", "b", "c"], [[1, -2, 0], [-2, 1, 0], [0, 0, 1]]),
            "indefinite: voltages on a, b w",
        ),
        (lambda: CapacitanceMatrix(["a", "b"], [[5, -1], [-2, 5]]), "reciprocal.* from a to b"),
        (lambda: CapacitanceMatrix(["a", "b"], [[5, 0], [0, 0]]), "b has 0 fF"),
        (lambda: transmon().add_array(0, "b", junctions=4000, EJ=9, C=9), "limit of 4000 nodes"),
    ],
)
def test_refusals_name_what_is_at_fault(build, message):
    with pytest.raises(InputError, match=message):
        build().hamiltonian()
