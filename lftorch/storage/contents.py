"""What an ensemble's files hold."""

import json
import platform
from functools import cache
from importlib import metadata
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import TypeAdapter

from lftorch.circuit.elements import Elements
from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.circuit.topology import Topology
from lftorch.job import Job
from lftorch.sampling.replica import Replica, State
from lftorch.storage.container import unpacked

_PACKAGES = ("lftorch", "torch", "numpy", "scipy", "numba", "h5py")
_SETTINGS = ("gate_charges", "charge_disorder", "levels", "matrix_elements", "dt", "beta", "topological_moves", "notes")
# The format of each sampling method's files.
FORMATS = {"paths": 1, "core": 2}

Planned = TypeVar("Planned")


class NamedRows(NamedTuple):
    """Rows over the variables, under names that HDF5 might not allow."""

    names: tuple[str, ...]
    rows: Array


class StoredJob(NamedTuple):
    """A ``Job``. Its ``settings`` and the Hamiltonian's ``topology`` are in JSON.

    ``elements`` are kept for noise, and to name the modes of a circuit that has nodes without capacitance.
    """

    charging: Array
    junctions: Branches
    inductors: Branches
    ports: NamedRows
    gates: NamedRows
    common_gate: Array
    topology: str
    settings: str
    source: str | None
    elements: Elements | None = None

    @classmethod
    def of(cls, job: Job) -> Self:
        """Take a job apart."""
        circuit = job.hamiltonian
        ports, gates = (
            NamedRows(tuple(rows), np.array(list(rows.values()))) for rows in (circuit.ports, circuit.gates)
        )
        noise = {"noise": job.noise.table()} if job.noise else {}
        couplings = {"couplings": True} if job.couplings else {}
        gradients = {"gradients": job.gradients} if job.gradients else {}
        return cls(
            charging=circuit.charging,
            junctions=circuit.junctions,
            inductors=circuit.inductors,
            ports=ports,
            gates=gates,
            common_gate=circuit.common_gate,
            topology=json.dumps(circuit.topology),
            settings=json.dumps({name: getattr(job, name) for name in _SETTINGS} | noise | couplings | gradients),
            source=job.source,
            elements=circuit.elements if job.noise or (circuit.topology and circuit.topology.frozen) else None,
        )

    def job(self) -> Job:
        """Put it together again."""
        hamiltonian = Hamiltonian(
            self.charging,
            junctions=zip(*self.junctions, strict=True),
            inductors=zip(*self.inductors, strict=True),
            ports=dict(zip(*self.ports, strict=True)),
            gates=dict(zip(*self.gates, strict=True)),
            common_gate=self.common_gate,
            topology=TypeAdapter(Topology | None).validate_json(self.topology),
            elements=self.elements,
        )
        return Job(hamiltonian, source=self.source, **json.loads(self.settings))


class Contents(NamedTuple, Generic[Planned, State]):
    """One file. Each can be analysed without any other, except the first of a folder, which has no replica."""

    job: StoredJob
    design: Planned
    versions: dict[str, str]
    replica: Replica[State] | None
    method: str = "paths"


class _Heading(NamedTuple):
    method: str = "paths"


def contents_of(data: bytes) -> Contents[Any, Any]:
    """Return what a ``verified`` file holds. Only its own method is imported, since the path method's is slow to."""
    if unpacked(data, _Heading).method == "core":
        from lftorch.core.batch import BathBatchState
        from lftorch.core.design import BathDesign

        return unpacked(data, Contents[BathDesign, BathBatchState])
    from lftorch.paths.ensemble.design import Design
    from lftorch.paths.ensemble.replica import BatchState

    return unpacked(data, Contents[Design, BatchState])


@cache
def package_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that the numbers depend on."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "not installed"
    return versions
