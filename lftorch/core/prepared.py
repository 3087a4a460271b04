"""What the analysis of a sampled bath works out once, for all the cores that it serves."""

import numpy as np

from lftorch.core.array_modes import self_energies
from lftorch.core.bath import Bath
from lftorch.core.ensemble import BathEnsemble
from lftorch.core.gaussian import GaussianBath
from lftorch.core.slip_matrix import features_of
from lftorch.core.slips import families_of
from lftorch.core.terms import LatticeData
from lftorch.statistics.continuum import continuum_limit


class Prepared:
    """The bath's side of the analysis.

    Attributes:
        rates: for each family, Σ_x rate_x on the finest lattice, in GHz. It is about Σ_x |V_x|.
        self_energies: of the lowest modes, in the continuum.
    """

    def __init__(self, ensemble: BathEnsemble) -> None:
        split, design = self.split, _ = ensemble.split, ensemble.design
        baths = [Bath(split, design.form_factors, lattice) for lattice in design.lattices]
        self.gaussian = GaussianBath(baths[0])
        self.lattices = [
            LatticeData(bath, design, samples, self.gaussian)
            for bath, samples in zip(baths, ensemble.lattices, strict=True)
        ]
        self.spacings, self.fastest = [lattice.dt for lattice in design.lattices], float(split.frequencies[-1])
        self.families = families_of(split)
        self.features = [features_of(split, family) for family in self.families]
        self.rates = [float(np.exp(slips.log_rate[0])) for slips in self.lattices[0].slips]
        shifts = [
            {"self_energy": self_energies(each.bath, each.samples, each.dressing_changes)} for each in self.lattices
        ]
        self.self_energies = continuum_limit(self.spacings, self.fastest, shifts, [["self_energy"]])
