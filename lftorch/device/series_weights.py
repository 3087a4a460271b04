"""The weights of the modes' products in the levels of a whole family of circuits, from one quadrature of its basis."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.core.exact import Model, States, lowest_states
from lftorch.core.exact.eigensystem import CoreStates
from lftorch.core.exact.family import ModelFamily
from lftorch.core.exact.potential import merged
from lftorch.core.exact.series import Series
from lftorch.core.exact.solve import lowest_series
from lftorch.device import bare
from lftorch.device.bare import Bare
from lftorch.device.modes import Modes, circuit_modes, turned
from lftorch.device.overlaps import product_amplitudes
from lftorch.errors import InputError
from lftorch.statistics.variations import Values

# States of the basis, and of a mode's own, that have a smaller amplitude than this in every model are left out.
_NEGLIGIBLE = 1e-3
# One quadrature serves an oscillator that moves by up to so many zero-point spreads, and whose variance changes by up
# to this factor. It then needs so many more points.
_FARTHEST, _WIDEST, _SPARE_POINTS = 1.0, 1.4, 2
_MOST_NUMBERS = 2e7


class Unshared(Exception):
    """The models' modes differ too much, or are too many, to be labelled together."""


def shared_modes(family: ModelFamily, circuits: Sequence[Hamiltonian]) -> Modes:
    """Return the modes of the first seed, with the ``model`` of every circuit along the first axis of its values."""
    try:
        first, *others = (circuit_modes(circuits[place], family.models[place].offsets) for place in family.seeds)
    except ValueError:
        raise Unshared from None
    rows = np.vstack([first.model.junctions.rows, first.model.inductors.rows]) != 0
    # The origin of a mode that shares no branch with another changes none of its states.
    placed = first.harmonic | rows[rows.sum(axis=1) > 1].any(axis=0) | np.isfinite(first.model.reach)
    models, common = family.models, turned(family.models[0], first.rows, first.model.compact, first.model.reach)
    offsets = np.array([each.offsets * each.compact for each in models]) @ np.linalg.inv(first.rows)
    for place, modes in zip(family.seeds, (first, *others), strict=True):
        if modes.names != first.names or not (
            np.array_equal(modes.harmonic, first.harmonic)
            and np.allclose(modes.rows, first.rows)
            and np.allclose(modes.origin[placed], first.origin[placed])
            and np.allclose(modes.model.offsets, offsets[place])
        ):
            raise Unshared

    def stacked(branches: Sequence[Branches], rows: Array) -> Branches:
        phases = np.array([each.phases for each in branches]) - rows @ first.origin
        return Branches(np.array([each.energies for each in branches]), rows, phases)

    junctions = stacked([each.junctions for each in models], common.junctions.rows)
    inductors = stacked([each.inductors for each in models], common.inductors.rows)
    weights, cosines = merged(junctions.energies * np.exp(1j * junctions.phases), junctions.rows)
    charging = first.rows @ np.array([each.charging for each in models]) @ first.rows.T
    junctions = Branches(np.abs(weights), cosines, np.angle(weights))
    return first._replace(model=Model(charging, junctions, inductors, common.compact, offsets, common.reach))


def series_weights(series: Series, modes: Modes) -> Array:
    """Return |⟨k₁ k₂ …|level⟩|², (models, levels, *states of each mode), for the ``shared_modes``."""
    family, seed, levels = series.family, series.family.seeds[0], series.errors.shape[1]
    ceiling = bare.HEADROOM * float((series.energies[:, -1] - series.energies[:, 0]).max())
    frequencies, variances = bare.oscillations(modes)
    means, shifts = np.zeros_like(variances), family.shifts @ modes.rows.T
    for mode in bare.threading_loops(modes, family.coordinates.compact):
        means[:, mode] = series.phase(modes.rows[mode])[:, 0, 0].real + shifts[:, mode] + modes.origin[mode]
    # The basis has the gauge and the central charges of the seed.
    charges = np.where(family.coordinates.compact, family.offsets.round(), family.offsets)
    gauges = (
        charges @ family.coordinates.forward @ np.linalg.inv(modes.rows) - modes.model.offsets * ~modes.model.compact
    )

    quadratures, factors = [], []
    for mode, (shift, gauge) in enumerate(zip(shifts.T, (gauges - gauges[seed]).T, strict=True)):
        if modes.harmonic[mode]:
            count = bare.quanta_below(ceiling, frequencies[:, mode].min(), levels, array=modes.array[mode])
            points, bras = _oscillator(variances[:, mode], shift, count)
        else:
            points, bras = _junction(bare.own_model(modes, mode, means), shift, series.met, levels + 1, ceiling)
        basis, factor = _compressed(bras * np.exp(1j * np.outer(gauge, points))[:, None] if gauge.any() else bras)
        quadratures.append(Bare(np.zeros(len(basis)), points, basis))
        factors.append(factor)

    weights = series.weights
    sizes = np.abs(weights).max(axis=(0, 2))
    kept, variables = sizes > _NEGLIGIBLE, len(modes.names)
    if len(weights) * levels * math.prod(max(each.shape[1:]) for each in factors) > _MOST_NUMBERS:
        raise Unshared
    core = CoreStates(family.models[seed], States(series.basis), np.eye(variables), means[0], np.diag(sizes)[:, kept])
    try:
        at_seed = modes._replace(model=modes.model._replace(offsets=modes.model.offsets[seed]))
        overlaps = product_amplitudes(core, at_seed, quadratures)
    except InputError:
        raise Unshared from None
    table = (weights[:, kept] / sizes[kept, None]).mT @ overlaps.reshape(len(overlaps), -1)
    for factor in reversed(factors):  # each takes the last axis, and puts its mode's states first
        table = factor @ table.reshape(len(table), -1, factor.shape[2]).mT
    table = table.reshape(len(table), *(factor.shape[1] for factor in factors), levels)
    return np.asarray(np.abs(np.moveaxis(table, -1, 1)) ** 2)


def _oscillator(variances: Array, shifts: Array, count: int) -> tuple[Array, Values]:
    """Return points in the basis's frame, and each model's bras on them, (models or 1, count, points)."""
    variance, centre = math.sqrt(variances.min() * variances.max()), (shifts.min() + shifts.max()) / 2
    if np.ptp(shifts) > 2 * _FARTHEST * math.sqrt(variance) or variances.max() > _WIDEST * variances.min():
        raise Unshared
    still = np.ptp(shifts) < _NEGLIGIBLE * math.sqrt(variance) and np.ptp(variances) < _NEGLIGIBLE * variance
    points, weights = bare.gauss_hermite(variance, count + _SPARE_POINTS * (not still))
    own = slice(1 if still else None)
    return points - centre, bare.hermite_functions(
        points + (shifts[own, None] - centre), variances[own], count
    ) * weights


def _junction(stack: Model, shifts: Array, met: NDArray[np.bool_], count: int, ceiling: float) -> tuple[Array, Values]:
    """Return the same for a mode with a junction, from its ``own_model`` in each circuit, of which ``met`` count."""

    def model(place: int) -> Model:
        branches = (Branches(own.energies[place], own.rows, own.phases[place]) for own in stack[1:3])
        return Model(
            stack.charging[place], next(branches), next(branches), stack.compact, stack.offsets[place], stack.reach
        )

    weights: Values = np.eye(count)[None]
    turns = np.zeros(1)
    if all(
        (each == each[0]).all()
        for each in (stack.charging, stack.offsets, *stack.junctions[::2], *stack.inductors[::2])
    ):
        basis = lowest_states(model(0), count, tolerance=bare.TOLERANCE).arrays
        energies = basis.energies[None]
    else:
        own = lowest_series(ModelFamily([model(place) for place in range(len(met))]), count, None, bare.TOLERANCE)
        if own is None or (met & ~own.met).any():
            raise Unshared
        basis, weights, energies, shifts = own.basis, own.weights, own.energies, shifts - own.family.shifts[:, 0]
        turns = own.family.offsets[:, 0].round() - own.family.offsets[own.family.seeds[0], 0].round()
    count = int((energies - energies[:, :1] <= ceiling).sum(axis=1).max()) + 1
    (part,), shifts = basis.parts, shifts if np.ptp(shifts) > _NEGLIGIBLE**2 else shifts[:1]
    points, step = bare.uniform_points(part.moved(-shifts.min()).axis.covering(part.moved(-shifts.max()).axis))
    values = np.array([part.axis.values(points + shift) @ part.vectors for shift in shifts]) @ weights[:, :, :count]
    if turns.any():
        values = values * np.exp(1j * np.outer(turns, points))[:, :, None]
    return points, values.conj().mT * step


def _compressed(bras: Values) -> tuple[Values, Values]:
    """Return a few rows, and the (models or 1, count, rows) factors that make each model's bras of them."""
    if len(bras) == 1:
        return bras[0], np.eye(bras.shape[1])[None]
    flat = bras.reshape(-1, bras.shape[2])
    squares, directions = np.linalg.eigh(flat.conj().T @ flat / len(bras))
    kept = squares > _NEGLIGIBLE**2 * squares[-1] / len(bras)
    sizes, directions = np.sqrt(squares[kept]), directions[:, kept]
    return (directions * sizes).conj().T, bras @ (directions / sizes)
