"""The coherence times of a mode, in ns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.results.estimate import Estimate

SYMBOLS = {"t1": "T1", "tphi": "Tφ", "t2": "T2"}
TOTAL = "total"
UNCOUNTED = "charge_impedance"
"""The channel that is left out of the total, since it lacks the ratio by which the line is coupled."""


@dataclass(frozen=True)
class Coherence:
    """The times of the transition from the ground state to ``level``, the ``mode``'s first excited state.

    A channel that vanishes is None. One that was not computed is absent.

    Attributes:
        t1: by channel, and their "total".
        tphi: the same for pure dephasing.
        t2: 1/T2 = 1/(2 T1) + 1/Tφ.
    """

    mode: str
    gate_charge: GateCharge
    level: int
    t1: dict[str, Estimate | None]
    tphi: dict[str, Estimate | None]
    t2: Estimate | None

    def times(self) -> Iterator[tuple[str, str, Estimate | None]]:
        """Yield each time after its kind, which is "t1", "tphi" or "t2", and its channel."""
        for kind, channels in (("t1", self.t1), ("tphi", self.tphi), ("t2", {TOTAL: self.t2})):
            for channel, time in channels.items():
                yield kind, channel, time

    def limit(self, kind: str) -> str:
        """Return the channel with the shortest time in the total of a kind, or "none"."""
        counted = (each for each in self.times() if each[0] == kind and each[1] not in (TOTAL, UNCOUNTED))
        return min(((time.value, channel) for _, channel, time in counted if time), default=(0, "none"))[1]

    def __str__(self) -> str:
        totals = (f"{SYMBOLS[kind]} = {spell_time(time)}" for kind, channel, time in self.times() if channel == TOTAL)
        return f"{self.mode} (n_g = {self.gate_charge}): {', '.join(totals)} µs"


def spell_time(time: Estimate | None) -> str:
    """Return a time in µs, without the unit. Its error is shown if it reaches the fourth digit."""
    if time is None:
        return "∞"
    value = time.scaled(1e-3)
    if value.error < 1e-4 * value.value:
        return f"{value.value:.4g}"
    power = math.floor(math.log10(value.value))
    return f"{value.scaled(10.0**-power)}e+{power:02d}" if power >= 4 else str(value)
