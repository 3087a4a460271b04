"""The bath on one lattice: its action, its Gaussian approximation, and the signals that it sends to the core."""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.core.form_factors import FormFactors
from lftorch.core.split import Split
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.harmonic import Harmonic, laplacian
from lftorch.lattice.sparse import product


class Bath:
    """The constants of one lattice, on the host.

    A phase fluctuates less on a lattice than in the continuum. Each E_J is lowered to make up for it, so that the
    dressed stiffness, and with it the mean-field core, is the same at every spacing. This is the tadpole improvement
    of Lepage and Mackenzie, Phys. Rev. D 48, 2250 (1993), and vanishes as Δt².

    Attributes:
        green: (modes, slices // 2 + 1) each mode's Gaussian propagator, by frequency.
        variances: (junctions,) ⟨χ²⟩ in the Gaussian theory.
        energies: (junctions,) the improved E_J.
        dressing: (junctions,) d, with E_J·d the stiffness.
        cosines, sines: (signals, junctions) the weights of cos χ − d and of sin χ − d χ in each signal.
        linear: (signals, branches) those of χ. A drag's signal is the change of this sum over a link.
    """

    def __init__(self, split: Split, form_factors: FormFactors, lattice: Lattice) -> None:
        self.split, self.form_factors, self.lattice = split, form_factors, lattice
        step, count = lattice.step, split.junctions
        green = step / (laplacian(lattice.slices) + (step * split.frequencies[:, None]) ** 2)
        self.green = green[:, : lattice.slices // 2 + 1]
        self.variances = split.branch_modes[:count] ** 2 @ green.mean(axis=1)
        self.energies = split.bath.junctions.energies * np.exp((self.variances - split.variances) / 2)
        self.dressing = split.stiffness[:count] / self.energies

        drags = np.zeros((len(form_factors.recoils), count))
        self.cosines = step * np.vstack([form_factors.cosines, drags]) * self.energies
        self.sines = -step * np.vstack([form_factors.sines, drags]) * self.energies
        self.linear = np.zeros((form_factors.signals, len(split.stiffness)))
        self.linear[~form_factors.is_drag, :count] = -step * form_factors.phases * split.stiffness[:count]
        self.linear[form_factors.is_drag] = np.linalg.pinv(form_factors.recoils).T @ split.drag @ split.from_branches

    def action(self, device: torch.device | str, dtype: torch.dtype = torch.float32) -> Action:
        """Return the action of the bath alone."""
        bath = self.split.bath
        improved = Hamiltonian.unchecked(bath.charging, bath.junctions._replace(energies=self.energies), bath.inductors)
        return Action(improved, self.lattice, device=device, dtype=dtype)

    def harmonic(self) -> Harmonic:
        """Return the Gaussian theory, in the lattice's units."""
        split, step = self.split, self.lattice.step
        rows = np.vstack([split.bath.junctions.rows, split.bath.inductors.rows])
        stiffness = step * split.stiffness
        eigenvalues = (step * split.frequencies) ** 2
        return Harmonic(
            stiffness[: split.junctions], product(rows.T * stiffness, rows), eigenvalues, np.sqrt(step) * split.modes
        )


class Phasors(NamedTuple):
    """χ across the branches, (branches, ..., slices), with cos χ and sin χ of the junctions among them."""

    phases: Tensor
    cosines: Tensor
    sines: Tensor

    @classmethod
    def of(cls, phases: Tensor, junctions: int) -> Self:
        """Work them out."""
        return cls(phases, phases[:junctions].cos(), phases[:junctions].sin())


class Signals:
    """The exponent Σ_k s_k(t) O_k that the bath applies to the core on each slice and link, on a device."""

    def __init__(self, bath: Bath, action: Action) -> None:
        self.junctions, self.first_drag = bath.split.junctions, len(bath.form_factors.owners)
        linear = bath.linear.copy()
        linear[:, : self.junctions] -= bath.sines * bath.dressing
        self.weights = [action.tensor(each) for each in (linear, bath.cosines, bath.sines)]
        self.constants = action.tensor(-bath.cosines @ bath.dressing[:, None])

    def __call__(self, phasors: Phasors) -> Tensor:
        """Return (signals, ..., slices). A drag's signal is the change of its sum from each slice to the next."""
        sums = self.constants
        for weights, series in zip(self.weights, phasors, strict=True):
            sums = torch.addmm(sums, weights, series.flatten(1))
        sums = sums.view(len(sums), *phasors.phases.shape[1:])
        if len(drags := sums[self.first_drag :]):
            torch.sub(drags.roll(-1, dims=-1), drags, out=drags)
        return sums
