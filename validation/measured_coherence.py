"""The five fluxonia of Nguyen et al., PRX 9, 041041 (2019), at half flux. The values are second-hand.

Every constant of the noise has its default.
"""

import math
from typing import NamedTuple

import lftorch
from lftorch import Estimate
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD

# In fF, as that group assumed: of each junction of the array, and of each island to ground.
JUNCTION, GROUND = 36.0, 0.036


class Device(NamedTuple):
    """The energies of a single-mode fit and f01 in GHz, and the measured times in µs."""

    EJ: float
    EC: float
    EL: float
    junctions: int
    f01: float
    t1: float
    t2: float

    def lumped(self):
        circuit = lftorch.Circuit().add_junction(0, 1, EJ=self.EJ, EC=self.EC, flux=0.5, name="small")
        return circuit.add_inductor(0, 1, EL=self.EL).hamiltonian()

    def array(self):
        """Return the array with the same E_L and E_C. The fit holds its dressing exp(−⟨θ²⟩/2), which is undone."""
        dressed = self.junctions * self.EL
        variance = math.sqrt(2 * CHARGING_ENERGY_OF_ONE_FEMTOFARAD / JUNCTION / dressed)
        of_array = JUNCTION / self.junctions + GROUND * self.junctions / 12
        return lftorch.fluxonium(
            self.junctions,
            array={"EJ": dressed * math.exp(variance / 2), "C": JUNCTION, "Cg": GROUND},
            small={"EJ": self.EJ, "C": CHARGING_ENERGY_OF_ONE_FEMTOFARAD / self.EC - of_array},
        )


DEVICES = {
    "A": Device(3.0, 0.84, 1.0, 100, 0.78, 110, 160),
    "C": Device(2.2, 0.55, 0.72, 102, 0.48, 260, 350),
    "F": Device(3.4, 0.8, 0.41, 348, 0.17, 270, 165),
    "G": Device(1.65, 1.14, 0.19, 400, 0.55, 110, 140),
    "I": Device(3.43, 1.0, 0.58, 144, 0.395, 500, 510),
}


def solved(circuit):
    return lftorch.spectrum(lftorch.Job(circuit, noise={}), sweeps=200, seed=1, threads=1)


def without_array_quasiparticles(times):
    """Return T1 and T2 in ns. The channels rest on the same matrix elements, so their errors add linearly."""
    left_out = ("total", "charge_impedance", "array_quasiparticle")
    t1 = _combined([time for channel, time in times.t1.items() if time and channel not in left_out])
    return t1, _combined([t1.scaled(2), times.tphi["total"]])


def _combined(times):
    rate = sum(1 / time.value for time in times)
    return Estimate(1 / rate, sum(time.error / time.value**2 for time in times) / rate**2)
