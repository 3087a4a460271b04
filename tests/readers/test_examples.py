import doctest
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from lftorch.circuit.classical import normal_modes
from lftorch.readers.run_file import load
from lftorch.report.explanation import explain

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
VARIABLES = {
    "transmon": (1, 0),
    "lumped_fluxonium": (0, 1),
    "scqubits_fluxonium": (0, 1),
    "array_fluxonium": (40, 0),
    "flux_qubit": (2, 0),
    "zero_pi": (1, 2),
    "three_fluxonia": (0, 11),
    "q3d_transmon": (1, 0),
    "transmon_ring": (4, 0),
    "transmon_lattice": (100, 0),
}


@pytest.mark.parametrize("name", VARIABLES)
def test_examples_have_their_variables(name):
    data = explain(load(EXAMPLES / f"{name}.toml")).to_dict()
    assert tuple(data["variables"].values()) == VARIABLES[name]
    assert 0.5 < data["normal_modes"][0] < 15


def test_three_fluxonia_have_the_published_modes_at_zero_flux(tmp_path):
    """From KronFreeCircuits.jl. The inductances are rounded to three digits."""
    path = tmp_path / "no_flux.toml"
    path.write_text((EXAMPLES / "three_fluxonia.toml").read_text("utf-8").replace("flux = 0.5", "flux = 0"), "utf-8")
    expected = [2.267, 3.685, 4.271, 4.935, 5.236, 8.381, 9.151, 17.175, 17.352, 21.169, 21.561]
    np.testing.assert_allclose(normal_modes(load(path).hamiltonian), expected, rtol=5e-4)


@pytest.mark.parametrize("page", ["run-files.md", "circuits.md"])
def test_manual_pages(page, tmp_path, monkeypatch):
    text = (ROOT / "docs" / page).read_text("utf-8")
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))
    blocks = re.findall(r"```toml\n(.*?)```", text, re.S)
    assert blocks
    for block in blocks:
        Path("page.toml").write_text(block, "utf-8")
        load("page.toml")
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
