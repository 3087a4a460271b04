"""The five fluxonia of Nguyen et al., PRX 9, 041041 (2019), at half flux. The values are second-hand.

``python -m validation.measured_coherence`` prints the table of docs/coherence.md. Every constant has its default.
"""

import math
from typing import NamedTuple

import lftorch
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
    """Return T1 and T2 in µs."""
    rate = 1 / times.t1["total"].value - 1 / times.t1["array_quasiparticle"].value
    return 1e-3 / rate, 1e-3 / (rate / 2 + 1 / times.tphi["total"].value)


def row(name, device):
    lumped, array = solved(device.lumped()), solved(device.array())
    simple, times = lumped.coherence["small"], array.coherence["small"]
    t1, t2 = without_array_quasiparticles(times)
    allowed = 3e-6 * 1e-3 * times.t1["array_quasiparticle"].value / device.t1
    cells = (
        f"{device.f01} / {lumped.transitions[0].frequency.value:.3f} / {array.transitions[0].frequency.value:.3f}",
        f"{device.t1} / {1e-3 * simple.t1['total'].value:.0f} / {t1:.0f}",
        f"{device.t2} / {1e-3 * simple.t2.value:.0f} / {t2:.0f}",
        f"{1e-3 * times.t1['total'].value:.2f}",
        f"{allowed:.0e}",
    )
    return f"| {name} | {' | '.join(cells)} |" + "".join(f"\nWarning: {each}" for each in array.warnings)


if __name__ == "__main__":
    for pair in DEVICES.items():
        print(row(*pair), flush=True)
