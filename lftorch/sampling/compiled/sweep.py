"""The compiled sweep, called like ``PlainSweep``."""

from collections.abc import Callable

import numpy as np
import torch
from numba import njit

from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice, Paths
from lftorch.lattice.soft_mode import SoftMode
from lftorch.lattice.theory import Theory
from lftorch.sampling.compiled.chain import ChainArrays, sweep_chain
from lftorch.sampling.compiled.lanes import WIDTH
from lftorch.sampling.compiled.tables import Tables, Work, allocate, build_tables, parabola_terms
from lftorch.sampling.digest import kernel_digest
from lftorch.sampling.random import Stream
from lftorch.sampling.slips import SlipPlan, plan_slips
from lftorch.sampling.sweep import Samples


def _entry_point() -> Callable[[Tables, Work, np.random.Generator, ChainArrays], int]:
    """Return the kernel, cached on disk. It releases the GIL, so each thread can sweep its own chains.

    Numba notices changes only to the file of the cached function, but keys its cache on the function's closure too.
    The closure therefore holds a digest of all the kernel's files, and of what they import.
    """
    digest = kernel_digest(__name__.rpartition(".")[0])

    def sweep_chains(tables: Tables, work: Work, random: np.random.Generator, arrays: ChainArrays) -> int:
        for chain in range(len(arrays.field)):
            sweep_chain(tables, work, random, arrays, chain)
        return digest

    # This names the cache's index, which Numba unpickles whole. An older kernel's may hold classes that are gone.
    sweep_chains.__qualname__ += f"_{digest:x}"
    try:
        return njit(nogil=True, cache=True)(sweep_chains)
    except RuntimeError:  # no folder is writable: compile in every process instead
        return njit(nogil=True)(sweep_chains)


_sweep_chains = _entry_point()


class CompiledSweep:
    """``PlainSweep`` for single precision on a CPU. It owns its working memory, so each thread needs its own."""

    def __init__(self, action: Action, mode: SoftMode, plan: SlipPlan) -> None:
        if not self.supports(action):
            raise ValueError(f"The compiled sweep needs a CPU, single precision and at least {WIDTH} slices.")
        self.action = action
        self.tables, rows, phases = build_tables(action, mode, plan)
        self.work = allocate(self.tables, draws=1)
        self.transverse_mass, self.projection = action.linear_map(mode.transverse_mass), action.tensor(mode.projection)
        self.rows, self.phases = action.linear_map(rows), action.tensor(phases)[:, None]
        self.linear, self.constant = map(action.tensor, parabola_terms(action, mode))

    @staticmethod
    def supports(action: Action) -> bool:
        """Return whether the kernel can run on this action."""
        return action.device.type == "cpu" and action.dtype == torch.float32 and action.lattice.slices >= WIDTH

    def __call__(self, stream: Stream, paths: Paths, *, sweeps: int, draws: int) -> tuple[Paths, Samples]:
        """Return the paths after the last draw of the last sweep, and the operator on every draw."""
        paths = paths.reduced(self.action.compact)
        chains, variables, slices = paths.field.shape
        field, windings, links = (
            paths.field.contiguous(),
            paths.windings.contiguous().clone(),
            paths.links().contiguous(),
        )
        linear = torch.cat([self.linear @ field + self.constant, (self.projection @ links)[:, None]], dim=1)
        interpolator, seen = field.new_empty(chains, sweeps, draws, slices), field.new_empty(chains, sweeps, variables)
        samples, inside = Samples.without_control_variates(interpolator, seen), field.new_zeros(chains)
        drives, phases = self.transverse_mass @ links, (self.rows @ field).add_(self.phases)
        tensors = (field, links, drives.contiguous(), phases.contiguous(), linear, windings, *samples, inside)
        if len(self.work.drawn) < draws:
            self.work = allocate(self.tables, draws)
        _sweep_chains(self.tables, self.work, stream.host, ChainArrays(*(tensor.numpy() for tensor in tensors)))
        if not inside.all():
            outside = inside == 0
            samples.interpolator[outside] = self.action.interpolator(field[outside])[:, None, None]
            samples.windings[outside] = windings[outside, None]
        return Paths(field, windings), samples


def compile_kernel() -> None:
    """Compile the kernel, or load it from disk, by sweeping a small circuit once."""
    circuit = Hamiltonian(1.0, junctions=[(1.0, 1.0, 0.0)], inductors=[(1.0, 1.0, 0.0)])
    theory = Theory.of(Action(circuit, Lattice(0.01, WIDTH)))
    (mode,) = theory.soft_modes
    sweep = CompiledSweep(theory.action, mode, plan_slips(circuit, mode, theory.slip_velocities, WIDTH))
    field = theory.action.tensor(np.zeros((1, 1, WIDTH)))
    sweep(Stream(0), Paths(field, torch.zeros_like(field[..., 0])), sweeps=1, draws=1)
