"""The distribution of windings, as the Fourier transform of Z(n_g) / Z(0) = Σ_w P(w) exp(2πi n_g·w)."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from ._checks import Complexes, Floats
from ._circuit import Circuit
from ._operators import Transfer
from ._states import States, thermal_states

_SIGN_ERROR = 2e-6
_RESIDUAL = 1e-3
_PASSES = 6
_TRIALS = 500
_TAIL = 2e-6
_SMALLEST_PROBABILITY = 1e-9


class _ReducedTransfer:
    """T(n_g) projected on a few dozen vectors, which makes Z cheap enough to evaluate at thousands of gate charges.

    The vectors are populated states at trial gate charges. More are added until the projection has predicted the
    exact Z at several new gate charges in a row. By time reversal, the first gate charge need only span 0 to ½.
    """

    def __init__(self, circuit: Circuit, neutral: States, step: float, slices: int) -> None:
        self._circuit, self._step, self._slices = circuit, step, slices
        self._grid = neutral.operator.grid
        self._neutral = Transfer(circuit, self._grid, np.zeros(circuit.variables), step)
        self._beta = step * slices / (2 * np.pi)
        self._log_partition = neutral.log_partition(self._beta)
        # An even potential makes T real in charge space, and real arithmetic is four times faster.
        spectrum = self._grid.to_charges(self._neutral.half_potential_factor.astype(complex))
        self._real = np.abs(spectrum.imag).max() < 1e-12 * np.abs(spectrum).max()
        self._basis: NDArray[Any] = np.zeros((0, self._grid.size))
        self._images = self._basis  # exp(−aU/2) applied to each basis vector.
        self._charging = circuit.charging_energy
        self._extend(neutral)
        self._train(len(neutral.energies) + 1)

    def signs(self, gate_charges: Floats) -> Floats:
        """Return Z(n_g) / Z(0) for each row of gate charges on the compact variables."""
        scale = np.exp(-self._step * self._neutral.floor - self._log_partition / self._slices)
        signs = []
        for row in gate_charges:
            matrix = scale * self._matrix(self._on_all_variables(row))
            half = np.linalg.matrix_power(matrix, self._slices // 2)
            signs.append(np.vdot(half, half @ matrix if self._slices % 2 else half).real)
        return np.array(signs)

    def _on_all_variables(self, gate_charges: Floats) -> Floats:
        offsets = np.zeros(self._circuit.variables)
        offsets[self._circuit.compact] = gate_charges
        return offsets

    def _matrix(self, offsets: Floats) -> Complexes:
        charges = self._kept_charges - offsets
        factor = self._kept_images * np.exp(-2 * self._step * np.sum(charges @ self._charging * charges, axis=1))
        return np.asarray((factor if self._real else factor.conj()) @ factor.T)

    def _train(self, count: int) -> None:
        compact = int(self._circuit.compact.sum())
        corners = itertools.product([0.5, 0.0], *[[0.5, -0.5]] * (compact - 1))
        inside = np.random.default_rng(0).uniform([0.0] + [-0.5] * (compact - 1), 0.5, (_TRIALS, compact))
        passes = -(2**compact)
        for trial in itertools.chain(map(np.array, corners), inside):
            offsets = self._on_all_variables(trial)
            guess = self._grid.to_phases(linalg.eigh(-self._matrix(offsets))[1][:, : 2 * count + 4].T @ self._basis)
            operator = Transfer(self._circuit, self._grid, offsets, self._step)
            exact = thermal_states(operator, self._beta, count, guess, residual=_RESIDUAL / self._slices)
            count = len(exact.energies) + 1
            sign = np.exp(exact.log_partition(self._beta) - self._log_partition)
            passes = passes + 1 if abs(self.signs(trial[None])[0] - sign) < _SIGN_ERROR else min(passes + 1, 0)
            if passes == _PASSES:
                return
            self._extend(exact)
        raise RuntimeError(f"The winding distribution did not converge with {len(self._basis)} basis vectors.")

    def _extend(self, states: States) -> None:
        """Add to the basis, which is in charge space, whatever part of `states` could change Z."""
        weights = self._slices * np.exp(-2 * np.pi * self._beta * states.energies - self._log_partition)
        new = np.sqrt(weights)[:, None] * self._grid.to_charges(states.vectors)
        if self._real:
            new = np.concatenate([new.real, new.imag])
        for _ in range(2):
            new = new - (new.conj() @ self._basis.T).conj() @ self._basis
        _, lengths, directions = linalg.svd(new, full_matrices=False)
        new = directions[lengths**2 > _SIGN_ERROR / 4]
        images = self._grid.to_charges(self._neutral.half_potential_factor * self._grid.to_phases(new))
        self._basis = np.concatenate([self._basis, new])
        self._images = np.concatenate([self._images, images.real if self._real else images])

        # Drop the charges that exp(−aK) suppresses at every gate charge. √K obeys the triangle inequality.
        nearest = (np.sqrt(self._neutral.kinetic) - np.sqrt(np.abs(self._charging).sum())).clip(0) ** 2
        kept = np.exp(-self._step * nearest) * np.abs(self._images).max(axis=0) ** 2 > 1e-9
        self._kept_images = np.ascontiguousarray(self._images[:, kept])
        self._kept_charges = self._neutral.charges[kept]


def winding_distribution(circuit: Circuit, neutral: States, step: float, slices: int) -> dict[tuple[int, ...], float]:
    """Return P(w), given the populated states of the transfer matrix at zero gate charge."""
    compact = int(circuit.compact.sum())
    if not compact:
        return {(): 1.0}
    model = _ReducedTransfer(circuit, neutral, step, slices)
    reaches = [_reach(model, direction) for direction in np.eye(compact)]
    # The real transform takes only the non-negative half of the axis that it is given last.
    frequencies = [fft.rfftfreq(2 * reaches[0] + 1), *(fft.fftfreq(2 * reach + 1) for reach in reaches[1:])]
    mesh = np.stack(np.meshgrid(*frequencies, indexing="ij"), axis=-1)
    signs = model.signs(mesh.reshape(-1, compact)).reshape(mesh.shape[:-1])
    order = list(reversed(range(compact)))
    table = fft.irfftn(signs, [2 * reaches[x] + 1 for x in order], axes=order)
    windings = itertools.product(*(range(-reach, reach + 1) for reach in reaches))
    # Negative entries show the size of the errors. Keeping only their positive counterparts would bias the total.
    floor = max(_SMALLEST_PROBABILITY, -table.min())
    kept = {winding: table[winding] for winding in windings if table[winding] > floor}
    total = sum(kept.values())
    return {winding: float(probability / total) for winding, probability in kept.items()}


def _reach(model: _ReducedTransfer, direction: Floats) -> int:
    """Return the largest winding along `direction` that is not negligible."""
    points = 33
    while True:
        marginal = fft.irfft(model.signs(np.outer(fft.rfftfreq(points), direction)), points)[: points // 2]
        reach = int(np.flatnonzero(marginal > _TAIL * min(1.0, 4 * marginal[0])).max())
        if reach < points // 2 - 2:
            return reach
        points = 2 * points - 1
