import zlib
from pathlib import Path

import pytest

import lftorch
from validation.ledger import Ledger


def pytest_addoption(parser):
    parser.addoption("--afresh", action="store_true", help="with --table, drop the rows of cases that do not run")


@pytest.fixture(scope="session")
def ledger(request):
    comparisons = Ledger()
    yield comparisons
    if (comparisons or comparisons.measured) and (page := request.config.getoption("--table")):
        comparisons.write(Path(page), afresh=request.config.getoption("--afresh"))


@pytest.fixture
def compare(ledger):
    return ledger.compare


@pytest.fixture
def sample(request, seed, device):
    """Sample a circuit with a seed of this test's own, so that tests are independent of one another."""

    def run(hamiltonian, *, repeat=0, **settings):
        options = {key: settings.pop(key) for key in ("sweeps", "time", "precision", "sampler") if key in settings}
        own_seed = zlib.crc32(f"{request.node.name} {seed} {repeat}".encode())
        return lftorch.sample(lftorch.Job(hamiltonian, **settings), seed=own_seed, threads=2, device=device, **options)

    return run


@pytest.fixture
def solve(sample):
    """Sample and analyse, and require that no diagnostic fails."""

    def run(hamiltonian, **settings):
        result = lftorch.analyze(sample(hamiltonian, **settings))
        assert result.ok, result.warnings
        return result

    return run


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name == "test_z_scores.py")
