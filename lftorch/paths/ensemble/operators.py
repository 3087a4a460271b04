"""The operators whose correlator matrix holds the lowest levels."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.action import Action
from lftorch.lattice.approximate_spectrum import SEALED, ApproximateSpectrum, oscillator_states, resting_field
from lftorch.paths.ensemble.hermite import HermiteProducts
from lftorch.paths.ensemble.tabulated import Cells, Interpolator, Tabulated

# Levels that the approximate spectrum puts this far above the highest one asked for may still turn out to lie below it.
_MARGIN = 1.35
# Normal modes beyond the levels wanted, which let the eigenvalue problem take out what lies just above those.
_SPARE_MODES = 6
# In decay times of the highest level. Slices that are closer say nearly the same.
_DECAY_BETWEEN_MEASUREMENTS = 0.4
# A nearly harmonic circuit stays below this variance of a phase, and this relative change between its level spacings.
_LARGEST_VARIANCE, _UNEVEN = 0.7, 0.2
# Up to this many variables, every mode and every junction gets operators of its own.
_SMALL_CIRCUIT = 12


class Basis(NamedTuple):
    """Functions of one time slice. With s = ``Action.coordinates``, ξ = mode_rows·s and x = soft_rows·s they are:

    1; the ``tables``; each ξ; products of Hermite polynomials in the ξ; the sine and cosine of some junctions; and for
    each soft mode, waves in x, its weak junction's sine and cosine times x, and products with the other x.
    """

    mode_rows: Array
    quanta: list[tuple[int, ...]]
    """The modes excited by each product; a mode may repeat."""
    junction_rows: Array
    junction_phases: Array
    soft_rows: Array
    """Scaled so that the wells of interest lie within ±π."""
    soft_junctions: list[int]
    """The place of each soft mode's weak junction among ``junction_rows``."""
    waves: int
    controlled: bool
    """Whether the circuit is harmonic enough for ``HarmonicControl``. If so, there are no soft modes here."""
    interval: float
    """The time in ns over which the levels of interest change enough to be worth measuring again."""
    tables: Tabulated | None = None
    """One operator for each level in turn, if a second opinion knows the wave functions."""


def choose_basis(hamiltonian: Hamiltonian, approximation: ApproximateSpectrum, levels: int) -> Basis:
    """Return operators for the levels that the approximate spectrum puts near or below the highest one wanted."""
    small, controlled = hamiltonian.variables <= _SMALL_CIRCUIT, nearly_harmonic(hamiltonian, approximation, levels)
    soft = () if controlled else approximation.soft_modes
    ladder = oscillator_states(approximation.modes, 2 * levels + _SPARE_MODES)
    energies = [energy for energy, _ in ladder]
    # Phase slips may lift a soft level far above the approximate spectrum's value, so one level more is allowed for.
    ranked = sorted(energies + [energy for soft_mode in soft for energy in soft_mode.transitions[:1]])
    cutoff = _MARGIN * ranked[levels - 1 + bool(soft)]
    quanta = [state for energy, state in ladder if len(state) > 1 and (energy < cutoff or hamiltonian.variables == 1)]
    modes = hamiltonian.variables if small else min(hamiltonian.variables, levels + _SPARE_MODES)

    soft_modes = [soft_mode for soft_mode in soft if soft_mode.transitions[0] < cutoff][: levels + 2]
    junctions = hamiltonian.junctions
    chosen = list(range(len(junctions.energies))) if small else [soft_mode.closure for soft_mode in soft_modes]
    # The second harmonic brings in the charge states that a weak junction mixes.
    weak = np.abs(junctions.energies) @ np.abs(junctions.rows) < 16 * np.diag(hamiltonian.charging)
    doubled = 2 * np.eye(hamiltonian.variables)[hamiltonian.compact & weak & small]
    soft_rows = [junctions.rows[soft_mode.closure] for soft_mode in soft_modes]
    reaches = [min(np.abs(row).sum(), 10.0) if not row[~hamiltonian.compact].any() else 10.0 for row in soft_rows]
    return Basis(
        mode_rows=approximation.mode_rows[:modes],
        quanta=[state for state in quanta if max(state) < modes],
        junction_rows=np.vstack([junctions.rows[chosen], doubled]),
        junction_phases=np.concatenate([junctions.phases[chosen], np.zeros(len(doubled))]),
        soft_rows=np.array([0.8 * math.pi * row / reach for row, reach in zip(soft_rows, reaches, strict=True)]),
        soft_junctions=[chosen.index(soft_mode.closure) for soft_mode in soft_modes],
        waves=min(3 + levels // (2 * max(len(soft_modes), 1)), 8),
        controlled=controlled,
        interval=_DECAY_BETWEEN_MEASUREMENTS / (2 * math.pi * cutoff),
    )


def tabulated_basis(plain: Basis, tables: Tabulated, highest: float, *, complete: bool) -> Basis:
    """Return the operators for levels up to ``highest`` GHz, with ``tables`` in place of products and waves.

    Args:
        complete: whether the tables are of the circuit's own states. If not, some modes and junctions stay.
    """
    modes = 0 if complete else _SPARE_MODES
    # Between a circuit's own states a gate charge acts through every junction. An array's are alike, and too many.
    junctions = [] if complete else plain.soft_junctions if tables.wrapped.any() else slice(None)
    return Basis(
        mode_rows=plain.mode_rows[:modes],
        quanta=[],
        junction_rows=plain.junction_rows[junctions],
        junction_phases=plain.junction_phases[junctions],
        soft_rows=plain.soft_rows[:0],
        soft_junctions=[],
        waves=0,
        controlled=plain.controlled and not tables.wrapped.any() and not tables.mode_rows.size,
        interval=_DECAY_BETWEEN_MEASUREMENTS / (2 * math.pi * highest),
        tables=tables,
    )


def nearly_harmonic(hamiltonian: Hamiltonian, approximation: ApproximateSpectrum, levels: int) -> bool:
    """Return whether every junction's phase stays small, and no other well can be reached near the wanted levels."""
    rows = hamiltonian.junctions.rows
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1)  # a harmonic counts as its junction
    variances = (np.linalg.solve(approximation.mode_rows.T, rows.T) ** 2).sum(axis=0)
    top = _MARGIN * oscillator_states(approximation.modes, levels)[-1][0]
    for soft_mode in approximation.soft_modes:
        seen = soft_mode.transitions[soft_mode.overlaps > SEALED]
        ladder = seen[: max(int((seen < top).sum()), 2)]
        if len(ladder) < 2 or np.abs(np.diff(ladder) / ladder[0] - 1).max() > _UNEVEN:
            return False
    return bool((variances < _LARGEST_VARIANCE).all())


class BasisOperators:
    """A ``Basis`` on the device of an action."""

    def __init__(self, action: Action, basis: Basis) -> None:
        self.action, self.basis = action, basis
        self.mode_rows = action.tensor(basis.mode_rows)
        self.junction_rows = action.tensor(basis.junction_rows)
        self.junction_phases = action.tensor(basis.junction_phases)[:, None]
        self.soft_rows = action.tensor(basis.soft_rows.reshape(-1, action.hamiltonian.variables))
        # The sine of a compact variable itself is already among the modes.
        own = (np.abs(basis.junction_rows).sum(axis=1) == 1) & (basis.junction_phases == 0)
        own &= basis.junction_rows[:, action.hamiltonian.compact].any(axis=1)
        self.new_sines = torch.tensor(np.flatnonzero(~own), device=action.device)
        self.wave_numbers = action.tensor(range(1, basis.waves + 1))[:, None]
        self.soft_junctions = torch.tensor(basis.soft_junctions, dtype=torch.int64, device=action.device)
        self.soft_pairs = torch.tensor(np.array(np.triu_indices(len(self.soft_rows), k=1)), device=action.device)
        self.products = HermiteProducts(action, basis.mode_rows, basis.quanta) if basis.quanta else None
        self.tables = Interpolator(action, basis.tables) if basis.tables else None
        # The cosine of a stiff junction is nearly constant, and single precision would round its variance away.
        self.resting = self._plain(action.tensor(resting_field(action.hamiltonian)[None, :, None]))
        self.resting[:, : 1 + len(basis.tables.labels if basis.tables else ())] = 0

    def cells(self, field: Tensor) -> Cells | None:
        """Return the field's place in the tables, if there are any. Values and gradients of one field may share it."""
        return self.tables.cells(field) if self.tables else None

    def __call__(self, field: Tensor, cells: Cells | None = None) -> Tensor:
        """Return (chains, operators, slices). Those after 1 and the tables vanish on the resting field."""
        return self._plain(field, cells).sub_(self.resting)

    def _plain(self, field: Tensor, cells: Cells | None = None) -> Tensor:
        coordinates = self._coordinates(field)
        modes, phases = self.mode_rows @ coordinates, self.junction_rows @ field + self.junction_phases
        sines, cosines = phases.sin(), phases.cos()
        blocks = [torch.ones_like(field[:, :1]), modes, sines[:, self.new_sines], cosines]
        if self.tables:
            blocks.insert(1, self.tables(cells or self.tables.cells(field)))
        soft = (self.soft_rows @ coordinates)[:, :, None]
        angles = self.wave_numbers * soft
        blocks.append(torch.cat([angles.sin(), angles.cos()], dim=2).flatten(1, 2))
        if self.products:
            blocks.append(self.products(modes))
        closures = torch.stack([sines[:, self.soft_junctions], cosines[:, self.soft_junctions]], dim=2)
        first, second = self.soft_pairs
        return torch.cat([*blocks, (soft * closures).flatten(1, 2), soft[:, first, 0] * soft[:, second, 0]], dim=1)

    def gradient(self, field: Tensor, weights: Tensor, cells: Cells | None = None) -> Tensor:
        """Return Σ_t weight·∂O/∂θ, (chains, weights, operators, variables), for a basis without soft modes.

        Args:
            weights: (chains, weights, slices).
        """
        slopes = torch.lerp(torch.ones_like(field), field.cos(), self.action.compact[:, None]).mT
        phases = self.junction_rows @ field + self.junction_phases
        linear = self.mode_rows * (weights @ slopes)[:, :, None]
        blocks = [
            linear.new_zeros(*weights.shape[:2], 1, field.shape[1]),
            *([self.tables.gradient(cells or self.tables.cells(field), weights)] if self.tables else []),
            linear,
            (self.junction_rows * (weights @ phases.cos().mT)[..., None])[:, :, self.new_sines],
            -self.junction_rows * (weights @ phases.sin().mT)[..., None],
        ]
        if self.products:
            blocks.append(self.products.gradient(self.mode_rows @ self._coordinates(field), slopes, weights))
        return torch.cat(blocks, dim=2)

    def _coordinates(self, field: Tensor) -> Tensor:
        return self.action.coordinates(field) if len(self.mode_rows) or len(self.soft_rows) else field
