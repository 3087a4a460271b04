"""The choice of lattices, operators and move counts: first from the sketch, then from a short pilot run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from lftorch.analysis.mixing import mixing_of
from lftorch.analysis.spectrum import Question, lattice_spectrum
from lftorch.analysis.thermal import Symmetry, symmetry_of
from lftorch.circuit.hamiltonian import Array
from lftorch.ensemble.ensemble import LatticeEnsemble
from lftorch.errors import InputError
from lftorch.job import FEWEST_SLICES, MOST_SLICES, Job
from lftorch.lattice.geometry import TURN, Lattice
from lftorch.lattice.sketch import Sketch
from lftorch.options import Options

# The spacings, in periods of the fastest mode. For the paper's Study 1 they are 4.3, 6.4 and 8.7 ps.
_SPACINGS = (0.058, 0.087, 0.118)
# Below this relative precision the doubt about the Δt⁴ term would take over, so the spacings shrink.
_ORDINARY_PRECISION = 1.5e-3
# An automatic β is cut to this many of the finest slices, and a field to this many numbers for each chain.
_LONGEST, LARGEST_FIELD = 4096, 2_000_000
# 2πβ·f01 when level 1 must be empty, and πβ·f01 for a lone doublet without and with a constant in its correlator.
_COLD, _DOUBLET, _TILTED_DOUBLET = 12.0, 1.3, 3.5
# A level that overlaps the ground state less than this is sealed off, and 2πβ·f must then reach the second number.
_SEALED, _EMPTY = 1e-5, 20.0
_LEAST_SIGN = 0.1
_THERMALIZATION = 24


@dataclass(frozen=True)
class Plan:
    """How to sample a job.

    Attributes:
        matrix: whether the transitions come from a matrix of correlators. The probe alone is much more precise, but
            serves only for a lowest level that lies well below all others.
        thermalization: in cycles.
        draws: of the soft mode, in each sweep.
        fineness: the factor on the automatic spacings.
    """

    job: Job
    sketch: Sketch
    beta: float
    matrix: bool
    thermalization: int = _THERMALIZATION
    draws: int = 2
    fineness: float = 1.0

    @property
    def spacings(self) -> tuple[float, ...]:
        """Ascending, in ns."""
        if self.job.dt:
            return self.job.dt
        spacings = self.fineness * np.array(_SPACINGS) / self.sketch.fastest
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
            return int(np.clip(max(variables // 4, 6) // max(len(self.sketch.lines), 1), 1, 16))
        return int(np.clip(2 * variables // max(len(self.sketch.lines), 1), 12, 160))

    @property
    def probe_weights(self) -> Array:
        """The weak junction's phase if the lowest level is a soft mode's, else the lowest normal mode."""
        sketch = self.sketch
        if sketch.lines and sketch.lines[0].transitions[0] < 0.9 * sketch.modes[0]:
            return np.asarray(self.job.hamiltonian.junctions.rows[sketch.lines[0].closer])
        return np.asarray(sketch.mode_rows[0] / np.abs(sketch.mode_rows[0]).max())

    @property
    def offsets(self) -> Array:
        """The job's gate charges, (settings, variables)."""
        return np.array([self.job.hamiltonian.offsets(label) for label in self.job.gate_charges])


def first_plan(job: Job, sketch: Sketch) -> Plan:
    """Return the plan that the sketch suggests."""
    lowest = float(sketch.transitions[0])
    matrix = job.levels > 1 or job.matrix_elements or len(sketch.lines) != 1 or lowest > _isolated(job) * sketch.gap
    plan = Plan(job, sketch, job.beta or 0.0, matrix)
    # The sketch knows no phase slips, which may raise a doublet's splitting many times, so the pilot starts short.
    return plan if job.beta else replace(plan, beta=_period(plan, max(lowest, 0.05 * sketch.gap)))


def piloted(plan: Plan, run: Callable[[Plan], LatticeEnsemble | None], options: Options) -> Plan:
    """Improve a plan with up to four short runs on its coarsest lattice. ``run`` returns None when time is up."""
    for _ in range(4):
        pilot = run(plan)
        if pilot is None:
            break
        previous, plan = plan, _learn(plan, pilot, options)
        if plan.matrix == previous.matrix and abs(math.log(plan.beta / previous.beta)) < math.log(1.6):
            break
    return plan


def _learn(plan: Plan, pilot: LatticeEnsemble, options: Options) -> Plan:
    job, sketch = plan.job, plan.sketch
    question = Question(job.hamiltonian, list(pilot.offsets[1:]), 1, sketch, options.seed, draws=32)
    spectrum = lattice_spectrum(pilot, question)
    fits = [found.frequencies[0] for found in spectrum.levels]
    resolved = [fit.estimate.value for fit in fits if fit.resolved or math.pi * plan.beta * fit.estimate.value > 1.5]
    highest = max(resolved, default=0.25 / (math.pi * pilot.lattice.beta))
    # Once a trajectory is a chain's only source of new paths, thermalization has to outlast many of its memories.
    cycles = mixing_of(pilot).tau * pilot.blocks("paths").sum() / pilot.samples
    slips = pilot.blocks("winding_square").sum() / pilot.samples
    kinks = pilot.blocks("kinks").sum() / pilot.blocks("paths").sum()
    plan = replace(
        plan,
        matrix=plan.matrix or highest > 1.25 * _isolated(job) * sketch.gap,
        thermalization=int(np.clip(12 + 12 * cycles, _THERMALIZATION // 2, 400)),
        # Draws renew the kinks for a fraction of a sweep's cost, but not the slips.
        draws=int(np.clip(round(math.sqrt(kinks / (slips + 1e-9))), 1, 4)),
    )
    if options.precision:
        wanted = options.precision.allowed(highest) / highest
        plan = replace(plan, fineness=float(np.clip((wanted / _ORDINARY_PRECISION) ** 0.25, 0.5, 1)))
    if job.beta:
        return plan

    beta = _period(plan, min(resolved, default=highest) if job.levels > 1 or job.matrix_elements else highest)
    # ln⟨sign⟩ is about proportional to β. Random gate charges cancel every sector but w = 0.
    signs = [max(sign.value, sign.error, 1e-3) for sign in spectrum.signs]
    loss = max(-math.log(min(signs)), slips if job.charge_disorder else 0.0, 1e-9) / pilot.lattice.beta
    return replace(plan, beta=min(beta, max(-math.log(_LEAST_SIGN) / loss, _shortest(plan, highest))))


def _tilted(job: Job) -> bool:
    return symmetry_of(job.hamiltonian, np.zeros(1)) is Symmetry.NONE


def _isolated(job: Job) -> float:
    """Return the f01/f02 below which the probe suffices. It sees a tilted doublet only faintly."""
    return 0.25 if _tilted(job) else 0.4


def _shortest(plan: Plan, lowest: float) -> float:
    """Return the β below which level 2, or level 1 if several are wanted, is too warm to be ignored."""
    return 5 / (TURN * lowest) if plan.job.levels > 1 else 1.5 / max(plan.sketch.gap, lowest)


def _period(plan: Plan, lowest: float) -> float:
    """Return β for a lowest transition at this frequency."""
    job, gap = plan.job, plan.sketch.gap
    if job.levels > 1 or job.matrix_elements or lowest > _isolated(job) * gap:
        beta = _COLD / (TURN * lowest)
    else:
        # The second term is the time that higher levels take to die away, at both ends.
        beta = (_TILTED_DOUBLET if _tilted(job) else _DOUBLET) / (math.pi * lowest) + 1.5 / gap
    # A well that paths cannot tunnel into would still be filled by heat, and then pass for a level at zero frequency.
    sealed = [energy for line in plan.sketch.lines for energy in line.transitions[line.overlaps < _SEALED]]
    beta = max(beta, _EMPTY / (TURN * min(sealed, default=math.inf)))
    longest = min(_LONGEST, LARGEST_FIELD // (8 * job.hamiltonian.variables)) * plan.spacings[0]
    return min(beta, max(longest, 1.5 / max(gap, lowest)))
