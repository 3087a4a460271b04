"""A circuit together with what to measure, and optionally the lattices to measure it on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lftorch.circuit.hamiltonian import GateCharge, Hamiltonian
from lftorch.circuit.noise import Noise, checked_noise
from lftorch.circuit.schema import (
    Misfit,
    check,
    checked_notes,
    flag,
    label,
    many,
    one_or_many,
    quantity,
    sentence,
    whole,
)
from lftorch.circuit.units import CHARGE, TIME, show
from lftorch.errors import InputError

FEWEST_SLICES, MOST_SLICES = 16, 32768
MOST_GATE_CHARGES = MOST_KEYS = 256
_DRAWS_FOR_NOISE = 256


@dataclass(frozen=True, init=False, eq=False)
class Job:
    """What a run file describes; the arguments are its keys. A time is text with a unit, or a number in ns.

    Args:
        hamiltonian: the circuit.
        gate_charges: the settings at which to report transitions, in Cooper pairs. Each is a number for every
            island (every junction of a ``fluxonium``), a table by node, or a list with one number for each variable.
        charge_disorder: how many random gate charges to draw for the dephasing rate; 0 for none. By default
            none, unless there is ``noise`` and an array, whose phase slips dephase it.
        levels: how many transitions from the ground state.
        matrix_elements: whether to measure those of phase and charge; by default, if ``levels`` is above 1.
        noise: the constants of the noise, as a dictionary. Even an empty one asks ``spectrum`` for coherence times.
        couplings: whether ``spectrum`` gives each mode's frequency and anharmonicity, and the shift of each pair.
        gradients: keys of the run file's values, by which ``spectrum`` differentiates every transition.
        dt: the lattice spacings. A single one gives results at that spacing. By default a pilot run chooses three.
        beta: the period in Euclidean time. By default a pilot run chooses it.
        topological_moves: false leaves only HMC, which cannot tunnel. It serves to show what the other moves do.
        notes: what the readers skipped or assumed, to be shown to the user. Those of the Hamiltonian are added.
        source: JSON text with the run file's tables and the files that they name, from which the job can be built
            again, also with other values. ``load`` fills it in.

    Examples:
        >>> transmon = lftorch.Circuit().add_junction(0, "pad", EJ="5 GHz", EC="0.5 GHz").hamiltonian()
        >>> job = lftorch.Job(transmon, gate_charges=[0, 0.5])
        >>> [round(row.frequency.value, 3) for row in lftorch.spectrum(job).transitions]  # GHz
        [3.95, 3.824]
    """

    hamiltonian: Hamiltonian
    gate_charges: tuple[GateCharge, ...]
    charge_disorder: int
    levels: int
    matrix_elements: bool
    couplings: bool
    gradients: tuple[str, ...]
    noise: Noise | None
    dt: tuple[float, ...] | None
    beta: float | None
    topological_moves: bool
    notes: tuple[str, ...]
    source: str | None

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        *,
        gate_charges: object = (0.0,),
        charge_disorder: int | None = None,
        levels: int = 1,
        matrix_elements: bool | None = None,
        noise: Mapping[str, object] | Noise | None = None,
        couplings: bool = False,
        gradients: str | Sequence[str] = (),
        dt: float | str | Sequence[float | str] | None = None,
        beta: float | str | None = None,
        topological_moves: bool = True,
        notes: Sequence[str] = (),
        source: str | None = None,
    ) -> None:
        if not isinstance(hamiltonian, Hamiltonian):
            advice = " Call its hamiltonian() first." * callable(getattr(hamiltonian, "hamiltonian", None))
            raise InputError(f"hamiltonian must be a Hamiltonian, but is {show(hamiltonian)}.{advice}")
        if not isinstance(source, str | None):
            raise InputError(f"source must be JSON text or None, but is {show(source)}.")
        levels = check("measure.levels", whole(1, 1000), levels)
        wanted = levels > 1 if matrix_elements is None else check("measure.matrix_elements", flag, matrix_elements)
        constants = None if noise is None else checked_noise(hamiltonian, noise)
        if charge_disorder is None:
            arrays = hamiltonian.elements and hamiltonian.elements.junctions.in_array.any()
            charge_disorder = _DRAWS_FOR_NOISE if constants and arrays and hamiltonian.compact.any() else 0
        values = {
            "hamiltonian": hamiltonian,
            "gate_charges": checked_gate_charges(hamiltonian, gate_charges),
            "charge_disorder": checked_disorder(hamiltonian, charge_disorder),
            "levels": levels,
            "matrix_elements": wanted,
            "noise": constants,
            "couplings": check("measure.couplings", flag, couplings),
            "gradients": checked_keys("measure.gradients", gradients),
            "dt": None if dt is None else _spacings(dt),
            "beta": None if beta is None else check("lattice.beta", quantity(TIME), beta),
            "topological_moves": check("sampling.topological_moves", flag, topological_moves),
            "notes": tuple(dict.fromkeys((*checked_notes(notes), *hamiltonian.notes))),
            "source": source,
        }
        if values["gradients"] and source is None:
            raise InputError(
                "measure.gradients names values of a run file, but the job was made in Python and has none. Load a run "
                "file, or differentiate a function with lftorch.tensor_spectrum."
            )
        for name, value in values.items():
            object.__setattr__(self, name, value)
        for spacing in self.dt or ():
            if self.beta and not FEWEST_SLICES <= round(self.beta / spacing) <= MOST_SLICES:
                raise InputError(
                    f"lattice.beta must be {FEWEST_SLICES} to {MOST_SLICES} times lattice.dt, "
                    f"but is {self.beta:g} ns against {spacing:g} ns."
                )


def checked_gate_charges(hamiltonian: Hamiltonian, given: object) -> tuple[GateCharge, ...]:
    """Return the settings of the gate charges as numbers, tuples and plain dictionaries."""
    settings = check("measure.gate_charges", many(_gate_charge), given)
    if len(settings) > MOST_GATE_CHARGES:
        raise InputError(f"measure.gate_charges must have at most {MOST_GATE_CHARGES} entries, not {len(settings)}.")
    for number, setting in enumerate(settings):
        try:
            hamiltonian.offsets(setting)
        except InputError as fault:
            raise InputError(sentence(f"measure.gate_charges[{number}] {fault}")) from None
    return settings


def checked_disorder(hamiltonian: Hamiltonian, given: object) -> int:
    """Return the number of random gate charges."""
    draws = check("measure.charge_disorder", whole(0, 65536), given)
    if 0 < draws < 16:
        raise InputError(f"measure.charge_disorder must be 0 or at least 16, but is {draws}.")
    if draws and not hamiltonian.compact.any():
        raise InputError("measure.charge_disorder must be 0 for a circuit with no compact variable to feel a charge.")
    return draws


def checked_keys(place: str, given: object) -> tuple[str, ...]:
    """Return a list of keys of values, which may be empty. Whether the circuit has them is for the readers to say."""
    keys = () if isinstance(given, list | tuple) and not given else check(place, many(_key), given)
    if len(keys) > MOST_KEYS:
        raise InputError(f"{place} must have at most {MOST_KEYS} keys, but has {len(keys)}.")
    if len(set(keys)) < len(keys):
        raise InputError(f"{place} must name each value once, but names {max(keys, key=keys.count)} twice.")
    return keys


def _key(given: object) -> str:
    if not isinstance(given, str):
        raise Misfit(f'must be a key in quotes, such as "small.EJ", but is {show(given)}')
    return given.strip()


def _gate_charge(given: object) -> GateCharge:
    charge = quantity(CHARGE, "finite")
    if not isinstance(given, Mapping):
        return one_or_many(charge)(given)
    table = {}
    for node, value in given.items():
        try:
            table[label(node)] = charge(value)
        except Misfit as misfit:
            raise Misfit(str(misfit), f".{node}") from None
    return table


def _spacings(given: object) -> tuple[float, ...]:
    spacings = check("lattice.dt", one_or_many(quantity(TIME)), given)
    listed = spacings if isinstance(spacings, tuple) else (spacings,)
    if len(set(listed)) < len(listed) or len(listed) > 12:
        raise InputError(f"lattice.dt must list at most 12 different spacings, but is {show(given)}.")
    return tuple(sorted(listed))
