"""A circuit in its lowest eigenstates, as QuTiP objects. QuTiP is imported on use."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.noise import Noise
from lftorch.device.noise_channels import DEPHASING, RELAXATION, channels
from lftorch.device.noise_operators import DEGENERATE, Operators
from lftorch.errors import InputError
from lftorch.results.spectrum import Spectrum


@dataclass(frozen=True, repr=False)
class Dynamics:
    """Operators for ``qutip.mesolve``, with times in ns. Each is a ``qutip.Qobj``, and state k is level k.

    Attributes:
        hamiltonian: 2π (E_k − E_0)/h, in rad/ns.
        phase: by name, the phase across each inductor, junction and whole array, in radians, without its flux.
        charge: by name, the Cooper pairs on the whole capacitance across the same elements.
        collapse: none if the job has no noise.
    """

    hamiltonian: Any
    phase: dict[str, Any]
    charge: dict[str, Any]
    collapse: list[Any]

    def __repr__(self) -> str:
        return f"Dynamics({self.hamiltonian.shape[0]} states, {len(self.collapse)} collapse operators)"


def to_qutip(spectrum: Spectrum) -> Dynamics:
    """Return the operators between the ground state and the levels of a spectrum. They carry no errors.

    The collapse operators are √Γ |m⟩⟨n| for each pair of levels, up and down in detailed balance, and √(2/T_φ) |k⟩⟨k|.
    They give each level the T1 and the T2 of its transition from the ground state, with an exponential decay.

    Args:
        spectrum: that of a single circuit at one setting of the gate charges, by the exact or the core method.

    Examples:
        >>> spectrum = lftorch.spectrum(lftorch.load("lumped_fluxonium.toml"), levels=2)
        >>> lftorch.to_qutip(spectrum).hamiltonian.diag().real.round(2)  # rad/ns
        array([ 0.  ,  3.66, 24.95])
    """
    operators = _operators(spectrum)
    count = len(operators.wanted) + 1
    import qutip

    def operator(matrix: Array) -> Any:
        kept = matrix[:count, :count]
        return qutip.Qobj((kept + kept.conj().T) / 2)

    jumps = _jumps(operators, count) if spectrum.job and spectrum.job.noise else ()
    return Dynamics(
        hamiltonian=operator(np.diag(2 * math.pi * operators.system.energies[0])),
        phase={name: operator(operators.system.phase(row)[0]) for name, row in operators.ports.items()},
        charge={name: operator(operators.charge(name)[0]) for name in operators.ports},
        collapse=[math.sqrt(rate) * qutip.projection(count, end, start) for start, end, rate in jumps if rate > 0],
    )


def _operators(spectrum: Spectrum) -> Operators:
    if not isinstance(spectrum, Spectrum):
        raise InputError(f"spectrum must be that of a single circuit, but is of type {type(spectrum).__name__}.")
    job = spectrum.job
    if job is None or not spectrum.eigensystems:
        raise InputError("spectrum has no eigenstates, which only the exact and the core method give.")
    if len(spectrum.eigensystems) > 1:
        raise InputError(f"spectrum must have one setting of the gate charges, but has {len(spectrum.eigensystems)}.")
    if job.hamiltonian.elements is None:
        raise InputError(
            "the circuit has no named elements: it was made from its matrices, or stored without noise. Solve one "
            "from Circuit, fluxonium or a run file."
        )
    levels = tuple(row.level for row in spectrum.transitions)
    return Operators(job.hamiltonian, spectrum.eigensystems[0], job.noise or Noise(), spectrum.dephasing, levels)


def _jumps(operators: Operators, count: int) -> Iterator[tuple[int, int, float]]:
    """Yield the level before each jump, that after it, and its rate in 1/ns."""
    emission = np.nansum([channel(operators).values[0] for channel in channels(RELAXATION).values()], axis=0)
    for lower, upper in itertools.combinations(range(count), 2):
        if operators.frequencies[0, lower, upper] > DEGENERATE:
            ratio = operators.thermal_ratios[0, lower, upper]
            down = -emission[lower, upper] / math.expm1(-ratio)
            yield upper, lower, down
            yield lower, upper, down * math.exp(-ratio)
    dephasing = np.nansum([channel(operators).values[0, 0] for channel in channels(DEPHASING).values()], axis=0)
    for level in range(1, count):
        yield level, level, 2 * dephasing[level]
