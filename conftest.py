"""Options shared by the tests, the validation suites and the benchmarks."""

import pytest
from hypothesis import settings

from lftorch.sampling.machine import serial_libraries

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=1, help="seed of the statistical tests; any seed must pass")
    parser.addoption("--device", default="cpu", help="device for the validation suites and the benchmarks")
    parser.addoption("--table", help="write the validation suites' comparisons into this Markdown page")


@pytest.fixture(scope="session")
def seed(request):
    return request.config.getoption("--seed")


@pytest.fixture(scope="session")
def device(request):
    return request.config.getoption("--device")


@pytest.fixture(scope="session", autouse=True)
def _serial_libraries():
    with serial_libraries():
        yield
