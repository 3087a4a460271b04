"""From a second opinion's wave functions to the tables of ψ_k/ψ₀."""

import math

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact import States
from lftorch.core.exact.axes import Box
from lftorch.core.exact.products import Superpositions
from lftorch.lattice.approximate_spectrum import Targets
from lftorch.paths.ensemble.tabulated import Tabulated
from lftorch.paths.opinion.levels import WaveFunctions

# The points along each coordinate, for one, two and three of them.
_POINTS = 1025, 161, 49
MOST_COORDINATES = len(_POINTS)
# Paths visit this share of the ground state too seldom for Gaussian errors, so the operators fade out there.
_UNVISITED = 1e-7
# No table exceeds this many times its root mean square, since one slice would then outweigh 10⁵ others.
_LARGEST = 300.0
# The part of an operator's C(0) that the lattice's artefacts may give to higher levels, and that a bath may.
_LATTICE_IMPURITY, _BATH_IMPURITY = 1e-4, 2e-3
# The grid ends where every state's density is below this share of its peak.
_EDGE = 1e-6


def tabulate(wave_functions: WaveFunctions) -> tuple[Tabulated, Targets]:
    """Return the operators of states that are real, as they are without gate charges."""
    states = wave_functions.states
    axes = [np.linspace(*_extent(states, axis), _POINTS[len(states.parts) - 1]) for axis in range(len(states.parts))]
    functions = _wave_functions(states, axes)
    flat = functions.reshape(-1, functions.shape[-1])
    flat = flat / np.linalg.norm(flat, axis=0)
    density = flat[:, 0] ** 2
    ranked = np.sort(density)
    floor = ranked[np.searchsorted(ranked.cumsum(), _UNVISITED)]
    ratios = np.clip(flat * (flat[:, 0] / np.hypot(density, floor))[:, None], -_LARGEST, _LARGEST)
    ratios[:, 0] = 1

    steps = np.array([axis[1] - axis[0] for axis in axes])
    tables = Tabulated(
        rows=wave_functions.rows,
        phases=wave_functions.phases,
        wrapped=wave_functions.wrapped,
        grid_rows=states.coordinates.forward @ wave_functions.core_rows / steps[:, None],
        origin=np.array([axis[0] for axis in axes]) / steps,
        periodic=np.array([math.isclose(axis[-1] - axis[0], math.tau) for axis in axes]) & states.coordinates.compact,
        values=ratios.reshape(functions.shape).astype(np.float32),
        mode_rows=wave_functions.mode_rows,
        labels=wave_functions.labels,
    )
    columns = [label[0] for label in wave_functions.labels]
    impurities = _impurities(flat.reshape(functions.shape), ratios.reshape(functions.shape))
    impurities += _LATTICE_IMPURITY if len(states.parts) == len(wave_functions.rows) else _BATH_IMPURITY
    kurtoses = density @ ratios**4 / np.maximum(density @ ratios**2, 1e-100) ** 2
    energies = (states.energies[1:] - states.energies[0]).numpy()
    return tables, Targets(
        energies, (flat[:, 1:] ** 2).T @ ratios[:, columns] ** 2, impurities[columns], kurtoses[columns]
    )


def _impurities(functions: Array, ratios: Array) -> Array:
    """Return the part of each O·ψ₀ that is not its level, because of the cuts and of the interpolation."""
    grid, ground = tuple(range(functions.ndim - 1)), functions[..., :1]
    made = ratios * ground
    norms = (made**2).sum(axis=grid) + 1e-300
    impurities = 1 - (made * functions).sum(axis=grid) ** 2 / norms
    for axis in grid:
        # A chord departs from a parabola with the second difference d by a variance of d²/720.
        inner = np.take(ground, range(1, ground.shape[axis] - 1), axis=axis)
        impurities += ((np.diff(ratios, 2, axis=axis) * inner) ** 2).sum(axis=grid) / 720 / norms
    return np.asarray(impurities.clip(0, 1))


def _amplitudes(states: States) -> Array:
    """Return (states, *sizes): each state in the products of the parts' own."""
    if states.arrays.expansion is None:
        return np.eye(len(states.energies))
    assert isinstance(states.arrays.expansion, Superpositions)
    selection, amplitudes = states.arrays.expansion
    return np.concatenate(list(selection.unpacked(amplitudes)))


def _along(states: States, amplitudes: Array, axis: int, points: Array) -> Array:
    """Return the amplitudes with the states of one part replaced by their values at some points."""
    part = states.parts[axis]
    values = part.axis.values(points) @ part.vectors.numpy()[:, : amplitudes.shape[axis + 1]]
    return np.moveaxis(np.tensordot(amplitudes, values, axes=(axis + 1, 1)), -1, axis + 1)


def _extent(states: States, axis: int) -> tuple[float, float]:
    """Return one period of a compact coordinate, or the stretch of an extended one that holds the states."""
    basis = states.parts[axis].axis
    if not isinstance(basis, Box):
        return -math.pi, math.pi
    points = np.linspace(basis.low, basis.high, _POINTS[1])
    values = np.moveaxis(_along(states, _amplitudes(states), axis, points), axis + 1, 0)
    density = (values**2).reshape(len(points), -1).sum(axis=1)
    held = points[density > _EDGE * density.max()]
    return float(held[0]), float(held[-1])


def _wave_functions(states: States, axes: list[Array]) -> Array:
    """Return (*points, states)."""
    values = _amplitudes(states)
    for axis, points in enumerate(axes):
        values = _along(states, values, axis, points)
    return np.moveaxis(values, 0, -1)
