"""The matrices V_x of H = H₀ + Σ_x (V_x exp(2πi n_g,x) + h.c.), from the core's propagator across a slip.

V_x is the junction's mean weight, which all paths give, times the mean propagator, which a few drawn slips give. The
propagator differs a little between junctions, and is fitted to the few features in which they differ.
"""

from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.ensemble import Windows
from lftorch.core.mean_field import MeanField
from lftorch.core.propagator import Insertion, Propagator
from lftorch.core.slips import SlipFamily, guide
from lftorch.core.split import Split
from lftorch.statistics.variations import Values

# A feature that varies less than this between junctions changes their propagators by as little.
_CONSTANT = 1e-4
_DIFFERENCE_STEP = 1e-5
# A combination of features with less than this part of the largest variance gets no slope, which would be noise.
_COLLINEAR = 1e-3


class SlipWindows(NamedTuple):
    """What one lattice has measured of one family, with statistical variants on the first axis.

    Attributes:
        log_rate: (variants,) the logarithm of the total weight in a unit of time, in GHz.
        shares: (variants, junctions) each junction's part of it.
        signals: (variants, signals, links) their mean over all the slips drawn.
    """

    log_rate: Array
    shares: Array
    signals: Array
    record: Windows


def features_of(split: Split, family: SlipFamily) -> Array:
    """Return (junctions, features): 1, then orthogonal combinations of each junction's recoil, share and inertia."""
    spread = np.sqrt(split.core_mass.diagonal() / split.core_mass.diagonal().max())
    recoils = (split.drag[:, family.variables] * family.senses - family.turn[:, None]) * spread[:, None]
    sizes = np.log([split.stiffness[split.own_branches], split.bath_mass.diagonal().clip(1e-30)])[:, family.variables]
    table = np.vstack([recoils, recoils**2, sizes]).T
    axes, values, _ = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
    scale = np.sqrt(len(table))
    return np.column_stack([np.ones(len(table)), scale * axes[:, values > _CONSTANT * scale]])


def slip_insertion(core: MeanField, family: SlipFamily, link: int, sense: int = 1) -> Insertion:
    """Return the step of the core in the middle of a slip, or of a slip backwards."""
    return Insertion(link, core.matrix(core.states.translation, 2 * np.pi * sense * family.turn))


def mean_slip(propagator: Propagator, family: SlipFamily, signals: Values, trim: int = 0) -> Values:
    """Return the propagators across slips with these (windows, signals, links), less ``trim`` links at each end."""
    links = signals.shape[-1] - 2 * trim
    across = propagator(
        signals[..., trim : trim + links], [links], [slip_insertion(propagator.core, family, links // 2)]
    )[:, 0]
    return np.asarray(across * unguided(propagator, family, signals)[:, None, None])


def unguided(propagator: Propagator, family: SlipFamily, signals: Values) -> Array:
    """Return the factor that takes the guide out of the weights of slips with these (..., signals, links)."""
    factors = guide(propagator.core.form_factors, family, propagator.step, signals.shape[-1])
    return np.asarray(np.exp(-np.tensordot(signals, factors, axes=2)))


def slip_propagators(
    propagator: Propagator, family: SlipFamily, features: Array, slips: SlipWindows, count: int, trim: int = 0
) -> Values:
    """Return the coefficients of the features in a junction's mean propagator, (variants, features, low, low).

    ``count`` windows are propagated. The part that is linear in their signals is replaced by that of all slips drawn.
    """
    windows, centre = slips.record.first(count), slips.signals[0]
    offsets = np.subtract(slips.signals, windows.mean(windows.signals).variants)
    everything = np.concatenate([centre[None], centre + _DIFFERENCE_STEP * offsets, windows.signals])
    central, moved, drawn = np.split(mean_slip(propagator, family, everything, trim), [1, 1 + len(offsets)])
    mean = windows.mean(drawn).variants + (moved - central) / _DIFFERENCE_STEP

    # Weighted least squares, with each window's influence on the slopes for their errors.
    own = features[windows.junctions, 1:]
    own, deviations = own - windows.mean(own).mean, drawn - windows.mean(drawn).mean
    covariance = windows.mean(own[:, :, None] * own[:, None]).mean
    levers = own @ np.linalg.pinv(covariance, rtol=_COLLINEAR, hermitian=True)
    slopes = windows.mean(levers[..., None, None] * deviations[:, None]).mean
    residuals = deviations - np.tensordot(own, slopes, axes=1)
    slopes = slopes + windows.mean(levers[..., None, None] * residuals[:, None]).variants
    constant = mean - np.einsum("vf,vfij->vij", slips.shares @ features[:, 1:], slopes)
    return np.concatenate([constant[:, None], slopes], axis=1)
