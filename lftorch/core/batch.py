"""Bath chains that advance together on one thread, with their own random stream and measurements."""

import math
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.core.bath import Bath, Phasors, Signals
from lftorch.core.design import BathDesign
from lftorch.core.ensemble import BLOCKS, BathSamples
from lftorch.core.moments import MomentMeter
from lftorch.core.slip_meter import SlipMeter, filters_of
from lftorch.core.slips import families_of, rough_rate
from lftorch.core.split import Split
from lftorch.core.tallies import Sums, WindowRecord
from lftorch.lattice.geometry import Lattice, Paths
from lftorch.sampling.hmc import Configuration, PreconditionedHMC, Trajectory
from lftorch.sampling.random import Stream, StreamState
from lftorch.sampling.splitting import LobattoSteps
from lftorch.sampling.tuning import Tuning, tuned

# In cycles. The chains start in the Gaussian theory. At z = 0.14 one trajectory brings their averages within 0.15 of a
# path's own scatter, and each further one leaves about a third of that.
_THERMALIZATION = 3
# A further step adds a ninth to a measured cycle, and pays below these. The third step makes ΔH four times smaller, and
# later ones only halve it.
_LOWEST_ACCEPTANCE, _LOWEST_OF_TWO_STEPS = 0.85, 0.92
# The bath is the sector without slips. A junction that gets this far has slipped, and its trajectory is refused.
_SLIPPED = 1.6 * math.pi
# Slips are measured only in one of so many cycles if their rate, in GHz, is too low to move a level.
_RARE_SLIPS, _RARE_INTERVAL = 1e-7, 4
# Numbers in a batch's field, which then stays in a core's cache and still spreads Python's overhead. Twice as many are
# a little faster yet and halve the share of Python's lock, but lengthen the shortest run. So a batch that has no other
# thread beside it takes them only for up to this many chains.
_FIELD_SIZE, _FEW_CHAINS, _MOST_PER_GROUP = 100_000, 32, 64
# For each record of windows on a lattice, over all threads.
_RECORD_BYTES = 2**23
# The windows of one path may overlap by about this part of their length.
_OVERLAP = 0.25
# In radians. Stored modes that give the stored field more closely than this are those of this machine.
_SAME_FIELD = 1e-4
# A GPU needs a field so many times larger to hide the launch of each kernel.
_GPU_FIELDS = 100
# A record has room for so many windows however long they are, since their scatter gives the error.
_FEWEST_RECORDED = 64


class BathTheory:
    """The constants of one lattice on a device, which its batches share."""

    def __init__(self, split: Split, design: BathDesign, lattice: Lattice, device: torch.device | str) -> None:
        bath = self.bath = Bath(split, design.form_factors, lattice)
        action = self.action = bath.action(device)
        self.hmc, self.signals = PreconditionedHMC(action, bath.harmonic()), Signals(bath, action)
        self.moments, self.links = MomentMeter(bath, self.hmc), design.links(lattice)
        count = int(lattice.slices / self.links + _OVERLAP)
        windows = np.add.outer(np.arange(count) * lattice.slices // count, np.arange(self.links)) % lattice.slices
        self.windows = torch.tensor(windows, device=action.device)
        self.slipped = action.tensor(_SLIPPED * np.abs(split.branch_rows[: split.junctions]).sum(axis=1, keepdims=True))
        self.slip_interval = _RARE_INTERVAL if rough_rate(split) < _RARE_SLIPS else 1
        filters = [filters_of(bath, family, design.reach(lattice), design.smearing) for family in families_of(split)]
        self.slips = SlipMeter(bath, action, self.signals, filters) if filters else None

    def chains_per_group(self, groups: int) -> int:
        """Return how many chains to run in each of a batch's groups."""
        size = groups * self.action.lattice.slices * len(self.bath.split.stiffness)
        wanted = _FIELD_SIZE if self.action.device.type == "cpu" else _GPU_FIELDS * _FIELD_SIZE
        most = max(round(wanted / size), _FEW_CHAINS // groups) if groups == BLOCKS else _MOST_PER_GROUP
        count = min(round(2 * wanted / size), most)
        return int(np.clip(count, 1, _MOST_PER_GROUP))


class BathBatchState(NamedTuple):
    """All from which one thread's chains on one lattice go on exactly as they would have.

    Attributes:
        position: the field in the HMC's coordinates, with their rounding. Another machine may have other modes.
    """

    field: NDArray[np.float32]
    stream: StreamState
    tuning: Tuning
    cycles: int
    measured: BathSamples | None
    position: NDArray[np.float32] | None = None


class BathCycle(NamedTuple):
    """One trajectory."""

    paths: Paths
    trajectory: Trajectory


class BathSampler:
    """HMC alone, since the bath has one well."""

    def __init__(self, theory: BathTheory) -> None:
        self.theory, self.steps = theory, 2
        self.splitting = LobattoSteps(self.steps, theory.action)

    def move(self, stream: Stream, paths: Configuration) -> Trajectory:
        """Advance every chain in place. The end of one trajectory is the start of the next, force and all."""
        hmc, chains, slipped = self.theory.hmc, paths.position.shape[1], self.theory.slipped
        splitting = self.splitting(hmc.draw_lengths(stream, chains))
        moved, _, change = hmc.evolve(paths, hmc.draw_velocity(stream, chains), splitting)
        accepted = stream.accept(-change)
        taken = (moved.phases[: len(slipped)].abs().amax(dim=2) < slipped).all(dim=0).logical_and_(accepted)
        # A weight of 0 or 1 gives either end exactly, and the bath's bounded forces make no NaN.
        weights = taken.to(moved.position.dtype)
        for old, new in zip(paths, moved, strict=True):
            old.lerp_(new, weights.view(-1, *[1] * (old.ndim - 2)))
        return Trajectory(change, accepted)

    def cycle(self, stream: Stream, paths: Paths, *, warming: bool = False) -> BathCycle:
        """Return the same from plain paths."""
        hmc = self.theory.hmc
        configuration = hmc.configuration(hmc.position_of(paths.field))
        trajectory = self.move(stream, configuration)
        return BathCycle(Paths(hmc.field_of(configuration.position), paths.windings), trajectory)

    def refine(self) -> None:
        """Take more steps over the same length."""
        self.steps += max(1, self.steps // 3)
        self.splitting = LobattoSteps(self.steps, self.theory.action)


class BathBatch:
    """``groups`` independent groups of ``per_group`` chains each.

    After the first, all cycles with slips launch the same operations on the same memory, and so do all without.
    """

    def __init__(self, theory: BathTheory, seed: np.random.SeedSequence, groups: int, per_group: int) -> None:
        self.theory, self.groups, self.cycles = theory, groups, 0
        self.stream, self.tuning, self.sampler = Stream(seed, theory.action.device), Tuning(), BathSampler(theory)
        self.configuration = theory.hmc.configuration(theory.hmc.draw_velocity(self.stream, groups * per_group))
        group_of_chain = torch.arange(groups * per_group, device=theory.action.device) // per_group
        self.ones = torch.ones_like(group_of_chain, dtype=theory.action.dtype)
        self.sums = Sums(groups, controlled=("signal_spectrum", "dressing_change", "controls"))
        # Slips that are not weighed on every path would be regressed on the controls of other paths.
        self.slip_sums = Sums(groups, controlled=("slip_weights",) if theory.slip_interval == 1 else ())
        lengths = [theory.links, *([2 * theory.slips.reach + 1] * len(theory.slips.sizes) if theory.slips else [])]
        room = _RECORD_BYTES * groups // BLOCKS // (4 * max(theory.bath.form_factors.signals, 1))
        self.records = [WindowRecord(max(room // links, _FEWEST_RECORDED), group_of_chain) for links in lengths]

    @property
    def paths(self) -> Paths:
        """A copy of them."""
        field = self.theory.hmc.field_of(self.configuration.position).contiguous()
        return Paths(field, torch.zeros_like(field[..., 0]))

    @property
    def thermalized(self) -> bool:
        """Whether measuring may begin."""
        return self.tuning.cycles >= _THERMALIZATION

    @property
    def samples_per_cycle(self) -> int:
        """The number of paths."""
        return len(self.ones)

    def warm(self) -> None:
        """Run the next few cycles of thermalization, if any are left."""
        if not self.thermalized:
            lowest = _LOWEST_ACCEPTANCE if self.tuning.refinements else _LOWEST_OF_TWO_STEPS
            self.tuning = tuned(self._move, self.sampler.refine, self.tuning, _THERMALIZATION, lowest)

    def advance(self, cycles: int) -> None:
        """Sample and measure."""
        for _ in range(cycles):
            self.cycle()

    def cycle(self) -> None:
        """Run and measure one trajectory, without waiting for the device."""
        theory, paths, trajectory = self.theory, self.configuration, self._move()
        count = theory.action.junctions
        phasors = Phasors(paths.phases, paths.potentials[:count].neg(), paths.derivatives[:count])
        sums = theory.moments(paths, phasors)
        sums |= {"paths": self.ones, "accepted": trajectory.accepted, "boltzmann": (-trajectory.energy_change).exp_()}
        self.sums.add(sums, sums["controls"])
        self.records[0].add(theory.signals(phasors)[..., theory.windows].movedim(0, 2))
        if theory.slips and self.cycles % theory.slip_interval == 0:
            self._measure_slips(theory.slips, phasors, sums["controls"])
        self.cycles += 1

    def state(self) -> BathBatchState:
        """Return the state on the host. It may share memory with the batch, and holds only until that advances."""
        measured = None
        if self.cycles:
            records = [record.windows() for record in self.records]
            measured = BathSamples(
                lattice=self.theory.action.lattice,
                cycles=self.cycles,
                sums=self.sums.totals() | self.slip_sums.totals(),
                windows=records[0],
                slips=tuple(records[1:]),
                slip_costs=self.theory.slips.costs if self.theory.slips else np.zeros(0),
            )
        field, position = (each.cpu().numpy() for each in (self.paths.field, self.configuration.position))
        return BathBatchState(field, self.stream.state(), self.tuning, self.cycles, measured, position)

    def restore(self, state: BathBatchState) -> None:
        """Go on from a state, in a batch that has not run yet."""
        hmc, field = self.theory.hmc, self.theory.action.tensor(state.field)
        position = None if state.position is None else self.theory.action.tensor(state.position)
        if position is None or (hmc.field_of(position) - field).abs().max() > _SAME_FIELD:
            position = hmc.position_of(field)
        self.configuration, self.tuning, self.cycles = hmc.configuration(position), state.tuning, state.cycles
        self.stream.restore(state.stream)
        for _ in range(state.tuning.refinements):
            self.sampler.refine()
        if measured := state.measured:
            for name, values in measured.sums.items():
                (self.slip_sums if name.startswith(("slip_", "drawn_")) else self.sums).stored[name] = values
            for record, windows in zip(self.records, (measured.windows, *measured.slips), strict=True):
                record.stored = windows

    def _move(self) -> Trajectory:
        return self.sampler.move(self.stream, self.configuration)

    def _measure_slips(self, meter: SlipMeter, phasors: Phasors, controls: Tensor) -> None:
        slips, sums = meter.weights(phasors), {"slip_paths": self.ones}
        weights, junctions, windows = meter.draw(self.stream, phasors.phases, slips)
        means, drawn = slips.mean(dim=(2, 4)), weights.to(windows.dtype)
        totals, signals = drawn.sum(dim=2), (drawn[..., None, None] * windows).sum(dim=2)
        for number, (size, record) in enumerate(zip(meter.sizes, self.records[1:], strict=True)):
            sums[f"slip_weights{number}"] = means[:, number, :size]
            sums[f"drawn_weights{number}"], sums[f"drawn_signals{number}"] = totals[:, number], signals[:, number]
            record.add(windows[:, number], weights[:, number], junctions[:, number])
        self.slip_sums.add(sums, controls)
