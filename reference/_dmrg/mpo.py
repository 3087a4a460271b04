"""The Hamiltonian as a matrix product operator (MPO).

Across any bond, H = H_left + H_right + Σ_a L_a R_a. A junction that spans the bond gives two channels a, the cosine
and the sine of the phase on its left. The charging energy gives as many as the rank of the block of E_C that joins the
two sides, which is at most three in an array, and the inductors likewise.

The tensor of a site is W[a, b], a matrix on that site between channel a on its left and b on its right. Channel 0 is
the identity on that side: W[0, 0] is the site's own energy, W[0, b] opens a channel and W[a, 0] closes one.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Complexes, Floats
from .._circuit import Branch, Circuit, stiffness
from .sites import Site, Tensor

_NEGLIGIBLE_GHZ = 1e-11  # A coupling this weak is the rounding error of inverting the capacitance matrix.
_NEGLIGIBLE_PHASE = 1e-12


class MPO(NamedTuple):
    """H − `constant` as `tensors` (left, right, size, size), in the basis of the columns of each site's `frames`."""

    tensors: list[Tensor]
    frames: list[Tensor]
    constant: float


def make_mpo(circuit: Circuit, sites: list[Site], gate_charges: Floats) -> MPO:
    """Return H, in real numbers if it is even in θ or even in n − n_g, which is three times faster."""
    centres = np.array([site.centre for site in sites])
    junctions = [Branch(energy, row, phase + row @ centres) for energy, row, phase in circuit.junctions]
    even_in_phase = all(abs(np.sin(junction.phase)) < _NEGLIGIBLE_PHASE for junction in junctions)
    even_in_charge = not even_in_phase and not (2 * gate_charges[circuit.compact] % 1).any()
    # A channel that carries an imaginary operator carries it times i.
    phase_unit, charge_unit = 1j if even_in_phase else 1, 1j if even_in_charge else 1

    inductive = stiffness(circuit.inductors, circuit.variables) / 2
    terms = [
        _quadratic_form(4 * circuit.charging_energy, [site.charge for site in sites], charge_unit),
        _quadratic_form(inductive, [site.phase for site in sites], phase_unit),
        *(_cosine(junction, sites, phase_unit) for junction in junctions if junction.row.any()),
    ]
    tensors: list[Tensor] = [_sum([term[x] for term in terms if x in term]) for x in range(len(sites))]
    frames: list[Tensor] = [site.real_wavefunctions() if even_in_charge else np.eye(site.size) for site in sites]
    tensors = [frame.conj().T @ tensor @ frame for tensor, frame in zip(tensors, frames, strict=True)]
    if even_in_phase or even_in_charge:
        tensors = [tensor.real.copy() for tensor in tensors]

    # The centres minimise the inductors' energy, so it has no linear term.
    constant = sum(energy / 2 * (row @ centres + phase) ** 2 for energy, row, phase in circuit.inductors)
    constant -= sum(energy * np.cos(phase) for energy, row, phase in junctions if not row.any())
    return MPO(tensors, frames, float(constant))


def _quadratic_form(matrix: Floats, operators: list[Tensor], unit: complex) -> dict[int, Complexes]:
    """Return the tensors of Σ matrix[x, y] O_x O_y, by site."""
    tensors = {}
    pending = np.zeros((0, len(matrix)))  # How each open channel couples to the sites still to come.
    for x, operator in enumerate(operators):
        couplings = np.vstack([2 * matrix[x, x + 1 :], pending[:, 1:]])
        mixing, strengths, _ = np.linalg.svd(couplings, full_matrices=False)
        mixing = mixing[:, strengths > _NEGLIGIBLE_GHZ]
        tensor = np.zeros((len(couplings), 1 + mixing.shape[1], *operator.shape), dtype=complex)
        tensor[0, 0] = matrix[x, x] * operator @ operator
        tensor[0, 1:] = np.multiply.outer(mixing[0], operator * unit)
        tensor[1:, 0] = np.multiply.outer(pending[:, 0], operator / unit)
        tensor[1:, 1:] = np.multiply.outer(mixing[1:], np.eye(len(operator)))
        tensors[x], pending = tensor, mixing.T @ couplings
    return tensors


def _cosine(junction: Branch, sites: list[Site], unit: complex) -> dict[int, Complexes]:
    """Return the tensors of −E_J cos(a·θ + φ), by site, from the formulas for the cosine and sine of a sum."""
    first, last = np.flatnonzero(junction.row)[[0, -1]]
    tensors = {}
    for x in range(first, last + 1):
        forward = sites[x].exponential(junction.row[x]) * (np.exp(1j * junction.phase) if x == first else 1)
        cos, sin = (forward + forward.conj().T) / 2, (forward - forward.conj().T) / 2j
        rotation = np.array([[cos, sin * unit], [-sin / unit, cos]])
        rotation = rotation[:1] if x == first else np.pad(rotation, [(1, 0), (0, 0), (0, 0), (0, 0)])
        closed = -junction.energy * rotation[:, :1]
        tensors[x] = closed if x == last else np.concatenate([np.zeros_like(closed), rotation], axis=1)
    return tensors


def _sum(terms: list[Complexes]) -> Complexes:
    """Return the tensor of a sum of terms, which share channel 0 and no other."""
    left, right = (np.cumsum([1] + [term.shape[side] - 1 for term in terms]) for side in (0, 1))
    total = np.zeros((left[-1], right[-1], *terms[0].shape[2:]), dtype=complex)
    for k, term in enumerate(terms):
        total[np.ix_([0, *range(left[k], left[k + 1])], [0, *range(right[k], right[k + 1])])] += term
    return total
