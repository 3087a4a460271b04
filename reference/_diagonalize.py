"""Exact diagonalization of a small circuit."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as checks
from ._checks import Complexes, Floats
from ._circuit import Circuit
from ._operators import Hamiltonian
from ._states import MEMORY_GB, settled_states


class Spectrum:
    """The lowest eigenstates of a circuit, as `diagonalize` returns them.

    Matrix elements have shape (variables, levels + 1, levels + 1), with ⟨m|A_x|n⟩ at [x, m, n]. The phase of each
    state is arbitrary, and so is the basis within a degenerate level.
    """

    def __init__(self, circuit: Circuit, gate_charges: Floats, levels: int, memory_gb: float) -> None:
        hamiltonian = partial(Hamiltonian, circuit, gate_charges=gate_charges)
        self._solve = partial(settled_states, circuit, hamiltonian, memory_gb=memory_gb)
        self._states = self._solve(count=levels + 1)
        self._grid = self._states.operator.grid

    @property
    def energies(self) -> Floats:
        """E_0 to E_levels, in GHz."""
        return self._states.energies.copy()

    @property
    def transitions(self) -> Floats:
        """E_k − E_0 for k = 1 to levels, in GHz."""
        return np.asarray(self.energies[1:] - self.energies[0])

    def phase_elements(self) -> Complexes:
        """Return ⟨m|θ_x|n⟩, with a compact θ taken between −π and π."""
        vectors = self._states.vectors
        elements = _elements(vectors, self._grid.phases())
        for x, axis in enumerate(self._grid.axes):
            if axis.compact:
                # θ jumps at ±π, where a sum over the grid converges slowly. Between charges it is known exactly.
                shaped = self._grid.to_charges(vectors).reshape(-1, *self._grid.shape)
                shaped = np.moveaxis(shaped, x + 1, -1).reshape(len(vectors), -1, axis.points)
                steps = np.round(np.subtract.outer(axis.charges, axis.charges))
                sawtooth = 1j * (-1.0) ** steps / np.where(steps == 0, np.inf, steps)
                elements[x] = np.tensordot(shaped.conj() @ sawtooth, shaped, axes=((1, 2), (1, 2)))
        return elements

    def sin_elements(self) -> Complexes:
        """Return ⟨m|sin θ_x|n⟩."""
        return _elements(self._states.vectors, np.sin(self._grid.phases()))

    def charge_elements(self) -> Complexes:
        """Return ⟨m|n_x − n_g,x|n⟩, in Cooper pairs."""
        return _elements(self._grid.to_charges(self._states.vectors), self._states.operator.charges)

    def mean(self, beta: float) -> float:
        """Return the thermal ⟨O⟩, for O = Σ_compact sin θ + Σ_extended θ and a Euclidean period β in ns."""
        return self._solve(beta=checks.positive("beta", beta)).mean(beta)

    def correlator(self, times: ArrayLike, beta: float) -> Floats:
        """Return ⟨O(t) O(0)⟩ = Tr[exp(−2π(β − t)H) O exp(−2πtH) O] / Z, not subtracted, in the shape of `times`.

        The trace runs over all states that matter, however few `levels` were asked for. Times and β are in ns.
        """
        beta, instants = checks.positive("beta", beta), checks.finite_array("times", times)
        if not instants.size or instants.min() < 0 or instants.max() > beta * (1 + 1e-12):
            raise ValueError(f"times must lie between 0 and beta = {beta} ns, but are {instants}.")
        return self._solve(beta=beta).correlator(instants.ravel(), beta).reshape(instants.shape)

    def __repr__(self) -> str:
        return f"Spectrum(transitions={np.array2string(self.transitions, precision=6, separator=', ')} GHz)"


def diagonalize(
    circuit: Circuit, *, gate_charges: ArrayLike = 0.0, levels: int = 3, memory_gb: float = MEMORY_GB
) -> Spectrum:
    """Solve H|k⟩ = E_k|k⟩ in a Fourier basis, raising the cutoff until no level moves by 1 kHz.

    Args:
        circuit: of up to about four variables.
        gate_charges: a number or (variables,), in Cooper pairs. They have no effect on extended variables.
        levels: how many states to find above the ground state.
        memory_gb: the most working memory to use.

    Raises:
        MemoryError: with the size of the basis, before allocating more than `memory_gb`.

    Examples:
        >>> transmon = reference.Circuit([[70.0]], junctions=[(15.0, [1], 0.0)])
        >>> reference.diagonalize(transmon, levels=2).transitions.round(3)
        array([ 5.47 , 10.625])
    """
    return Spectrum(
        circuit,
        checks.one_or_each("gate_charges", gate_charges, circuit.variables, "variable"),
        checks.count("levels", levels),
        checks.positive("memory_gb", memory_gb),
    )


def _elements(vectors: Complexes, diagonals: Floats) -> Complexes:
    return np.stack([vectors.conj() * diagonal @ vectors.T for diagonal in diagonals.T])
