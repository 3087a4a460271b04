"""What became of a circuit's nodes and branches in its Hamiltonian, in the user's names."""

from typing import NamedTuple


class Variable(NamedTuple):
    """The phase across ``branch``, or across one junction of it if it is an array, from ``start`` to ``end``."""

    branch: str
    start: str
    end: str


class Loop(NamedTuple):
    """A loop that the branch ``closure`` closes over the branches ``through``, around ``flux`` quanta."""

    closure: str
    through: tuple[str, ...]
    flux: float

    @property
    def closer(self) -> str:
        """An alias of ``closure``."""
        return self.closure


class Topology(NamedTuple):
    """The meaning of the variables, and the modes that were eliminated. Nothing is computed from it."""

    variables: tuple[Variable, ...]
    loops: tuple[Loop, ...] = ()
    free: tuple[tuple[str, ...], ...] = ()
    """Groups of nodes whose common phase has no potential."""
    frozen: tuple[tuple[str, ...], ...] = ()
    """Groups of nodes whose common phase has no capacitance, and follows the inductors."""
