"""Statistics of phase slips and collective kinks."""

from lftorch.circuit.hamiltonian import Array
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.monitor import LARGEST_WINDING
from lftorch.results.estimate import Estimate
from lftorch.results.result import PhaseSlips
from lftorch.statistics.resample import Noisy


def phase_slips(ensemble: LatticeEnsemble) -> PhaseSlips:
    """Return the statistics of one lattice, at zero gate charge."""
    lattice, paths = ensemble.lattice, ensemble.blocks("paths")

    def rates(events: Array, counts: Array) -> tuple[Estimate, ...]:
        rate = Noisy.ratio(events / lattice.beta, counts)
        return tuple(map(Estimate, rate.mean.tolist(), rate.error.tolist()))

    histogram = Noisy.ratio(ensemble.blocks("winding_histogram"), paths).mean
    return PhaseSlips(
        dt=lattice.dt,
        beta=lattice.beta,
        # Slips of either sign arrive independently, so the variance of the winding is their mean number.
        rates=rates(ensemble.blocks("winding_square"), ensemble.blocks("sign")[:, 0]),
        kink_rates=rates(ensemble.blocks("kinks"), paths),
        windings=tuple(range(-LARGEST_WINDING, LARGEST_WINDING + 1)),
        histograms=histogram[:-1],
        total_histogram=histogram[-1],
        path=ensemble.path,
    )
