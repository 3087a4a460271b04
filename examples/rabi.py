"""A Rabi oscillation of a fluxonium, driven through its charge, with the losses of its noise budget."""

import numpy as np
import qutip

import lftorch

circuit = lftorch.Circuit()
circuit.add_junction(0, 1, EJ="4 GHz", EC="1 GHz", flux=0.5, name="q")
circuit.add_inductor(0, 1, EL="1 GHz")
spectrum = lftorch.spectrum(lftorch.Job(circuit.hamiltonian(), levels=3, noise={}))
model = lftorch.to_qutip(spectrum)

# A resonant drive whose π pulse takes 25 ns. QuTiP's times are in ns, and its energies in rad/ns.
pulse, omega = 25.0, 2 * np.pi * spectrum.transitions[0].frequency.value
drive = np.pi / pulse / abs(model.charge["q"][0, 1]) * model.charge["q"]
times = np.linspace(0, 2 * pulse, 101)
evolution = qutip.mesolve(
    [model.hamiltonian, [drive, lambda t: np.cos(omega * t)]],
    qutip.basis(4, 0),
    times,
    c_ops=model.collapse,
    e_ops=[qutip.projection(4, 1, 1)],
)
excited = evolution.expect[0]

print(spectrum)
for time, population in zip(times[::10], excited[::10], strict=True):
    print(f"{time:4.0f} ns  P1 = {population:.4f}")
