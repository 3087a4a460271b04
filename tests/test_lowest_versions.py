"""``make test-lowest`` installs exactly the lower bounds of pyproject.toml."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.lowest_versions import PYPROJECT, pins


def test_the_target_pins_every_dependency_at_its_lower_bound(tmp_path):
    dry = ["make", "--dry-run", "--no-print-directory", "test-lowest", f"LOWEST={tmp_path}", f"PYTHON={sys.executable}"]
    commands = subprocess.run(dry, cwd=PYPROJECT.parent, capture_output=True, text=True, check=True).stdout.splitlines()
    (write,), (install,) = ([line for line in commands if word in line] for word in (" > ", "pip install"))
    subprocess.run(write, cwd=PYPROJECT.parent, shell=True, check=True)
    assert f"-c {tmp_path}/constraints.txt" in install
    assert "==" not in install
    listed = map(Requirement, tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]["dependencies"])
    bounds = {each.name: [part.version for part in each.specifier if part.operator == ">="] for each in listed}
    pinned = (line.split("==") for line in (tmp_path / "constraints.txt").read_text().splitlines())
    assert {name: [version] for name, version in pinned} == bounds


@pytest.mark.parametrize("requirement", ["numpy", "numpy<3"])
def test_a_dependency_needs_a_lower_bound(requirement):
    with pytest.raises(ValueError, match="no lower bound"):
        pins([requirement])
