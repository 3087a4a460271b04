"""The hand-off to QuTiP."""

import math
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import qutip

import lftorch


def solved(flux=0.5, **settings):
    circuit = lftorch.Circuit().add_junction(0, 1, EJ=4, EC=1, flux=flux, name="q").add_inductor(0, 1, EL=1, name="l")
    return lftorch.spectrum(lftorch.Job(circuit.hamiltonian(), **settings), threads=1)


def test_the_example_drives_a_rabi_oscillation():
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples/rabi.py"))
    np.testing.assert_allclose(found["excited"], np.sin(math.pi * found["times"] / 50) ** 2, atol=0.02)


def test_phase_and_charge_obey_the_equation_of_motion():
    model = lftorch.to_qutip(solved(0.4, levels=4))
    assert (model.hamiltonian.shape, model.collapse) == ((5, 5), [])
    for name in ("q", "l"):
        velocity = 1j * qutip.commutator(model.hamiltonian, model.phase[name])
        np.testing.assert_allclose(velocity.full(), 2 * math.pi * 8 * model.charge[name].full(), atol=1e-3)
    assert abs(model.charge["q"][0, 1]) > 0.1


def test_the_collapse_operators_give_t1_t2_and_the_temperature():
    spectrum = solved(0.49, noise={"temperature": 30})
    model, times = lftorch.to_qutip(spectrum), spectrum.coherence["q"]
    rates = np.sort(-qutip.liouvillian(model.hamiltonian, model.collapse).eigenenergies().real)
    expected = sorted([0, 1 / times.t1["total"].value, 1 / times.t2.value, 1 / times.t2.value])
    np.testing.assert_allclose(rates, expected, rtol=1e-6, atol=1e-13)
    ground, excited = qutip.steadystate(model.hamiltonian, model.collapse).diag()
    assert excited / ground == pytest.approx(math.exp(-spectrum.transitions[0].frequency.value / 0.625099), rel=1e-4)


def test_several_gate_charges_are_refused():
    circuit = lftorch.Circuit().add_junction(0, 1, EJ=10, EC=0.3).hamiltonian()
    with pytest.raises(lftorch.InputError, match="one setting of the gate charges, but has 2"):
        lftorch.to_qutip(lftorch.spectrum(lftorch.Job(circuit, gate_charges=[0, 0.5]), threads=1))


def test_qutip_waits_until_it_is_needed():
    code = "import sys, lftorch; lftorch.to_qutip; sys.exit('qutip' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
