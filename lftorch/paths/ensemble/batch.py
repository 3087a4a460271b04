"""Chains that advance together on one thread, with their own random stream and measurements."""

import numpy as np
import torch
from torch import Tensor

from lftorch.errors import InputError
from lftorch.lattice.geometry import Paths
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.design import Recipe
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.interpolator import Binning, common_gate, power_spectrum
from lftorch.paths.ensemble.matrix import MatrixMeter
from lftorch.paths.ensemble.measurements import Observed, Setup, all_sums, listed_measurements
from lftorch.paths.ensemble.monitor import Monitor
from lftorch.paths.ensemble.records import Recorder
from lftorch.paths.ensemble.replica import BatchState
from lftorch.paths.ensemble.sectors import BLOCKS_PER_GROUP, RUN_LENGTH, SectorTable
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.hmc import PreconditionedHMC
from lftorch.sampling.paper import PaperSampler
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Cycle, Sampler
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.tuning import Tuning, warm
from lftorch.statistics.blocks import Blocks

# For each group of chains. The fits' covariance needs hundreds of blocks in all; the matrices are too large for that.
_SEGMENTS, _MATRIX_SEGMENTS = 32, 8
_MATRIX_BYTES = 2**30
# Up to about this many sums in a segment, there is room for more segments.
_FEW_SUMS = 2500
# For each group of chains: in the sector table, and again in the record of paths.
_TABLE_BYTES = 3 * 2**18


class Batch:
    """``groups`` independent groups of ``per_group`` chains each."""

    def __init__(
        self,
        theory: Theory,
        recipe: Recipe,
        seed: np.random.SeedSequence,
        groups: int,
        per_group: int,
        hmc: PreconditionedHMC | None = None,
    ):
        self.groups = groups
        action = self.action = theory.action
        self.recipe, self.closures = recipe, tuple(mode.closure for mode in theory.soft_modes)
        self.stream, self.tuning = Stream(seed, action.device), Tuning()
        self.sampler: Sampler[Cycle] = (
            FastSampler(theory, recipe.moves, hmc)
            if recipe.sampler == "fast"
            else PaperSampler(theory, topological=recipe.moves.topological)
        )
        self.paths = dispersed_paths(self.stream, theory, groups, per_group, hmc)
        self.first_blocks = torch.arange(groups * per_group, device=action.device) // per_group * BLOCKS_PER_GROUP

        self.offsets = np.vstack([np.zeros(action.hamiltonian.variables), recipe.offsets])
        setup = Setup(theory, self.offsets, groups, groups * per_group, recipe.moves.compiled)
        self.measurements, self.binned = listed_measurements(setup), Binning(action)
        self.kinks = Monitor(theory, groups).kinks
        # A stored ensemble may hold the sums of a measurement that is no longer listed. Zeros are added to those.
        self.zeros: dict[str, Tensor] = {}
        # The matrices are large, and so have fewer segments than the listed measurements, in blocks of their own.
        self.matrix = recipe.basis and MatrixMeter(
            theory, recipe.basis, recipe.offsets, groups, elements=recipe.elements
        )
        if self.matrix and (size := groups * _MATRIX_SEGMENTS * self.matrix.sum_bytes) > _MATRIX_BYTES:
            raise InputError(
                f"The correlator matrices would take {size / 2**30:.1f} GB a thread and lattice, above the limit of "
                f"{_MATRIX_BYTES / 2**30:g} GB. Ask for fewer measure.levels or measure.gate_charges."
            )
        sums = len(self.offsets) * action.lattice.slices // 2 + 10 * action.hamiltonian.variables
        # Thermalization lasts at least twelve autocorrelation times.
        self.sums = Blocks(_SEGMENTS, 2 * recipe.thermalization if sums <= _FEW_SUMS and not self.matrix else None)
        self.matrices = Blocks(_MATRIX_SEGMENTS)
        self.sectors = SectorTable(action, len(Bins.covering(action.lattice).starts), groups * _TABLE_BYTES)
        self.recorder = Recorder(action, groups, groups * per_group, groups * _TABLE_BYTES)

    @property
    def cycles(self) -> int:
        """The measured trajectories of each chain."""
        return self.sums.cycles

    @property
    def samples_per_cycle(self) -> int:
        """The sweeps of all its chains."""
        sampler = self.sampler
        sweeps = max(1, len(sampler.sweeps) * sampler.moves.sweeps) if isinstance(sampler, FastSampler) else 1
        return sweeps * len(self.paths.field)

    @property
    def thermalized(self) -> bool:
        """Whether measuring may begin."""
        return self.tuning.cycles >= self.recipe.thermalization

    def warm(self) -> None:
        """Run the next few cycles of thermalization, if any are left."""
        if not self.thermalized:
            paths, self.tuning = warm(self.stream, self.sampler, self.paths, self.tuning, self.recipe.thermalization)
            self._keep(paths)

    def advance(self, cycles: int) -> None:
        """Sample and measure. On a GPU the host only queues the work."""
        for _ in range(cycles):
            self.cycle()
            if self.sectors.full:
                self.sectors.merge(self.stream)

    def cycle(self) -> None:
        """Run and measure one cycle, without waiting for the device."""
        number, cycle = self.sums.cycles, self.sampler.cycle(self.stream, self.paths)
        interpolator, windings, _ = cycle.samples
        if self.recipe.interpolator_step:
            interpolator.sub_(self.recipe.interpolator_step[0]).div_(self.recipe.interpolator_step[1]).tanh_()
        power = power_spectrum(interpolator)
        observed = Observed(self.paths, cycle, power, self.binned(power))
        self.sums.add(self.zeros | all_sums(self.measurements, observed))
        blocks = self.first_blocks + number // RUN_LENGTH % BLOCKS_PER_GROUP
        blocks = blocks[:, None].expand(windings.shape[:2])
        self.sectors.add(blocks.flatten(), windings.flatten(0, 1), observed.binned.flatten(0, 1))
        if self.recorder.due(number):
            self.recorder.add(cycle.paths, self.binned(power_spectrum(interpolator[:, -1, -1:])))
        if self.matrix:
            self.matrices.add(self.matrix(observed))
        self._keep(cycle.paths)

    def state(self) -> BatchState:
        """Return the state on the host. It may share memory with the batch, and holds only until that advances."""
        return BatchState(
            field=self.paths.field.cpu().numpy(),
            windings=self.paths.windings.cpu().numpy(),
            stream=self.stream.state(),
            tuning=self.tuning,
            queued_sectors=self.sectors.pending,
            record_stride=self.recorder.stride,
            measured=self._measured() if self.sums.cycles else None,
            groups=self.groups,
        )

    def restore(self, state: BatchState) -> None:
        """Go on from a state, in a batch that has not run yet."""
        self.paths, self.tuning = Paths(*map(self.action.tensor, state[:2])), state.tuning
        self.stream.restore(state.stream)
        for _ in range(state.tuning.refinements):
            self.sampler.refine()
        if measured := state.measured:
            self.sums.restore(measured.sums, measured.cycles, self.action.device)
            zeros = {name: np.zeros_like(sums[:, 0]) for name, sums in measured.sums.items()}
            self.zeros = {name: torch.tensor(each, device=self.action.device) for name, each in zeros.items()}
            self.matrices.restore(measured.matrices, measured.cycles, self.action.device)
            self.sectors.restore(measured.sectors, state.queued_sectors)
            self.recorder.restore(measured.records, state.record_stride)

    def _keep(self, paths: Paths) -> None:
        # Rounding depends on the layout in memory, which must therefore be that of restored paths.
        self.paths = Paths(*(each.clone(memory_format=torch.contiguous_format) for each in paths))

    def _measured(self) -> LatticeEnsemble:
        # The path with the most slips, and then the most kinks, is the one worth looking at.
        shown = int((1000 * self.paths.windings.abs().sum(dim=1) + self.kinks(self.paths).sum(dim=1)).argmax())
        return LatticeEnsemble(
            lattice=self.action.lattice,
            offsets=self.offsets,
            common_gate=common_gate(self.action.hamiltonian),
            cycles=self.sums.cycles,
            span=self.sums.span,
            sums=self.sums.snapshot(),
            matrices=self.matrices.snapshot(),
            sectors=self.sectors.snapshot(),
            records=self.recorder.snapshot(),
            closures=self.closures,
            matrix_lattice=self.matrix.lattice if self.matrix else None,
            path=self.paths.reduced(self.action.compact).closed()[shown].double().cpu().numpy(),
        )
