"""The histogram says what its draws are, which depends on the method."""

from dataclasses import replace

import pytest

import lftorch


@pytest.fixture(scope="module")
def exact():
    return lftorch.spectrum(lftorch.Job(lftorch.Hamiltonian(1, junctions=[(4, 1, 0)]), charge_disorder=64))


@pytest.mark.parametrize(
    ("method", "words"),
    [("paths", "finest lattice, shifted and scaled"), ("exact", "Fourier"), ("core", "not rescaled")],
)
def test_under_the_figure(exact, method, words):
    texts = lftorch.plot(replace(exact, method=method), "disorder").axes[0].texts
    assert any(words in text.get_text() for text in texts)


def test_on_the_page(exact, tmp_path):
    lftorch.write_report(exact, tmp_path / "page.html")
    caption = (tmp_path / "page.html").read_text().partition("<b>Disorder histogram.</b>")[2].partition("</figure>")[0]
    assert "Fourier series, shifted and scaled" in caption
