"""The list of the noise channels.

Each is "module:function" in this package, has the form of ``Channel``, and is reported under the function's name.
"""

from collections.abc import Iterable
from pkgutil import resolve_name

from lftorch.device.noise_operators import Channel

RELAXATION = [
    "noise_relaxation:capacitive",
    "noise_relaxation:inductive",
    "noise_relaxation:flux_bias_line",
    "noise_relaxation:quasiparticle",
    "noise_relaxation:array_quasiparticle",
    "noise_relaxation:purcell",
]
DEPHASING = [
    "noise_dephasing:flux",
    "noise_dephasing:flux_second_order",
    "noise_dephasing:charge",
    "noise_dephasing:critical_current",
    "noise_slips:phase_slips",
]


def channels(entries: Iterable[str]) -> dict[str, Channel]:
    """Return the channels of one of the lists, by name."""
    return {entry.partition(":")[2]: resolve_name(f"{__package__}.{entry}") for entry in entries}
