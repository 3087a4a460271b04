"""What a notebook shows of each kind of result, and the names, units and gaps that make it readable."""

import base64
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lftorch
from lftorch.results.modes import Coupling
from lftorch.results.result import Dephasing
from lftorch.results.spelling import spell_frequency

EXAMPLES = Path(__file__).parents[2] / "examples"


def cells(result):
    """Return the text of the tables' cells, once the picture is known to be one."""
    page = result._repr_html_()
    assert base64.b64decode(re.search(r'<img src="data:image/png;base64,(.*?)"', page)[1]).startswith(b"\x89PNG")
    assert ("All diagnostics passed." in page) == result.ok
    return re.findall(r"<t[dh] .*?>(.*?)</t[dh]>", page)


@pytest.fixture(scope="module")
def spectrum():
    return lftorch.spectrum(lftorch.load(EXAMPLES / "lumped_fluxonium.toml"), levels=2)


@pytest.fixture(scope="module")
def sweep():
    return lftorch.spectrum(lftorch.load(EXAMPLES / "flux_sweep.toml"))


def test_a_spectrum(spectrum):
    shown = cells(spectrum)
    assert {spell_frequency(row) for row in spectrum.transitions} < set(shown)
    assert "gate charge" not in shown
    assert "gate charge" in cells(lftorch.spectrum(lftorch.load(EXAMPLES / "transmon.toml")))


def test_a_sweep(sweep):
    assert cells(sweep) == [cell for row in sweep.table() for cell in row]


def test_a_fit():
    result = lftorch.fit(lftorch.load(EXAMPLES / "fit_fluxonium.toml"), EXAMPLES / "fit_fluxonium.csv")
    shown = cells(result)
    assert {str(value) for value in result.parameters.values()} < set(shown)
    assert sum("stray" in cell for cell in shown) == 2


def test_the_path_methods_result():
    job = lftorch.Job(lftorch.Circuit().add_junction(0, "pad", EJ=15, C=70).hamiltonian(), dt="20 ps", beta="0.8 ns")
    result = lftorch.solve(job, sweeps=1000, seed=1, threads=1)
    assert {spell_frequency(result.transitions[0]), "R̂"} < set(cells(result))


def test_warnings_are_shown_and_escaped(spectrum):
    page = replace(spectrum, warnings=("<script> is doubtful",))._repr_html_()
    assert "&lt;script&gt; is doubtful" in page
    assert "All diagnostics passed." not in page


def test_a_result_without_a_figure_keeps_its_tables(spectrum):
    lost = replace(spectrum.transitions[0], frequency=lftorch.Estimate(np.nan, np.nan), resolved=False)
    page = replace(spectrum, transitions=(lost,))._repr_html_()
    assert "<img" not in page
    assert "not measured" in page


def test_showing_a_result_needs_no_earlier_import():
    script = "import lftorch; print(lftorch.spectrum(lftorch.load('transmon.toml'))._repr_html_()[:4])"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=EXAMPLES, text=True).strip() == "<div"


def test_a_sweep_is_shown_by_its_key_as_given_and_recorded_by_that_in_full(sweep, tmp_path):
    lftorch.spectrum(lftorch.load(EXAMPLES / "flux_sweep.toml"), [0.1, 0.2], out=tmp_path / "out")
    for result in sweep, lftorch.analyze_sweep(tmp_path / "out"):
        assert result.table()[0][0] == result.plot().axes[0].get_xlabel() == "small.flux"
        assert result.to_dict()["sweep"]["key"] == result.key == "circuit.branches[0].flux"


@pytest.mark.parametrize(
    ("sigma", "text", "unit"),
    [(5.8e-10, "0.5800(58)", "Hz"), (4.676e-6, "4.676(47)", "kHz"), (1.772e-3, "1.772(18)", "MHz")],
)
def test_sigma_has_a_unit_that_suits_it(spectrum, sigma, text, unit):
    spread = lftorch.Estimate(sigma, sigma / 100)
    noise = Dephasing(16, spectrum.transitions[0].frequency, spread, spread.scaled(np.sqrt(2) * np.pi), np.zeros(16))
    result = replace(spectrum, dephasing=noise)
    assert f"σ = {text} {unit}" in repr(result)
    assert {f"σ / {unit}", text} < set(cells(result))


@pytest.mark.parametrize(
    ("curve", "cuts"),
    [
        (lambda x: 1 / (x - 0.33), [0.33]),
        (lambda x: 5 + 0.01 / (x - 0.62), [0.62]),  # a weak pole, which changes no sign
        (lambda x: 1 / (x - 0.02) - 1 / (x - 0.77), [0.02, 0.77]),
        (lambda x: np.sin(9 * x), []),
        (lambda x: 1e-5 * np.cos(20 * np.pi * x), []),  # noise
    ],
)
def test_the_line_of_a_shift_breaks_at_its_poles_alone(sweep, curve, cuts):
    places = np.linspace(0, 1, 21)
    pairs = [Coupling(0.0, ("a", "b"), lftorch.Estimate(1e-3 * curve(place), 1e-8)) for place in places]
    results = tuple(replace(sweep.results[0], couplings=(pair,)) for pair in pairs)
    figure = lftorch.plot(replace(sweep, values=tuple(places), results=results), "couplings")
    x = next(line for line in figure.axes[0].lines if line.get_label() == "a, b").get_xdata()
    assert [(x[gap - 1] + x[gap + 1]) / 2 for gap in np.flatnonzero(np.isnan(x))] == pytest.approx(cuts, abs=0.025)
