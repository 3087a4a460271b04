"""The plain Metropolis moves, ``Instanton`` and ``Hop``, in one launch each."""

from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from lftorch.lattice.action import Action, mass_matrix
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.sampling.fused.block import Lane, barrier, block_sum, function, kernel, struct
from lftorch.sampling.fused.chains import (
    ChainArrays,
    Sparse,
    add_slip,
    angle,
    chains_of,
    copy_chain,
    room_for,
    row_times_field,
    sparse,
    wrap,
)
from lftorch.sampling.fused.launch import filled, launch, new_key
from lftorch.sampling.fused.random import below, fork, uniform
from lftorch.sampling.hop import Hop
from lftorch.sampling.instanton import Instanton
from lftorch.sampling.proposal import CROWDING
from lftorch.sampling.random import Stream

# The counters of one proposal's random numbers.
_KIND, _PICK, _ACCEPT = range(3)


@struct
class BranchTables:
    """The potential of an ``Action``. Its rows are held in full, to look up entries, and compressed, to multiply."""

    junctions: int
    entries: wp.array2d[float]
    rows: Sparse
    phases: wp.array[float]
    strengths: wp.array[float]


@struct
class SlipProfiles:
    """The slips of an ``Instanton``.

    Attributes:
        moved: (choices, variables) the whole turns that each adds, with an entry for every variable that it moves.
        gauges: for each of those entries, the variable's weight in the phase whose crossings are looked for.
        bumps: (entries, 2·half + 2) what it adds to the variable, less the step of whole turns.
    """

    half: int
    window: int
    moved: Sparse
    gauges: wp.array[float]
    bumps: wp.array2d[float]
    mass: wp.array2d[float]


@struct
class ProposedSlip:
    """``sign`` times slip number ``choice``, ``link`` slices into the stretch that begins at the time ``start``."""

    choice: int
    link: int
    sign: float
    start: int


@function
def _potential_change(
    branches: BranchTables, chains: ChainArrays, lane: Lane, branch: int, time: int, shift: float
) -> float:
    phase = branches.phases[branch] + row_times_field(branches.rows, branch, chains, lane, time)
    if branch < branches.junctions:
        return branches.strengths[branch] * (wp.cos(phase) - wp.cos(phase + shift))
    return branches.strengths[branch] * shift * (phase + 0.5 * shift)


@function
def _rise(profiles: SlipProfiles, entry: int, step: int) -> float:
    """Return what a slip has added to one of its variables after this many of its slices."""
    bump = profiles.bumps[entry, wp.clamp(step, 0, 2 * profiles.half + 1)]
    return bump + wp.where(step > profiles.half, TWO_PI * profiles.moved.values[entry], 0.0)


@function
def _well(profiles: SlipProfiles, chains: ChainArrays, lane: Lane, choice: int, place: int, added: ProposedSlip) -> int:
    """Return the well of a choice's phase, ``place`` slices into a stretch to which a proposal is ``added``."""
    moved, turns = profiles.moved, float(0.0)
    for entry in range(moved.bounds[choice], moved.bounds[choice + 1]):
        if profiles.gauges[entry] != 0.0:
            variable = moved.columns[entry]
            phase = angle(chains, lane, variable, added.start + place)
            for other in range(moved.bounds[added.choice], moved.bounds[added.choice + 1]):
                if moved.columns[other] == variable:
                    phase += added.sign * _rise(profiles, other, place - added.link)
            turns += profiles.gauges[entry] * (
                phase / TWO_PI - wp.round(angle(chains, lane, variable, added.start) / TWO_PI)
            )
    return int(wp.round(turns))


@function
def _crossing(
    profiles: SlipProfiles, chains: ChainArrays, lane: Lane, choice: int, link: int, added: ProposedSlip
) -> int:
    earlier = _well(profiles, chains, lane, choice, profiles.half + link, added)
    return wp.clamp(_well(profiles, chains, lane, choice, profiles.half + link + 1, added) - earlier, -1, 1)


@function
def _places(profiles: SlipProfiles) -> int:
    return (profiles.moved.bounds.shape[0] - 1) * profiles.window


@function
def _own_crossings(profiles: SlipProfiles, chains: ChainArrays, lane: Lane, added: ProposedSlip) -> int:
    """Return the crossings among this lane's share of the choices and links."""
    count = int(0)
    for place in range(lane.number, _places(profiles), wp.block_dim()):
        count += wp.abs(_crossing(profiles, chains, lane, place // profiles.window, place % profiles.window, added))
    return count


@function
def _propose(
    profiles: SlipProfiles, chains: ChainArrays, lane: Lane, present: ProposedSlip, count: int, dice: wp.uint64
) -> ProposedSlip:
    """Choose as ``Proposer.propose`` does, in a stretch with ``count`` crossings."""
    if count > 0 and uniform(dice, _KIND) >= CROWDING:
        left = below(dice, _PICK, count)
        for place in range(_places(profiles)):
            sign = _crossing(profiles, chains, lane, place // profiles.window, place % profiles.window, present)
            left -= wp.abs(sign)
            if left < 0:
                return ProposedSlip(place // profiles.window, place % profiles.window, -float(sign), present.start)
    pick = below(dice, _PICK, 2 * _places(profiles))
    return ProposedSlip(
        pick // 2 // profiles.window, pick // 2 % profiles.window, float(2 * (pick % 2) - 1), present.start
    )


@function
def _chance(profiles: SlipProfiles, count: int, undoes: bool) -> float:
    blind = 0.5 / float(_places(profiles))
    if count == 0:
        return blind
    return CROWDING * blind + wp.where(undoes, (1.0 - CROWDING) / float(count), 0.0)


@function
def _kinetic_change(profiles: SlipProfiles, chains: ChainArrays, lane: Lane, slip: ProposedSlip, step: int) -> float:
    moved, change, time = profiles.moved, float(0.0), slip.start + slip.link + step
    for entry in range(moved.bounds[slip.choice], moved.bounds[slip.choice + 1]):
        masses, momentum = profiles.mass[moved.columns[entry]], float(0.0)
        for variable in range(masses.shape[0]):
            link = angle(chains, lane, variable, time + 1) - angle(chains, lane, variable, time)
            momentum += masses[variable] * link
        for other in range(moved.bounds[slip.choice], moved.bounds[slip.choice + 1]):
            velocity = slip.sign * (_rise(profiles, other, step + 1) - _rise(profiles, other, step))
            momentum += 0.5 * masses[moved.columns[other]] * velocity
        change += momentum * slip.sign * (_rise(profiles, entry, step + 1) - _rise(profiles, entry, step))
    return change


@function
def _action_change(
    profiles: SlipProfiles, branches: BranchTables, chains: ChainArrays, lane: Lane, slip: ProposedSlip
) -> float:
    moved, share = profiles.moved, float(0.0)
    for step in range(lane.number, 2 * profiles.half + 1, wp.block_dim()):
        share += _kinetic_change(profiles, chains, lane, slip, step)
        time = wrap(slip.start + slip.link + step, chains.field.shape[2])
        for branch in range(branches.phases.shape[0]):
            shift = float(0.0)
            for entry in range(moved.bounds[slip.choice], moved.bounds[slip.choice + 1]):
                shift += branches.entries[branch, moved.columns[entry]] * slip.sign * profiles.bumps[entry, step]
            if shift != 0.0:
                share += _potential_change(branches, chains, lane, branch, time, shift)
    return block_sum(share)


@function
def _try_slip(
    profiles: SlipProfiles, branches: BranchTables, chains: ChainArrays, lane: Lane, start: int, dice: wp.uint64
) -> bool:
    present = ProposedSlip(0, 0, 0.0, start)
    before = int(block_sum(float(_own_crossings(profiles, chains, lane, present))))
    slip = _propose(profiles, chains, lane, present, before, dice)
    after = int(block_sum(float(_own_crossings(profiles, chains, lane, slip))))
    there = _chance(
        profiles, before, _crossing(profiles, chains, lane, slip.choice, slip.link, present) == -int(slip.sign)
    )
    back = _chance(profiles, after, _crossing(profiles, chains, lane, slip.choice, slip.link, slip) == int(slip.sign))
    if not uniform(dice, _ACCEPT) < back / there * wp.exp(-_action_change(profiles, branches, chains, lane, slip)):
        return False
    barrier()
    moved, first = profiles.moved, wrap(start + slip.link, chains.field.shape[2])
    for entry in range(moved.bounds[slip.choice], moved.bounds[slip.choice + 1]):
        bump = profiles.bumps[entry]
        add_slip(chains, lane, moved.columns[entry], first, profiles.half, bump, slip.sign, moved.values[entry])
    barrier()
    return True


@kernel
def insert_instantons(
    profiles: SlipProfiles,
    branches: BranchTables,
    given: ChainArrays,
    chains: ChainArrays,
    accepted: wp.array[int],
    key: wp.uint64,
) -> None:
    """Propose one slip in each of the stretches that fit into the period, from an origin chosen at random."""
    chain, number = wp.tid()
    lane, own_key, slices = Lane(chain, number), fork(key, chain), given.field.shape[2]
    copy_chain(given, chains, lane)
    origin, links, count = below(own_key, 0, slices), profiles.window + 2 * profiles.half, int(0)
    for stretch in range(slices // links):
        start = wrap(origin + stretch * links, slices)
        count += int(_try_slip(profiles, branches, chains, lane, start, fork(own_key, 1 + stretch)))
    if number == 0:
        accepted[chain] = count


@kernel
def hop_chains(
    branches: BranchTables,
    direction: wp.array[float],
    given: ChainArrays,
    chains: ChainArrays,
    accepted: wp.array[wp.bool],
    key: wp.uint64,
) -> None:
    """Propose θ(t) ± 2π·direction at all times, which changes only the potential."""
    chain, number = wp.tid()
    lane, dice, rows, slices = Lane(chain, number), fork(key, chain), branches.rows, given.field.shape[2]
    copy_chain(given, chains, lane)
    distance, share = TWO_PI * float(2 * below(dice, _PICK, 2) - 1), float(0.0)
    for branch in range(branches.phases.shape[0]):
        shift = float(0.0)
        for entry in range(rows.bounds[branch], rows.bounds[branch + 1]):
            shift += distance * rows.values[entry] * direction[rows.columns[entry]]
        for time in range(number, slices, wp.block_dim()):
            share += _potential_change(branches, given, lane, branch, time, shift)
    hopped = uniform(dice, _ACCEPT) < wp.exp(-block_sum(share))
    if hopped:
        for variable in range(direction.shape[0]):
            for time in range(number, slices, wp.block_dim()):
                chains.field[chain, variable, time] = (
                    given.field[chain, variable, time] + distance * direction[variable]
                )
    if number == 0:
        accepted[chain] = hopped


def branches_of(action: Action) -> Any:
    """Return the ``BranchTables`` on the action's device."""
    return filled(
        BranchTables,
        action.device,
        junctions=action.junctions,
        entries=action.rows,
        rows=sparse(action.rows.cpu().numpy(), action.device),
        phases=action.phases,
        strengths=action.strengths,
    )


class FusedInstanton:
    """An ``Instanton``, with the same proposals."""

    def __init__(self, instanton: Instanton) -> None:
        action, proposer = instanton.action, instanton.proposer
        half, length, device = proposer.half, 2 * proposer.half + 2, action.device
        directions, gauges = proposer.directions.cpu().numpy(), proposer.gauges.cpu().numpy()
        kept = (directions != 0) | (instanton.responses is not None)
        choices, variables = np.nonzero(kept)
        steps = proposer.rises[:, 0, :length].cpu().numpy() - TWO_PI * (np.arange(length) > half)
        bumps = directions[choices, variables, None] * steps[choices]
        if instanton.responses is not None:
            bumps += instanton.responses[:, 0, :, :length].cpu().numpy()[choices, variables]
        bumps[:, -1] = 0
        self.device, self.branches = device, branches_of(action)
        self.profiles = filled(
            SlipProfiles,
            device,
            half=half,
            window=proposer.window,
            moved=sparse(directions, device, kept),
            gauges=gauges[choices, variables],
            bumps=bumps,
            mass=mass_matrix(action.hamiltonian, action.lattice),
        )

    def __call__(self, stream: Stream, paths: Paths) -> tuple[Paths, Tensor]:
        """Return the new paths, and the number of slips that each chain accepted."""
        moved, accepted = room_for(paths), paths.field.new_empty(len(paths.field), dtype=torch.int32)
        arguments = self.profiles, self.branches, chains_of(paths), chains_of(moved), accepted, new_key(stream)
        launch(insert_instantons, self.device, len(accepted), *arguments)
        return moved, accepted


class FusedHop:
    """A ``Hop``, with the same proposal."""

    def __init__(self, hop: Hop) -> None:
        self.device, self.branches, self.direction = hop.action.device, branches_of(hop.action), hop.direction

    def __call__(self, stream: Stream, paths: Paths) -> tuple[Paths, Tensor]:
        """Return the new paths, and which chains accepted."""
        moved, accepted = room_for(paths), paths.field.new_empty(len(paths.field), dtype=torch.bool)
        arguments = self.branches, self.direction, chains_of(paths), chains_of(moved), accepted, new_key(stream)
        launch(hop_chains, self.device, len(accepted), *arguments)
        return moved, accepted
