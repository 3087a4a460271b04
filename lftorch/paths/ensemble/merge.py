"""One lattice's measurements from independent chains, made into one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.records import Records
from lftorch.paths.ensemble.sectors import BLOCKS_PER_GROUP, Sectors
from lftorch.statistics.blocks import Sums, span_of


def side_by_side(batches: Sequence[LatticeEnsemble]) -> LatticeEnsemble:
    """Join batches that have kept in step. Their groups of chains stay apart."""
    first, sectors, records = batches[0], [], []
    for number, batch in enumerate(batches):
        sectors.append(batch.sectors._replace(blocks=batch.sectors.blocks + number * first.groups * BLOCKS_PER_GROUP))
        records.append(batch.records._replace(groups=batch.records.groups + number * first.groups))
    return replace(
        first,
        sums={name: np.concatenate([each.sums[name] for each in batches]) for name in first.sums},
        matrices={name: np.concatenate([each.matrices[name] for each in batches]) for name in first.matrices},
        sectors=Sectors(*_columns(sectors)),
        records=Records(*_columns(records)),
    )


def superposed(first: LatticeEnsemble, second: LatticeEnsemble) -> LatticeEnsemble:
    """Add up two histories of any lengths, block by block.

    The blocks stay independent, none is empty, and their number does not grow with the number of replicas.
    """
    longer, shorter = sorted((first, second), key=lambda each: each.cycles, reverse=True)
    groups = min(first.groups, second.groups)

    def added(long_sums: Sums, short_sums: Sums) -> Sums:
        totals = {}
        segments = max((sums.shape[1] for sums in long_sums.values()), default=0)
        # Either history may have been sampled without one of the other's measurements.
        for name, sums in (short_sums | long_sums).items():
            total = totals[name] = np.zeros((groups, segments, *sums.shape[2:]), dtype=sums.dtype)
            if name in long_sums:
                _add(total, sums, 1)
            if (other := short_sums.get(name)) is not None:
                _add(total, other, span_of(longer.cycles, segments) // span_of(shorter.cycles, other.shape[1]))
        return totals

    sectors = Sectors(*_columns([first.sectors, second.sectors]))
    records = Records(*_columns([first.records, second.records]))
    return replace(
        longer,
        sums=added(longer.sums, shorter.sums),
        matrices=added(longer.matrices, shorter.matrices),
        sectors=sectors._replace(blocks=sectors.blocks % (groups * BLOCKS_PER_GROUP)),
        records=records._replace(groups=records.groups % groups),
    )


def _columns(tables: Sequence[Sequence[NDArray[Any]]]) -> list[NDArray[Any]]:
    return [np.concatenate(column) for column in zip(*tables, strict=True)]


def _add(total: NDArray[np.inexact], sums: NDArray[np.inexact], segments_in_one: int) -> None:
    for group, segment in np.ndindex(sums.shape[:2]):
        total[group % len(total), segment // segments_in_one] += sums[group, segment]
