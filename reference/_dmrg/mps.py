"""Several states as one matrix product state (MPS), and the sweep that improves them.

The states share every tensor but that of one site, the centre, which has an index for the state. Moving that index
along lets the bonds grow although only one site is optimized at a time. Each site keeps only the leading eigenvectors
of its own density matrix, so one cutoff on the weight sets both the bond dimensions and the levels per site.
"""

import numpy as np
from scipy import linalg

from .._checks import Complexes, Floats
from .blocks import EMPTY, Block, EffectiveHamiltonian, extend
from .davidson import improve, inverse_gaps
from .sites import Tensor

_SPARE_BOND = 2  # States kept on a bond beyond the cutoff, which the next pass can put to use.
_GAIN_GHZ = 3.0  # A site's optimization stops at a gain of this times the cutoff, the order of what truncation loses.
_ITERATIONS = 20  # An array needs two or three.
_SEARCH_ITERATIONS = 4
_SEARCH_WEIGHT = 1e-2  # Of a site's excited levels in its density matrix, so that the search can use them.
_SITE_CUTOFF = 3e-3  # Relative to that of the bonds. A site's high levels cost more energy for their weight.
_ROUNDING = 1e-13  # The weight that single precision can put on any vector.


class MPS:
    """The lowest states of an MPO. Between sweeps the centre is site 0.

    Args:
        mpo: the tensor of each site.
        kicks: for each site, (operators, size, size), with which the search excites it.
        packets: for each site, (wells, size), its factor in a product state in each well.
        count: the number of states.
    """

    def __init__(self, mpo: list[Tensor], kicks: list[Tensor], packets: list[Complexes], count: int) -> None:
        self._mpo, self._kicks = mpo, kicks
        self._real = not np.iscomplexobj(mpo[0])
        self._double = mpo[0].dtype
        self._single = np.dtype(np.float32 if self._real else np.complex64)
        self._random = np.random.default_rng(0)
        # A site's levels are the columns of its basis. Its isometry is (bond away from the centre, levels, bond).
        self._bases: list[Tensor] = [np.linalg.eigh(tensor[0, 0])[1] for tensor in mpo]
        self._isometries: dict[int, Tensor] = {}
        self._blocks = {-1: EMPTY, len(mpo): EMPTY}
        # The centre is (states, bond behind, levels, bond ahead), where ahead is towards site + step.
        self._site, self._step = 0, 1
        self._centre = self._start(packets, count)

    @property
    def bond_dimension(self) -> int:
        return max(len(block.energies) for block in self._blocks.values())

    @property
    def site_levels(self) -> int:
        return max(len(basis.T) for basis in self._bases)

    def keep(self, count: int) -> None:
        """Drop all but the lowest `count` states."""
        self._centre = self._centre[:count]

    def sweep(self, cutoff: float, *, search: bool) -> Floats:
        """Optimize each site, there and back, and return the energies in GHz.

        Args:
            cutoff: the least weight, summed over the states, of a vector that is kept on a bond or a site.
            search: whether to look for lower states that are orthogonal to the present ones.
        """
        for step in (1, -1):
            for _ in range(len(self._mpo) - 1):
                if step == 1 or search or self._site == len(self._mpo) - 1:
                    self._choose_levels(cutoff, search)
                self._optimize(cutoff, search)
                self._advance(cutoff)
            self._step, self._centre = -step, self._centre.transpose(0, 3, 2, 1).copy()
        self._optimize(cutoff, search)
        return self._diagonalize(self._centre, len(self._centre))

    def elements(self, operators: list[Tensor]) -> Complexes:
        """Return ⟨m|O_x|n⟩ at [x, m, n], for one operator on each site."""
        count = len(self._centre)
        elements = np.empty((len(operators), count, count), dtype=complex)
        states = self._centre
        for x, (operator, basis) in enumerate(zip(operators, self._bases, strict=True)):
            images = basis.conj().T @ operator @ basis @ states
            elements[x] = states.reshape(count, -1).conj() @ images.reshape(count, -1).T
            if x + 1 < len(operators):
                states = _absorb(_compress(_unfold(states)), count, self._isometries[x + 1])
        return elements

    def _start(self, packets: list[Complexes], count: int) -> Tensor:
        """Build the blocks from the product states, and return the lowest states that site 0 can make with them."""
        overlaps = np.ones((1, len(packets[0])), dtype=complex)
        for x in range(len(self._mpo) - 1, 0, -1):
            basis = self._bases[x]
            products = (overlaps[:, None] * (basis.conj().T @ packets[x].T)).reshape(-1, len(packets[x]))
            span = linalg.orth(np.hstack([products.real, products.imag]) if self._real else products, rcond=1e-4)
            tensor = (basis.conj().T @ self._mpo[x] @ basis).swapaxes(0, 1)
            self._blocks[x], isometry = extend(self._blocks[x + 1], tensor, span.reshape(len(overlaps), len(basis), -1))
            self._isometries[x], overlaps = isometry, isometry.reshape(span.shape).conj().T @ products
        size = len(self._bases[0]) * len(overlaps)
        self._diagonalize(np.eye(size, dtype=self._double).reshape(size, 1, -1, len(overlaps)), count)
        return self._centre

    def _neighbours(self) -> tuple[Block, Block]:
        return self._blocks[self._site - self._step], self._blocks[self._site + self._step]

    def _tensor(self, basis: Tensor) -> Tensor:
        """Return the centre's part of the MPO in `basis`, with the channels behind it first."""
        tensor = basis.conj().T @ self._mpo[self._site] @ basis
        return np.asarray(tensor if self._step == 1 else tensor.swapaxes(0, 1))

    def _hamiltonian(self, basis: Tensor, dtype: np.dtype) -> EffectiveHamiltonian:
        tensor, (behind, ahead) = self._tensor(basis), self._neighbours()
        levels = self._bases[self._site].shape[1]
        return EffectiveHamiltonian(behind, tensor[..., :levels], ahead, tensor[0, 0].diagonal().real, dtype)

    def _diagonalize(self, states: Tensor, count: int) -> Floats:
        """Make the centre the lowest `count` eigenstates of H within the span of `states`, in double precision."""
        hamiltonian = self._hamiltonian(self._bases[self._site], self._double)
        states = states.astype(self._double)
        flat = states.reshape(len(states), -1)
        projected = flat.conj() @ hamiltonian(states).reshape(flat.shape).T
        values, rotation = linalg.eigh(projected, flat.conj() @ flat.T, subset_by_index=(0, count - 1))
        self._centre = np.tensordot(rotation.T, states, 1)
        return np.asarray(values + hamiltonian.origin)

    def _eigenbasis(self, basis: Tensor) -> Tensor:
        """Return the eigenvectors of the site's own energy within the span of `basis`."""
        return np.asarray(basis @ np.linalg.eigh(basis.conj().T @ self._mpo[self._site][0, 0] @ basis)[1])

    def _choose_levels(self, cutoff: float, search: bool) -> None:
        """Renew the site's levels from its density matrix, with the states corrected to first order outside them."""
        old = self._bases[self._site]
        levels = old.shape[1]
        complete = np.hstack([old, self._eigenbasis(np.linalg.qr(old, mode="complete")[0][:, levels:])])
        hamiltonian = self._hamiltonian(complete, self._single)
        states = self._centre.astype(self._single)
        images = hamiltonian(states)
        energies = np.sort(np.einsum("klsr,klsr->k", states.conj(), images[:, :, :levels]).real)
        images *= -inverse_gaps(hamiltonian, energies)
        images[:, :, :levels] = states
        rows = np.moveaxis(images, 2, 0).astype(self._double, order="C").reshape(len(old), -1)
        density = complete @ (rows @ rows.conj().T) @ complete.conj().T
        if search:
            density += _SEARCH_WEIGHT * sum(kick @ density @ kick.T for kick in self._kicks[self._site])
        weights, vectors = np.linalg.eigh(density)
        new = self._eigenbasis(vectors[:, weights > max(_SITE_CUTOFF * cutoff, _ROUNDING)])
        self._bases[self._site], self._centre = new, (new.conj().T @ old).astype(self._single) @ states

    def _optimize(self, cutoff: float, search: bool) -> None:
        hamiltonian = self._hamiltonian(self._bases[self._site], self._single)
        count, gain = len(self._centre), _GAIN_GHZ * cutoff
        if search:
            guesses = np.concatenate([self._centre, *self._excitations()], dtype=self._single, casting="same_kind")
            self._centre = improve(hamiltonian, guesses, count + 1, gain, _SEARCH_ITERATIONS)[1][:count]
        else:
            self._centre = improve(hamiltonian, self._centre, count, gain, _ITERATIONS)[1]

    def _excitations(self) -> list[Tensor]:
        """Return the states with the site excited, and with a collective mode of the block behind it excited."""
        basis, states, behind = self._bases[self._site], self._centre, self._neighbours()[0]
        kick, mode = (
            np.tensordot(self._random.standard_normal(len(operators)), operators, 1)
            for operators in (self._kicks[self._site], behind.operators)
        )
        collective = (mode @ states.reshape(len(states), len(mode), -1)).reshape(states.shape)
        return [basis.conj().T @ kick @ basis @ states, collective]

    def _advance(self, cutoff: float) -> None:
        """Truncate the bond ahead, and move the centre across it."""
        count, behind, levels, _ = self._centre.shape
        matrix = _unfold(self._centre).astype(self._double)
        span = _leading_span(matrix, cutoff)
        tensor = self._tensor(self._bases[self._site])
        self._blocks[self._site], isometry = extend(self._neighbours()[0], tensor, span.reshape(behind, levels, -1))
        self._isometries[self._site] = isometry
        self._site += self._step
        self._centre = _absorb(isometry.reshape(span.shape).conj().T @ matrix, count, self._isometries[self._site])


def _unfold(states: Tensor) -> Tensor:
    """Return the centre as a matrix from (state, bond ahead) to (bond behind, level)."""
    count, behind, levels, ahead = states.shape
    return states.transpose(1, 2, 0, 3).reshape(behind * levels, count * ahead)


def _absorb(matrix: Tensor, count: int, isometry: Tensor) -> Tensor:
    """Return the next centre, from what is left of the last, (bond, states·bond ahead), and the next site."""
    ahead, levels, shared = isometry.shape
    remainder = matrix.reshape(-1, count, shared).swapaxes(0, 1).reshape(-1, shared)
    return (remainder @ isometry.transpose(2, 1, 0).reshape(shared, -1)).reshape(count, -1, levels, ahead)


def _compress(matrix: Tensor) -> Tensor:
    """Return the columns of `matrix` in an orthonormal basis of their span, to within rounding."""
    weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
    kept = weights > 1e-14
    return np.asarray((vectors[:, kept] * np.sqrt(weights[kept])).conj().T)


def _leading_span(matrix: Tensor, cutoff: float) -> Tensor:
    """Return orthonormal columns that span the left singular vectors of weight above `cutoff`, and a few more."""
    tall = matrix.shape[0] > matrix.shape[1]
    weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix if tall else matrix @ matrix.conj().T)
    kept = (weights > cutoff).sum() + _SPARE_BOND
    vectors = vectors[:, ::-1][:, :kept].copy()
    return np.linalg.qr(matrix @ vectors)[0] if tall else vectors
