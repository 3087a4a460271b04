import pytest

import lftorch
from validation import devices


@pytest.fixture(scope="session")
def job():
    return lftorch.Job(devices.two_junctions(flux=0.5).hamiltonian, gate_charges=[0.2], dt=0.016, beta=0.448)
