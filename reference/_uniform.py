"""Analytic models of a fluxonium whose array junctions are all alike (arXiv:2512.05851, Studies 2 and 3)."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from scipy import special

from . import _checks as checks
from ._circuit import CHARGING_CONSTANT
from ._superinductance import Superinductance

SlipModel = Literal["asymptotic", "mathieu", "single_junction", "modified"]

_SMALLEST_SPLITTING_GHZ = 1e-10


@dataclass(frozen=True)
class UniformArray:
    """A fluxonium with N equal array junctions, for the formulas of phase slips and dressed parameters.

    Attributes:
        junctions: N, at least 2.
        EJ: E_J^a, the Josephson energy of an array junction, in GHz.
        C: C^a, its capacitance, in fF.
        small_EJ: E_J^b, the Josephson energy of the small junction, in GHz.
        small_C: C^b, its capacitance, in fF.
        flux: in flux quanta. It enters the structure factor only.

    Examples:
        >>> array = reference.UniformArray(junctions=85, EJ=21.25, C=18.11, small_EJ=3.22, small_C=13.7376)
        >>> round(array.impedance, 3), round(1e3 * array.frequency_spread(), 3)  # z, and σ in MHz
        (0.101, 1.544)
    """

    junctions: int
    EJ: float
    C: float
    small_EJ: float
    small_C: float
    flux: float = 0.5

    def __post_init__(self) -> None:
        checks.count("junctions", self.junctions, least=2)
        checks.positive("EJ", self.EJ)
        checks.positive("C", self.C)
        checks.non_negative("small_EJ", self.small_EJ)
        checks.positive("small_C", self.small_C)
        checks.finite("flux", self.flux)

    @property
    def impedance(self) -> float:
        """z = √(2 E_C^a / E_J^a) / π."""
        return math.sqrt(2 * self._EC / self.EJ) / math.pi

    @property
    def plasma_frequency(self) -> float:
        """√(8 E_C^a E_J^a), in GHz."""
        return math.sqrt(8 * self._EC * self.EJ)

    def dressed_EL(self) -> float:
        """Return E_L = (E_J^a / N) (1 − (πz/2) (N − 1)/N) in GHz, softened by the array modes' zero-point motion.

        This is arXiv:2512.05851, eq. 31.
        """
        size = self.junctions
        softening = math.pi * self.impedance / 2 * (size - 1) / size
        if softening >= 1:
            raise ValueError(f"The dressed E_L is first order in z, and is not positive at z = {self.impedance:.3g}.")
        return self.EJ / size * (1 - softening)

    def dressed_EC(self, *, Cg: float = 0.0, small_Cg: float = 0.0) -> float:
        """Return E_C = e² / 2(C^b + C_g^b/2 + C^a/N + N C_g^a/12) in GHz, for a long floating array.

        This is arXiv:2512.05851, eq. 37.

        Args:
            Cg: C_g^a, the capacitance to ground of each inner island, in fF.
            small_Cg: C_g^b, that of each end of the small junction, in fF.
        """
        ground = checks.non_negative("small_Cg", small_Cg) / 2 + self.junctions * checks.non_negative("Cg", Cg) / 12
        return CHARGING_CONSTANT / (self.small_C + self.C / self.junctions + ground)

    def phase_slip_rate(self, model: SlipModel = "asymptotic") -> float:
        """Return ε_ps of one array junction, in GHz.

        In arXiv:2512.05851, "asymptotic" is eqs. 29 and B1, "single_junction" is eq. B2, and "modified" is eqs. 34, 35,
        B5 and B6.

        Args:
            model: "asymptotic" is (4√2/π) f_pl exp(−4/(πz)) / √z. "mathieu" is half the width of the junction's
                lowest band. "single_junction" is E_1 − E_0 of 4 E_C n² − E_J^a cos θ + ½ E_L (θ − π)², with
                E_C = E_C^a and E_L = E_J^a/(N − 1). "modified" is the same with C_eff = C^a (1 + (N − 1)/N²) + C^b/N²
                and E_L′ = E_J^a (N − 1)/N² + E_J^b/N².
        """
        if model not in get_args(SlipModel):
            raise ValueError(f"model must be one of {get_args(SlipModel)}, but is {model!r}.")
        z, size = self.impedance, self.junctions
        asymptotic = 4 * math.sqrt(2 / z) / math.pi * self.plasma_frequency * math.exp(-4 / (math.pi * z))
        if model == "asymptotic":
            return asymptotic
        if asymptotic < _SMALLEST_SPLITTING_GHZ:
            raise ValueError(
                f'At z = {z:.3g} the splitting, about {asymptotic:.1e} GHz, is lost in rounding. Use "asymptotic".'
            )
        if model == "mathieu":
            q = self.EJ / (2 * self._EC)
            return float(self._EC * (special.mathieu_b(1, q) - special.mathieu_a(0, q)) / 2)
        if model == "single_junction":
            capacitance, inductive = self.C, self.EJ / (size - 1)
        else:
            capacitance = self.C + (self.C * (size - 1) + self.small_C) / size**2
            inductive = (self.EJ * (size - 1) + self.small_EJ) / size**2
        return float(Superinductance(self.EJ, CHARGING_CONSTANT / capacitance, inductive, 0.5).transitions(1)[0])

    def frequency_spread(self, model: SlipModel = "asymptotic") -> float:
        """Return σ = √(N/2) ε_ps |F_01| in GHz, the spread of f_01 over independent, uniform gate charges.

        F_01 is that of the superinductance model with E_J = E_J^b, E_C = e²/2C^b and E_L = E_J^a/N. The "modified"
        model takes the dressed E_L instead, and gives the paper's σ_mod.

        σ and σ_mod are arXiv:2512.05851, eqs. 32 and 33.
        """
        rate = self.phase_slip_rate(model)
        inductive = self.dressed_EL() if model == "modified" else self.EJ / self.junctions
        qubit = Superinductance(self.small_EJ, CHARGING_CONSTANT / self.small_C, inductive, self.flux)
        return math.sqrt(self.junctions / 2) * rate * abs(qubit.structure_factor())

    def dephasing_rate(self, model: SlipModel = "asymptotic") -> float:
        """Return Γ = √2 π σ, an angular rate in 1/ns.

        With the asymptotic ε_ps this is arXiv:2512.05851, eq. 28.
        """
        return math.sqrt(2) * math.pi * self.frequency_spread(model)

    @property
    def _EC(self) -> float:
        return CHARGING_CONSTANT / self.C
