"""Circuits on which the path method once passed a wrong level, skipped one in silence, or stated a false bound."""

import math
from typing import NamedTuple

import pytest

import lftorch
from validation.campaign import false_bounds, record_of, z_scores
from validation.exact_circuits import CURRENT_MIRROR, circuit

LARGEST_Z = 4
_LIGHT = "JJ,0,1,9.5,2.7 L,0,1,0.33"


class Case(NamedTuple):
    """Transitions in GHz by diagonalization, or for arrays by DMRG, and the error of their last digits."""

    hamiltonian: lftorch.Hamiltonian
    transitions: list[float]
    error: float = 5e-4
    seconds: float = 12

    def record(self, **limits):
        job = lftorch.Job(self.hamiltonian, levels=len(self.transitions))
        return record_of(job, self.transitions, [self.error] * job.levels, "run", threads=1, **limits)


def _array(junctions, flux, array, small):
    return lftorch.fluxonium(junctions, flux=flux, array=array, small=small)


CASES = {
    "next_wells": Case(circuit("JJ,0,1,9.1,2.4 L,0,1,0.48"), [8.536]),
    "lighter_fluxonium": Case(circuit(_LIGHT), [6.103]),
    "fluxonium_and_transmon": Case(circuit(f"{_LIGHT} JJ,0,2,13,70fF C,1,2,0.3fF"), [5.061, 6.112, 6.157]),
    "third_level": Case(circuit("JJ,0,1,12,130fF C,1,2,4fF L,0,2,0.6nH C,0,2,300fF"), [3.574, 6.989, 10.229]),
    "current_mirror": Case(CURRENT_MIRROR[0], CURRENT_MIRROR[1][:3], 1e-6),
    "long_array": Case(
        _array(100, 0.3, {"EJ": 60, "C": 32, "Cg": 0.04}, {"EJ": 4, "C": 17, "Cg": 2}),
        [3.4621, 4.9433, 7.7748, 10.26],
        error=5e-3,
        seconds=20,
    ),
    "heavy_array": Case(
        _array(300, 0.4, {"EJ": 42, "C": 22}, {"EJ": 3.4, "C": 40}), [0.4703, 3.0796, 3.5782], 5e-4, 65
    ),
}
LOW_IMPEDANCE = _array(100, 0.5, {"z": 0.07, "plasma": 14}, {"EJ": 3.2, "C": 13.7})
SIGMA = lftorch.Estimate(9.45e-6, 0.02e-6)
"""Its spread of f01 over gate charges in GHz, by the core method."""


def judge(record):
    """Require every level to be right or the result doubtful, no false bound, and a missed level to be named."""
    text = " ".join(record["warnings"])
    print("passes" if record["ok"] else "doubtful", *(f"{z:+.1f}" for z in z_scores(record)))
    assert record["transitions"], text
    assert not false_bounds(record)
    rows = zip(record["transitions"], record["right"], z_scores(record), strict=True)
    for level, (found, right, z) in enumerate(rows, start=1):
        assert abs(z) <= LARGEST_Z or not record["ok"]
        if not found or (abs(z) > LARGEST_Z and abs(found[0] - right) > 0.05 * right):
            assert f"f0{level} at" in text
    assert "e+" not in text  # no advice of an astronomical β


def judge_spread(result):
    sigma = result.dephasing.sigma
    print("passes" if result.ok else "doubtful", sigma)
    if "only known to be below" in " ".join(result.warnings):
        assert sigma.value + sigma.error > SIGMA.value
    assert not result.ok or abs(sigma.value - SIGMA.value) <= LARGEST_Z * math.hypot(sigma.error, SIGMA.error)


def test_the_third_level_of_a_transmon_passes_and_is_right(seed):
    record = CASES["third_level"].record(sweeps=12_000, seed=seed)
    judge(record)
    assert record["ok"], record["warnings"]
    assert record["transitions"][2][1] < 0.4


@pytest.mark.parametrize("name", ["next_wells", "lighter_fluxonium", "fluxonium_and_transmon", "current_mirror"])
def test_a_short_run_is_right_or_names_the_level(name, seed):
    judge(CASES[name].record(sweeps=300 if name == "current_mirror" else 3000, seed=seed))


@pytest.mark.full
def test_a_level_in_the_next_wells_is_measured(seed):
    record = CASES["lighter_fluxonium"].record(sweeps=400_000, seed=seed)
    judge(record)
    assert record["ok"], record["warnings"]
    assert record["transitions"][0][1] < 0.25


@pytest.mark.full
@pytest.mark.parametrize("repeat", range(10), ids="seed{}".format)
@pytest.mark.parametrize("name", CASES)
def test_ten_seeds(name, repeat, seed):
    judge(CASES[name].record(time=CASES[name].seconds, seed=10 * seed + repeat))


@pytest.mark.full
@pytest.mark.parametrize("repeat", range(10), ids="seed{}".format)
def test_ten_seeds_of_a_spread_that_rare_slips_make(repeat, seed):
    job = lftorch.Job(LOW_IMPEDANCE, charge_disorder=1024)
    judge_spread(lftorch.solve(job, time=20, seed=10 * seed + repeat, threads=1))
