"""The Markov chains of one lattice, in batches that run on separate threads."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import torch

from lftorch.circuit.hamiltonian import Array
from lftorch.ensemble.bins import Bins
from lftorch.ensemble.blocks import Blocks, Sums
from lftorch.ensemble.ensemble import LatticeEnsemble
from lftorch.ensemble.matrix import MatrixMeter
from lftorch.ensemble.monitor import Monitor
from lftorch.ensemble.operators import Basis
from lftorch.ensemble.probe import ProbeMeter, power_spectrum
from lftorch.ensemble.records import Recorder, Records
from lftorch.ensemble.sectors import Sectors, SectorTable
from lftorch.errors import InputError
from lftorch.lattice.theory import Theory
from lftorch.sampling.fast import FastSampler, Moves
from lftorch.sampling.paper import PaperSampler
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Sampler
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.tuning import thermalize

_FEWEST_GROUPS = 16
_SEGMENTS, _MATRIX_SEGMENTS = 32, 8
_MATRIX_BYTES = 2**30
# The sector table deals each group's cycles to its blocks in runs of this length.
_SECTOR_BLOCKS, _SECTOR_RUN = 2, 16
# The field of one batch: small enough for a core's cache, or large enough to keep a GPU busy.
_SITES = {"cpu": 100_000, "cuda": 8_000_000}
# A smaller circuit gets no more chains than one with this many variables, since every chain has to thermalize.
_FEWEST_VARIABLES = 14


class Recipe(NamedTuple):
    """What to run and to measure, on any lattice."""

    sampler: str
    moves: Moves
    offsets: Array
    """(settings, variables) the gate charges."""
    basis: Basis | None = None
    """The operators of the correlator matrix, if one is wanted."""
    elements: bool = False


class _Batch:
    """Chains that advance together, with their own random stream and sums."""

    def __init__(self, theory: Theory, recipe: Recipe, seed: np.random.SeedSequence, groups: int) -> None:
        action = self.action = theory.action
        sites = groups * max(action.hamiltonian.variables, _FEWEST_VARIABLES) * action.lattice.slices
        per_group = max(round(_SITES.get(action.device.type, _SITES["cpu"]) / sites), 1)
        self.stream = Stream(seed, action.device)
        self.sampler: Sampler = (
            FastSampler(theory, recipe.moves)
            if recipe.sampler == "fast"
            else PaperSampler(theory, topological=recipe.moves.topological)
        )
        self.paths = dispersed_paths(self.stream, theory, groups, per_group)
        self.group_of_chain = torch.arange(groups * per_group, device=action.device) // per_group

        self.offsets = np.vstack([np.zeros(action.hamiltonian.variables), recipe.offsets])
        self.probe, self.monitor = ProbeMeter(action, self.offsets, groups), Monitor(theory, groups)
        self.matrix = recipe.basis and MatrixMeter(
            action, recipe.basis, recipe.offsets, groups, elements=recipe.elements
        )
        if self.matrix and (size := groups * _MATRIX_SEGMENTS * self.matrix.size(self.paths)) > _MATRIX_BYTES:
            raise InputError(
                f"The correlator matrices would take {size / 2**30:.1f} GB a thread and lattice, above the limit of "
                f"{_MATRIX_BYTES / 2**30:g} GB. Ask for fewer measure.levels or measure.gate_charges."
            )
        self.sums, self.matrices = Blocks(_SEGMENTS), Blocks(_MATRIX_SEGMENTS)
        self.sectors = SectorTable(action, len(Bins.covering(action.lattice).starts))
        self.recorder = Recorder(action, groups)

    def thermalize(self, cycles: int) -> None:
        self.paths = thermalize(self.stream, self.sampler, self.paths, cycles)

    def advance(self, cycles: int) -> None:
        for _ in range(cycles):
            self._cycle()
            if self.sectors.full:
                self.sectors.merge(self.stream)

    def _cycle(self) -> None:
        number, cycle = self.sums.cycles, self.sampler.cycle(self.stream, self.paths)
        probe, windings = cycle.samples
        power = power_spectrum(probe)
        self.sums.add(self.probe(power, windings) | self.monitor(self.paths, cycle, power))
        blocks = self.group_of_chain * _SECTOR_BLOCKS + number // _SECTOR_RUN % _SECTOR_BLOCKS
        blocks = blocks[:, None].expand(windings.shape[:2])
        self.sectors.add(blocks.flatten(), windings.flatten(0, 1), self.probe.binned(power).flatten(0, 1))
        if self.recorder.due(number):
            self.recorder.add(cycle.paths, self.probe.binned(power_spectrum(probe[:, -1, -1:])))
        if self.matrix:
            self.matrices.add(self.matrix(cycle.paths))
        self.paths = cycle.paths


class Chains:
    """One batch for each thread. The batches keep in step, so the result depends on the number of cycles alone."""

    def __init__(self, theory: Theory, recipe: Recipe, seed: np.random.SeedSequence, pool: Executor, threads: int):
        self.theory, self.pool = theory, pool
        self.groups = max(4, math.ceil(_FEWEST_GROUPS / threads))
        self.batches = [_Batch(theory, recipe, child, self.groups) for child in seed.spawn(threads)]

    @property
    def cycles(self) -> int:
        """The measured trajectories of each chain."""
        return self.batches[0].sums.cycles

    @property
    def samples_per_cycle(self) -> int:
        """Over all chains."""
        sampler = self.batches[0].sampler
        sweeps = max(1, len(sampler.sweeps) * sampler.moves.sweeps) if isinstance(sampler, FastSampler) else 1
        return sweeps * len(self.batches) * len(self.batches[0].paths.field)

    def thermalize(self, cycles: int) -> None:
        """Tune the integrator and forget the start."""
        list(self.pool.map(lambda batch: batch.thermalize(cycles), self.batches))

    def advance(self, cycles: int) -> None:
        """Sample and measure."""
        list(self.pool.map(lambda batch: batch.advance(cycles), self.batches))

    def snapshot(self) -> LatticeEnsemble:
        """Return a copy of all that has been measured."""
        first, sectors, records = self.batches[0], [], []
        for number, batch in enumerate(self.batches):
            table, record = batch.sectors.snapshot(), batch.recorder.snapshot()
            sectors.append(table._replace(blocks=table.blocks + number * self.groups * _SECTOR_BLOCKS))
            records.append(record._replace(groups=record.groups + number * self.groups))
        # The path with the most slips is the one worth looking at.
        shown = int(first.paths.windings.abs().sum(dim=1).argmax())
        return LatticeEnsemble(
            lattice=self.theory.action.lattice,
            offsets=first.offsets,
            cycles=self.cycles,
            span=first.sums.span,
            sums=_joined([batch.sums.snapshot() for batch in self.batches]),
            matrices=_joined([batch.matrices.snapshot() for batch in self.batches]),
            sectors=Sectors(*map(np.concatenate, zip(*sectors, strict=True))),
            records=Records(*map(np.concatenate, zip(*records, strict=True))),
            closers=tuple(mode.closer for mode in self.theory.soft_modes),
            path=first.paths.reduced(first.action.compact).closed()[shown].double().cpu().numpy(),
        )


def _joined(parts: list[Sums]) -> Sums:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
