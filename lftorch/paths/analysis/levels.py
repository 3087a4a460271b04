"""Several transitions, and the matrix elements between their levels, from one lattice's correlator matrices."""

import math
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.analysis.average import NO_FREQUENCY, Correlator, Frequency, fit_frequencies
from lftorch.paths.analysis.labelled import labelled_subspace, separate_labelled
from lftorch.paths.analysis.plateau import plateau_frequency, with_rare_visits
from lftorch.paths.analysis.states import Matrices, Subspace, diagonal, separate, slowest_subspace
from lftorch.paths.analysis.thermal import Symmetry, cosh_kernel, returning
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.matrix import triple_lags
from lftorch.results.estimate import Estimate
from lftorch.statistics.resample import Noisy, bootstrap_counts

# The fewest bootstrap draws, which give an error to a tenth.
_MIXING_DRAWS = 64
# Many levels share this many bootstrap fits, since those take most of the time.
_MOST_FITS = 4000
# The part of a level's correlator that may be left of lower levels, beyond what the temperature puts there.
_LEAK = 2e-4
# Above this thermal weight level 1 is fitted as one of a warm doublet.
_WARM = 1e-3
# Lower levels may leak in at any frequency. These parts of a level's own stand for them all.
_SLOWER = [0.25, 0.5, 0.8]
# The rate at which a correlator comes to feel the gate charges, over the gap. An instanton lasts about 2/(2π·gap).
_CHARGE_FADING = 0.5

Elements = dict[tuple[int, int], tuple[Estimate, ...]]


class Levels(NamedTuple):
    """The spectrum at one setting of the gate charges."""

    frequencies: list[Frequency]
    elements: Elements
    """For each pair of levels (lower, upper), the magnitudes of the ports' phases and then of their charges."""


class _State(NamedTuple):
    """A level's number and operator, and roughly its frequency and its distance to the next that this reaches."""

    level: int
    vector: Matrices
    frequency: float
    gap: float


class _Heat(NamedTuple):
    """The weight of level 1, and the sizes of a constant and of slower terms in a correlator, in units of C(0)."""

    warm: float
    constant: float
    slower: float


def find_levels(
    ensemble: LatticeEnsemble,
    setting: int,
    levels: int,
    *,
    odd: bool,
    approximation: ApproximateSpectrum,
    seed: int,
    draws: int,
    charge_shifts: Array,
) -> Levels:
    """Return the lowest levels at one of the settings of ``ensemble.matrices``.

    Args:
        odd: whether the flux is 0 or ½, where the operator of a lowest doublet has no diagonal elements.
        charge_shifts: about how far this setting's gate charges move each transition, in GHz.
    """
    bins = Bins.spaced(ensemble.matrix_lattice or ensemble.lattice)
    blocks, beta = _blocks(ensemble, "matrix", setting), ensemble.lattice.beta
    if approximation.targets:
        (subspace, numbers), solve = labelled_subspace(bins, blocks, levels), separate_labelled
    else:
        subspace, solve = slowest_subspace(bins, blocks, levels), separate
        numbers = list(range(1, min(levels + 1, subspace.sums.shape[-1])))
    if not numbers:
        return Levels([NO_FREQUENCY] * levels, {})
    decays, vectors = solve(subspace, subspace.sums.sum(axis=0))
    interval = bins.lattice.step * (bins.starts[subspace.late] - bins.starts[subspace.early])
    rough = -np.log(np.clip(decays, 1e-3, 1 - 1e-9)) / interval
    fits, correlators = {}, {}
    for place, level in enumerate(numbers):
        gap = max(approximation.gap, 0.8 * rough[place], 0 if approximation.targets else 2 * (rough[-1] - rough[place]))
        state, heat = (
            _State(level, vectors[:, place + 1 : place + 2], rough[place], gap),
            _heat(approximation, beta, rough[0], level),
        )
        correlator = _correlator(bins, subspace, state, heat, odd)
        if approximation.targets and not _warm_doublet(level, heat):
            impurity = approximation.targets.impurities[level - 1]
            fits[level] = _plateau(bins, correlator, state, impurity, charge_shifts[level - 1])
            duration = beta * float(ensemble.blocks("paths").sum())
            fits[level] = with_rare_visits(fits[level], float(approximation.targets.kurtoses[level - 1]), duration)
        else:
            correlators[level] = correlator
    draws = min(draws, max(_MOST_FITS // len(numbers), _MIXING_DRAWS))
    fits |= zip(correlators, fit_frequencies(bins, list(correlators.values()), seed, draws), strict=True)
    frequencies = [fits[level] for level in numbers]

    counts = bootstrap_counts(len(subspace.sums), seed, _MIXING_DRAWS)
    resampled = np.tensordot(counts, subspace.sums, axes=1)
    other_decays, other_vectors = solve(subspace, resampled)
    # Noise pushes close levels apart, and resampling pushes them about half as far again.
    moves = other_decays - decays
    if approximation.targets:  # Without mixing, a decay moves with its operator's own correlator, and that is no push.
        moves -= _own_decays(subspace, resampled, vectors) - _own_decays(subspace, subspace.sums.sum(axis=0), vectors)
    repulsion = 2 * np.abs(moves.mean(axis=0) / np.maximum(decays, 1e-3)) / interval
    found = {
        level: each._replace(estimate=each.estimate.widened(push))
        for level, each, push in zip(numbers, frequencies, repulsion, strict=False)
    }
    elements: Elements = {}
    if "triple" in ensemble.matrices:
        triples = _reduce(_blocks(ensemble, "triple", setting), subspace.vectors)
        central = _elements(bins, triples.sum(axis=0), subspace.sums.sum(axis=0), vectors)
        others = [
            _elements(bins, np.tensordot(count, triples, axes=1), sums, vector)
            for count, sums, vector in zip(counts, resampled, other_vectors, strict=True)
        ]
        values, names = np.array([each.estimate.value for each in frequencies]), [0, *numbers]
        plateaus = _plateaus(bins, central, np.std(others, axis=0, ddof=1), values)
        elements = {(names[lower], names[upper]): each for (lower, upper), each in plateaus.items()}
    return Levels([found.get(level, NO_FREQUENCY) for level in range(1, levels + 1)], elements)


def _own_decays(subspace: Subspace, sums: Matrices, vectors: Matrices) -> Array:
    early, late = (diagonal(sums[..., lag, :, :], vectors[:, 1:]) for lag in (subspace.early, subspace.late))
    return np.asarray(late / early)


def _blocks(ensemble: LatticeEnsemble, name: str, setting: int) -> Matrices:
    sums = ensemble.matrices[name][:, :, setting]
    return sums.reshape(-1, *sums.shape[2:])


def _heat(approximation: ApproximateSpectrum, beta: float, lowest: float, level: int) -> _Heat:
    """Return what thermally excited states may add to a level's correlator, given roughly the lowest frequency."""
    if approximation.targets:
        warm, own = (
            math.exp(-TWO_PI * beta * approximation.targets.energies[0]),
            float(approximation.targets.heat(beta)[level - 1]),
        )
        return _Heat(max(warm, own), own, own)
    # The operator of a level in another well is large there, which magnifies that well's thermal weight.
    warm = math.exp(-TWO_PI * beta * lowest)
    overlap = min((soft_mode.overlaps[:level].min() for soft_mode in approximation.soft_modes), default=1.0)
    return _Heat(warm, 4 * warm / max(overlap, 1e-3) ** 2, 2 * warm)


def _warm_doublet(level: int, heat: _Heat) -> bool:
    return level == 1 and heat.warm > _WARM


def _plateau(bins: Bins, correlator: Correlator, state: _State, impurity: float, charge_shift: float) -> Frequency:
    """Return the frequency of a tabulated operator's level. The next that it reaches lie one to three gaps above."""
    higher = impurity * cosh_kernel(bins, state.frequency + state.gap * np.array([1.0, 3.0])) / math.sqrt(2)
    # Gate charges act through windings, which a time shorter than an instanton does not see. So the effective frequency
    # starts from its value without them, as it would with this much of a higher level.
    fading = _CHARGE_FADING * state.gap
    uncharged = charge_shift / fading * cosh_kernel(bins, np.array([state.frequency + fading]))[0]
    assert correlator.unknowns is not None
    others = np.vstack([correlator.unknowns, higher, returning(bins, state.frequency)])
    return plateau_frequency(bins, correlator.values, others, uncharged)


def _correlator(bins: Bins, subspace: Subspace, state: _State, heat: _Heat, odd: bool) -> Correlator:
    """Return the correlator of one level's operator."""
    level, vector, frequency, gap = state
    doublet = _warm_doublet(level, heat)
    unknowns = np.zeros((0, len(bins.starts)))
    if np.iscomplexobj(vector) and doublet:
        # Only a Hermitian operator's correlator is a cosh. Turn the operator as real as it goes, and keep that part.
        operator = subspace.vectors @ vector
        real = (operator * np.exp(-0.5j * np.angle((operator**2).sum()))).real
        vector = np.linalg.lstsq(subspace.vectors, real, rcond=None)[0]
    elif np.iscomplexobj(vector):
        unknowns = np.vstack([unknowns, returning(bins, frequency)])
    if not doublet:
        # The operator's mean is subtracted, so a constant and slower terms come only from heat and from leaks.
        constant = min(_LEAK + heat.constant, 1)
        slower = min(_LEAK + heat.slower, 2) * cosh_kernel(bins, frequency * np.array(_SLOWER if level > 1 else []))
        unknowns = np.vstack([unknowns, np.full(len(bins.starts), constant), slower])
    values = Noisy.ratio(diagonal(subspace.sums, vector)[..., 0], subspace.sums[:, 0, 0, 0].real)
    symmetry = Symmetry.NONE if doublet and not odd else Symmetry.ODD
    return Correlator(values, symmetry, gap, unknowns)


def _reduce(triples: Matrices, vectors: Matrices) -> Matrices:
    """Take (blocks, τ, operators, ports, operators or 1) to (blocks, τ, ports, states, states or 1)."""
    right = vectors if triples.shape[-1] > 1 else np.ones((1, 1))
    return np.stack([vectors.conj().T @ block.swapaxes(-2, -3) @ right for block in triples])


def _elements(bins: Bins, triples: Matrices, pairs: Matrices, vectors: Matrices) -> Array:
    """Return |⟨m|P|n⟩| = |⟨O_m(τ) P O_n(−τ)⟩| / √(C_m(2τ) C_n(2τ)), as (τ, ports, states, states or 1)."""
    right = triples.shape[-1]
    norms = np.sqrt(np.abs(diagonal(pairs[np.isin(bins.starts, 2 * triple_lags(bins.lattice))], vectors)))
    values = np.abs(vectors.conj().T @ triples @ vectors[:right, :right])
    return np.asarray(values / (norms[:, None, :, None] * norms[:, None, None, :right]))


def _plateaus(bins: Bins, values: Array, errors: Array, frequencies: Array) -> Elements:
    """Read each element at the longest τ that its upper level allows; the change from half that τ is systematic."""
    lattice, elements = bins.lattice, {}
    times = lattice.dt * triple_lags(lattice)
    for upper, frequency in enumerate(frequencies, start=1):
        lag = max(int(((TWO_PI * frequency * times <= 1.0) & (times <= lattice.beta / 8)).sum()) - 1, 1)
        # Paths that go the other way round the period, through level 1.
        thermal = math.exp(-TWO_PI * frequencies[0] * (lattice.beta - 4 * times[lag]))
        for lower in range(min(upper, values.shape[-1])):
            value, error, before = values[lag, :, upper, lower], errors[lag, :, upper, lower], values[lag - 1]
            systematic = np.hypot((value - before[:, upper, lower]) / 2, thermal * value)
            # A velocity that is averaged over two links is too large by a known factor.
            decay = lattice.step * abs(frequency - (frequencies[lower - 1] if lower else 0)) + 1e-9
            scales = np.repeat([1, decay / np.sinh(decay)], len(value) // 2)
            elements[lower, upper] = tuple(map(Estimate.from_parts, *(scales * [value, error, systematic])))
    return elements
