"""``spectrum`` on long arrays, against DMRG: published values, random devices, and how often its errors cover."""

import math
import zlib
from pathlib import Path

import numpy as np
import pytest

import lftorch
import reference
from validation import devices, published
from validation.ledger import LARGEST_Z, Comparison
from validation.random_arrays import solved_arrays
from validation.scores import assert_honest

MHZ = 1e-3
EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def spectrum(request, seed, device):
    def run(hamiltonian, *, repeat=0, sweeps, **settings):
        own_seed = zlib.crc32(f"{request.node.name} {seed} {repeat}".encode())
        job = lftorch.Job(hamiltonian, **{"matrix_elements": False} | settings)
        return lftorch.spectrum(job, method="core", sweeps=sweeps, seed=own_seed, threads=2, device=device)

    return run


@pytest.mark.parametrize(("name", "cap"), [("typical", 0.3), ("typical at 0.3", 0.4), ("short", 1.0)])
def test_three_levels(name, cap, spectrum, compare):
    exact, exact_error = published.SPECTRA[name]
    result = spectrum(devices.SPECTRA[name](), levels=3, sweeps=2000)
    assert result.ok, result.warnings
    for row, level in zip(result.transitions, exact, strict=True):
        compare(f"core method, {name}: f0{row.level}", level, row.frequency, cap=cap * MHZ, exact_error=exact_error)


@pytest.mark.parametrize(("z", "Cg"), published.DMRG)
def test_gate_charges_and_their_disorder(z, Cg, spectrum, compare):
    exact, case = published.DMRG[z, Cg], f"core method, z = {z}, C_g = {Cg} fF"
    result = spectrum(devices.study_2(z, Cg), gate_charges=list(exact), charge_disorder=64, sweeps=1000)
    assert result.ok, result.warnings
    for row, level in zip(result.transitions, exact.values(), strict=True):
        name = f"{case}, n_g = {row.gate_charge}: f01"
        compare(name, level, row.frequency, cap=2.5 * MHZ, exact_error=published.DMRG_ERROR)
    if not Cg:
        sigma = published.DMRG_SPREAD[z]
        compare(f"{case}: σ", sigma, result.dephasing.sigma, cap=0.01 * sigma, exact_error=0.002 * sigma)


@pytest.mark.full
def test_thirty_random_arrays(spectrum, ledger):
    """DMRG numbers the array modes among the levels, so its list is matched with ours of both kinds."""
    scores, passed = [], 0
    for number, (device, levels, errors) in enumerate(solved_arrays()):
        hamiltonian = lftorch.fluxonium(**device.arguments)
        result = spectrum(hamiltonian, gate_charges=[device.gate_charges], levels=3, sweeps=12_000, repeat=number)
        passed += result.ok
        found = [(row.frequency, f"f0{row.level}") for row in result.transitions]
        found += [(mode.frequency, f"array mode {k}") for k, mode in enumerate(result.array_modes, start=1)]
        found.sort(key=lambda entry: entry[0].value)
        for (estimate, name), level, error in zip(found, levels, errors, strict=False):
            comparison = Comparison(f"core method, random array {device.name}: {name}", level, estimate, error)
            print(f"{comparison.case} = {estimate}, z = {comparison.z:+.1f}", *result.warnings[:1])
            assert abs(comparison.z) < LARGEST_Z or not result.ok, comparison
            if name.startswith("f"):
                assert estimate.error < 0.004 * level + 1 * MHZ or not result.ok, comparison
                scores.append(comparison.z)
                ledger.append(comparison)
    print(f"{len(scores)} levels with mean z² = {np.mean(np.square(scores)):.2f}; {passed} devices passed")
    assert passed >= 24
    assert 0.5 < np.mean(np.square(scores)) < 1.5


@pytest.mark.full
def test_the_errors_cover_the_truth_as_often_as_they_should(spectrum):
    """Errors that are a third too small pass one time in five or less. Sixteen blocks raise the mean z² by 15 %."""
    exact, exact_error = published.SPECTRA["short"]
    results = [spectrum(devices.SPECTRA["short"](), levels=3, sweeps=1500, repeat=number) for number in range(100)]
    values, errors = np.array(
        [[(row.frequency.value, row.frequency.error) for row in each.transitions] for each in results]
    ).T
    scores = (values.T - exact) / np.hypot(errors.T, exact_error)
    covered = (np.abs(scores) < 1).mean(axis=0)
    print(f"covered {covered}, mean z {scores.mean(axis=0).round(2)}, mean z² {(scores**2).mean(axis=0).round(2)}")
    for level, own in enumerate(scores.T, start=1):
        assert_honest(f"f0{level}", own, excess=15 / 13)
    assert np.abs(scores).max() < LARGEST_Z + 2  # of 300, with Student's tails


def test_the_fourth_level_of_an_ordinary_fluxonium(spectrum, compare):
    """The exact value is from ``reference.dmrg``, which takes a minute for it."""
    result = spectrum(devices.typical(0.3), levels=4, sweeps=200)
    assert result.ok, result.warnings
    fourth = result.transitions[3].frequency
    compare("core method, typical at 0.3: f04", 10.25463, fourth, cap=2 * MHZ, exact_error=5e-5)


def test_a_heavy_fluxonium_with_300_junctions(spectrum):
    """So long an array without ground capacitance is a dressed inductor, to a part in a thousand."""
    array = reference.UniformArray(300, 42.0, 22.0, 3.4, 40.0, flux=0.4)
    exact = reference.Superinductance(3.4, array.dressed_EC(), array.dressed_EL(), 0.4).transitions(3)
    hamiltonian = lftorch.fluxonium(300, array={"EJ": 42, "C": 22}, small={"EJ": 3.4, "C": 40}, flux=0.4)
    result = spectrum(hamiltonian, levels=3, sweeps=100)
    assert result.ok, result.warnings
    assert [row.frequency.value for row in result.transitions] == pytest.approx(exact, abs=0.004)


def test_the_spread_at_an_impedance_where_no_slip_is_ever_seen(spectrum):
    """The paper's modified model lies 5 % above DMRG at z = 0.1, and the standard one 13 % below."""
    EJ, C = 14 / (2 * math.pi * 0.07), 19.3702 / (math.pi * 0.07 * 14 / 4)
    model = reference.UniformArray(100, EJ, C, 3.2, 13.7)
    hamiltonian = lftorch.fluxonium(100, array={"EJ": EJ, "C": C}, small={"EJ": 3.2, "C": 13.7})
    sigma = spectrum(hamiltonian, charge_disorder=64, sweeps=500).dephasing.sigma
    assert model.frequency_spread() < sigma.value < model.frequency_spread("modified")
    assert sigma.error < 0.01 * sigma.value


@pytest.mark.full
def test_three_coupled_fluxonia(spectrum, compare):
    result = spectrum(lftorch.load(EXAMPLES / "three_fluxonia.toml").hamiltonian, levels=3, sweeps=20_000)
    assert result.ok, result.warnings
    for row, level in zip(result.transitions, published.THREE_FLUXONIA, strict=True):
        name = f"core method, three fluxonia: f0{row.level}"
        compare(name, level, row.frequency, cap=0.5 * MHZ, exact_error=published.THREE_FLUXONIA_ERROR)
        assert abs(row.frequency.value - level) < published.THREE_FLUXONIA_ERROR
