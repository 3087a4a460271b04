"""The ``[noise]`` table: the constants of the noise channels. The defaults are those of scqubits 4.3."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, field_validator, model_validator

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.schema import Misfit, Table, doubts, quantity, sentence, suggest, validate
from lftorch.circuit.units import ENERGY, FREQUENCY, NUMBER, TIME, Kind, WrongUnit, show
from lftorch.errors import InputError

_Strength = Annotated[float, PlainValidator(quantity(NUMBER, "non-negative"))]
# Below 1, 2π·f_low·t has a logarithm of the right sign. Well below, the noise is static during a measurement.
_LARGEST_CUTOFF_PHASE = 0.1
# A line couples by more than 1e-6 Φ₀/A, which is 2e-21 H, and by less than 1e-6 H.
_LEAST_COUPLING = 1e-6
# Gaps are 0.1 to 3 meV. Linewidths are below 1 GHz, temperatures below 1 K and measurements longer than 1 ns, and 1/f
# noise starts below 1 MHz.
_KINDS = {
    "Delta": ENERGY._replace(
        wrong_units=(
            WrongUnit(0, 1e-18, "J"),
            WrongUnit(1e-18, 1e-2, "eV"),
            WrongUnit(1e-2, 5, "meV"),
            WrongUnit(1e7, 1e13, "Hz"),
        )
    ),
    "linewidth": FREQUENCY._replace(wrong_units=(WrongUnit(1, 1e3, "MHz"), WrongUnit(1e3, 1e13, "Hz"))),
    "temperature": Kind("temperature", "mK", (WrongUnit(0, 1, "K"),)),
    "f_low": FREQUENCY._replace(wrong_units=(WrongUnit(1e-3, 1e13, "Hz", absurd=False),)),
    "f_high": FREQUENCY,
    "t_exp": TIME._replace(wrong_units=(WrongUnit(0, 1, "s"),)),
}


def _coupling(value: object) -> float:
    if 0 < (number := quantity(NUMBER, "non-negative")(value)) < _LEAST_COUPLING:
        raise Misfit(f"is {number:g}, but a bare number is in Φ₀/A, and this looks like H: 1 pH is 484 Φ₀/A")
    return number


class Constants(Table):
    """What may differ from element to element. Without a value, a quality factor depends on the frequency."""

    Q_cap: Annotated[float | None, PlainValidator(quantity(NUMBER))] = None
    Q_ind: Annotated[float | None, PlainValidator(quantity(NUMBER))] = None
    x_qp: _Strength = 3e-6
    Delta: Annotated[float, PlainValidator(quantity(_KINDS["Delta"]))] = quantity(ENERGY)("0.34 meV")
    Z: Annotated[float, PlainValidator(quantity(Kind("resistance", "ohm")))] = 50.0
    M: Annotated[float, PlainValidator(_coupling)] = 400.0
    A_flux: _Strength = 1e-6
    A_charge: _Strength = 1e-4
    A_critical_current: _Strength = 1e-7
    linewidth: Annotated[float, PlainValidator(quantity(_KINDS["linewidth"], "non-negative"))] = 0.0


class Noise(Constants):
    """The constants of the whole device, and of the ``elements`` that have their own."""

    temperature: Annotated[float, PlainValidator(quantity(_KINDS["temperature"]))] = 15.0
    f_low: Annotated[float, PlainValidator(quantity(_KINDS["f_low"]))] = 1e-9
    f_high: Annotated[float, PlainValidator(quantity(FREQUENCY))] = 3.0
    t_exp: Annotated[float, PlainValidator(quantity(_KINDS["t_exp"]))] = 1e4
    elements: dict[str, Constants] = Field(default_factory=dict)

    @field_validator("elements", mode="before")
    @classmethod
    def _by_name(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            raise Misfit(f"must be a table by the names of branches, but is {show(given)}")
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.linewidth:
            raise Misfit('belongs to one resonator: write elements.NAME.linewidth = "1 MHz"', ".linewidth")
        if 2 * np.pi * self.f_low * self.t_exp > _LARGEST_CUTOFF_PHASE:
            raise Misfit(
                f"must have 2π·f_low·t_exp below {_LARGEST_CUTOFF_PHASE:g}, but f_low is {self.f_low:g} GHz and "
                f"t_exp is {self.t_exp:g} ns"
                + "".join(f". {note[:-1]}" for note in doubts("noise.f_low", self.f_low, _KINDS["f_low"]))
            )
        if self.f_high <= self.f_low:
            raise Misfit(f"must be above f_low = {self.f_low:g} GHz, but is {self.f_high:g} GHz", ".f_high")
        if self.temperature < 1:
            raise Misfit(f"must be at least 1 mK, but is {self.temperature:g} mK", ".temperature")
        return self

    def of(self, key: str, names: Iterable[str]) -> Array:
        """Return a constant for each of the named elements, or NaN where it has no value."""
        return np.array([self.first(key, [name]) for name in names], dtype=float)

    def first(self, key: str, names: Iterable[str]) -> Any:
        """Return a constant of the first of the named elements that has its own, or else that of the device."""
        tables = (self.elements[name] for name in names if name in self.elements)
        return getattr(next((table for table in tables if key in table.model_fields_set), self), key)

    def table(self) -> dict[str, Any]:
        """Return the values that were given, as a run file may give them."""
        own = {name: _given(constants) for name, constants in self.elements.items()}
        return _given(self) | {"elements": own}


def checked_noise(hamiltonian: Hamiltonian, given: object) -> Noise:
    """Return the constants, if each that is set for one element is one that acts on it."""
    noise, elements = validate(Noise, given, "noise"), hamiltonian.elements
    if elements is None:
        raise InputError(
            "noise needs the circuit's elements, which a Hamiltonian made from its matrices lacks. Build it with "
            "Circuit or fluxonium, or from a run file."
        )
    junctions = elements.junctions
    arrays = {name for name, in_array in zip(junctions.names, junctions.in_array, strict=True) if in_array}
    loops = hamiltonian.topology.loops if hamiltonian.topology else ()
    owners = (
        ("Q_cap", "a capacitance", set(elements.capacitors.names)),
        ("Q_ind", "an inductor or an array", {*elements.inductors.names, *arrays}),
        ("x_qp Delta A_critical_current", "a junction or an array", set(junctions.names)),
        ("Z linewidth", "an inductor or a junction", {*elements.inductors.names, *junctions.names}),
        ("M A_flux", "a branch of a loop", {name for loop in loops for name in (loop.closure, *loop.through)}),
        ("A_charge", "the whole device", set[str]()),
    )
    for name, constants in noise.elements.items():
        if name not in elements.names:
            hint = suggest(name, elements.names, "branches")
            raise InputError(sentence(f'noise.elements must name branches, but none is called "{name}". {hint}'))
        for keys, kind, names in owners:
            if name not in names and (idle := sorted(constants.model_fields_set & set(keys.split()))):
                raise InputError(f"noise.elements.{name}.{idle[0]} has no effect: it is a constant of {kind}.")
    return noise


def _given(constants: Constants) -> dict[str, Any]:
    values = {key: getattr(constants, key) for key in sorted(constants.model_fields_set)}
    return values | {key: _KINDS[key].written(values[key]) for key in values if key in _KINDS}
