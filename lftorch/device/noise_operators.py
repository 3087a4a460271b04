"""The operators of a circuit's elements between its eigenstates, and the form that a noise channel has."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.constants import h, k

from lftorch.circuit.elements import Elements
from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.circuit.noise import Noise
from lftorch.core.eigenstates import BathEigensystem
from lftorch.core.eigensystem import Eigensystem
from lftorch.core.slips import families_of
from lftorch.results.result import Dephasing
from lftorch.statistics.variations import Values

MILLIKELVIN = k * 1e-3 / h / 1e9
"""k_B·1 mK/h, in GHz."""
DEGENERATE = 1e-9
"""Levels that are closer, in GHz, are one level."""


class Rates(NamedTuple):
    """What one channel does to each pair of levels, in 1/ns. It is NaN for a pair of which the channel knows nothing.

    Attributes:
        values: (variants, levels, levels), symmetric.
        doubt: (levels, levels) the error that the variants do not show.
    """

    values: Array
    doubt: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Operators:
    """A solved circuit in its noise. A matrix is (variants, levels, levels), and is computed on first use.

    Attributes:
        disorder: the spread of f01 over the gate charges, if it was measured.
        wanted: the levels that a channel must know, if each costs it more work.
    """

    circuit: Hamiltonian
    system: Eigensystem
    noise: Noise
    disorder: Dephasing | None = None
    wanted: tuple[int, ...] = (1,)

    @property
    def elements(self) -> Elements:
        """Those of the circuit."""
        assert self.circuit.elements is not None
        return self.circuit.elements

    @cached_property
    def gaps(self) -> Array:
        """E_n − E_m in GHz, at [m, n]."""
        energies = self.system.energies
        return np.asarray(energies[:, None, :] - energies[:, :, None])

    @cached_property
    def frequencies(self) -> Array:
        """|E_n − E_m| in GHz, and never quite zero."""
        return np.asarray(np.abs(self.gaps).clip(min=DEGENERATE))

    @cached_property
    def thermal_ratios(self) -> Array:
        """x = hf/kT."""
        return np.asarray(self.frequencies / (MILLIKELVIN * self.noise.temperature))

    @cached_property
    def junctions(self) -> Branches:
        """Each junction's phase δ, with the E_J of its first harmonic."""
        own, terms = self.elements.junctions, self.circuit.junctions
        first = np.unique(own.owners, return_index=True)[1]
        orders = own.orders[first]
        energies = np.abs(terms.energies[first]) * (orders == 1)
        return Branches(energies, terms.rows[first] / orders[:, None], terms.phases[first] / orders)

    @cached_property
    def chained(self) -> Values:
        """(junctions,) true for those of arrays, and for any other whose slips the core method weighs in its bath."""
        chained = self.elements.junctions.in_array
        if isinstance(self.system, BathEigensystem):
            split = self.system.split
            for row in (split.tree.rows[each] for family in families_of(split) for each in family.variables):
                chained = chained | (self.junctions.rows == row).all(axis=1) | (self.junctions.rows == -row).all(axis=1)
        return chained

    @cached_property
    def slipping(self) -> Values:
        """(variables,) true for those whose gate charges the ``chained`` junctions feel."""
        return np.asarray(self.junctions.rows[self.chained].any(axis=0) & self.circuit.compact)

    @cached_property
    def sampled(self) -> Values:
        """(variables,) true for those of the ``chained`` junctions, if the core method has them in its bath."""
        return np.asarray(self.junctions.rows[self.chained].any(axis=0) & isinstance(self.system, BathEigensystem))

    @cached_property
    def voltages(self) -> Values:
        """E_C (n − n_g) = θ̇/16π in GHz, one matrix for each variable."""
        return self.system.charge(self.circuit.charging)

    def josephson(self, derivative: int) -> Values:
        """Return a derivative of U = −Σ E_Jk cos kδ by δ, in GHz, one matrix for each junction."""
        own, waves = self.elements.junctions, self._waves
        terms = by_source(-self.circuit.junctions.energies * (1j * own.orders) ** derivative) * waves
        total = np.zeros((len(own.names), *waves.shape[1:]), dtype=complex)
        np.add.at(total, own.owners, (terms + terms.conj().swapaxes(-1, -2)) / 2)
        return total

    @cached_property
    def currents(self) -> Values:
        """∂U/∂δ in GHz, one matrix for each inductor and then each junction."""
        rows = self.elements.inductors.currents
        return np.concatenate([self.system.phase(rows) if len(rows) else self._none, self.josephson(1)])

    @cached_property
    def ports(self) -> dict[str, Array]:
        """The row of the phase across each inductor, junction and whole array."""
        rows = dict(zip(self.elements.inductors.names, self.elements.inductors.rows, strict=True))
        for name, row in zip(self.elements.junctions.names, self.junctions.rows, strict=True):
            rows[name] = rows.get(name, 0.0) + row
        return {name: row for name, row in rows.items() if row.any()}

    def charging_energy(self, port: str) -> float:
        """Return p·E_C p in GHz: that of the whole capacitance across a port."""
        return float(self.ports[port] @ self.circuit.charging @ self.ports[port])

    def charge(self, port: str) -> Values:
        """Return p·E_C (n − n_g)/(p·E_C p): the Cooper pairs on that capacitance."""
        return np.tensordot(self.ports[port], self.voltages, axes=1) / self.charging_energy(port)

    @cached_property
    def _waves(self) -> Values:
        terms = self.circuit.junctions
        return self.system.wave(terms.rows, terms.phases) if len(terms.rows) else self._none

    @property
    def _none(self) -> Values:
        return np.zeros((0, *self.gaps.shape))


class Channel(Protocol):
    """A noise channel."""

    def __call__(self, operators: Operators, /) -> Rates:
        """Return the rate of spontaneous emission for a channel of relaxation, and 1/T_φ for one of dephasing."""


def by_source(values: Values) -> Values:
    """Return (sources,) numbers so that each multiplies a matrix."""
    return np.asarray(values)[:, None, None, None]
