"""Warnings are told apart by their wording, so these tests take each from the code that gives it."""

from types import SimpleNamespace

import numpy as np
import pytest

import lftorch
from lftorch.core import diagnostics
from lftorch.core.exact.goal import GrowthLimit
from lftorch.core.exact.spectrum import _shortfall
from lftorch.device.trimming import trimmed
from lftorch.driver.bath_judge import _systematic
from lftorch.results.precision import Precision
from lftorch.results.result import Transition

PRECISION = Precision(1e-4, relative=True)
# Level k lies at k GHz, and only the last misses the precision.
ROWS = tuple(Transition(0.0, k, lftorch.Estimate(k, 1.0 if k == 4 else 1e-6), True) for k in (1, 2, 3, 4))


def kept(warnings, levels, used):
    spectrum = lftorch.Spectrum(method="core", transitions=ROWS, warnings=tuple(warnings))
    return list(trimmed(spectrum, levels, used, PRECISION).warnings)


@pytest.fixture
def level_warnings(monkeypatch):
    """Return the warnings of a point with these levels near the array or bending it, and one mode of its inductors."""

    def of(near=(), bending=(), mode=9.0):
        states, frequencies = np.arange(5), np.array([mode])
        split = SimpleNamespace(junctions=0, stiffness=frequencies**2, branch_modes=np.eye(1), frequencies=frequencies)
        point = SimpleNamespace(
            late_shifts=SimpleNamespace(by_pole=0.5 * np.isin(states, near)[None]),
            prepared=SimpleNamespace(split=split, gaussian=split),
            core=SimpleNamespace(energies=states, states=SimpleNamespace(limit=None)),
        )
        monkeypatch.setattr(diagnostics, "softening", lambda _: 0.5 * np.isin(states, bending))
        job = lftorch.Job(lftorch.Circuit().add_junction(0, "pad", EJ=15, C=70).hamiltonian())
        return list(diagnostics.check_levels(point, states, job))

    return of


def test_a_level_near_the_array_matters_if_it_is_reported_or_used(level_warnings):
    near = level_warnings(near=[1, 2, 3, 4])
    assert kept(near, 1, {3}) == [near[0], near[2]]
    assert kept(near, 1, {4}) == [near[0], near[3]]


def test_the_lowest_level_that_bends_the_array_stands_for_those_above(level_warnings):
    (warning,) = level_warnings(bending=[3, 4])
    assert (kept([warning], 1, {2}), kept([warning], 1, {4})) == ([], [warning])


def test_a_mode_that_upsets_the_numbering_matters_only_below_a_reported_level(level_warnings):
    (warning,) = level_warnings(mode=1.5)
    assert (kept([warning], 1, {3}), kept([warning], 2, set())) == ([], [warning])


def test_a_large_error_matters_only_if_its_level_is_relied_on():
    warnings = [
        *diagnostics.check_finite(ROWS),
        f"The precision is out of reach: {_systematic(PRECISION, ROWS[3:])}",
        *_shortfall(0.0, [row.frequency for row in ROWS], PRECISION, GrowthLimit.TIME),
    ]
    assert len(warnings) == 3
    assert (kept(warnings, 1, {3}), kept(warnings, 1, {4})) == ([], warnings)


def test_any_other_warning_is_kept():
    assert kept(["The run is too short."], 1, set()) == ["The run is too short."]
