"""Fits to made-up points: they find the truth, never pass a wrong solution, and their errors cover."""

import time

import numpy as np
import pytest

import lftorch
from validation.made_up import KEYS, TYPICAL, array_points, fluxonium_draw, pulls, typical_file

FOUND = 4.5


def loaded(folder, text):
    (path := folder / "guess.toml").write_text(text)
    return lftorch.load(path)


@pytest.mark.parametrize("draws", [3, pytest.param(100, marks=pytest.mark.full)])
@pytest.mark.parametrize(("labelled", "stray_share"), [(True, 0.0), (False, 0.0), (True, 0.1), (False, 0.1)])
def test_a_fluxonium_is_found_from_a_guess_that_is_30_percent_off(draws, labelled, stray_share, tmp_path):
    table, precise, passed, seconds, named = [], [], [], [], []
    for seed in range(draws):
        draw = fluxonium_draw(seed, stray_share)
        began = time.process_time()
        result = lftorch.fit(loaded(tmp_path, draw.run_file), draw.columns if labelled else draw.unlabelled())
        table.append(pulls(result, draw.truth))
        precise.append(all(result.parameters[key].error < 0.01 * draw.truth[key] for key in KEYS[:-1]))
        passed.append(result.ok)
        seconds.append(time.process_time() - began)
        named += [result.points[place].stray for place in draw.strays]
    found, passed = (np.abs(table).max(axis=1) < FOUND) & precise, np.array(passed)
    covered = np.mean(np.abs(np.array(table)[found]) < 1)
    print(
        f"\nlabelled {labelled}, stray {stray_share:.0%}: found {found.sum()}, passed {passed.sum()}, covered "
        f"{covered:.1%}, {sum(named)} of {len(named)} strays named, "
        f"{np.median(seconds):.2f} s, at most {max(seconds):.2f}; missed {np.flatnonzero(~(found & passed))}"
    )
    assert not (passed & ~found).any()
    assert (found & passed).sum() >= 0.95 * draws
    assert sum(named) >= 0.85 * len(named)  # the others happen to lie on a line
    if draws == 100:  # the five pulls of a draw are correlated, which leaves 3 % of noise
        assert 0.58 < covered < 0.78


@pytest.fixture(scope="module")
def typical(tmp_path_factory):
    job = loaded(tmp_path_factory.mktemp("typical"), typical_file({}))
    return lftorch.spectrum(
        job, np.linspace(0.02, 0.5, 20), key="flux", levels=3, precision="0.1 MHz", seed=5, threads=1
    )


def fitted(folder, guess, points):
    result = lftorch.fit(loaded(folder, typical_file(guess)), points, free=list(guess), seed=1, threads=1)
    assert result.method == "core"
    assert np.abs(pulls(result, {key: TYPICAL[key] for key in guess})).max() < FOUND
    return result


def test_the_junctions_of_an_array_come_back(typical, tmp_path):
    result = fitted(tmp_path, {"array.EJ": 72, "small.EJ": 3.1, "small.C": 21}, array_points(typical, 1e-3, seed=1))
    assert result.ok
    for estimate in result.parameters.values():
        assert 0 < estimate.systematic < estimate.error < 5e-4 * estimate.value


def test_one_ensemble_serves_while_the_bath_stays(typical, tmp_path):
    result = fitted(tmp_path, {"small.EJ": 3.1}, array_points(typical, 1e-4, seed=1))
    assert (result.ok, result.ensembles) == (True, 1)


@pytest.mark.full
def test_an_arrays_three_values_need_its_modes(typical, tmp_path):
    guess = {"array.EJ": 66, "array.C": 28, "array.Cg": 0.05}
    without = fitted(tmp_path, guess, array_points(typical, 1e-3, seed=1))
    assert not without.ok
    assert [set(each) for each in without.undetermined] == [set(guess)]
    result = fitted(tmp_path, guess, array_points(typical, 1e-3, seed=1, array_modes=2))
    assert (result.ok, result.undetermined) == (True, ())
    assert {each.array_mode for each in result.points} == {None, 1, 2}
    assert all(each.error < 0.05 * each.value for each in result.parameters.values())
