"""Bath chains that advance together on one thread, with their own random stream and measurements."""

import math
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.core.bath import Bath, Signals
from lftorch.core.design import BathDesign
from lftorch.core.ensemble import BLOCKS, BathSamples, Windows
from lftorch.core.moments import MomentMeter
from lftorch.core.slips import SlipMeter, families_of, rough_rate
from lftorch.core.split import Split
from lftorch.lattice.geometry import Lattice, Paths
from lftorch.sampling.hmc import LENGTHS, PreconditionedHMC, Trajectory
from lftorch.sampling.random import Stream, StreamState
from lftorch.sampling.tuning import Tuning, warm
from lftorch.statistics.blocks import by_group
from lftorch.statistics.rows import Rows

# In cycles. The chains start in the Gaussian theory, and forget a path in a trajectory or two.
_THERMALIZATION = 12
# The bath is the sector without slips. A junction that gets this far has slipped, and its trajectory is refused.
_SLIPPED = 1.6 * math.pi
# Drawn from each path for each family.
_SLIPS_PER_PATH = 3
# Slips are measured only in one of so many cycles if their rate, in GHz, is too low to move a level.
_RARE_SLIPS, _RARE_INTERVAL = 1e-7, 4
# Numbers in a batch's field, which then stays in a core's cache and still spreads Python's overhead.
_FIELD_SIZE, _MOST_PER_GROUP = 100_000, 64
# For each record of windows on a lattice, over all threads.
_RECORD_BYTES = 2**23


class BathTheory:
    """The constants of one lattice on a device, which its batches share."""

    def __init__(self, split: Split, design: BathDesign, lattice: Lattice, device: torch.device | str) -> None:
        bath = self.bath = Bath(split, design.shapes, lattice)
        action = self.action = bath.action(device)
        self.hmc, signals = PreconditionedHMC(action, bath.harmonic()), Signals(bath, action)
        self.moments, self.links = MomentMeter(bath, action, signals), design.links(lattice)
        self.slipped = action.tensor(_SLIPPED * np.abs(split.branch_rows[: split.junctions]).sum(axis=1, keepdims=True))
        self.slip_interval = _RARE_INTERVAL if rough_rate(split) < _RARE_SLIPS else 1
        self.slips = [SlipMeter(bath, action, signals, family, design.reach(lattice)) for family in families_of(split)]

    def chains_per_group(self, groups: int) -> int:
        """Return how many chains to run in each of a batch's groups."""
        size = groups * self.action.lattice.slices * len(self.bath.split.stiffness)
        wanted = _FIELD_SIZE if self.action.device.type == "cpu" else 100 * _FIELD_SIZE
        return int(np.clip(round(wanted / size), 1, _MOST_PER_GROUP))


class BathBatchState(NamedTuple):
    """All from which one thread's chains on one lattice go on exactly as they would have."""

    field: NDArray[np.float32]
    stream: StreamState
    tuning: Tuning
    cycles: int
    measured: BathSamples | None


class BathCycle(NamedTuple):
    """One trajectory."""

    paths: Paths
    trajectory: Trajectory


class BathSampler:
    """HMC alone, since the bath has one well."""

    def __init__(self, theory: BathTheory) -> None:
        self.theory, self.steps = theory, 2

    def cycle(self, stream: Stream, paths: Paths, *, warming: bool = False) -> BathCycle:
        """Advance every chain."""
        action = self.theory.action
        moved, trajectory = self.theory.hmc(stream, paths, steps=self.steps, length=stream.host.uniform(*LENGTHS))
        phases = action.to_branches @ moved.field
        inside = (phases[:, : action.junctions].abs() < self.theory.slipped).flatten(1).all(dim=1)
        return BathCycle(moved.where(inside, paths), trajectory)

    def refine(self) -> None:
        """Take more leapfrog steps over the same length."""
        self.steps += max(1, self.steps // 3)


class BathBatch:
    """``groups`` independent groups of ``per_group`` chains each."""

    def __init__(self, theory: BathTheory, seed: np.random.SeedSequence, groups: int, per_group: int) -> None:
        self.theory, self.groups, self.cycles = theory, groups, 0
        self.stream, self.tuning, self.sampler = Stream(seed, theory.action.device), Tuning(), BathSampler(theory)
        self._keep(theory.hmc.draw_fluctuation(self.stream, groups * per_group))
        self.group_of_chain = torch.arange(groups * per_group, device=theory.action.device) // per_group
        self.sums: dict[str, Tensor] = {}
        lengths = [theory.links, *(2 * meter.reach + 1 for meter in theory.slips)]
        room = _RECORD_BYTES * groups // BLOCKS // (4 * max(theory.bath.shapes.signals, 1))
        self.records = [Rows(max(room // links, 64)) for links in lengths]

    @property
    def thermalized(self) -> bool:
        """Whether measuring may begin."""
        return self.tuning.cycles >= _THERMALIZATION

    @property
    def samples_per_cycle(self) -> int:
        """The number of paths."""
        return len(self.paths.field)

    def warm(self) -> None:
        """Run the next few cycles of thermalization, if any are left."""
        if not self.thermalized:
            paths, self.tuning = warm(self.stream, self.sampler, self.paths, self.tuning, _THERMALIZATION)
            self._keep(paths.field)

    def advance(self, cycles: int) -> None:
        """Sample and measure."""
        for _ in range(cycles):
            self.cycle()

    def cycle(self) -> None:
        """Run and measure one trajectory, without waiting for the device."""
        theory = self.theory
        paths, trajectory = self.sampler.cycle(self.stream, self.paths)
        self._keep(paths.field)
        phases = theory.action.to_branches @ self.paths.field
        chi = phases[:, : theory.action.junctions]
        cosines, sines = chi.cos(), chi.sin()
        signals, sums = theory.moments(phases, cosines, sines)
        ones = torch.ones_like(trajectory.energy_change)
        sums |= {"paths": ones, "accepted": trajectory.accepted, "boltzmann": (-trajectory.energy_change).exp()}

        starts = range(0, signals.shape[-1] - theory.links + 1, theory.links)
        windows = torch.stack([signals[..., start : start + theory.links] for start in starts], dim=1)
        weights = ones[:, None].expand(windows.shape[:2])
        self._record(0, weights, torch.zeros_like(weights, dtype=torch.int64), windows)
        for number, meter in enumerate(theory.slips if self.cycles % theory.slip_interval == 0 else ()):
            sums["slip_paths"] = ones
            slips = meter.weights(phases, cosines, sines)
            weights, junctions, windows = meter.draw(self.stream, phases, slips, _SLIPS_PER_PATH)
            sums[f"slip_weights{number}"] = slips.sum(dim=-1).sum(dim=1) / (2 * meter.slices)
            sums[f"drawn_weights{number}"] = weights.sum(dim=1)
            sums[f"drawn_signals{number}"] = (weights[..., None, None] * windows).sum(dim=1)
            self._record(1 + number, weights, junctions, windows)
        for name, values in sums.items():
            self.sums[name] = self.sums.get(name, 0) + by_group(values, self.groups)
        self.cycles += 1

    def state(self) -> BathBatchState:
        """Return the state on the host. It may share memory with the batch, and holds only until that advances."""
        measured = None
        if self.cycles:
            records = [Windows(*(column.cpu().numpy() for column in record.columns)) for record in self.records]
            measured = BathSamples(
                lattice=self.theory.action.lattice,
                cycles=self.cycles,
                sums={name: sums.cpu().numpy() for name, sums in self.sums.items()},
                windows=records[0],
                slips=tuple(records[1:]),
                slip_costs=np.array([meter.cost for meter in self.theory.slips]),
            )
        return BathBatchState(self.paths.field.cpu().numpy(), self.stream.state(), self.tuning, self.cycles, measured)

    def restore(self, state: BathBatchState) -> None:
        """Go on from a state, in a batch that has not run yet."""
        device = self.theory.action.device
        self._keep(self.theory.action.tensor(state.field))
        self.tuning, self.cycles = state.tuning, state.cycles
        self.stream.restore(state.stream)
        for _ in range(state.tuning.refinements):
            self.sampler.refine()
        if measured := state.measured:
            self.sums = {name: torch.tensor(sums, device=device) for name, sums in measured.sums.items()}
            for record, windows in zip(self.records, (measured.windows, *measured.slips), strict=True):
                record.replace([torch.tensor(column, device=device) for column in windows])

    def _record(self, number: int, *columns: Tensor) -> None:
        """Keep (chains, count, ...) windows until the record is full. The chains are stationary, so any will do."""
        record = self.records[number]
        if record.size < record.capacity:
            groups = self.group_of_chain[:, None].expand(columns[0].shape)
            record.append([column.transpose(0, 1).flatten(0, 1) for column in (groups, *columns)])

    def _keep(self, field: Tensor) -> None:
        # Rounding depends on the layout in memory, which must therefore be that of restored paths.
        field = field.clone(memory_format=torch.contiguous_format)
        self.paths = Paths(field, torch.zeros_like(field[..., 0]))
