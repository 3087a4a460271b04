"""The ``[circuit]`` table of a run file, and the files that it names."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from lftorch.circuit.branches import Branch, parse_branch
from lftorch.circuit.builder import checked_grounds
from lftorch.circuit.netlist import Netlist
from lftorch.circuit.schema import Misfit, Table, flag, label, many, validate
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.readers.capacitance import LARGEST_MATRIX_FILE, parse_capacitance
from lftorch.readers.scqubits import is_scqubits, parse_scqubits
from lftorch.readers.text import LARGEST_FILE, Files, decode, located


def _file(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise Misfit(f"must be the name of a file, but is {show(value)}")
    return value.strip()


def _mapping(value: object) -> Mapping[str, object]:
    if not isinstance(value, Mapping):
        raise Misfit(f"must be a table, but is {show(value)}")
    return value


class _Capacitance(Table):
    file: Annotated[str, PlainValidator(_file)]
    ground: Annotated[tuple[str, ...], PlainValidator(many(label))] = ()
    names: Annotated[tuple[str, ...] | None, PlainValidator(many(label))] = None
    unit: Any = None
    kind: Any = None
    symmetrize: Annotated[bool, PlainValidator(flag)] = False


class CircuitTable(Table):
    """Branches, a scqubits file and capacitance matrices, which add up."""

    branches: Annotated[
        tuple[object, ...], PlainValidator(lambda value: many(_mapping)(value) if value != [] else ())
    ] = ()
    capacitance: Any = None
    file: Annotated[str | None, PlainValidator(_file)] = None
    fluxes: Any = None
    parameters: Annotated[Mapping[str, object] | None, PlainValidator(_mapping)] = None

    @model_validator(mode="after")
    def _a_source(self) -> Self:
        if not self.branches and not self.file:
            raise Misfit("needs branches or a scqubits file, but has neither")
        for key in ("fluxes", "parameters"):
            if not self.file and getattr(self, key) is not None:
                raise Misfit("applies to a scqubits file, but circuit.file is missing", f".{key}")
        return self

    def netlist(self, files: Files) -> tuple[Netlist, list[str]]:
        """Return the circuit, and the notes on its scqubits file."""
        branches, notes = self._from_file(files, self.file) if self.file else ([], [])
        branches += [parse_branch(table, f"circuit.branches[{n}]") for n, table in enumerate(self.branches)]
        places = {} if self.capacitance is None else {"circuit.capacitance": self.capacitance}
        if isinstance(self.capacitance, list):
            places = {f"circuit.capacitance[{n}]": table for n, table in enumerate(self.capacitance)}
        matrices = []
        for place, given in places.items():
            table = validate(_Capacitance, {"file": given} if isinstance(given, str) else given, place)
            with located(path := files.path(table.file)):
                data = files.read(table.file, LARGEST_MATRIX_FILE)
                matrix = parse_capacitance(
                    data, path.name, unit=table.unit, kind=table.kind, names=table.names, symmetrize=table.symmetrize
                )
            matrices.append((matrix, checked_grounds(matrix, table.ground, f"{place}.ground")))
        return Netlist(branches, matrices), notes

    def _from_file(self, files: Files, name: str) -> tuple[list[Branch], list[str]]:
        with located(files.path(name)):
            text = decode(files.read(name, LARGEST_FILE))
            if not is_scqubits(text):
                raise InputError("circuit.file must be a scqubits circuit, but has no line like - [JJ, 0, 1, 10, 0.2].")
            return parse_scqubits(text, fluxes=self.fluxes, parameters=self.parameters)
