import doctest
import subprocess
import sys
from pathlib import Path

import reference

ROOT = Path(__file__).parents[2]
MANUAL = ROOT / "docs" / "reference.md"


def test_the_manuals_example_prints_what_it_shows():
    failed, attempted = doctest.testfile(str(MANUAL), module_relative=False, encoding="utf-8")
    assert attempted
    assert not failed


def test_the_manual_names_everything_public():
    text = MANUAL.read_text(encoding="utf-8")
    assert [name for name in reference.__all__ if f"`{name}" not in text] == []


def test_the_engine_is_not_imported():
    script = "import sys, reference; print(sorted({'lftorch', 'torch'} & set(sys.modules)))"
    result = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert result.stdout.strip() == "[]"
