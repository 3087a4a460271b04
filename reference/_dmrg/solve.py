"""The lowest levels of a long circuit, from sweeps at ever smaller cutoffs."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Complexes, Floats
from .._circuit import Circuit, stiffness
from .extrapolation import CUTOFF_STEP, extrapolate
from .mpo import make_mpo
from .mps import MPS
from .sites import Tensor, make_sites
from .wells import lowest_wells

_FIRST_CUTOFF = 1e-3
_LAST_CUTOFF = 1e-12  # Smaller weights are the rounding errors of single precision.
_SEARCH_SWEEPS = 3
_LEAST_SWEEPS = 5
_MOST_SWEEPS = 30
_SPARE_STATES = 2  # Carried until they are clearly above the wanted ones, since levels cross while they converge.
_RIM_ENERGY_GHZ = 100.0  # Weight on the rim of a site's basis, times this, is about the most that the basis can cost.
_LEAST_TOLERANCE_GHZ = 1e-8  # About what the last cutoff can reach.
_WIDENING = 1.4


class DMRGSpectrum:
    """The lowest eigenstates of a circuit, as `dmrg` returns them.

    Matrix elements are laid out as those of `Spectrum`. They are not extrapolated.

    Attributes:
        energies: E_0 to E_levels in GHz, extrapolated to zero cutoff.
        transitions: E_k − E_0 for k = 1 to levels, in GHz.
        errors: an estimate of one standard deviation of each transition, in GHz.
        bond_dimension: the largest in the last sweep.
        site_levels: the most levels that a site kept in the last sweep.
    """

    def __init__(
        self, circuit: Circuit, gate_charges: Floats, levels: int, tolerance: float, largest_bond: int, margins: Floats
    ) -> None:
        count = levels + 1 + _SPARE_STATES
        wells = lowest_wells(circuit, count)
        self._sites = make_sites(circuit, gate_charges, wells, count, margins)
        self._mpo = make_mpo(circuit, self._sites, gate_charges)
        self._mps = self._initial_states(circuit, wells, count)
        energies, self.errors = _converge(self._mps, levels, tolerance, largest_bond)
        self.energies = energies + self._mpo.constant
        self.transitions = energies[1:] - energies[0]
        self.bond_dimension, self.site_levels = self._mps.bond_dimension, self._mps.site_levels

    def phase_elements(self) -> Complexes:
        """Return ⟨m|θ_x|n⟩, with a compact θ taken between −π and π."""
        return self._elements([site.phase + site.centre * np.eye(site.size) for site in self._sites])

    def charge_elements(self) -> Complexes:
        """Return ⟨m|n_x − n_g,x|n⟩, in Cooper pairs."""
        return self._elements([site.charge for site in self._sites])

    def _rim_weights(self) -> Floats:
        """Return the largest weight that any state has on the rim of each site's basis."""
        elements = self._elements([np.diag(site.rim) for site in self._sites])
        return np.asarray(elements.diagonal(axis1=1, axis2=2).real.max(axis=1))

    def _elements(self, operators: list[Tensor]) -> Complexes:
        frames = self._mpo.frames
        return self._mps.elements(
            [frame.conj().T @ each @ frame for each, frame in zip(operators, frames, strict=True)]
        )

    def _initial_states(self, circuit: Circuit, wells: Floats, count: int) -> MPS:
        charging = circuit.charging_energy.diagonal()
        curvatures = stiffness(circuit.junctions + circuit.inductors, circuit.variables).diagonal()
        packets, kicks = [], []
        for x, (site, frame) in enumerate(zip(self._sites, self._mpo.frames, strict=True)):
            packets.append(
                [site.wave_packet(theta, charging[x], curvatures[x]) for theta in wells[:, x]] @ frame.conj()
            )
            operators = frame.conj().T @ np.array([site.charge, site.exponential(1), site.exponential(-1)]) @ frame
            kicks.append(operators.real + operators.imag)  # Real, so that real states stay real.
        return MPS(self._mpo.tensors, kicks, packets, count)

    def __repr__(self) -> str:
        pairs = zip(self.transitions, self.errors, strict=True)
        return f"DMRGSpectrum(transitions=[{', '.join(f'{value:.7f} ± {error:.0e}' for value, error in pairs)}] GHz)"


def dmrg(
    circuit: Circuit,
    *,
    gate_charges: ArrayLike = 0.0,
    levels: int = 3,
    tolerance: float = 1e-5,
    largest_bond: int = 200,
) -> DMRGSpectrum:
    """Solve H|k⟩ = E_k|k⟩ with matrix product states, one site for each variable in the order given.

    Args:
        circuit: of any size. It is cheapest when strongly coupled variables are neighbours.
        gate_charges: a number or (variables,), in Cooper pairs. They have no effect on extended variables.
        levels: how many states to find above the ground state.
        tolerance: the standard error to reach in every transition, in GHz.
        largest_bond: the sweeps end once a bond has grown to this. The errors may then exceed `tolerance`.

    Examples:
        >>> array = reference.array_fluxonium([24] * 6, [40] * 6, small_EJ=8, small_C=10)
        >>> reference.dmrg(array, levels=1).transitions.round(3)
        array([1.443])
    """
    charges = checks.one_or_each("gate_charges", gate_charges, circuit.variables, "variable")
    levels, largest_bond = checks.count("levels", levels), checks.count("largest_bond", largest_bond)
    if checks.positive("tolerance", tolerance) < _LEAST_TOLERANCE_GHZ:
        raise ValueError(f"tolerance must be at least {_LEAST_TOLERANCE_GHZ:g} GHz, but is {tolerance}.")
    margins = np.ones(circuit.variables)
    while True:
        spectrum = DMRGSpectrum(circuit, charges, levels, tolerance, largest_bond, margins)
        cramped = _RIM_ENERGY_GHZ * spectrum._rim_weights() > spectrum.errors.max()
        if not cramped.any():
            return spectrum
        margins[cramped] *= _WIDENING


def _converge(mps: MPS, levels: int, tolerance: float, largest_bond: int) -> tuple[Floats, Floats]:
    """Sweep until the transitions meet `tolerance`, and return the energies and the errors of the transitions."""
    history: list[Floats] = []
    for sweep in range(1, _MOST_SWEEPS + 1):
        cutoff = max(_FIRST_CUTOFF / CUTOFF_STEP ** (sweep - 1), _LAST_CUTOFF)
        energies = mps.sweep(cutoff, search=sweep <= _SEARCH_SWEEPS)
        history.append(energies)
        if sweep >= _SEARCH_SWEEPS:
            # A spare state has less far to fall than it fell in this sweep.
            contenders = energies - np.abs(history[-2][: len(energies)] - energies) <= energies[levels]
            mps.keep(np.flatnonzero(contenders)[-1] + 1)
        if sweep >= _LEAST_SWEEPS:
            limits, errors = extrapolate(np.array([each[: levels + 1] for each in history]))
            if errors.max() <= tolerance or mps.bond_dimension >= largest_bond:
                break
    mps.keep(levels + 1)
    return limits, errors
