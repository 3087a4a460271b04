"""The lattice theory of a small circuit, solved exactly at finite Δt and β."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as checks
from ._checks import Floats
from ._circuit import Circuit
from ._operators import Transfer
from ._states import States, settled_states
from ._windings import winding_distribution

_MOST_VARIABLES = 3
_CACHED_GATE_CHARGES = 16


class TransferMatrix:
    """The theory with S = Σ_t [½ Δθᵀ m Δθ + a U(θ_t)], where a = 2π·Δt and m = E_C⁻¹ / (8a).

    Compact variables have the Villain kernel: θ(β) = θ(0) + 2πw, summed over integer w with the phase exp(2πi n_g·w).
    Then Z = Tr T^slices, with T = exp(−aU/2) exp(−4a (n − n_g)ᵀ E_C (n − n_g)) exp(−aU/2).

    The interpolating operator is O = Σ_compact sin θ + Σ_extended θ. Gate charges are a number or (variables,), in
    Cooper pairs, and have no effect on extended variables. Results are converged to about 10⁻⁵.

    The slices and their splitting are those of arXiv:2512.05851, eqs. 11 and 12.

    Args:
        circuit: of up to three variables.
        dt: Δt, in ns.
        slices: the number of time slices, so that β = slices·Δt.

    Examples:
        >>> transmon = reference.Circuit([[70.0]], junctions=[(15.0, [1], 0.0)])
        >>> reference.TransferMatrix(transmon, dt=0.02, slices=40).transitions(2).round(3)
        array([ 5.382, 10.479])
    """

    def __init__(self, circuit: Circuit, dt: float, slices: int) -> None:
        if circuit.variables > _MOST_VARIABLES:
            raise ValueError(
                f"TransferMatrix takes up to {_MOST_VARIABLES} variables, but the circuit has {circuit.variables}."
            )
        self._circuit = circuit
        self._dt = checks.positive("dt", dt)
        self._slices = checks.count("slices", slices)
        self._step = 2 * np.pi * self._dt
        self._beta = self._slices * self._dt
        self._populated: dict[tuple[float, ...], States] = {}

    def correlator(self, gate_charges: ArrayLike = 0.0) -> Floats:
        """Return ⟨O(t) O(0)⟩ for t = 0 to slices − 1, not subtracted.

        This is arXiv:2512.05851, eqs. 8 and 9, with T in place of exp(−aH).
        """
        return self._thermal(gate_charges).correlator(self._dt * np.arange(self._slices, dtype=float), self._beta)

    def mean(self, gate_charges: ArrayLike = 0.0) -> float:
        """Return ⟨O⟩."""
        return self._thermal(gate_charges).mean(self._beta)

    def average_sign(self, gate_charges: ArrayLike) -> float:
        """Return Z(n_g) / Z(0), which is ⟨cos(2π n_g·w)⟩ at zero gate charge."""
        charged, neutral = self._thermal(gate_charges), self._thermal(0.0)
        return float(np.exp(charged.log_partition(self._beta) - neutral.log_partition(self._beta)))

    def winding_distribution(self) -> dict[tuple[int, ...], float]:
        """Return the probability at zero gate charge of each winding w, a tuple over the compact variables.

        The probabilities sum to one. A winding that is left out has a probability below about 10⁻⁵.
        """
        return winding_distribution(self._circuit, self._thermal(0.0), self._step, self._slices)

    def transitions(self, levels: int, gate_charges: ArrayLike = 0.0) -> Floats:
        """Return ln(λ_0/λ_k) / a in GHz for k = 1 to `levels`, where λ_0 ≥ λ_1 ≥ … are the eigenvalues of T.

        These are the levels of H_eff in arXiv:2512.05851, eq. 13.
        """
        count = checks.count("levels", levels) + 1
        energies = settled_states(self._circuit, self._operator(gate_charges), count=count).energies
        return np.asarray(energies[1:] - energies[0])

    def _operator(self, gate_charges: ArrayLike) -> partial[Transfer]:
        charges = checks.one_or_each("gate_charges", gate_charges, self._circuit.variables, "variable")
        return partial(Transfer, self._circuit, gate_charges=charges, step=self._step)

    def _thermal(self, gate_charges: ArrayLike) -> States:
        operator = self._operator(gate_charges)
        key = tuple(operator.keywords["gate_charges"])
        if key not in self._populated:
            if len(self._populated) == _CACHED_GATE_CHARGES:
                self._populated.popitem()
            self._populated[key] = settled_states(self._circuit, operator, beta=self._beta)
        return self._populated[key]

    def __repr__(self) -> str:
        return f"TransferMatrix({self._circuit}, dt={self._dt}, slices={self._slices})"
