"""Levels on and near array modes, which then join the core, against DMRG."""

import numpy as np
import pytest

import lftorch
import reference
from lftorch import Circuit, InputError, Job
from lftorch.core.array_quanta import counted
from lftorch.core.skeleton import fewer_cosines, interpolating_directions
from lftorch.core.slips import rough_rate
from lftorch.core.split import split_of
from tests.core.baths import agrees
from validation import devices

SMALL = {"EJ": 4.0, "C": 30.0}


def fluxonium(flux, junctions=8, **array):
    """Its third level crosses the lowest array mode, at 7.6 GHz, near half flux."""
    return lftorch.fluxonium(
        junctions, array={"EJ": 40.0, "C": 60.0, "Cg": 8.0} | array, small=SMALL, flux=flux, grounded=True
    )


def exact(circuit, levels):
    return reference.dmrg(devices.exact_circuit(circuit), levels=levels, tolerance=1e-4).transitions


def solved(job, *values, seed, sweeps=1000, **options):
    return lftorch.spectrum(job, *values, method="core", sweeps=sweeps, seed=seed, threads=1, **options)


def test_a_level_that_is_half_an_array_mode(seed):
    """With the mode in the bath, f03 is 7.68(4) GHz and doubtful, and the mode is 33 MHz too high."""
    found, (first, second, *crossing) = solved(Job(fluxonium(0.5), levels=3), seed=seed), exact(fluxonium(0.5), 4)
    assert found.ok, found.warnings
    assert any(note.startswith("Level 3 is mixed with an array mode") for note in found.notes)
    assert [row.label for row in found.transitions] == [{"small": 1}, {"small": 2}, {"small": 3}]
    pair = sorted([found.transitions[2].frequency, found.array_modes[0].frequency], key=lambda each: each.value)
    levels = [found.transitions[0].frequency, found.transitions[1].frequency, *pair]
    for estimate, level in zip(levels, [first, second, *crossing], strict=True):
        assert agrees(estimate, level, cap=2e-3), (estimate, level)


def test_levels_are_counted_without_the_modes_below_them(seed):
    found, levels = solved(Job(fluxonium(0.2), levels=2, matrix_elements=False), seed=seed), exact(fluxonium(0.2), 4)
    assert found.ok, found.warnings
    assert f"mostly array quanta, at {found.array_modes[0].frequency} GHz" in " ".join(found.notes)
    estimates = [each.frequency for each in (*found.transitions, *found.array_modes[:2])]
    for estimate, level in zip(estimates, levels[[0, 2, 1, 3]], strict=True):
        assert agrees(estimate, level, cap=4e-3), (estimate, level)


def test_a_level_above_all_the_modes_is_right_and_a_note_tells_of_them(seed):
    circuit = lftorch.fluxonium(6, array={"EJ": 45.0, "C": 32.0, "Cg": 0.03}, small={"EJ": 5.0, "C": 16.0}, flux=0.0)
    found, levels = solved(Job(circuit, levels=2, matrix_elements=False), seed=seed), exact(circuit, 7)
    assert found.ok, found.warnings
    assert "below level 2. States with a quantum in them are not counted" in found.notes[-1]
    for row, level in zip(found.transitions, levels[[0, 6]], strict=True):
        assert agrees(row.frequency, level, cap=3e-3), (row, level)


def test_matrix_elements_beside_a_mode_in_the_core(seed):
    circuit = fluxonium(0.4)
    found, states = solved(Job(circuit, levels=2), seed=seed), reference.dmrg(devices.exact_circuit(circuit), levels=2)
    assert len(found.eigensystems[0].split.moved) == 1
    row = circuit.ports["small"]
    phases = np.abs(np.tensordot(row, states.phase_elements(), axes=1))
    charges = np.abs(np.tensordot(row @ circuit.charging / (row @ circuit.charging @ row), states.charge_elements(), 1))
    elements = [each for each in found.matrix_elements if each.port == "small"]
    assert len(elements) == 3
    for each in elements:
        assert agrees(each.phase, phases[each.levels], cap=0.02 * phases.max()), each
        assert agrees(each.charge, charges[each.levels], cap=0.02 * charges.max()), each


def test_a_resonator_on_a_mode_of_unequal_junctions(seed):
    spread = 1 + 0.08 * np.sin(2.1 * np.arange(9))
    circuit = Circuit().add_array(0, "q", junctions=9, EJ=(38 * spread).tolist(), C=60.0, Cg=1.5)
    circuit.add_junction(0, "q", EJ=6.0, C=20.0, flux=0.1, name="q").add_capacitor("q", "r", C=5.0)
    circuit = circuit.add_inductor(0, "r", EL=182.0, name="r").add_capacitor(0, "r", C=340.0).hamiltonian()
    found, levels = solved(Job(circuit, levels=2, matrix_elements=False), seed=seed), exact(circuit, 4)
    assert found.ok, found.warnings
    assert [row.label for row in found.transitions] == [{"q": 1, "r": 0}, {"q": 0, "r": 1}]
    estimates = sorted((each.frequency for each in (*found.transitions, *found.array_modes[:2])), key=lambda e: e.value)
    assert levels[3] - levels[2] < 0.1
    for estimate, level in zip(estimates, levels, strict=True):
        assert agrees(estimate, level, cap=5e-3), (estimate, level)


def test_a_sweep_moves_the_mode_only_where_it_is_near_and_its_folder_opens(tmp_path, seed):
    def job(flux):
        return Job(fluxonium(flux), levels=1, matrix_elements=False, dt=0.01)

    found = solved(job, [0.5, 0.0, 0.48], seed=seed, sweeps=100, out=tmp_path)
    assert [each.eigensystems[0].split.moved for each in found.spectra] == [(), (0,), ()]
    assert [each.transitions for each in lftorch.analyze(tmp_path).spectra] == [
        each.transitions for each in found.spectra
    ]


def test_charge_disorder_keeps_the_modes_in_the_bath_or_is_refused(tmp_path, seed):
    found = solved(Job(fluxonium(0.5), levels=3, charge_disorder=16, dt=0.01), seed=seed, sweeps=100)
    assert found.dephasing.sigma.value > 0
    (warning,) = (each for each in found.warnings if each.startswith("Level 3 lies on or near the array's excitations"))
    assert "measure.charge_disorder = 0" in warning
    solved(Job(fluxonium(0.5), levels=3, dt=0.01), seed=seed, sweeps=100, out=tmp_path)
    with pytest.raises(InputError, match="no phase slips, since an array mode is in its core"):
        lftorch.analyze(tmp_path, charge_disorder=16)


def test_a_mode_that_lives_on_one_junction_leaves_the_rate_of_slips_as_it_is():
    circuit = fluxonium(0.5, EJ=[28.0, *[40.0] * 7], Cg=0.1)
    assert rough_rate(split_of(circuit, moved=[0])) == pytest.approx(rough_rate(split_of(circuit)), rel=0.02)


def test_a_few_junctions_stand_for_a_long_array():
    spread = 1 + 0.1 * np.sin(2.1 * np.arange(120))
    split = split_of(fluxonium(0.5, 120, EJ=(60 * spread).tolist(), Cg=0.05), moved=[0])
    shares, points = split.shares, np.random.default_rng(1).normal(size=(50, 2)) * [3.0, 0.15]
    whole = (1 - np.cos(points @ shares.T)) @ split.stiffness
    energies, rows, _ = fewer_cosines(split.bath.junctions._make((split.stiffness, shares, 0 * spread)), split.reach)
    assert len(energies) < 30
    assert (1 - np.cos(points @ rows.T)) @ energies == pytest.approx(whole, rel=1e-7)
    directions, weights = interpolating_directions(shares, np.arange(4))
    assert len(directions) == 4
    for power in (1, 2, 3):
        wanted = (points @ shares.T) ** power
        assert (points @ directions.T) ** power @ weights[..., power] == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize(
    ("shares", "expected"),
    [([0.45, 0.6], [0, 1]), ([0.56, 0.53], [0, 2]), ([0.95, 0.1], [0, 2]), ([0.99, 0.97], [0])],
)
def test_one_level_of_a_crossing_is_counted(shares, expected):
    assert counted(np.array([0.0, 7.0, 7.1]), np.array([0.02, *shares])).tolist() == expected
