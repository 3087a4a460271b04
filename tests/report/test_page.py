"""The page stands alone, tells the truth about every sort of result, and never runs a user's text."""

import base64
import doctest
import math
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

import lftorch
from lftorch.report import page, spectrum_plots
from lftorch.results.estimate import Estimate
from lftorch.results.result import Transition
from lftorch.results.rows import to_csv


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.figures = [attributes["id"] for tag, attributes in self.tags if tag == "figure"]
        self.addresses = [each[key] for _, each in self.tags for key in ("src", "href") if key in each]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report(tmp_path):
    def written(ensemble, result, **options):
        page.write_report(ensemble, tmp_path / "report.html", result=result, **options)
        assert [each.name for each in tmp_path.iterdir()] == ["report.html"]
        return Page(tmp_path / "report.html")

    return written


def test_a_whole_page_whose_further_analyses_leave_the_verdict_alone(box, report, monkeypatch):
    further = replace(lftorch.analyze(box[0], charge_disorder=64), warnings=("A further doubt.",))
    monkeypatch.setattr(spectrum_plots, "analyze", lambda *_, **__: further)
    result = replace(box[1], warnings=())
    with matplotlib.rc_context({"text.usetex": True}):
        found = report(box[0], result)
        assert matplotlib.rcParams["text.usetex"]
    assert found.figures == ["gate_charge", "disorder", "effective", "continuum", "path"]
    assert f"{result.transitions[0].frequency} GHz" in found.text
    assert found.text.index("All diagnostics passed.") < found.text.index("Gate-charge") < found.text.index("A further")
    assert found.text.count("A further doubt.") == 2
    assert all(address.startswith("data:") for address in found.addresses)
    table, *images = (base64.b64decode(address.partition(",")[2]) for address in found.addresses)
    assert table.decode() == to_csv(result)
    assert [ElementTree.fromstring(image).tag[-3:] for image in images] == ["svg"] * 5


def test_a_failed_run_on_one_lattice(oscillator, report):
    found = report(oscillator[0], None)
    for words in ("Do not trust", oscillator[1].warnings[0], "Δt = 10 ps, not extrapolated", "needs a compact"):
        assert words in found.text
    assert not {"continuum", "gate_charge", "disorder"} & set(found.figures)


def test_many_levels_with_bounds_and_gaps(oscillator, report):
    rows = [Transition(0.0, 1, Estimate(math.nan, math.nan), False), Transition(0.0, 2, Estimate(0.1, 0.2), False)]
    rows += [Transition(0.0, level, Estimate(level, 0.5), True) for level in range(3, 101)]
    warnings = tuple(f"Doubt {number}." for number in range(20))
    found = report(oscillator[0], replace(oscillator[1], transitions=tuple(rows), warnings=warnings))
    for words in ("not measured", "< 0.3", "100.00(50)", *warnings):
        assert words in found.text
    assert "nan" not in found.text.split()
    assert "levels" in found.figures


def test_names_stay_text(oddly_named, names, report, monkeypatch):
    ensemble, result = oddly_named
    monkeypatch.setattr(spectrum_plots, "analyze", lambda *_, **__: result)  # further analyses hold no names
    found = report(ensemble, replace(result, warnings=(f"At {names[0]}.",)), title=f"</title>{names[0]}")
    assert "script" not in [tag for tag, _ in found.tags]
    for words in (
        f"</title>{names[0]}",
        f"At {names[0]}.",
        f"{names[0]}: 0.2",
        "0.1, 0.2",
        names[2],
        "Matrix elements",
    ):
        assert words in found.text


@pytest.mark.parametrize("place", ["missing/report.html", ".", "file/report.html", "a\0b"])
def test_a_path_that_cannot_be_written(oscillator, tmp_path, place):
    (tmp_path / "file").touch()
    with pytest.raises(lftorch.InputError, match=r"cannot be written|must name a file"):
        page.write_report(oscillator[0], tmp_path / place)


def test_an_interrupted_report_keeps_the_last_one(oscillator, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(page, "figure_and_analysis", interrupt)
    (tmp_path / "report.html").write_text("the last one")
    with pytest.raises(KeyboardInterrupt):
        page.write_report(oscillator[0], tmp_path / "report.html", result=oscillator[1])
    assert [each.read_text() for each in tmp_path.iterdir()] == ["the last one"]


def test_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = Path(__file__).parents[2] / "docs/reports.md"
    failed, attempted = doctest.testfile(str(manual), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed
