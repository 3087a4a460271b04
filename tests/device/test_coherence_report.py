"""Coherence in tables, files, figures and folders."""

import csv
import io
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import lftorch
from lftorch.cli import app

EXAMPLE = Path(__file__).parents[2] / "examples/coherence.toml"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("coherence") / "sweep"


@pytest.fixture(scope="module")
def sweep(folder):
    return lftorch.spectrum(lftorch.load(EXAMPLE), [0.45, 0.5], threads=1, out=folder)


def test_a_sweep_names_the_limits(sweep):
    header, *rows = sweep.coherence_table()
    assert header[1:] == ("mode", "T1", "Tφ", "T2", "limits T1", "limits Tφ")
    assert [row[1] for row in rows] == ["q", "r", "q", "r"]
    assert (rows[0][-1], rows[1][-2]) == ("flux", "purcell")
    assert float(rows[2][2]) == pytest.approx(1e-3 * sweep.results[1].coherence["q"].t1["total"].value, rel=1e-3)
    assert rows[2][2] in str(sweep)


def test_the_csv_has_every_channel(sweep):
    rows = csv.DictReader(io.StringIO(lftorch.to_csv(sweep)))
    cells = {row["quantity"]: row for row in rows if (row["sweep_value"], row["port"]) == ("0.5", "q")}
    assert float(cells["t1_purcell"]["value"]) == sweep.results[1].coherence["q"].t1["purcell"].value
    assert (cells["tphi_flux"]["value"], cells["t2"]["unit"]) == ("", "ns")


def test_the_figures_draw_the_times(sweep):
    _, qubit, resonator = lftorch.plot(sweep).axes
    drawn = {line.get_label(): list(line.get_ydata()) for line in qubit.lines}
    assert drawn["T2"] == pytest.approx([1e-3 * each.coherence["q"].t2.value for each in sweep.results])
    assert resonator.get_ylabel() == "times of r (µs)"
    labels = lftorch.plot(sweep.results[0], "coherence").axes[0].get_yticklabels()
    assert "T1: purcell" in [label.get_text() for label in labels]


def test_a_folder_gives_the_same_times_and_a_page(sweep, folder):
    assert [each.coherences for each in lftorch.analyze(folder).results] == [each.coherences for each in sweep.results]
    assert CliRunner().invoke(app, ["report", str(folder)]).exit_code == 0
    assert "Coherence / µs" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_command_prints_the_budget():
    command = ["spectrum", str(EXAMPLE), "--set", "q.flux=0.5", "--threads", "1"]
    assert "flux_second_order" in CliRunner().invoke(app, command).stdout
    times = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["coherence"]["q"]
    assert times["tphi"]["flux"] is None
    assert 0 < times["t2"]["value"] < 2 * times["t1"]["total"]["value"]


def test_the_path_method_says_that_it_gives_none():
    from lftorch.device.study import answered

    spectrum = answered(lftorch.load(EXAMPLE), lftorch.Spectrum(method="paths", transitions=()), None)
    assert "coherence" not in spectrum.to_dict()
    assert "the path method does not give" in spectrum.warnings[0]
