"""The choice of lattices, operators and move counts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft

from lftorch.circuit.hamiltonian import Array
from lftorch.errors import InputError
from lftorch.job import FEWEST_SLICES, MOST_SLICES, Job
from lftorch.lattice.approximate_spectrum import SEALED, ApproximateSpectrum, Targets, oscillator_states
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.paths.analysis.thermal import Symmetry, symmetry_of
from lftorch.paths.ensemble.design import LARGEST_FIELD, Design, Recipe
from lftorch.paths.ensemble.operators import Basis, choose_basis, nearly_harmonic, tabulated_basis
from lftorch.paths.ensemble.tabulated import Tabulated
from lftorch.paths.opinion.choice import second_opinion, tabulable_opinion
from lftorch.paths.opinion.levels import Opinion
from lftorch.paths.opinion.tables import tabulate
from lftorch.sampling.moves import Moves

# The spacings, in periods of the fastest mode. For the paper's Study 1 they are 4.3, 6.4 and 8.7 ps.
_SPACINGS = (0.058, 0.087, 0.118)
# An automatic β is cut to this many of the finest slices.
_LONGEST = 4096
# 2πβ·f01 when level 1 must be empty, and πβ·f01 for a lone doublet without and with a constant in its correlator.
_COLD, _DOUBLET, _TILTED_DOUBLET = 12.0, 1.3, 3.5
# 2πβ·f for a level in a sealed well.
_EMPTY = 20.0
# A step that is sharper than the best one trades the next levels for much higher ones, which die away sooner.
_SHARPENING = 0.6
# The part of a tabulated operator's correlator that may come from thermally excited states.
_LARGEST_HEAT = 1e-4
# Tables are made without gate charges. They serve while those move no level by more than this part of it.
_CHARGE_SENSITIVITY = 0.03
# Higher levels lie where the ground state is too faint for a ratio of wave functions to be measured.
_MOST_TABULATED = 16
# A second opinion on f01 with this relative error needs no pilot run to confirm it.
_TRUSTED = 0.1
# The periods allow for a rough gap. Below this part of it the approximate spectrum has missed a level.
_MISSED_GAP = 0.7
# In cycles, until a pilot run has measured the autocorrelation time.
THERMALIZATION = 24
# The paper's trajectories are short, so its chains take this many times as many cycles to forget their start.
_PAPER_THERMALIZATION = 5
# The f01/f02 up to which one operator suffices: at flux 0 or ½, and elsewhere, where it sees the doublet only faintly.
_ISOLATED, _ISOLATED_IF_TILTED = 0.4, 0.25
# A later estimate of f01 must exceed that limit by this factor to call for a matrix, which is much noisier.
ISOLATION_MARGIN = 1.25
# In periods of the second transition: the time that higher levels take to die away, at both ends of β.
_DYING_AWAY = 1.5
# The least 2πβ·f01 if several levels are wanted, at which level 1 is occupied to 0.7 %.
_COOL = 5
# A soft mode's level is taken for the lowest only below this part of the lowest normal mode, since both are rough.
_SOFTER = 0.9
# The range of the sweeps in a cycle for one operator, and the most with a matrix, which further sweeps do not measure.
_FEWEST_SWEEPS, _MOST_SWEEPS, _MOST_WITH_MATRIX = 12, 160, 16
# The first pilot takes f01 to be at least this part of the second transition, which keeps its β short.
_LEAST_F01 = 0.05


@dataclass(frozen=True)
class Plan:
    """How to sample a job.

    Attributes:
        matrix: whether the transitions come from a matrix of correlators. The interpolating operator alone is much more
            precise, but serves only for a lowest level that lies well below all others.
        thermalization: in cycles.
        draws: of the soft mode, in each sweep.
        fineness: the factor on the automatic spacings.
        wide: whether there is time to thermalize more chains of a small circuit.
    """

    job: Job
    approximation: ApproximateSpectrum
    beta: float
    matrix: bool
    thermalization: int = THERMALIZATION
    draws: int = 2
    fineness: float = 1.0
    wide: bool = False

    def opinion(self, offsets: Array | None = None) -> Opinion:
        """Return the second opinion, by default without gate charges."""
        job = self.job
        offsets = np.zeros(job.hamiltonian.variables) if offsets is None else offsets
        return second_opinion(job.hamiltonian, self.approximation, offsets, job.levels, settings=len(job.gate_charges))

    @property
    def gap(self) -> float:
        """Roughly the second transition."""
        opinion = self.opinion(self.offsets[0])
        second = float(opinion.frequencies[1])
        return (
            second
            if opinion.wave_functions and second < _MISSED_GAP * self.approximation.gap
            else self.approximation.gap
        )

    @property
    def known_lowest(self) -> float | None:
        """The lowest f01 of the job's gate charges, if a matrix is measured and the second opinion is sure of it."""
        opinions = [self.opinion(each) for each in self.offsets] if self.matrix else []
        if opinions and all(
            each.wave_functions and each.errors[0] < _TRUSTED * each.frequencies[0] for each in opinions
        ):
            return min(float(each.frequencies[0]) for each in opinions)
        return None

    @cached_property
    def tabulated(self) -> tuple[Tabulated, Targets] | None:
        """An operator for each level, if a matrix is measured and the second opinion knows the wave functions."""
        levels = self.job.levels
        if not self.matrix or levels > _MOST_TABULATED:
            return None
        opinion = tabulable_opinion(self.job.hamiltonian, self.approximation, levels)
        if not (opinion and opinion.wave_functions):
            return None
        neutral = self.opinion().frequencies[:levels]
        for offsets in self.offsets:
            if (np.abs(self.opinion(offsets).frequencies[:levels] - neutral) > _CHARGE_SENSITIVITY * neutral).any():
                return None
        # The single excitations of a nearly harmonic array gain more from the control variate, which its tables forgo.
        single = all(len(quanta) == 1 for _, quanta in oscillator_states(self.approximation.modes, levels))
        if (
            single
            and opinion.wave_functions.wrapped.any()
            and nearly_harmonic(self.job.hamiltonian, self.approximation, levels)
        ):
            return None
        return tabulate(opinion.wave_functions)

    @property
    def basis(self) -> Basis:
        """The operators of the correlator matrix."""
        job = self.job
        plain = choose_basis(job.hamiltonian, self.approximation, job.levels)
        if not self.tabulated:
            return plain
        tables, highest = self.tabulated[0], float(self.opinion().frequencies[job.levels - 1])
        complete = len(tables.grid_rows) == job.hamiltonian.variables and not self.offsets.any()
        return tabulated_basis(plain, tables, max(highest, self.gap), complete=complete)

    @property
    def spacings(self) -> tuple[float, ...]:
        """Ascending, in ns."""
        if self.job.dt:
            return self.job.dt
        spacings = self.fineness * np.array(_SPACINGS) / self.approximation.fastest
        if not self.job.beta:
            return tuple(float(f"{spacing:.3g}") for spacing in spacings)
        spacings *= min(1, self.beta / (FEWEST_SLICES * spacings[-1]))
        return tuple(self.beta / round(self.beta / spacing) for spacing in spacings)

    def lattice(self, dt: float) -> Lattice:
        """Return the lattice with this spacing, or refuse one that is too large."""
        slices, variables = round(self.beta / dt), self.job.hamiltonian.variables
        if not self.job.beta:
            slices = 2 * scipy.fft.next_fast_len(min(max(slices, FEWEST_SLICES), MOST_SLICES) // 2, real=True)
        if slices > MOST_SLICES or slices * variables > LARGEST_FIELD:
            raise InputError(
                f"lattice.beta = {self.beta:.3g} ns and lattice.dt = {dt:.3g} ns give {slices} slices of {variables} "
                f"variables. The limits are {MOST_SLICES} slices and {LARGEST_FIELD} numbers in all."
            )
        return Lattice(dt, slices)

    @property
    def sweeps(self) -> int:
        """For each soft mode and trajectory. A trajectory costs about half a sweep for each variable."""
        variables = self.job.hamiltonian.variables
        if self.matrix and not self.job.charge_disorder:
            # A matrix is measured once a trajectory, and one sweep renews all of a soft mode but its phase slips.
            renewed = self.tabulated and not self.job.hamiltonian.compact.any()
            if renewed or nearly_harmonic(self.job.hamiltonian, self.approximation, self.job.levels):
                return 1
            return int(
                np.clip(max(variables // 4, 3) // max(len(self.approximation.soft_modes), 1), 1, _MOST_WITH_MATRIX)
            )
        return int(np.clip(2 * variables // max(len(self.approximation.soft_modes), 1), _FEWEST_SWEEPS, _MOST_SWEEPS))

    @property
    def interpolator_weights(self) -> Array:
        """The weak junction's phase if the lowest level is a soft mode's, else the lowest normal mode."""
        approximation = self.approximation
        if self._soft_interpolator:
            return np.asarray(self.job.hamiltonian.junctions.rows[approximation.soft_modes[0].closure])
        return np.asarray(approximation.mode_rows[0] / np.abs(approximation.mode_rows[0]).max())

    @property
    def interpolator_step(self) -> tuple[float, float] | None:
        """The centre and width of the step through which a lone doublet's interpolating operator is passed."""
        if self.matrix or not self._soft_interpolator:
            return None
        centre, width = self.approximation.soft_modes[0].step
        return centre * _tilted(self.job), _SHARPENING * width

    @property
    def _soft_interpolator(self) -> bool:
        return bool(
            self.approximation.soft_modes
            and self.approximation.soft_modes[0].transitions[0] < _SOFTER * self.approximation.modes[0]
        )

    @property
    def offsets(self) -> Array:
        """The job's gate charges, (settings, variables)."""
        return np.array([self.job.hamiltonian.offsets(label) for label in self.job.gate_charges])

    def design(self, sampler: str, seed: int) -> Design:
        """Return the plan in the form that is sampled and stored."""
        job = self.job
        recipe = Recipe(
            sampler=sampler,
            moves=Moves(self.sweeps, self.draws, job.topological_moves),
            offsets=self.offsets,
            basis=self.basis if self.matrix else None,
            elements=job.matrix_elements,
            thermalization=self.thermalization * (_PAPER_THERMALIZATION if sampler == "paper" else 1),
            interpolator_step=self.interpolator_step,
            wide=self.wide and self.matrix and not job.charge_disorder,
        )
        approximation = replace(self.approximation, targets=self.tabulated[1]) if self.tabulated else self.approximation
        return Design(approximation, tuple(map(self.lattice, self.spacings)), self.interpolator_weights, recipe, seed)


def first_plan(job: Job, approximation: ApproximateSpectrum) -> Plan:
    """Return the plan that the approximate spectrum and the second opinion suggest."""
    plan = Plan(
        job, approximation, job.beta or 0.0, job.levels > 1 or job.matrix_elements or len(approximation.soft_modes) != 1
    )
    lowest, opinion = float(approximation.transitions[0]), plan.opinion(plan.offsets[0])
    least = float(opinion.frequencies[0] - opinion.errors[0]) if opinion.wave_functions else 0.0
    plan = replace(
        plan,
        matrix=plan.matrix or lowest > isolated(job) * plan.gap or least > ISOLATION_MARGIN * isolated(job) * plan.gap,
    )
    # The approximate spectrum knows no slips, which may raise a splitting many times, so the pilot starts short.
    return (
        plan
        if job.beta
        else replace(plan, beta=period(plan, plan.known_lowest or max(lowest, _LEAST_F01 * approximation.gap)))
    )


def _tilted(job: Job) -> bool:
    return symmetry_of(job.hamiltonian, np.zeros(1)) is Symmetry.NONE


def isolated(job: Job) -> float:
    """Return the f01/f02 below which the interpolating operator suffices. It sees a tilted doublet only faintly."""
    return _ISOLATED_IF_TILTED if _tilted(job) else _ISOLATED


def shortest(plan: Plan, lowest: float) -> float:
    """Return the β below which level 2, or level 1 if several are wanted, is too warm to be ignored."""
    return _COOL / (TWO_PI * lowest) if plan.job.levels > 1 else _DYING_AWAY / max(plan.gap, lowest)


def period(plan: Plan, lowest: float) -> float:
    """Return β for a lowest transition at this frequency."""
    job, gap = plan.job, plan.gap
    longest = min(_LONGEST, LARGEST_FIELD // (8 * job.hamiltonian.variables)) * plan.spacings[0]
    if job.levels > 1 or job.matrix_elements or lowest > isolated(job) * gap:
        beta = _COLD / (TWO_PI * lowest)
        while plan.tabulated and beta < longest and plan.tabulated[1].heat(beta)[: job.levels].max() > _LARGEST_HEAT:
            beta *= 1.1
    else:
        beta = (_TILTED_DOUBLET if _tilted(job) else _DOUBLET) / (math.pi * lowest) + _DYING_AWAY / gap
    # A well that paths cannot tunnel into would still be filled by heat, and then pass for a level at zero frequency.
    sealed = [
        energy
        for soft_mode in plan.approximation.soft_modes
        for energy in soft_mode.transitions[soft_mode.overlaps < SEALED]
    ]
    beta = max(beta, _EMPTY / (TWO_PI * min(sealed, default=math.inf)))
    return min(beta, max(longest, _DYING_AWAY / max(gap, lowest)))
