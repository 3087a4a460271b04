"""Saves every run of the benchmarks under the name of its hardware, so that machines can be compared."""

import pytest

from benchmarks.hardware import file_name, hardware_name


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    if not config.option.benchmark_save and not config.option.benchmark_disable:
        config.option.benchmark_save = file_name(hardware_name(config.getoption("--device")))


def pytest_benchmark_update_machine_info(config, machine_info):
    machine_info["device"] = hardware_name(config.getoption("--device"))
