"""Results and ensembles for the tests of tables, plots and the page."""

from types import SimpleNamespace

import numpy as np
import pytest

import lftorch
from lftorch.results.estimate import Estimate
from lftorch.results.result import Dephasing, MatrixElement, Result, Transition


@pytest.fixture
def made_up():
    def result(name="a", gate_charge=-0.25, frequency=None, resolved=True, warnings=(), continuum=True):
        spread = (Estimate(value, 0.001) for value in (0.4, 0.002, 0.009))
        return Result(
            transitions=(Transition(gate_charge, 1, frequency or Estimate(0.5, 0.005, 0.003), resolved),),
            matrix_elements=(MatrixElement(gate_charge, (0, 1), name, Estimate(2.0, 0.1), Estimate(0.1, 0.01)),),
            dephasing=Dephasing(16, *spread, np.full(16, 0.4)),
            phase_slips=None,
            continuum=continuum,
            lattices=(SimpleNamespace(dt=0.01),),
            warnings=warnings,
            seed=1,
            sampling_seconds=1.0,
            total_seconds=2.0,
        )

    return result


@pytest.fixture(scope="session")
def names():
    return "<script>alert(1)</script>", "$x^{$", "_=1+1"


def sampled(job, sweeps, seed):
    ensemble = lftorch.sample(job, sweeps=sweeps, seed=seed, threads=1)
    return ensemble, lftorch.analyze(ensemble)


@pytest.fixture(scope="session")
def box(seed):
    """A Cooper-pair box on two lattices: f01 falls from 5.2 to 3.8 GHz with the gate charge."""
    hamiltonian = lftorch.Hamiltonian([[1.0]], junctions=[(4.0, [1], 0.0)])
    return sampled(lftorch.Job(hamiltonian, dt=[0.008, 0.012], beta=0.24), 30_000, seed)


@pytest.fixture(scope="session")
def oscillator(seed):
    """No compact variable, one spacing, and too few sweeps to pass."""
    hamiltonian = lftorch.Hamiltonian([[1.0]], inductors=[(2.0, [1], 0.0)])
    return sampled(lftorch.Job(hamiltonian, dt=0.01, beta=0.4), 200, seed)


@pytest.fixture(scope="session")
def oddly_named(seed, names):
    """Two islands, with two levels, matrix elements, and gate charges by node and by variable."""
    circuit = lftorch.Circuit().add_capacitor(*names[:2], C="2 fF")
    for node, name, energy in zip(names[:2], names[1:], (5, 7), strict=True):
        circuit = circuit.add_junction(node, 0, EJ=energy, EC=1, name=name)
    charges = [{names[1]: 0.1}, {names[0]: 0.2}, [0.1, 0.2]]
    return sampled(lftorch.Job(circuit.hamiltonian(), gate_charges=charges, levels=2, dt=0.012, beta=0.24), 4000, seed)
