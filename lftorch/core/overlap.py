"""What two slips do that the matrix of one cannot tell: they overlap in time, or pass through high states of the core.

The term is small, so a model serves. The core is propagated along the mean signals of two slips at each distance, and
the junctions interact through their classical profiles. What V² already gives within the low states is taken off.
"""

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath
from lftorch.core.levels import hermitian
from lftorch.core.propagator import Propagator
from lftorch.core.slip_matrix import slip_insertion, unguided
from lftorch.core.slips import SlipFamily, profile_of, sawtooth
from lftorch.statistics.variations import Values

# The part of the term that counts as its error. The model leaves out the fluctuations of the profiles, and three
# slips together.
OVERLAP_DOUBT = 0.3
# The term is a small difference, so further errors go as a level's frequency over f_plasma²: this times |Z|², and the
# second number times Σ rate². That is for a junction that slips and slips straight back, which its own attraction
# favours, and which the bath's paths show too rarely. Both are set by DMRG of 9 to 15 junctions at z = 0.12 to 0.14.
PAIR_DOUBT, BOUNCE_DOUBT = 1.5, 20.0


def overlap_terms(propagator: Propagator, bath: Bath, family: SlipFamily, signals: Array) -> tuple[Values, Values]:
    """Return the (low, low) matrices that Z² and |Z|² multiply in H, where Z = Σ_x rate_x·exp(2πi n_g,x).

    Args:
        signals: (signals, links) their mean over slips.
    """
    core, step = propagator.core, bath.lattice.step
    low, energies, links = core.low, step * core.energies, signals.shape[-1]
    middle, distances = links // 2, np.arange(links)
    signed = {1: signals.copy(), -1: signals * core.form_factors.parities[:, None]}
    for each in signed.values():
        each[~core.form_factors.is_drag, 0] = 0
    jumps = {sense: slip_insertion(core, family, middle, sense) for sense in signed}
    single = {sense: propagator.complete(signed[sense][None], [jumps[sense]])[0] for sense in signed}
    interaction = _interaction(bath, family, middle)

    def term(first: int, second: int) -> Values:
        windows = np.zeros((links, len(signals), 2 * links))
        windows[..., :links] = signed[first]
        for distance in distances:
            windows[distance, :, distance : distance + links] += signed[second]
        later = [jumps[second]._replace(link=middle + d, windows=slice(d, d + 1)) for d in distances.tolist()]
        both = propagator(windows, range(links, 2 * links), [jumps[first], *later])[distances, distances]
        both = both * np.exp(-first * second * interaction)[:, None, None]
        # Both have the ends of their windows cut off, up to the time half-way between the slips.
        sums = np.add.outer(energies[:low], energies[:low]) / 2
        cuts = np.exp(sums * (links + distances[:, None, None]))
        between = np.exp(-np.multiply.outer(distances - links, energies[:low]))
        known = (single[second][:low, :low] * between[:, None]) @ single[first][:low, :low]
        near = np.tensordot(np.where(distances, 1, 0.5), (both - known) * cuts, axes=1)
        # Slips whose windows do not overlap differ from V² only by the high states.
        tails = -1 / np.expm1(sums[..., None] - energies[low:])
        far = np.einsum("im,mj,ijm->ij", single[second][:low, low:], single[first][low:, :low], tails)
        return np.asarray(-step * (near + far * np.exp(2 * links * sums)))

    scale = unguided(propagator, family, signals) ** 2
    return scale * term(1, 1), scale * hermitian(term(1, -1) + term(-1, 1))


def _interaction(bath: Bath, family: SlipFamily, reach: int) -> Array:
    """Return the action that two slips of different junctions share, at each distance in links."""
    split, step = bath.split, bath.lattice.step
    profile = profile_of(bath, family, reach)
    tooth, rises = sawtooth(profile), np.diff(profile)
    stiffness = split.stiffness @ (split.shares @ family.turn) ** 2
    masses = split.bath_mass[np.ix_(family.variables, family.variables)] * np.outer(family.senses, family.senses)
    mutual = (masses.sum() - masses.trace()) / max(len(masses) * (len(masses) - 1), 1)

    def overlap(first: Array, second: Array) -> Array:
        return np.correlate(first, second, "full")[len(first) - 1 :][: len(rises)]

    potential = overlap(tooth, tooth) - 2 * overlap(tooth, np.sin(tooth))
    return np.asarray(step * stiffness * potential + mutual / step * overlap(rises, rises))
