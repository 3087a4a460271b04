"""Any circuit, built branch by branch in Python."""

from collections.abc import Sequence
from typing import Self

from lftorch.circuit.branches import Branch, parse_branch
from lftorch.circuit.capacitance import CapacitanceMatrix
from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.circuit.netlist import Netlist
from lftorch.circuit.quantization import quantize
from lftorch.circuit.schema import check, label, many, sentence, suggest
from lftorch.circuit.units import show
from lftorch.errors import InputError, warn

Node = str | int
Value = float | str
Values = Value | Sequence[Value]


class Circuit:
    """A network of junctions, inductors and capacitors. The keywords are those of a run file's ``[circuit]`` table.

    Nodes are names or whole numbers, and 0 or "ground" is ground. A value is text with a unit, a Pint quantity, or a
    number in GHz, fF, nH or nA. The phase of a branch is δ = φ_end − φ_start + 2π·flux. Each ``add`` method returns
    the circuit.

    Examples:
        >>> circuit = lftorch.Circuit().add_junction(0, "a", EJ="4 GHz", EC="1 GHz", flux=0.5, name="small")
        >>> circuit.add_inductor(0, "a", L="160 nH").hamiltonian()
        Hamiltonian(0 compact and 1 extended variables, 1 junctions, 1 inductors)
    """

    def __init__(self) -> None:
        self._branches: list[Branch] = []
        self._matrices: list[tuple[CapacitanceMatrix, tuple[str, ...]]] = []

    def add_junction(
        self,
        start: Node,
        end: Node,
        *,
        EJ: Values | None = None,
        LJ: Value | None = None,
        Ic: Value | None = None,
        C: Value | None = None,
        EC: Value | None = None,
        flux: float = 0.0,
        name: str | None = None,
    ) -> Self:
        """Add −E_J cos δ from one of ``EJ``, ``LJ`` and ``Ic``, or −Σ E_Jk cos kδ if ``EJ`` is a list."""
        return self._add(type="JJ", nodes=[start, end], EJ=EJ, LJ=LJ, Ic=Ic, C=C, EC=EC, flux=flux, name=name)

    def add_inductor(
        self,
        start: Node,
        end: Node,
        *,
        L: Value | None = None,
        EL: Value | None = None,
        flux: float = 0.0,
        name: str | None = None,
    ) -> Self:
        """Add ½ E_L δ², with E_L = (Φ₀/2π)²/L."""
        return self._add(type="L", nodes=[start, end], L=L, EL=EL, flux=flux, name=name)

    def add_capacitor(self, start: Node, end: Node, *, C: Value | None = None, EC: Value | None = None) -> Self:
        """Add a capacitor, with E_C = e²/2C."""
        return self._add(type="C", nodes=[start, end], C=C, EC=EC)

    def add_array(
        self,
        start: Node,
        end: Node,
        *,
        junctions: int,
        EJ: Values | None = None,
        LJ: Values | None = None,
        Ic: Values | None = None,
        C: Values | None = None,
        EC: Values | None = None,
        z: Values | None = None,
        plasma: Values | None = None,
        Cg: Values = 0.0,
        flux: float = 0.0,
        name: str | None = None,
    ) -> Self:
        """Add junctions in series, with ``Cg`` from each island between them to ground.

        The reduced impedance ``z`` and the ``plasma`` frequency may replace the energy and the capacitance. A list
        gives one value for each junction. The islands are the nodes ``name.1``, ``name.2`` and so on.
        """
        values = {"EJ": EJ, "LJ": LJ, "Ic": Ic, "C": C, "EC": EC, "z": z, "plasma": plasma, "Cg": Cg}
        return self._add(type="array", nodes=[start, end], junctions=junctions, flux=flux, name=name, **values)

    def add_mutual(self, first: str, second: str, *, M: Value | None = None, k: float | None = None) -> Self:
        """Couple two named inductors by M = k·√(L₁L₂), positive if currents from start to end add their fluxes."""
        return self._add(type="M", inductors=[first, second], M=M, k=k)

    def add_capacitance(self, matrix: CapacitanceMatrix, *, ground: Node | Sequence[Node] | None = None) -> Self:
        """Add a field solver's matrix. Its conductors become nodes, except those named as ``ground``."""
        if not isinstance(matrix, CapacitanceMatrix):
            raise InputError(f"matrix must be a CapacitanceMatrix, but is {show(matrix)}.")
        grounds = () if ground is None else check("ground", many(label), ground)
        self._matrices.append((matrix, checked_grounds(matrix, grounds, "ground")))
        return self

    def hamiltonian(self) -> Hamiltonian:
        """Quantize the circuit. An unphysical one raises an ``InputError`` that names the nodes at fault."""
        hamiltonian = quantize(Netlist(self._branches, self._matrices))
        warn(hamiltonian.notes)
        return hamiltonian

    def _add(self, **keys: object) -> Self:
        table = {key: value for key, value in keys.items() if value is not None}
        self._branches.append(parse_branch(table, f"branches[{len(self._branches)}]"))
        return self


def checked_grounds(matrix: CapacitanceMatrix, grounds: tuple[str, ...], place: str) -> tuple[str, ...]:
    """Return ``grounds`` if they are all conductors of the matrix."""
    for name in grounds:
        if name not in matrix.names:
            hint = suggest(name, matrix.names, "conductors")
            raise InputError(sentence(f'{place} must name a conductor of the matrix, but is "{name}". {hint}'))
    return grounds
