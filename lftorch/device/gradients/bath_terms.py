"""What a bath adds to the mean-field core, without sampling: a model that is differentiable in all its values."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.solution import Solution
from lftorch.core.form_factors import FormFactors, form_factors_of
from lftorch.core.gaussian import GaussianBath
from lftorch.core.slips import families_of
from lftorch.core.split import Split
from lftorch.device.gradients.mean_field import turning
from lftorch.lattice.geometry import Lattice

# The poles do not depend on the lattice, so any one serves.
_ANY_LATTICE = Lattice(0.005, 16)
# Of the Gauss–Laguerre rule for the correlator of three quanta.
_NODES = 4
# A pole within this part of its frequency of a level is smoothed, since second order does not hold there.
_LEAST_WIDTH = 0.005


class _Poles(NamedTuple):
    """The bath's side. ``instant`` is ∫₀^∞ dτ of the signals' correlator through three quanta."""

    form_factors: FormFactors
    frequencies: Array
    residues: Array
    recoils: Array
    doubts: Array
    instant: Array


_known: WeakKeyDictionary[Split, _Poles] = WeakKeyDictionary()


def _poles(split: Split) -> _Poles:
    form_factors, count, omega = form_factors_of(split), split.junctions, split.frequencies
    gaussian = GaussianBath(Bath(split, form_factors, _ANY_LATTICE))
    # sin χ − d χ ≈ −d :χ³:/6, whose correlator is d²G³/6.
    weights, modes = np.zeros((form_factors.signals, count)), split.branch_modes[:count]
    weights[~form_factors.is_drag] = form_factors.sines * split.stiffness[:count]
    instant, rate = np.zeros((form_factors.signals, form_factors.signals)), 3 * np.median(omega)
    for node, weight in zip(*np.polynomial.laguerre.laggauss(_NODES), strict=True):
        green = (modes * np.exp(-omega * node / rate) / (2 * omega)) @ modes.T
        instant += weight * math.exp(node) / (6 * rate) * weights @ (green * green * green) @ weights.T
    # The bath's own poles of three quanta lack the terms between junctions, which matter in a short array.
    own = slice(len(gaussian.frequencies) - len(gaussian.triples))
    frequencies, residues, doubts = gaussian.frequencies[own], gaussian.residues[own], gaussian.doubts[own]
    return _Poles(form_factors, frequencies, residues, gaussian.recoils, doubts, instant)


class BathTerms:
    """The terms of one bath between fixed ``states`` of a core, whose coordinates are those of the split ``like``."""

    def __init__(self, split: Split, like: Split, states: Solution) -> None:
        self.split, self.states = split, states
        self.poles = _known[split] = _known.get(split) or _poles(split)
        form_factors, self.turn, operators = self.poles.form_factors, turning(split, like), []
        for owner, direction in enumerate(form_factors.directions):
            points, vectors = np.linalg.eigh(states.phase(direction @ self.turn))
            for values in np.polynomial.polynomial.polyval(
                points, form_factors.polynomials[form_factors.owners == owner].T
            ):
                operators.append((vectors * values) @ vectors.conj().T)
        operators += [states.derivative(np.linalg.solve(self.turn, each)) for each in form_factors.recoils]
        self.operators = np.array(operators).reshape(-1, len(states.energies), len(states.energies))

    def second_order(self, energies: Array, vectors: Matrix, low: int, doubt: float = 0.0) -> Matrix:
        """Return the terms of one and two quanta, and that of three, (2, states, states).

        Args:
            energies, vectors: the core's eigenstates, in the fixed states. The terms act on the ``low`` lowest.
            doubt: by how many of their doubts the poles are lowered.
        """
        poles, kept = self.poles, vectors[:, :low]
        operators = vectors.conj().T @ (self.operators @ kept)
        omega = poles.frequencies[:, None, None]
        detunings = (
            omega * (1 - doubt * (poles.doubts[:, None, None] + _LEAST_WIDTH)) + energies[:, None] - energies[:low]
        )
        squares = detunings * detunings
        inverses = (
            detunings * squares / (squares * squares + (omega * (poles.doubts[:, None, None] + _LEAST_WIDTH)) ** 4)
        )
        gaussian = np.tensordot(poles.recoils, operators, axes=1) / 2
        gaussian -= (np.tensordot(poles.residues, inverses, axes=(0, 0)) * operators).sum(axis=1)
        responses = gaussian, -np.tensordot(poles.instant, operators, axes=1)
        terms = np.array([np.tensordot(operators.conj(), each, axes=((0, 1), (0, 1))) for each in responses])
        return np.asarray(kept @ (terms + terms.conj().mT) @ kept.conj().T / 2)

    def slips(self, offsets: Array) -> Matrix:
        """Return −Σ_x rate_x·exp(2πi n_g,x)·T + h.c., with the rates of lone junctions and T the core's step."""
        split, total = self.split, np.zeros(self.operators.shape[1:])
        rates = np.zeros(split.circuit.variables)
        rates[split.array_variables] = lone_rates(split)
        for family in families_of(split):
            turns = np.exp(2j * np.pi * offsets @ split.tree.inverse[:, family.variables] * family.senses)
            step = self.states.translation(2 * np.pi * np.linalg.solve(self.turn, family.turn))
            total = total - rates[family.variables] @ turns * step
        return np.asarray(total + total.conj().T)


def lone_rates(split: Split) -> Array:
    """Return each array junction's |V_x|, from Koch et al., Phys. Rev. A 76, 042319 (2007), eq. 2.5."""
    masses = split.bath_mass.diagonal()[split.array_variables]
    energies = split.bath.junctions.energies[split.own_branches[split.array_variables]]
    actions = 8 * np.sqrt(energies * masses)
    return np.asarray(np.sqrt(energies / masses * 2 * actions / math.pi) * np.exp(-actions))
