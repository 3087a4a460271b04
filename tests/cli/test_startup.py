"""A small exact job loads only what it needs."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
SLOW = {"torch", "numba", "h5py", "pint", "matplotlib", "qutip", "jinja2", "scipy.sparse", "scipy.special"}
COMMAND = "from lftorch.cli import main; sys.argv[1:] = ['spectrum', {path!r}, '--levels', '3']; main()"
LIBRARY = (
    "import lftorch; print(lftorch.spectrum(lftorch.load({path!r}), [n / 40 for n in range(21)], key='small.flux'))"
)


@pytest.mark.parametrize(
    ("script", "name", "unneeded"),
    [
        (COMMAND, "lumped_fluxonium", SLOW | {"scipy.linalg", "scipy.optimize"}),
        (LIBRARY, "fluxonium_resonator", SLOW | {"scipy.optimize"}),
    ],
    ids=["command", "library"],
)
def test_an_exact_job_loads_no_slow_library(script, name, unneeded):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
    code = listing + script.format(path=str(EXAMPLES / f"{name}.toml"))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    loaded = set(done.stderr.split())
    assert "lftorch.core.exact.single" in loaded
    assert not loaded & unneeded
