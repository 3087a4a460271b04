"""The branches of a ``[circuit]`` table, one class for each ``type``."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from lftorch.circuit import units
from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import (
    Misfit,
    Table,
    is_list,
    label,
    many,
    one_or_many,
    quantities,
    quantity,
    suggest,
    validate,
    whole,
)
from lftorch.circuit.units import (
    CAPACITANCE,
    CHARGING_ENERGY,
    CURRENT,
    ENERGY,
    FLUX,
    FREQUENCY,
    INDUCTANCE,
    NUMBER,
    show,
)
from lftorch.errors import InputError

MOST_NODES = 4000
MOST_HARMONICS = 16
# People write a huge E_C for "no capacitance". From this one on, in GHz, it is taken to mean that.
HUGE_CHARGING_ENERGY = 1e5
NO_CAPACITANCE = units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD / HUGE_CHARGING_ENERGY

Values = float | tuple[float, ...]


def _pair(value: object) -> tuple[str, ...]:
    if not is_list(value) or len(names := many(label)(value)) != 2 or names[0] == names[1]:
        raise Misfit(f"must be a list of two different names, but is {show(value)}")
    return names


def _harmonics(value: object) -> tuple[float, ...]:
    given = quantities(ENERGY, "finite" if is_list(value) else "non-negative")(value)
    energies = given if isinstance(given, tuple) else (given,)
    if len(energies) > MOST_HARMONICS:
        raise Misfit(f"must list at most {MOST_HARMONICS} harmonics, but has {len(energies)}")
    return energies


_Pair = Annotated[tuple[str, str], PlainValidator(_pair)]
_Flux = Annotated[float, PlainValidator(quantity(FLUX, "finite"))]


class Branch(Table):
    """What all types share."""

    type: str
    name: Annotated[str | None, PlainValidator(label)] = None

    def _one_of(self, *keys: str, required: bool = True) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1 or (required and not given):
            amount = "exactly" if required else "at most"
            raise Misfit(f"needs {amount} one of {', '.join(keys)}, but has {' and '.join(given) or 'none of them'}")


class Capacitor(Branch):
    """``type = "C"``."""

    nodes: _Pair
    C: Annotated[float | None, PlainValidator(quantity(CAPACITANCE, "non-negative"))] = None
    EC: Annotated[float | None, PlainValidator(quantity(CHARGING_ENERGY))] = None

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        self._one_of("C", "EC")
        return self


class Inductor(Branch):
    """``type = "L"``."""

    nodes: _Pair
    L: Annotated[float | None, PlainValidator(quantity(INDUCTANCE))] = None
    EL: Annotated[float | None, PlainValidator(quantity(ENERGY))] = None
    flux: _Flux = 0.0

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        self._one_of("L", "EL")
        return self

    def energy(self) -> float:
        """Return E_L in GHz."""
        return units.INDUCTIVE_ENERGY_OF_ONE_NANOHENRY / self.L if self.L else self.EL or 0.0


class Junction(Branch):
    """``type = "JJ"``."""

    nodes: _Pair
    EJ: Annotated[tuple[float, ...] | None, PlainValidator(_harmonics)] = None
    LJ: Annotated[float | None, PlainValidator(quantity(INDUCTANCE))] = None
    Ic: Annotated[float | None, PlainValidator(quantity(CURRENT))] = None
    C: Annotated[float | None, PlainValidator(quantity(CAPACITANCE, "non-negative"))] = None
    EC: Annotated[float | None, PlainValidator(quantity(CHARGING_ENERGY, "non-negative"))] = None
    flux: _Flux = 0.0

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        self._one_of("EJ", "LJ", "Ic")
        self._one_of("C", "EC", required=False)
        return self

    def harmonics(self) -> tuple[float, ...]:
        """Return the E_Jk of −Σ E_Jk cos(kδ), in GHz."""
        return self.EJ or (float(_josephson_energy(self.LJ, self.Ic)),)


class JunctionArray(Branch):
    """``type = "array"``: junctions in series."""

    nodes: _Pair
    junctions: Annotated[int, PlainValidator(whole(1, MOST_NODES))]
    EJ: Annotated[Values | None, PlainValidator(one_or_many(quantity(ENERGY)))] = None
    LJ: Annotated[Values | None, PlainValidator(one_or_many(quantity(INDUCTANCE)))] = None
    Ic: Annotated[Values | None, PlainValidator(one_or_many(quantity(CURRENT)))] = None
    C: Annotated[Values | None, PlainValidator(one_or_many(quantity(CAPACITANCE, "non-negative")))] = None
    EC: Annotated[Values | None, PlainValidator(one_or_many(quantity(CHARGING_ENERGY)))] = None
    z: Annotated[Values | None, PlainValidator(one_or_many(quantity(NUMBER)))] = None
    plasma: Annotated[Values | None, PlainValidator(one_or_many(quantity(FREQUENCY)))] = None
    Cg: Annotated[Values, PlainValidator(quantities(CAPACITANCE, "non-negative"))] = 0.0
    flux: _Flux = 0.0

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        self._one_of("EJ", "LJ", "Ic", "z")
        self._one_of("C", "EC", "plasma")
        if (self.z is None) != (self.plasma is None):
            raise Misfit("needs z and plasma together, but has only one of them")
        check_lengths({key: values for key, values in self if key != "nodes"}, self.junctions)
        return self

    def elements(self) -> tuple[Array, Array]:
        """Return each junction's E_J in GHz and capacitance in fF."""
        if self.z is not None and self.plasma is not None:
            return from_impedance(self.z, self.plasma, self.junctions)
        energies = _josephson_energy(self.LJ, self.Ic) if self.EJ is None else self.EJ
        capacitances = self.C if self.EC is None else units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD / np.array(self.EC)
        return np.full(self.junctions, energies), np.full(self.junctions, capacitances)


class Mutual(Branch):
    """``type = "M"``: the mutual inductance of two named inductors."""

    inductors: _Pair
    M: Annotated[float | None, PlainValidator(quantity(INDUCTANCE, "finite"))] = None
    k: Annotated[float | None, PlainValidator(quantity(NUMBER, "finite"))] = None

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        self._one_of("M", "k")
        return self


_TYPES: dict[str, type[Branch]] = {"JJ": Junction, "L": Inductor, "C": Capacitor, "array": JunctionArray, "M": Mutual}


def parse_branch(table: object, place: str) -> Branch:
    """Return the branch that a table describes, or raise an ``InputError`` that names its key under ``place``."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} must be a table, but is {show(table)}.")
    kind = table.get("type")
    if not isinstance(kind, str) or kind not in _TYPES:
        found = f"is {show(kind)}" if "type" in table else "is missing"
        hint = suggest(kind, _TYPES, "types")
        raise InputError(
            f"{place}.type must be one of {', '.join(_TYPES)}, but {found}. {hint * ('?' in hint)}".strip()
        )
    return validate(_TYPES[kind], table, place)


def check_lengths(values: Mapping[str, object], junctions: int, place: str = "") -> None:
    """Require an array's lists to have a value for each junction, or for each island in the case of ``Cg``."""
    for key, listed in values.items():
        allowed = (junctions, junctions - 1) if key == "Cg" else (junctions,)
        if isinstance(listed, tuple) and len(listed) not in allowed:
            rule = f"must have one value for each of the {junctions} junctions"
            rule += " or for each island between them" * (key == "Cg")
            raise Misfit(f"{rule}, but has {len(listed)}", f"{place}.{key}")


def from_impedance(z: Values, plasma: Values, junctions: int) -> tuple[Array, Array]:
    """Return E_J and C of each junction from z = √(2 E_C/E_J)/π and the plasma frequency √(8 E_C E_J)."""
    frequencies = np.full(junctions, plasma)
    charging = frequencies * np.pi * np.array(z) / 4
    return frequencies**2 / (8 * charging), units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD / charging


def island_capacitances(given: Values, junctions: int) -> Array:
    """Return C_g of the islands inside an array. Values given by junction are shared between its two sides."""
    values = np.array(given)
    return (values[1:] + values[:-1]) / 2 if values.shape == (junctions,) else np.full(junctions - 1, values)


def _josephson_energy(inductance: Values | None, current: Values | None) -> Array:
    if inductance is not None:
        return np.asarray(units.INDUCTIVE_ENERGY_OF_ONE_NANOHENRY / np.array(inductance))
    return np.asarray(units.JOSEPHSON_ENERGY_OF_ONE_NANOAMPERE * np.array(current))
