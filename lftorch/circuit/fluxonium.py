"""The array fluxonium of arXiv:2512.05851, section III."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from lftorch.circuit.branches import NO_CAPACITANCE, Values, check_lengths, from_impedance, island_capacitances
from lftorch.circuit.elements import Capacitors, Elements, Inductors, Junctions
from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.schema import Misfit, Table, flag, one_or_many, quantities, quantity, table_doubts, validate, whole
from lftorch.circuit.topology import Loop, Topology, Variable
from lftorch.circuit.units import CAPACITANCE, CHARGING_ENERGY_OF_ONE_FEMTOFARAD, ENERGY, FLUX, FREQUENCY, NUMBER
from lftorch.errors import InputError, warn

MOST_JUNCTIONS = 2000
# The last circuit is kept for the next of a sweep, unless its array is longer than this.
_MOST_REMEMBERED_JUNCTIONS = 400


class _ArrayJunctions(Table):
    EJ: Annotated[Values | None, PlainValidator(one_or_many(quantity(ENERGY)))] = None
    C: Annotated[Values | None, PlainValidator(one_or_many(quantity(CAPACITANCE)))] = None
    z: Annotated[Values | None, PlainValidator(one_or_many(quantity(NUMBER)))] = None
    plasma: Annotated[Values | None, PlainValidator(one_or_many(quantity(FREQUENCY)))] = None
    Cg: Annotated[Values, PlainValidator(quantities(CAPACITANCE, "non-negative"))] = 0.0

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = [key for key in ("EJ", "C", "z", "plasma") if getattr(self, key) is not None]
        if given not in (["EJ", "C"], ["z", "plasma"]):
            raise Misfit(f"needs either EJ and C, or z and plasma, but has {', '.join(given) or 'none of them'}")
        return self


class _SmallJunction(Table):
    EJ: Annotated[float, PlainValidator(quantity(ENERGY))]
    C: Annotated[float, PlainValidator(quantity(CAPACITANCE, "non-negative"))]
    Cg: Annotated[float, PlainValidator(quantity(CAPACITANCE, "non-negative"))] = 0.0


class FluxoniumTable(Table):
    """The ``[fluxonium]`` table of a run file."""

    junctions: Annotated[int, PlainValidator(whole(1, MOST_JUNCTIONS))]
    array: _ArrayJunctions
    small: _SmallJunction
    flux: Annotated[float, PlainValidator(quantity(FLUX, "finite"))] = 0.5
    grounded: Annotated[bool, PlainValidator(flag)] = False

    @model_validator(mode="after")
    def _list_lengths(self) -> Self:
        check_lengths(dict(self.array), self.junctions, ".array")
        return self

    def hamiltonian(self) -> Hamiltonian:
        """Return the paper's H, whose variables are the phases across the array junctions."""
        return self.hamiltonians([self.flux])[0]

    def hamiltonians(self, fluxes: Iterable[float]) -> list[Hamiltonian]:
        """Return H at other fluxes. They share all that no flux changes, also with the call before."""
        notes = (*table_doubts("fluxonium.array", self.array), *table_doubts("fluxonium.small", self.small))
        small = self.small.model_copy(update={"EJ": 1.0})
        build = _remembered if self.junctions <= _MOST_REMEMBERED_JUNCTIONS else FluxoniumTable.without_flux
        base = build(self.model_copy(update={"flux": 0.0, "small": small}), notes)
        energies, rest = np.append(base.junctions.energies[:-1], self.small.EJ), np.zeros(self.junctions)
        return [
            base.with_junctions(energies, np.append(rest, -2 * math.pi * math.remainder(flux, 1)), [flux])
            for flux in fluxes
        ]

    def without_flux(self, notes: tuple[str, ...]) -> Hamiltonian:
        """Return H at zero flux.

        Its capacitance matrix is that of arXiv:2512.05851, eq. 21, for junctions that may differ.
        """
        count, array = self.junctions, self.array
        if array.z is None or array.plasma is None:
            energies, capacitances = np.full(count, array.EJ), np.full(count, array.C)
        else:
            energies, capacitances = from_impedance(array.z, array.plasma, count)
        capacitance = np.diag(capacitances) + self.small.C + self._ground_capacitance()
        junctions = [(energy, row, 0.0) for energy, row in zip(energies, np.eye(count), strict=True)]
        small = (self.small.EJ, np.ones(count), 0.0)
        if capacitances.min() < max(NO_CAPACITANCE, 1e-12 * capacitance.max()):
            raise InputError(
                f"fluxonium.array must give each junction at least {NO_CAPACITANCE:.1g} fF and 1e-12 of the largest "
                f"capacitance, but one has {capacitances.min():g} fF."
            )
        inverse = np.linalg.inv(capacitance)
        return Hamiltonian(
            CHARGING_ENERGY_OF_ONE_FEMTOFARAD * (inverse + inverse.T) / 2,
            junctions=[*junctions, small],
            ports={"small": np.ones(count)},
            topology=Topology(
                variables=tuple(Variable("array", str(node), str(node + 1)) for node in range(count)),
                loops=(Loop("small", ("array",), 0.0),),
                free=() if self.grounded else (tuple(str(node) for node in range(count + 1)),),
            ),
            elements=self._elements(np.append(capacitances, self.small.C)),
            notes=notes,
        )

    def _elements(self, own: Array) -> Elements:
        """Return the elements, given each junction's capacitance. Ground is the node after the last."""
        count, to_ground = self.junctions, self._to_ground()
        motion = np.tril(np.ones((count + 1, count)), k=-1)
        floating = not self.grounded and to_ground.any()
        if floating:
            motion -= to_ground @ motion / to_ground.sum()
        names, numbers = (*["array"] * count, "small"), np.arange(count + 1)
        ends = [*pairwise(numbers), (0, count), *((node, count + 1) for node in numbers)]
        return Elements(
            Junctions(names, numbers < count, own, numbers, np.ones_like(numbers)),
            Inductors((), np.zeros(0), np.zeros((0, count)), np.zeros((0, count))),
            Capacitors((*names, "small", *names[1:]), np.array(ends), np.concatenate([own, to_ground])),
            np.vstack([motion, np.zeros(count)]),
            islands=numbers if floating else numbers[1:],
            closures=numbers[-1:],
        )

    def _to_ground(self) -> Array:
        return np.concatenate([[self.small.Cg], island_capacitances(self.array.Cg, self.junctions), [self.small.Cg]])

    def _ground_capacitance(self) -> Array:
        """Return what the capacitors to ground add: the paper's C₃, C₄ and the C_g of its C₂.

        C₃ is arXiv:2512.05851, eq. 22, and the text after it gives C₄.
        """
        count, to_ground = self.junctions, self._to_ground()
        # Node i moves with the junctions before it. If the circuit is grounded, node 0 is ground.
        nodes = np.tril(np.ones((count + 1, count)), k=-1)
        matrix = (nodes.T * to_ground) @ nodes
        if not self.grounded and to_ground.any():
            pull = to_ground @ nodes
            matrix -= np.outer(pull, pull) / to_ground.sum()
        return np.asarray(matrix)


_remembered = lru_cache(maxsize=1)(FluxoniumTable.without_flux)


def fluxonium(
    junctions: int,
    *,
    array: Mapping[str, object],
    small: Mapping[str, object],
    flux: float = 0.5,
    grounded: bool = False,
) -> Hamiltonian:
    """Return H = 4 (n − n_g)ᵀ E_C (n − n_g) − Σ E_J cos θ_x − E_J^b cos(Σ θ_x − 2π·flux).

    The arguments are the keys of a run file's ``[fluxonium]`` table. A value is text with a unit, or a number in GHz
    or fF.

    This is arXiv:2512.05851, eq. 20.

    Args:
        junctions: the length of the array.
        array: ``EJ`` and ``C``, or the reduced impedance ``z`` and the ``plasma`` frequency; and ``Cg`` from each
            island to ground. A list gives one value for each junction.
        small: the small junction's ``EJ`` and ``C``, and ``Cg`` from each of its ends to ground.
        flux: in flux quanta.
        grounded: whether the node between the small junction and the first of the array is ground.

    Examples:
        >>> array, small = {"EJ": "60 GHz", "C": "32 fF"}, {"EJ": "4 GHz", "C": "17 fF"}
        >>> lftorch.fluxonium(100, array=array, small=small, flux=0.5)
        Hamiltonian(100 compact and 0 extended variables, 101 junctions, 0 inductors)
    """
    table = {"junctions": junctions, "array": array, "small": small, "flux": flux, "grounded": grounded}
    hamiltonian = validate(FluxoniumTable, table, "fluxonium").hamiltonian()
    warn(hamiltonian.notes)
    return hamiltonian
