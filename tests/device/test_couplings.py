import csv
import doctest
import io
import json
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest

import lftorch
import reference
from lftorch.device import reach, shared_states
from lftorch.device.labels import LEAST_WEIGHT
from lftorch.report.table import render
from lftorch.storage.contents import StoredJob
from tests.device.lumped_devices import Dressed, Part, job_of, reference_circuit
from validation.devices import exact_circuit

EXAMPLE = Path(__file__).parents[2] / "examples" / "tunable_coupler.toml"
KHZ = 1e-6
READOUT = [Part("q", 19, EJ=4, EL=1, flux=0.5), Part("r", 340, EL=105)], {("q", "r"): 3}
COUPLER_LINKS = {("a", "coupler"): 3, ("b", "coupler"): 3, ("a", "b"): 0.15}


def solve(job, **arguments):
    return lftorch.spectrum(job, threads=1, **arguments)


def shifts(spectrum):
    return {frozenset(each.modes): each.shift for each in spectrum.couplings}


def coupler_parts(flux):
    squid = abs(18 + 12 * np.exp(2j * np.pi * flux))
    return [Part("a", 78, EJ=13.2), Part("b", 78, EJ=13.9), Part("coupler", 70, EJ=squid)]


def check(parts, links, quanta, levels=5):
    """Compare every label and number, and return how many of the latter there are."""
    result, expected = solve(job_of(parts, links, levels=levels, couplings=True)), Dressed(parts, links, quanta)
    assert len(result.transitions) == levels
    for row in result.transitions:
        label, weight = expected.label(row.level)
        assert row.frequency.value == pytest.approx(expected.energies[row.level], abs=2 * KHZ)
        assert abs(weight - LEAST_WEIGHT) < 0.01 or row.label == (label if weight > LEAST_WEIGHT else None)
    found = [((mode.name,) * 2, mode.anharmonicity) for mode in result.modes]
    found += [(pair.modes, pair.shift) for pair in result.couplings]
    assert len(found) == len(parts) * (len(parts) + 1) // 2
    for pair, estimate in found:
        weight = min(expected.level(*each)[1] for each in (pair, pair[:1], pair[1:]))
        assert abs(weight - LEAST_WEIGHT) < 0.01 or (estimate is None) == (weight < LEAST_WEIGHT)
        if estimate:
            assert estimate.value == pytest.approx(expected.shift(*pair), abs=KHZ)
            assert estimate.error < 3 * KHZ
    for mode in result.modes:
        assert mode.frequency is None or mode.frequency.value == pytest.approx(expected.energy(mode.name), abs=KHZ)
    return sum(estimate is not None for _, estimate in found)


def test_a_dispersive_shift_needs_levels_that_are_not_reported():
    assert check(*READOUT, 18, levels=1) == 3


def test_the_products_of_the_reference_agree_with_its_grid():
    whole = reference.diagonalize(reference_circuit(*READOUT), levels=6).transitions
    np.testing.assert_allclose(Dressed(*READOUT, 18).energies[1:7], whole, atol=KHZ)


def random_device(seed):
    random = np.random.default_rng(seed)
    u = random.uniform

    def part(name, kind):
        if kind == 0:
            return Part(name, u(60, 100), EJ=u(9, 22), gate=u(0, 0.5))
        if kind == 1:
            return Part(name, u(15, 25), EJ=u(3, 5), EL=u(0.7, 1.5), flux=random.choice([0.5, u(0.2, 0.5)]))
        return Part(name, u(250, 400), EL=u(60, 110))

    names = "abc"[: 2 + seed % 2]
    parts = [part(name, random.integers(2 if name == "a" else 3)) for name in names]
    return parts, {pair: u(0.3, 2) for pair in combinations(names, 2)}


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.full) for seed in range(2, 20))])
def test_random_devices(seed):
    assert check(*random_device(seed), 16)


def test_shifts_vanish_without_the_coupling_capacitors():
    parts = [*READOUT[0], Part("t", 80, EJ=14)]
    found = shifts(solve(job_of(parts, {}, couplings=True)))
    assert len(found) == 3
    assert all(abs(each.value) <= each.error < KHZ for each in found.values())


@pytest.mark.parametrize("points", [6, pytest.param(101, marks=pytest.mark.full)])
def test_the_tunable_coupler(points):
    fluxes = np.linspace(0, 0.32, points)
    result = solve(lftorch.load(EXAMPLE), values=fluxes, key="tuner.flux")
    found = np.array([shifts(each)[frozenset("ab")].value for each in result.spectra])
    expected = np.array([Dressed(coupler_parts(flux), COUPLER_LINKS, 9).shift("a", "b") for flux in fluxes])
    np.testing.assert_allclose(found, expected, atol=0.1 * KHZ)
    assert result.ok
    assert (np.sign(found) == np.sign(expected)).all()
    assert np.count_nonzero(np.diff(np.sign(found))) == 2


@pytest.mark.full
def test_two_qubits_with_a_coupler_and_a_resonator_each():
    parts = [*coupler_parts(0.25), Part("ra", 340, EL=108), Part("rb", 340, EL=116)]
    assert check(parts, COUPLER_LINKS | {("a", "ra"): 4, ("b", "rb"): 4}, 9) == 15


def test_the_shift_of_two_equal_qubits_is_given_with_a_note():
    """Their excited states mix, but the sum of the two levels does not depend on which is called which."""
    job = job_of([Part("a", 80, EJ=14), Part("b", 80, EJ=14)], {("a", "b"): 0.5}, couplings=True)
    result, levels = solve(job), reference.diagonalize(exact_circuit(job.hamiltonian), levels=8).transitions
    assert result.ok
    assert result.couplings[0].shift.value == pytest.approx(levels[4] - levels[1] - levels[0], abs=KHZ)
    assert any("The shift of a and b rests on states that are too mixed" in note for note in result.notes)
    assert [mode.frequency for mode in result.modes] == [None, None]


def chain(count):
    parts = [Part(name, 80, EJ=14 + 0.002 * number) for number, name in enumerate("abcdefg"[:count])]
    return job_of(parts, {(a.name, b.name): 0.2 for a, b in pairwise(parts)}, couplings=True)


def test_three_equal_qubits_have_the_shifts_of_their_normal_modes():
    """The states with two qubits excited are levels 7 to 9, in the order of the sums of levels 1 to 3."""
    result = solve(job := chain(3))
    levels = reference.diagonalize(exact_circuit(job.hamiltonian), levels=9).transitions
    expected = levels[6:] - [first + second for first, second in combinations(levels[:3], 2)]
    assert result.ok, result.warnings
    assert sorted(each.shift.value for each in result.couplings) == pytest.approx(sorted(expected), abs=KHZ)
    assert sum("rests on states that are too mixed to label" in note for note in result.notes) == 3


def test_a_shift_of_states_that_are_spread_further_has_no_value_and_is_doubtful(monkeypatch):
    monkeypatch.setattr(shared_states, "_LEAST_SHARE", 0.45)
    result = solve(chain(4))
    assert result.to_dict()["couplings"][0] == {"gate_charge": 0.0, "modes": ["a", "b"], "shift": None}
    assert "The shift of a and b is not defined: the state " in result.warnings[0]


def test_a_state_beyond_reach_has_no_value_and_is_not_doubtful(monkeypatch):
    monkeypatch.setattr(reach, "_MOST_EXACT_LEVELS", 6)
    result = solve(job_of(*READOUT, couplings=True))
    assert result.ok
    assert result.couplings[0].shift.value == pytest.approx(Dressed(*READOUT, 18).shift("q", "r"), abs=KHZ)
    assert [mode.anharmonicity is None for mode in result.modes] == [False, True]
    assert "The anharmonicity of r is not given: its state is not among" in result.notes[0]


def test_every_output_has_them(tmp_path):
    job = lftorch.load(EXAMPLE)
    result = solve(job, values=[0.1, 0.3], key="tuner.flux", levels=2, out=tmp_path / "work")
    first = result.spectra[0]
    again = lftorch.analyze(tmp_path / "work").spectra[0]
    assert (again.couplings, again.modes) == (first.couplings, first.modes)
    shift = first.couplings[0].shift

    point = json.loads(json.dumps(result.to_dict()))["points"][0]
    assert [row["label"] for row in point["transitions"]] == [{"a": k, "b": 1 - k, "coupler": 0} for k in (1, 0)]
    assert [mode["name"] for mode in point["modes"]] == ["a", "b", "coupler"]
    assert point["couplings"][0]["shift"]["value"] == shift.value
    rows = [row for row in csv.DictReader(io.StringIO(result.to_csv())) if row["quantity"] == "shift"]
    assert (len(rows), rows[0]["port"], float(rows[0]["value"])) == (6, "a & b", shift.value)

    text = f"{1e3 * shift.value:.6f}"[:5]
    assert text in repr(result)
    assert any(text in str(cell) for part in render(first).renderables for cell in _cells(part))
    for each in (result, first):
        lftorch.write_report(each, tmp_path / "page.html")
        assert f"<td>{text}" in (tmp_path / "page.html").read_text("utf-8")
    levels, pairs = (axes.get_legend_handles_labels() for axes in lftorch.plot(result).axes)
    assert (levels[1], pairs[1]) == (["a", "b"], ["a, b", "a, coupler", "b, coupler"])
    assert pairs[0][0].get_ydata()[0] == pytest.approx(1e3 * shift.value)


def _cells(part):
    return [cell for column in getattr(part, "columns", ()) for cell in column.cells]


def test_wave_functions_have_as_many_nodes_as_quanta():
    axes = lftorch.plot(solve(job_of(READOUT[0][:1], {}, levels=3)), "wave_functions").axes[0]
    waves = [line.get_ydata() for line in axes.lines[1:]]
    energies = [0, *reference.diagonalize(reference_circuit(READOUT[0][:1], {})).transitions]
    pairs = zip(waves, energies, strict=True)
    nodes = [np.count_nonzero(np.diff(np.sign((y - e)[np.abs(y - e) > 1e-3]))) for y, e in pairs]
    assert nodes == [0, 1, 2, 3]


def test_the_key_is_checked_and_stored_only_if_set():
    job = job_of(*READOUT)
    assert "couplings" not in StoredJob.of(job).settings
    assert not StoredJob.of(job).job().couplings
    assert StoredJob.of(replace(job, couplings=True)).job().couplings
    with pytest.raises(lftorch.InputError, match=r"measure\.couplings must be"):
        replace(job, couplings="yes")


def test_the_manual_page():
    failed, attempted = doctest.testfile(str(EXAMPLE.parents[1] / "docs/couplings.md"), False, encoding="utf-8")
    assert attempted > 0
    assert not failed
