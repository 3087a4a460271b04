"""Matrix elements of the ports' phases and charges."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge, Hamiltonian
from lftorch.core.branches import ROUNDING
from lftorch.core.effective import Effective
from lftorch.core.gaussian import GaussianBath
from lftorch.core.levels import adjoint
from lftorch.core.mean_field import MeanField, softening
from lftorch.results.result import MatrixElement
from lftorch.statistics.variations import Values

# The part of the bath's own motion in a port that counts as its error, since it is taken in the Gaussian theory.
_RESPONSE_DOUBT = 0.05
# A junction's true share of the core's phase differs from the Gaussian one by about this times its variance squared.
_SHARE_DOUBT = 0.15


def matrix_elements(
    circuit: Hamiltonian,
    effective: Effective,
    core: MeanField,
    gaussian: GaussianBath,
    gate_charge: GateCharge,
    doubts: Array,
) -> Iterator[MatrixElement]:
    """Yield the elements between all pairs of levels.

    A port's phase is p·V r + p·χ. The first part is measured, and the second is the bath's linear response to it. The
    charge follows from [H₀, p·θ] = −8i p·E_C n.

    Args:
        doubts: (levels + 1,) the weight in each level of what the effective Hamiltonian leaves out.
    """
    split, terms, count = effective.split, effective.terms, len(doubts)
    ports = np.reshape(list(circuit.ports.values()), (-1, circuit.variables))
    rows = ports @ split.tree.inverse
    response = np.tensordot(rows @ split.embedding @ split.modes, _mode_response(core, gaussian), axes=1)
    measured = np.einsum("pc,vcij->vpij", rows @ split.response, terms["phases"]) + response
    # The last variant is the doubt about the response.
    phases = np.concatenate([measured, measured[:1] + _RESPONSE_DOUBT * response])
    static, hamiltonians = terms["static"], effective(circuit.offsets(gate_charge)[None])
    static, hamiltonians = (np.concatenate([each, each[:1]]) for each in (static[:, None], hamiltonians))
    charges = (static @ phases - phases @ static) / (8 * ((ports @ circuit.charging) * ports).sum(axis=1))[
        :, None, None
    ]
    states = np.linalg.eigh(hamiltonians)[1][..., :count]
    in_bath = np.abs(rows @ split.embedding).max(axis=1, initial=0) > ROUNDING
    share_doubts = in_bath * (_SHARE_DOUBT * split.variances.max(initial=0) ** 2 + softening(core)[:count].max())
    sizes = [np.abs(adjoint(states) @ each @ states) for each in (phases, charges)]

    for i, j in combinations(range(count), 2):
        for number, port in enumerate(circuit.ports):
            estimates = []
            for size in (each[:, number] for each in sizes):
                largest = (size[0] * (1 - np.eye(count)))[[i, j]].max()
                missed = ((doubts[i] + doubts[j]) / 2 + share_doubts[number]) * size[0, i, j] + np.sqrt(
                    doubts[i] * doubts[j]
                ) * largest
                estimates.append(terms.estimate(size[:, i, j]).widened(missed))
            yield MatrixElement(gate_charge, (i, j), port, *estimates)


def _mode_response(core: MeanField, gaussian: GaussianBath) -> Values:
    """Return each mode's coordinate between the low states, (modes, low, low), to first order in the signals."""
    modes, energies = len(gaussian.amplitudes), core.energies[: core.low]
    omega, widths = (
        each[:modes, None, None] for each in (gaussian.frequencies, gaussian.frequencies * gaussian.doubts)
    )
    detunings = omega + np.subtract.outer(energies, energies)
    sources = np.tensordot(gaussian.amplitudes, core.operators[:, : core.low], axes=1)
    lowering = sources * detunings / (detunings**2 + widths**2 + 1e-30)
    return np.asarray((lowering + adjoint(lowering)) / np.sqrt(2 * omega))
