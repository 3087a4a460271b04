"""The core method's ``Eigensystem``: the eigenstates of the effective Hamiltonian, and operators between them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lftorch.circuit.hamiltonian import Array, Branches
from lftorch.core.branches import ROUNDING
from lftorch.core.effective import Effective
from lftorch.core.exact.eigensystem import CoreStates
from lftorch.core.high_states import HighStates, SampledBath
from lftorch.core.levels import adjoint
from lftorch.core.mean_field import softening
from lftorch.core.point import SolvedPoint
from lftorch.errors import InputError
from lftorch.results.estimate import Estimate
from lftorch.statistics.variations import Values

# The part of the bath's own motion in a phase that counts as its error, since it is taken in the Gaussian theory.
_RESPONSE_DOUBT = 0.05
# A junction's true share of the core's phase differs from the Gaussian one by about this times its variance squared.
_SHARE_DOUBT = 0.15
# The variants that operators add to those of the effective Hamiltonian: for the response, the share, and what the
# levels hold beyond the low states.
_OWN_VARIANTS = 3


class BathEigensystem:
    """At one setting of the gate charges. It keeps nothing large, so that a sweep can hold one for each point.

    A phase is p·V r + p·χ. The first part is measured, and the second is the bath's linear response to it.
    """

    def __init__(self, point: SolvedPoint, effective: Effective, offsets: Array, count: int) -> None:
        core, prepared = point.core, point.prepared
        self.split, self.model, self.states = prepared.split, core.model, core.states.lowest(core.low)
        self.terms = effective.terms
        for _ in range(_OWN_VARIANTS):
            self.terms = self.terms.with_systematic({})
        levels, vectors = np.linalg.eigh(replace(effective, terms=self.terms)(offsets[None])[:, 0])
        states = effective.counted[:count]
        self.energies: Array = (levels - levels[:, :1])[:, states]
        overlaps = np.exp(1j * np.angle((vectors.conj() * vectors[0]).sum(axis=1)))
        self.vectors = (vectors * (overlaps if np.iscomplexobj(vectors) else overlaps.real)[:, None])[..., states]
        self.gaussian, self.operators = prepared.gaussian, core.operators[:, : core.low].copy()
        self.bath = SampledBath.of(prepared)
        self.low_energies = core.energies[: core.low]
        # A slip changes an operator directly by about its rate over the plasma frequency.
        self.missing = point.late_shifts.admixtures[states] + sum(prepared.rates) / prepared.fastest / 4
        self.share_doubt = _SHARE_DOUBT * self.split.variances.max(initial=0) ** 2 + softening(core)[states].max()

    @property
    def core(self) -> CoreStates:
        """What the levels are made of."""
        rows, tree = self.split.core_rows, self.split.tree
        return CoreStates(
            self.model, self.states, rows @ tree.rows, rows @ tree.phases, self.vectors[0], len(self.split.moved)
        )

    def estimate(self, values: Array) -> Estimate:
        """Return a real number with its errors, from its value in each variant."""
        return self.terms.estimate(values)

    def high_states(self, levels: int) -> HighStates:
        """Return more levels, to second order in the bath."""
        return HighStates(self.bath, self.model, levels, self.states.energies.device)

    def phase(self, rows: Array) -> Values:
        """Return row·θ."""
        rest = (rows @ self.split.tree.inverse @ self.split.tree.phases)[..., None, None, None]
        return np.asarray(self._between_levels(self._phase(rows)) - rest * np.eye(self.energies.shape[1]))

    def charge(self, rows: Array) -> Values:
        """Return row·(n − n_g), from [H₀, p·θ] = −8i p·E_C n."""
        across = rows @ self.split.tree.rows.T @ self.split.mass @ self.split.tree.rows
        phases, static = self._phase(across), self.terms["static"]
        charges = 1j * (static @ phases - phases @ static)
        # A compact coordinate jumps at ±π, which the commutator takes for a current.
        shares = across @ self.split.tree.inverse @ self.split.response
        for coordinate in np.flatnonzero(self.model.compact):
            true = -8j * self.states.arrays.derivative(self.model.charging[coordinate])
            false = 1j * np.subtract.outer(self.low_energies, self.low_energies) * self._coordinates[coordinate]
            charges = charges + shares[..., coordinate, None, None, None] * (true - false)
        return self._between_levels(charges)

    def wave(self, rows: Array, phases: Array, fraction: float = 1.0) -> Values:
        """Return exp(i·fraction·δ): that of the mean field, with the first order of what the bath does to δ."""
        split, flat = self.split, rows.reshape(-1, rows.shape[-1])
        _, own, offsets = split.tree.expressed(Branches(np.zeros(len(flat)), flat, np.ravel(phases)))
        shares = own @ split.response
        kinds, numbers = np.unique(shares.round(12), axis=0, return_inverse=True)
        waves = np.array([self.states.arrays.wave(fraction * kind) for kind in kinds])[numbers, None]
        changes = self._phase(flat) - np.tensordot(shares, self._coordinates, axes=1)[:, None]
        total = waves + 0.5j * fraction * (waves @ changes + changes @ waves)
        # The product of two operators lacks the high states, unless the phase is as small as an array junction's.
        total[:, -2] += np.abs(shares).max(axis=1)[:, None, None] * (total[:, 0] - waves[:, 0])
        variances = (own @ split.embedding @ split.modes) ** 2 @ (0.5 / split.frequencies)
        factors = np.exp(
            1j * fraction * (np.remainder(offsets + np.pi, 2 * np.pi) - np.pi) - fraction**2 * variances / 2
        )
        found = self._between_levels(factors[:, None, None, None] * total)
        return found.reshape(*rows.shape[:-1], *found.shape[1:])

    @cached_property
    def _coordinates(self) -> Values:
        """(core, low, low) in the mean field."""
        return np.array([self.states.arrays.phase(row) for row in np.eye(self.model.variables)])

    @cached_property
    def _mode_response(self) -> Values:
        """Each mode's coordinate, (modes, low, low), to first order in the signals."""
        gaussian, modes = self.gaussian, len(self.gaussian.amplitudes)
        omega, doubts = gaussian.frequencies[:modes, None, None], gaussian.doubts[:modes, None, None]
        detunings = omega + np.subtract.outer(self.low_energies, self.low_energies)
        sources = np.tensordot(gaussian.amplitudes, self.operators, axes=1)
        lowering = sources * detunings / (detunings**2 + (omega * doubts) ** 2 + 1e-30)
        return np.asarray((lowering + adjoint(lowering)) / np.sqrt(2 * omega))

    def _phase(self, rows: Array) -> Values:
        """Return (..., variants, low, low) between the mean-field states, counted from the tree's point of rest."""
        if "phases" not in self.terms.arrays:
            raise InputError("measure.matrix_elements must be true for the core method to give operators.")
        split = self.split
        own = rows @ split.tree.inverse
        response = np.tensordot(own @ split.embedding @ split.modes, self._mode_response, axes=1)
        phases = np.tensordot(own @ split.response, self.terms["phases"], axes=(-1, 1)) + response[..., None, :, :]
        phases[..., -3, :, :] += _RESPONSE_DOUBT * response
        in_bath = np.abs(own @ split.embedding).max(axis=-1) > ROUNDING * np.abs(own).max(axis=-1)
        phases[..., -2, :, :] *= 1 + self.share_doubt * in_bath[..., None, None]
        return np.asarray(phases)

    def _between_levels(self, operators: Values) -> Values:
        found = adjoint(self.vectors) @ operators @ self.vectors
        sizes = np.abs(found[..., 0, :, :]) * (1 - np.eye(len(self.missing)))
        largest = np.maximum(sizes.max(axis=-1, keepdims=True), sizes.max(axis=-2, keepdims=True))
        missed = (
            np.add.outer(self.missing, self.missing) / 2 * sizes
            + np.sqrt(np.outer(self.missing, self.missing)) * largest
        )
        directions = np.exp(1j * np.angle(found[..., 0, :, :]))
        found[..., -1, :, :] += missed * (directions if np.iscomplexobj(found) else directions.real)
        return np.asarray(found)
