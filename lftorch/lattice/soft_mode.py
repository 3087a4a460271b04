"""Soft modes: the motions θ(t) + v·r(t) in which a loop's weak junction turns while the rest follows statically."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.spanning import parallel, spanning_tree
from lftorch.errors import InputError
from lftorch.lattice.action import mass_matrix
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.lattice.harmonic import Harmonic, stiffness_matrix

# Grid spacing in units of a free link's width. Any spacing samples the exact distribution; a coarse one mixes worse.
_SPACING, _COARSEST_SPACING = 1.2, 1.5
_GRID_BLOCK, _MOST_POINTS = 16, 256
# Junctions whose rates differ by less than this factor share one, so that a mode costs a few cosines, not one each.
_RATE_RATIO = 1.08
# An array is short if the window turns its junctions by more than this: its potential may then have several minima.
_SHORT_ARRAY_PHASE = 1.0
# Each soft mode keeps a matrix over the variables.
_LARGEST_TABLES = 50_000_000
# Newton's steps towards a centre that has no closed form. They converge quadratically, so a few suffice.
_CENTRING_STEPS = 5
# A SQUID acts as one junction while it keeps this part of its stronger junction's E_J.
_UNFRUSTRATED = 0.9
# Of the largest rate. Below the first a junction is not in the loop, and below the second its rate is taken as zero.
_IN_LOOP, _NEGLIGIBLE_RATE = 0.1, 0.01


@dataclass(frozen=True)
class SoftMode:
    """A direction v in field space, and the grid on which the coordinate r along it is summed.

    The grid's window is centred on the minimum, along the soft mode, of the inductors and the ``tree_junctions``.
    That point does not depend on the path's own r, which detailed balance needs.

    Attributes:
        closure: the closure junction, the weak one of the loop, whose phase advances by about r.
        direction: v, (variables,).
        tree_junctions: (junctions,) true for those that help to centre the window.
        tree_rate: the mean |a·v| of the tree junctions, or 0 if there are none.
        centring_steps: the iterations that find the centre; one where it has a closed form.
        mass: vᵀ m v.
        projection: m v / (vᵀ m v), which takes a link to its part along the soft mode.
        transverse_mass: m without its part along the soft mode.
        spacing: the grid's step in r.
        points: the grid's size.
    """

    closure: int
    direction: Array
    tree_junctions: NDArray[np.bool_]
    tree_rate: float
    centring_steps: int
    mass: float
    projection: Array
    transverse_mass: Array
    spacing: float
    points: int

    @property
    def grid(self) -> Array:
        """(points,) values of r, symmetric about zero."""
        return self.spacing * (np.arange(self.points) - (self.points - 1) / 2)


def find_soft_modes(hamiltonian: Hamiltonian, lattice: Lattice, harmonic: Harmonic) -> list[SoftMode]:
    """Return one soft mode for each loop that a junction closes."""
    rows = hamiltonian.junctions.rows
    basis, tree, closures = spanning_tree(hamiltonian)
    closures = [closure for closure in closures if not _merely_tunes(hamiltonian, tree, closure)]
    if len(closures) * hamiltonian.variables**2 > _LARGEST_TABLES:
        raise InputError(
            f"The circuit has {len(closures)} loops and {hamiltonian.variables} variables, but the loops times the "
            f"variables squared may be at most {_LARGEST_TABLES:.0e}."
        )
    modes = []
    for closure in closures:
        others = harmonic.junction_stiffness * ~(parallel(rows, rows[closure]) & ~tree)
        stiffness = stiffness_matrix(hamiltonian, lattice, others)
        response = np.linalg.lstsq(stiffness, rows[closure], rcond=None)[0]
        if rows[closure] @ response <= 0:  # nothing holds the rest of the loop, as when a junction has E_J = 0
            continue
        direction = response / (rows[closure] @ response)
        reach = _reach(direction, stiffness, mass_matrix(hamiltonian, lattice), lattice)
        rates, first = basis @ direction, len(basis) - int(tree.sum())
        short = np.abs(rates[first:]).max(initial=0) * reach > _SHORT_ARRAY_PHASE
        inductive = np.abs(hamiltonian.inductors.rows @ direction).max(initial=0) > 1e-9
        rates[first:] = _one_rate(rates[first:]) if short and not inductive else _few_rates(rates[first:])
        direction = np.linalg.solve(basis, rates)
        tree_junctions = tree & (np.abs(rows @ direction) > 1e-9) & (not (short and inductive))
        modes.append(soft_mode(hamiltonian, lattice, closure, direction, tree_junctions=tree_junctions, reach=reach))
    return modes


def soft_mode(
    hamiltonian: Hamiltonian,
    lattice: Lattice,
    closure: int,
    direction: Array,
    *,
    tree_junctions: NDArray[np.bool_],
    reach: float,
) -> SoftMode:
    """Lay a grid over |r| < ``reach``, or over one period of the tree junctions' potential if that is less."""
    mass = mass_matrix(hamiltonian, lattice)
    momentum = mass @ direction
    along = float(direction @ momentum)
    rates = np.abs(hamiltonian.junctions.rows[tree_junctions] @ direction)
    inductive = np.abs(hamiltonian.inductors.rows @ direction).max(initial=0) > 1e-9
    closed_form = not rates.size or (np.ptp(rates) < 1e-9 and not inductive)
    period = TWO_PI / rates.max() if rates.size else math.inf

    width = 1 / math.sqrt(along)
    points = min(_GRID_BLOCK * math.ceil(2 * reach / (_COARSEST_SPACING * width) / _GRID_BLOCK), _MOST_POINTS)
    spacing = float(np.clip(2 * reach / points, _SPACING * width, _COARSEST_SPACING * width))
    if points * spacing > period:
        points = max(1, min(points, int(period / (_SPACING * width))))
        spacing = period / points
    return SoftMode(
        closure=closure,
        direction=direction,
        tree_junctions=tree_junctions,
        tree_rate=float(rates.mean()) if rates.size else 0.0,
        centring_steps=1 if closed_form else _CENTRING_STEPS,
        mass=along,
        projection=momentum / along,
        transverse_mass=mass - np.outer(momentum, momentum) / along,
        spacing=spacing,
        points=points,
    )


def _merely_tunes(hamiltonian: Hamiltonian, tree: NDArray[np.bool_], closure: int) -> bool:
    """Return whether a loop is a SQUID far from full frustration, which acts as one junction and has no soft mode."""
    energies, rows, phases = hamiltonian.junctions
    sense = (rows == rows[closure]).all(axis=1).astype(int) - (rows == -rows[closure]).all(axis=1)
    beside = sense != 0
    combined = abs(energies[beside] @ np.exp(1j * (sense * phases)[beside]))
    return bool((beside & tree).any() and combined > _UNFRUSTRATED * np.abs(energies[beside]).max())


def _reach(direction: Array, stiffness: Array, mass: Array, lattice: Lattice) -> float:
    """Return four thermal widths of r without the weak junction, plus the turn by which a slip displaces it."""
    along = direction @ mass @ direction
    frequency = math.sqrt(direction @ stiffness @ direction / along)
    return TWO_PI + 4 * math.sqrt(1 / (2 * along * frequency * math.tanh(frequency * lattice.slices / 2)))


def _one_rate(rates: Array) -> Array:
    """Give the junctions in the loop one common rate, so that their potential along the soft mode is one cosine."""
    moving = np.abs(rates) > _IN_LOOP * np.abs(rates).max()
    return np.asarray(np.sign(rates) * moving * np.abs(rates[moving]).mean())


def _few_rates(rates: Array) -> Array:
    """Replace each rate by the mean of those within ``_RATE_RATIO`` of it, and negligible ones by zero."""
    sizes, merged = np.abs(rates), np.zeros_like(rates)
    left = sizes > max(_NEGLIGIBLE_RATE * sizes.max(initial=0), 1e-9)
    while left.any():
        group = left & (sizes * _RATE_RATIO > sizes[left].max())
        merged[group] = sizes[group].mean()
        left &= ~group
    return np.asarray(np.sign(rates) * merged)
