"""The figures and pages of ``spectrum``."""

import re
from dataclasses import replace

import pytest

import lftorch
from lftorch.report.folder_page import write_folder_report
from lftorch.results.spelling import spell_frequency
from tests.arrays import BRIEF, array, frequencies


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fluxes")
    jobs = {flux: array(flux=flux, levels=2, dt=[0.006, 0.008]) for flux in (0.5, 0.3)}
    return folder, lftorch.spectrum(jobs.get, list(jobs), key="flux", out=folder, **BRIEF)


def lines(figure):
    return {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}


def test_a_sweep_is_a_line_for_each_level_with_the_array_modes(swept):
    drawn, (half, away) = lines(lftorch.plot(swept[1])), swept[1].results
    assert drawn["$f_{02}$"] == [[0.3, frequencies(away)[1].value], [0.5, frequencies(half)[1].value]]
    assert drawn["array modes"][1] == [0.5, half.array_modes[0].frequency.value]


def test_one_circuit_is_a_level_diagram_or_a_curve_of_gate_charges(swept):
    point = swept[1].results[0]
    axes = lftorch.plot(replace(point, warnings=("doubt",))).axes[0]
    assert {*map(spell_frequency, point.transitions), "failed a diagnostic"} <= {text.get_text() for text in axes.texts}
    transmon = lftorch.Circuit().add_junction(0, "a", EJ=5, EC=1).hamiltonian()
    curve = lftorch.spectrum(lftorch.Job(transmon, gate_charges=[0, 0.5, 0.25]))
    assert lines(lftorch.plot(curve))["$f_{01}$"][1] == [0.25, frequencies(curve)[2].value]
    for kind, words in (("continuum", "no lattices"), ("disorder", "charge_disorder"), ("path", "kind must")):
        with pytest.raises(lftorch.InputError, match=words):
            lftorch.plot(curve, kind)


def test_the_page_of_a_sweep(swept):
    folder, result = swept
    write_folder_report(folder)
    page = (folder / "report.html").read_text("utf-8")
    assert all(spell_frequency(row) in page for each in result.results for row in each.transitions)
    assert "Method: core, because" in page
    assert "The continuum limit at flux" in page
    assert page.count("<img") == 2


def test_the_page_of_a_bath(swept, tmp_path):
    ensemble = lftorch.open_ensemble(swept[0])
    result = replace(lftorch.analyze(ensemble), warnings=("<b>doubt",))
    lftorch.write_report(ensemble, tmp_path / "a.html", result=result)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert re.findall('<figure id="(.*?)"', page) == ["levels", "wave_functions", "continuum"]
    for words in ("&lt;b&gt;doubt", str(result.array_modes[0].frequency), "HMC acceptance", "10 compact"):
        assert words in page
    with pytest.raises(lftorch.InputError, match="another seed"):
        lftorch.write_report(ensemble, tmp_path / "a.html", result=replace(result, seed=2))


def test_a_sweep_of_several_methods_links_the_points_that_were_sampled(tmp_path):
    result = lftorch.spectrum(array, [1, 10], key="junctions", out=tmp_path, **BRIEF)
    assert [row[-1] for row in result.table()] == ["method", "exact", "core"]
    assert frequencies(write_folder_report(tmp_path)) == frequencies(result)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall('href="(point.*?)"', page) == ["point-001/report.html"]
    assert "Method: exact for 1 of 2 points" in page
    assert "Array modes" in (tmp_path / "point-001/report.html").read_text("utf-8")
