"""Blocks of sites in a truncated basis, and the Hamiltonian of one site between two of them."""

from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .sites import Tensor


class Block(NamedTuple):
    """The sites on one side of a bond, in the eigenbasis of their own Hamiltonian.

    Attributes:
        energies: (bond,), ascending, in GHz.
        operators: (channels, bond, bond), the block's factor in each term of H that crosses the bond.
    """

    energies: Floats
    operators: Tensor


EMPTY = Block(np.zeros(1), np.zeros((0, 1, 1)))


def extend(block: Block, tensor: Tensor, isometry: Tensor) -> tuple[Block, Tensor]:
    """Return the block with one more site, and its basis, which spans the same states as `isometry`.

    Args:
        block: the sites so far.
        tensor: the new site's part of the MPO, with the channels of `block` first.
        isometry: (bond, levels, new bond).
    """
    bond, levels, kept = isometry.shape
    bras = isometry.reshape(-1, kept).conj().T
    images = _site_matrix(tensor) @ _with_channels(block.operators, isometry)
    operators = (bras @ images.reshape(bond * levels, -1)).reshape(kept, -1, kept).transpose(1, 0, 2)
    own = (bras * np.repeat(block.energies, levels)) @ isometry.reshape(-1, kept)
    energies, rotation = np.linalg.eigh(operators[0] + own)
    rotated = (isometry.reshape(-1, kept) @ rotation).reshape(isometry.shape)
    return Block(energies, rotation.conj().T @ operators[1:] @ rotation), rotated


class EffectiveHamiltonian:
    """H − `origin` on states (states, left bond, levels, right bond), in the precision of `dtype`.

    The site's tensor may have more rows than columns, to show what H makes of a state outside the levels kept.

    Attributes:
        diagonal: (left bond, rows, right bond), the energies of the three parts on their own, above their lowest sum.
        origin: that sum, in GHz.
    """

    def __init__(self, left: Block, tensor: Tensor, right: Block, own: Floats, dtype: np.dtype) -> None:
        """`own` is the diagonal of the site's own energy, one number for each row of `tensor`."""
        coupling = tensor.copy()
        coupling[0, 0] -= np.diag(own)[:, : tensor.shape[3]]
        diagonal = left.energies[:, None, None] + own[:, None] + right.energies
        self.origin = float(diagonal.min())
        self.diagonal = (diagonal - self.origin).astype(np.finfo(dtype).dtype)
        self.dtype = dtype
        self._left = left.operators.astype(dtype)
        self._site = _site_matrix(coupling).astype(dtype)
        self._right = right.operators.transpose(0, 2, 1).reshape(-1, len(right.energies)).astype(dtype)

    def __call__(self, states: Tensor) -> Tensor:
        left, rows, right = self.diagonal.shape
        levels = states.shape[2]
        images = np.empty((len(states), left, rows, right), dtype=self.dtype)
        # One state at a time, so that the intermediate arrays stay in the cache.
        for state, image in zip(states, images, strict=True):
            partial = (self._site @ _with_channels(self._left, state)).reshape(left * rows, -1)
            flat = image.reshape(-1, right)
            np.matmul(partial[:, right:], self._right, out=flat)
            flat += partial[:, :right]
            image[:, :levels] += self.diagonal[:, :levels] * state
        return images


def _with_channels(operators: Tensor, state: Tensor) -> Tensor:
    """Return the state itself and each operator applied to its first axis, as (bond, channels·levels, last axis)."""
    flat = state.reshape(len(state), -1)
    images = np.empty((len(state), 1 + len(operators), flat.shape[1]), dtype=state.dtype)
    images[:, 0] = flat
    np.matmul(operators, flat, out=images[:, 1:].transpose(1, 0, 2))
    return images.reshape(len(state), -1, state.shape[2])


def _site_matrix(tensor: Tensor) -> Tensor:
    """Return W as a matrix from (left channel, level) to (level, right channel)."""
    left, right, rows, columns = tensor.shape
    return tensor.transpose(2, 1, 0, 3).reshape(rows * right, left * columns)
