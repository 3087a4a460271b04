"""Every public name is in the manual's API reference, with an example that runs as written."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

import lftorch
import reference

ROOT = Path(__file__).parents[1]
PAGES = {lftorch: "api.md", reference: "api-reference.md"}
# Nobody builds these: they are what a function returns or raises, and its example shows them.
WITHOUT_EXAMPLE = {
    lftorch: {"Ensemble", "FitResult", "Interrupted", "Result", "StorageError", "TensorSpectrum"},
    reference: {"DMRGSpectrum", "Spectrum"},
}
NAMES = [
    pytest.param(package, name, id=f"{package.__name__}.{name}")
    for package in PAGES
    for name in package.__all__
    if name not in WITHOUT_EXAMPLE[package]
]


@pytest.mark.parametrize("package", PAGES, ids=PAGES.values())
def test_the_api_page_lists_the_public_names(package):
    page = (ROOT / "docs" / PAGES[package]).read_text(encoding="utf-8")
    assert sorted(re.findall(rf"^::: {package.__name__}\.(\w+)$", page, re.MULTILINE)) == sorted(package.__all__)


@pytest.mark.parametrize(("package", "name"), NAMES)
def test_the_example(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    text = getattr(package, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {package.__name__: package}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert not failed
