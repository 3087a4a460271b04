"""One operator for each level, from a matrix of correlators whose first operators already aim at the levels in turn.

Each state keeps the number of the operator that it mostly is. So a level is the same one on every lattice, even where
their artefacts would reorder it, and one that no path has shown leaves a gap in place of moving the others down.
"""

import numpy as np
import scipy.optimize

from lftorch.circuit.hamiltonian import Array
from lftorch.paths.analysis.states import Matrices, Subspace, centring, hermitian, orthonormal, project
from lftorch.paths.ensemble.bins import Bins
from lftorch.statistics.resample import Noisy

# An operator whose norm is known worse than this has been visited by too few paths for Gaussian errors.
_NOISIEST_NORM = 0.25
# Its variance is 1 if paths reach all of its level. Below this they have missed the level's well.
_LEAST_VARIANCE = 0.2
# The states are separated at the lag where the highest wanted has fallen to this.
_DECAY = 0.6
# Two operators are mixed if their correlator is this many errors from zero. Mixing on noise pushes levels apart.
_SIGNIFICANT = 3.0
# Two wanted levels are mixed in any case if they lie this many errors apart, where the push is negligible.
_FAR_APART = 15.0


def labelled_subspace(bins: Bins, sums: Matrices, levels: int) -> tuple[Subspace, list[int]]:
    """Reduce (blocks, lags, operators, operators) sums. Also return the level of each of the first states."""
    total = hermitian(sums.sum(axis=0, dtype=np.result_type(sums, float)))
    mean = total / total[0, 0, 0].real
    basis, kept = orthonormal(sums[:, 0], mean[0], _NOISIEST_NORM)
    variances = np.abs(basis[kept, np.arange(len(kept))]) ** -2.0
    seen = [place for place, number in enumerate(kept) if number > levels or variances[place] > _LEAST_VARIANCE]
    numbers = [kept[place] for place in seen if kept[place] <= levels]
    vectors = np.column_stack([np.eye(len(basis), 1), basis[:, seen]])
    reduced = np.stack([hermitian(project(block, vectors)) for block in sums])

    decays = np.diagonal(project(mean, vectors), axis1=1, axis2=2).real[:, 1 : 1 + len(numbers)]
    lag, limit = 1, np.searchsorted(bins.starts, bins.lattice.slices / 6, side="right")
    while lag + 1 < limit and decays[lag + 1].min(initial=1) > _DECAY:
        lag += 1
    return Subspace(vectors, reduced, 0, lag, _coupled(reduced, lag, len(numbers))), numbers


def separate_labelled(subspace: Subspace, sums: Matrices) -> tuple[Array, Matrices]:
    """Return what ``separate`` does, but in the order of the operators, and mixing only those that are coupled."""
    mean = sums / sums[..., :1, :1, :1].real
    centred = centring(mean)
    gram = project(mean[..., 0, :, :], centred[..., 1:])
    # A resampled norm can fail to be positive where one operator nearly is a sum of others.
    lift = np.maximum(1e-3 - np.linalg.eigvalsh(gram)[..., :1, None], 0) * np.eye(gram.shape[-1])
    basis = centred[..., 1:] @ np.linalg.inv(np.linalg.cholesky(gram + lift)).conj().mT
    values, vectors = np.linalg.eigh(project(mean[..., subspace.late, :, :], basis) * subspace.coupled)
    for draw in np.ndindex(values.shape[:-1]):
        order = scipy.optimize.linear_sum_assignment(np.abs(vectors[draw]) ** 2, maximize=True)[1]
        values[draw], vectors[draw] = values[draw][order], vectors[draw][:, order]
    return values, np.concatenate([centred[..., :1], basis @ vectors], axis=-1)


def _coupled(sums: Matrices, lag: int, wanted: int) -> Array:
    """Return 1 for each pair of the orthonormal operators that is to be mixed, and 0 for the others."""
    signs, first, later = sums[:, 0, 0, 0].real, sums[:, 0, 1:, 1:], sums[:, lag, 1:, 1:]
    decays = np.diagonal(later.sum(axis=0)).real / signs.sum()
    # Orthogonalizing an operator to an earlier one takes that one's correlator out of the pair's.
    places = np.arange(len(decays))
    rest = later - decays[np.minimum.outer(places, places)] * first
    errors = np.hypot(Noisy.ratio(rest.real, signs).error, Noisy.ratio(rest.imag, signs).error)
    significant = np.abs(later.sum(axis=0) / signs.sum()) > _SIGNIFICANT * errors
    apart = np.abs(decays - decays[:, None]) > _FAR_APART * errors
    return np.asarray(
        significant | (apart & (np.maximum.outer(places, places) < wanted)) | np.eye(len(places), dtype=bool),
        dtype=float,
    )
