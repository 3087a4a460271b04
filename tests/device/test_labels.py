import numpy as np
import pytest

import lftorch
from lftorch.device import overlaps
from lftorch.device.labels import labels_of
from tests.device.lumped_devices import Dressed, Part, job_of

FLUXONIUM, RESONATOR = Part("q", 19, EJ=4, EL=1, flux=0.37), Part("r", 340, EL=90)


def solve(job, **arguments):
    return lftorch.spectrum(job, threads=1, **arguments)


def labels(job):
    return labels_of(job.hamiltonian, solve(job).eigensystems[0], "exact")


@pytest.mark.parametrize(
    ("parts", "link", "mixed"),
    [
        ([FLUXONIUM, RESONATOR], 4, False),
        ([Part("q", 20, EJ=6, gate=0.3), RESONATOR], 5, False),
        # The solver shears the next two, and moves the gate charge into a phase factor.
        ([Part("q", 12, EJ=8, gate=0.3), Part("r", 12, EL=3)], 30, True),
        ([FLUXONIUM._replace(C=10), Part("r", 30, EL=12)], 12, True),
    ],
)
def test_weights_are_those_of_the_reference(parts, link, mixed):
    links = {("q", "r"): link}
    job = job_of(parts, links, levels=5)
    system, expected = solve(job).eigensystems[0], Dressed(parts, links, 22)
    assert (np.count_nonzero(system.core.states.coordinates.forward) > 2) == mixed
    np.testing.assert_allclose(system.energies[0], expected.energies[:6], atol=2e-5)
    found = labels_of(job.hamiltonian, system, "exact")
    for quanta, shares in zip(expected.basis, expected.weights, strict=True):
        if shares[:6].max() > 0.1:
            np.testing.assert_allclose(found.shares(dict(zip("qr", quanta, strict=True))), shares[:6], atol=0.01)


def test_labels_cross_where_the_levels_repel():
    def job(energy):
        return job_of([Part("a", 80, EJ=14), Part("b", 80, EJ=energy)], {("a", "b"): 0.5}, levels=2)

    result = solve(job, values=[13, 14, 15])
    a, b = {"a": 1, "b": 0}, {"a": 0, "b": 1}
    assert [[row.label for row in each.transitions] for each in result.spectra] == [[b, a], [None, None], [a, b]]
    assert result.ok
    assert [len(each.notes) for each in result.spectra] == [0, 1, 0]
    middle = result.to_dict()["points"][1]
    assert middle["transitions"][0]["label"] is None
    assert middle["notes"][0].startswith("Levels 1, 2 are too mixed to label")


def test_one_coordinate_is_labelled_by_its_levels(monkeypatch):
    monkeypatch.setattr("lftorch.device.labels.product_amplitudes", None)
    assert [row.label for row in solve(job_of([FLUXONIUM], {}, levels=2)).transitions] == [{"q": 1}, {"q": 2}]


@pytest.mark.parametrize("gate_charge", [0.0, 0.3])
def test_a_short_array_has_one_named_mode(gate_charge):
    """Its two array modes are degenerate, near the plasma frequency of 12.4 GHz less a charging energy."""
    circuit = lftorch.fluxonium(3, array={"EJ": 20, "C": 20}, small={"EJ": 3, "C": 8})
    job = lftorch.Job(circuit, levels=6, gate_charges=[gate_charge], matrix_elements=False)
    found = labels(job)
    assert found.first_levels() == {"small": 1}
    quanta = [(each["small"], each["array"]) for each in found.labels]
    assert quanta == [(0, 0), (1, 0), (0, 1), (0, 1), (2, 0), (1, 1), (1, 1)]
    assert 0.95 < found.shares({})[0] < 1.01


def test_a_resonator_that_shares_an_inductor(tmp_path):
    """The node between them has no capacitance, so that the resonator's own inductor is no variable."""
    circuit = lftorch.Circuit().add_inductor("m", "r", L=12, name="r").add_capacitor(0, "r", C=35)
    circuit.add_inductor(0, "m", L=2, name="shared")
    circuit.add_inductor("m", "q", L=160, name="L").add_junction(0, "q", EJ=4, C=19, flux=0.5, name="q")
    result = solve(lftorch.Job(circuit.hamiltonian(), couplings=True), out=tmp_path)
    assert lftorch.analyze(tmp_path).modes == result.modes
    frequencies = {mode.name: mode.frequency.value for mode in result.modes}
    assert frequencies.keys() == {"q", "r"}
    assert frequencies["r"] == pytest.approx(1e3 / (2 * np.pi * np.sqrt(14 * 35)), rel=5e-3)


def test_transmons_that_a_weak_junction_joins_keep_their_names():
    circuit = lftorch.Circuit().add_junction(0, "a", EJ=14, C=80, name="a").add_junction(0, "b", EJ=17, C=80, name="b")
    result = solve(lftorch.Job(circuit.add_junction("a", "b", EJ=0.1).hamiltonian(), levels=2))
    assert [row.label for row in result.transitions] == [{"a": 1, "b": 0}, {"a": 0, "b": 1}]


def test_a_stray_inductor_follows_its_transmon():
    circuit = lftorch.Circuit().add_inductor(0, "m", L=0.5, name="L").add_junction("m", "a", EJ=14, C=3, name="a")
    result = solve(lftorch.Job(circuit.add_capacitor(0, "a", C=80).hamiltonian(), levels=2))
    assert [row.label for row in result.transitions] == [{"a": 1, "L": 0}, {"a": 2, "L": 0}]


def test_a_spectrum_that_cannot_be_labelled_is_still_good(monkeypatch):
    monkeypatch.setattr(overlaps, "_MOST_WORK", 0)
    result = solve(job_of([FLUXONIUM, RESONATOR], {("q", "r"): 4}))
    assert result.ok
    assert result.transitions[0].label is None
    assert result.notes[0].startswith("The levels have no labels, because")


def test_the_eigensystem_obeys_the_commutators():
    """[H, θ] = −8i E_C n, and [H, n] = i ∂U/∂θ, in each variant."""
    job = job_of([FLUXONIUM, RESONATOR], {("q", "r"): 4}, levels=3)
    circuit, system = job.hamiltonian, solve(job).eigensystems[0]
    gaps = system.energies[:, :, None] - system.energies[:, None, :]
    np.testing.assert_allclose(gaps * system.phase(np.eye(2)), -8j * system.charge(circuit.charging), atol=2e-2)
    (strength,), rows, phases = circuit.junctions
    wave = system.wave(rows, phases)[0]
    force = strength * (wave - wave.conj().mT) / 2j * (rows[0] @ rows[0]) + FLUXONIUM.EL * system.phase(rows[0])
    np.testing.assert_allclose((gaps * system.charge(rows[0]))[0], 1j * force[0], atol=2e-3)
    assert 0 < system.estimate(system.energies[:, 1]).error < 1e-3
