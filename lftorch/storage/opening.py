"""From the replicas in a folder to their ensemble."""

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING

from lftorch.core.batch import BathBatchState
from lftorch.core.design import BathDesign
from lftorch.core.ensemble import BathEnsemble, joined
from lftorch.core.split import Split, split_of
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.sampling.replica import Replica, measured_replicas
from lftorch.storage.folder import Folder
from lftorch.storage.request import read_request

if TYPE_CHECKING:
    from lftorch.paths.ensemble.ensemble import Ensemble


def open_ensemble(folder: str | PathLike[str]) -> "Ensemble | BathEnsemble":
    """Return the ensemble that ``sample`` or ``spectrum`` stored in a folder, even while it is still running.

    A damaged file is passed over, and becomes a warning of every result.

    Raises:
        InputError: if the folder holds no intact samples.

    Examples:
        >>> circuit = lftorch.Circuit().add_junction(0, "pad", EJ="15 GHz", C="70 fF")
        >>> job = lftorch.Job(circuit.hamiltonian(), dt="20 ps", beta="0.8 ns")
        >>> sampled = lftorch.sample(job, sweeps=500, threads=1, out="transmon")
        >>> lftorch.analyze(lftorch.open_ensemble("transmon")).lattices[0].samples >= 500
        True
    """
    store = Folder(folder)
    plan = store.plan()
    if plan is None:
        if (request := read_request(store.path)) and all(point.method == "exact" for point in request.points):
            raise InputError(f"{store.path} holds no ensemble, since the exact method needs none. Analyze the folder.")
        state = "holds no ensemble" if store.path.exists() else "does not exist"
        raise InputError(f"{store.path} {state}. Make one with: lftorch run FILE --out {store.path}")
    ensemble: Ensemble | BathEnsemble | None
    if plan.method == "core":
        split = split_of(plan.job.hamiltonian, plan.design.moved)
        ensemble = gathered_bath(plan.job, split, plan.design, store.replicas())
    else:
        from lftorch.paths.ensemble.replica import gathered

        ensemble = gathered(plan.job, plan.design, store.replicas())
    if ensemble is None:
        raise InputError(store.nothing_intact())
    return ensemble.warned(store.damage.values())


def gathered_bath(
    job: Job, split: Split, design: BathDesign, replicas: Iterable[Replica[BathBatchState]]
) -> BathEnsemble | None:
    """Return the ensemble of the replicas that have measurements on every lattice, or None if none has."""
    found = list(measured_replicas(replicas))
    if not found:
        return None
    lattices = tuple(
        joined([batch for measured, _ in found for batch in measured[place]]) for place in range(len(design.lattices))
    )
    wall = found[-1][1]
    return BathEnsemble(job, split, design, lattices, wall, wall)
