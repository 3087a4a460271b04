"""The numbers behind the plot of effective frequencies, for a plot of one's own."""

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.errors import InputError
from lftorch.paths.analysis import analyze
from lftorch.paths.analysis.effective import EffectiveFrequency
from lftorch.paths.ensemble.ensemble import Ensemble


def effective_frequencies(ensemble: Ensemble, gate_charge: GateCharge = 0.0) -> list[EffectiveFrequency]:
    """Return the effective frequencies of f01 on each lattice, at zero gate charge or one that the job listed.

    Examples:
        >>> circuit = lftorch.Circuit().add_junction(0, "pad", EJ="15 GHz", C="70 fF")
        >>> job = lftorch.Job(circuit.hamiltonian(), dt="20 ps", beta="0.8 ns")
        >>> (lattice,) = lftorch.effective_frequencies(lftorch.sample(job, sweeps=2000, seed=1, threads=1))
        >>> 5.1 < float(lattice.cosh[0]) < 5.7  # GHz
        True
    """
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be what sample returns, but is of type {type(ensemble).__name__}.")
    return analyze.effective_frequencies(ensemble, gate_charge)
