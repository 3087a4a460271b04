"""What ``lftorch check`` says about a circuit, without sampling."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from lftorch.circuit.builder import Circuit
from lftorch.circuit.classical import normal_modes
from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.circuit.schema import listing
from lftorch.circuit.topology import Topology
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import Job

_MOST_LINES, _MOST_MODES = 20, 120


@dataclass(frozen=True, repr=False)
class Explanation:
    """A circuit's variables and normal modes. ``str`` gives the text, and ``to_dict`` the JSON object.

    Attributes:
        compact: for each variable, whether it has period 2π.
        topology: the variables, loops and eliminated modes in the user's names, if the circuit was given by its nodes.
        normal_modes: in GHz, ascending, about the lowest classical minimum.
        notes: what the readers skipped or assumed.
    """

    compact: tuple[bool, ...]
    topology: Topology | None
    normal_modes: tuple[float, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``lftorch check --json`` prints."""
        topology = self.topology or Topology(())
        return {
            "variables": {"compact": sum(self.compact), "extended": self.compact.count(False)},
            "normal_modes": list(self.normal_modes),
            "loops": [
                {"closer": loop.closure, "through": list(loop.through), "flux": loop.flux} for loop in topology.loops
            ],
            "free_modes": [list(nodes) for nodes in topology.free],
            "frozen_modes": [list(nodes) for nodes in topology.frozen],
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        lines = [f"Variables: {sum(self.compact)} compact, {self.compact.count(False)} extended"]
        if topology := self.topology:
            loops = (
                f"{loop.closure} closes a loop through {listing(loop.through)}, with flux {round(loop.flux, 9) + 0:g}"
                for loop in topology.loops
            )
            lines += _section("Compact (period 2π, feel gate charges)", self._variables(topology, compact=True))
            lines += _section("Extended (held by inductors)", self._variables(topology, compact=False))
            lines += _section("Free modes (no potential, eliminated)", map(_nodes, topology.free))
            lines += _section("Frozen modes (no capacitance, eliminated)", map(_nodes, topology.frozen))
            if topology.frozen:
                lines.append("  The extended variables take up the phases of the inductors eliminated with them.")
            lines += _section("Loops", loops)
        modes = [f"{frequency:.4f}" for frequency in self.normal_modes]
        if len(modes) > _MOST_MODES:
            modes[_MOST_MODES - 1 : -1] = [f"({len(modes) - _MOST_MODES} more)"]
        lines += _section("Normal modes about the lowest classical minimum, GHz", textwrap.wrap("  ".join(modes), 98))
        if not self.normal_modes[0]:
            lines.append("  A mode at 0 has no restoring force: the potential is flat along it.")
        if self.notes:
            lines += ["", "Notes:", *(f"  {note}" for note in self.notes)]
        return "\n".join(lines)

    __repr__ = __str__

    def _variables(self, topology: Topology, *, compact: bool) -> Iterable[str]:
        chosen = (variable for variable, kind in zip(topology.variables, self.compact, strict=True) if kind == compact)
        for branch, group in groupby(chosen, key=lambda variable: variable.branch):
            variables = list(group)
            phases = "the phase" if len(variables) == 1 else f"the phases of {len(variables)} junctions"
            yield f"{branch}: {phases} from node {variables[0].start} to node {variables[-1].end}"


def explain(job: Job | Hamiltonian | Circuit) -> Explanation:
    """Return the variables, loops and normal modes of a circuit, which may be that of a job.

    Examples:
        >>> found = lftorch.explain(lftorch.load("zero_pi.toml"))
        >>> found.to_dict()["variables"]
        {'compact': 1, 'extended': 2}
    """
    job = job.hamiltonian() if isinstance(job, Circuit) else job
    if not isinstance(job, Job | Hamiltonian):
        raise InputError(f"job must be a Job, a Hamiltonian or a Circuit, but is {show(job)}.")
    hamiltonian = job.hamiltonian if isinstance(job, Job) else job
    modes = tuple(normal_modes(hamiltonian).tolist())
    return Explanation(tuple(hamiltonian.compact.tolist()), hamiltonian.topology, modes, job.notes)


def _nodes(names: tuple[str, ...]) -> str:
    return f"the phase of node {names[0]}" if len(names) == 1 else f"the common phase of nodes {listing(names)}"


def _section(title: str, entries: Iterable[str]) -> list[str]:
    lines = list(entries)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES} more"]
    return ["", f"{title}:", *(f"  {line}" for line in lines)] if lines else []
